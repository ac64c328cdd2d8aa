"""A small closed or drained basin, for tests of calibration."""

import numpy as np
import pandas as pd

import aquifit
from support.handmade import block, dis, griddata, stress, transient, write_model

SIDE, CELL, MONTHS = 8, 100.0, 4
HALVES = np.tile(1 + (np.arange(SIDE) >= SIDE // 2), (SIDE, 1))
WELLS = [(2, 2), (2, 7), (7, 2), (7, 7), (4, 4), (4, 5)]


def basin(folder, steady=False, closed=False, k=5.0):
    """Recharge of 1 mm a day on 800 by 800 m, a well of 100 a day, and a fixed western edge."""
    edge = None if closed else stress(*(f"1 {row + 1} 1 20.0" for row in range(SIDE)))
    write_model(
        folder,
        periods=["1 1 1"] if steady else ["30 2 1"] * MONTHS,
        dis=dis(1, SIDE, SIDE, delr=CELL, delc=CELL),
        npf=griddata(icelltype=0, k=k),
        chd=edge,
        sto=None if steady else transient(ss=5e-3),
        rch=block("OPTIONS", "READASARRAYS") + block("PERIOD 1", "recharge", "CONSTANT 1e-3"),
        wel=stress("1 7 7 -100.0"),
    )
    return aquifit.load(folder)


def readings(times, wells=WELLS, **columns):
    return pd.DataFrame(
        {"name": f"w{row}{col}", "layer": 1, "row": row, "col": col, "time": time, "value": 0.0}
        | columns
        for row, col in wells
        for time in times
    )


def twin(model, groups, table, truth, **options):
    """A problem whose observations are the model's own at the true values."""
    measured = aquifit.Problem(model, groups, table).predict(truth)
    return aquifit.Problem(model, groups, table.assign(value=measured), **options)
