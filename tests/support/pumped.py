"""Small pumped aquifers with many time steps, for the tests of model reduction."""

import numpy as np
import pandas as pd

import aquifit
from aquifit import Problem, Zones
from support.handmade import block, dis, griddata, stress, transient, write_model

SIDE = 12
ZONES = 1 + np.add.outer(2 * (np.arange(SIDE) >= 6), np.arange(SIDE) >= 5)


def strip(folder):
    """The line of 101 cells and two zones of Siade, Putti and Yeh (2012), with K = 15 and 5."""
    write_model(
        folder,
        ["0.1 100 1"],
        dis=dis(columns=101, delr=1.0, delc=1.0, top=-100.0, botm=-101.0),
        ic=griddata(strt=0.0),
        npf=griddata(icelltype=0, k=1.0),
        sto=transient(ss=1e-5),
        chd=stress("1 1 1 0.0", "1 1 101 0.0"),
        wel=stress("1 1 51 -1.0"),
    )
    zones = Zones("k", "k", 1 + (np.arange(101) >= 50), bounds=(1e-8, 1e3))
    nodes, times = (20, 30, 40, 45, 51, 56, 61, 71, 81), np.arange(1, 101) / 1000
    return measured(folder, [zones], [{"node": node} for node in nodes], times, [15, 5])


def square(folder, periods=("20 20 1", "10 10 1"), unconfined=False, **packages):
    """12 by 12 uneven cells between a fixed head and a general head, with wells and recharge."""
    rng = np.random.default_rng(0)
    k, start = 3 * np.exp(0.5 * rng.standard_normal((SIDE, SIDE))), rng.uniform(19, 20, ZONES.shape)
    rows, named = range(1, SIDE + 1), ["BOUNDNAMES"]

    def later(*entries):
        return block("PERIOD 2", *entries) * (len(periods) > 1)

    def fixed(head):
        return [f"1 {r} 1 {head + r / 20} {'north' if r < 5 else 'south'}" for r in rows]

    def general(head):
        return [f"1 {r} {c} {head} {3 * r}" for r in rows for c in (1, SIDE)]

    defaults = {
        "dis": dis(rows=SIDE, columns=SIDE, delr=50.0, delc=40.0, top=30.0),
        "ic": griddata(strt=start),
        "npf": griddata(icelltype=int(unconfined), k=k),
        "sto": transient(iconvert=int(unconfined), ss=1e-4, sy=0.02),
        "chd": stress(*fixed(20), options=named, later=later(*fixed(19)[::-1])),
        "ghb": stress(*general(19.5), later=later(*general(20.5))),
        "wel": stress("1 4 4 -150", "1 9 8 -200", later=later("1 9 8 -50", "1 3 9 -200")),
        "rch": stress(*(f"1 {r} 6 0.004" for r in rows)),
        "hfb": block("DIMENSIONS", "MAXHFB 3")
        + block("PERIOD 1", *(f"1 {r} 5 1 {r} 6 0.0{r}" for r in (5, 6, 7))),
    }
    return write_model(folder, periods, **defaults | packages)


HEADS = [{"node": node} for node in (16, 33, 40, 66, 87, 104, 118, 135)]
EVERY_KIND = [
    *HEADS,
    {"node": 55, "kind": "drawdown"},
    {"node": 56, "kind": "depth"},
    {"kind": "flux", "package": "ghb", "node": 24, "sigma": 30},
    {"x": 40.0, "y": 210.0, "layer": 1},  # partly in the fixed cells
    {"kind": "flux", "package": "chd", "boundname": "north", "sigma": 30},
    *({"kind": "flux", "package": package, "sigma": 30} for package in ("ghb", "wel", "rch")),
]


def every_target():
    multiplied = ("k22", "ss", "ghb.cond", "hfb.hydchr", "rch.recharge")
    return [
        Zones("k", "k", ZONES, bounds=(0.1, 10)),
        *(Zones(target, target, bounds=(0.1, 10)) for target in multiplied),
        Zones("q", "wel.q", per_period=True, bounds=(0.1, 10)),
        *(Zones(target, target, bounds=(-2, 2)) for target in ("ghb.bhead", "chd.head")),
    ]


def measured(folder, groups, sites, times, truth=None, noise=0.0, **options):
    """Return a problem whose observations are those of the model at `truth`."""
    table = pd.DataFrame(
        {"name": f"s{i}", "time": time, "value": 0.0, "kind": "head", "sigma": 1.0, **site}
        for i, site in enumerate(sites)
        for time in times
    )
    model = aquifit.load(folder)
    blank = Problem(model, groups, table)
    values = blank.predict(blank.initial if truth is None else truth)
    values += noise * table["sigma"] * np.random.default_rng(1).standard_normal(len(values))
    return Problem(model, groups, table.assign(value=values), **options)
