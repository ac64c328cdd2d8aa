"""A steady model of 100,000 cells and 200 wells, with 2,000 pilot points or a parameter a cell."""

from pathlib import Path
from typing import Any

import flopy
import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter

import aquifit
import rivals
from harness import Bench, peak_gigabytes, print_ratios, timed

ROWS, COLUMNS, CELL, SIGMA = 250, 400, 50.0, 0.05
GROUPS = {
    "pilot points": aquifit.PilotPoints(
        "k", "k", spacing=350, variogram=aquifit.Variogram(range=3000), covariance_prior=True
    ),
    "cells": aquifit.Cells("k", "k", prior_sigma=10, difference_sigma=0.3),
}


def write(folder: Path, k: Any) -> Path:
    mf6 = flopy.mf6
    simulation = mf6.MFSimulation(sim_ws=folder, verbosity_level=0)
    mf6.ModflowTdis(simulation)
    mf6.ModflowIms(simulation, outer_dvclose=1e-4, inner_dvclose=1e-5, inner_maximum=1000)
    gwf = mf6.ModflowGwf(simulation)
    mf6.ModflowGwfdis(gwf, nrow=ROWS, ncol=COLUMNS, delr=CELL, delc=CELL, top=0, botm=-50)
    mf6.ModflowGwfic(gwf, strt=20)
    mf6.ModflowGwfnpf(gwf, k=k)
    edges = [((0, r, c), head) for r in range(ROWS) for c, head in ((0, 30), (COLUMNS - 1, 10))]
    mf6.ModflowGwfchd(gwf, stress_period_data=edges)
    mf6.ModflowGwfrcha(gwf, recharge=2e-4)
    mf6.ModflowGwfoc(gwf, head_filerecord="model.hds", saverecord=[("head", "all")])
    simulation.write_simulation(silent=True)
    return folder


def calibrate(case: str, name: str) -> dict[str, Any]:
    """The time runs from reading the model to the fit."""
    table = Path(case, "heads.csv")
    seconds, fit = timed(lambda: aquifit.Problem(Path(case, "model"), GROUPS[name], table).solve())
    peak = peak_gigabytes()
    later = timed(lambda: fit.uncertainty().sd)[0]
    remarks = (
        f"{len(fit.parameters):,} parameters; {len(fit.history) - 1} iterations to phi "
        f"{fit.phi:.0f}; {peak:.2f} GB; standard deviations in {later:.1f} s"
    )
    return {"seconds": seconds, "remarks": remarks}


def report(bench: Bench) -> None:
    case, rng = bench.scratch / "steady", np.random.default_rng(0)
    noise = gaussian_filter(rng.standard_normal((1, ROWS, COLUMNS)), (0, 15, 15))
    heads = aquifit.load(write(case / "true", 20 * np.exp(noise / noise.std()))).simulate().heads
    row, col = rng.integers(1, [ROWS - 1, COLUMNS - 1], (200, 2)).T
    values = heads[0, 0, row, col] + rng.normal(0, SIGMA, 200)
    table = {"name": np.arange(200), "row": row + 1, "col": col + 1, "value": values}
    pd.DataFrame(table).assign(sigma=SIGMA).to_csv(case / "heads.csv", index=False)
    one_run = rivals.time_mf6(write(case / "model", 20.0), case / "mf6")

    def measure(name: str) -> Any:
        ours = bench.measure("study_pilot_points.calibrate", case, name)
        remarks = f"{ours['remarks']}, with {ours['peak']:.2f} GB"
        return (
            f"calibrate: {name}",
            ours["seconds"],
            "60 mf6 runs",
            one_run and 60 * one_run,
            remarks,
        )

    print_ratios(map(measure, GROUPS))
