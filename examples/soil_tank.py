"""The soil tank of Cheng et al. (2018, Water 10:1151), as a twin experiment.

python examples/soil_tank.py [FOLDER] [--grid COLUMNS ROWS] [--every MINUTES] [--seed N]

The paper's measurements are not published. So its fitted soil is the truth here, and the seepage
is simulated, with errors added. Seven parameters are calibrated on two experiments under each of
three criteria, and the third experiment validates them. The paper's grid is --grid 120 135.
Units are metres and seconds.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.signal import lfilter

import aquifit

MINUTE, HOUR, DAY = 60, 3600, 86400
LENGTH, WIDTH, SOIL_DEPTH, FILTER_DEPTH, DRAIN_LEVEL = 12, 1.5, 1.3, 0.05, 0.062
# Rain in mm/min, its hours, the days that are followed, and the depth of pond that runs off.
EXPERIMENTS = {
    "first": (2.1, 1.8, 3, 0.002),
    "second": (1.7, 4.2, 5, 0.002),
    "third": (1.4, 1.4, 6, np.inf),
}
CALIBRATED, VALIDATED = ["first", "second"], "third"
# By target. The start is the paper's laboratory values, and a guess for the filter.
TRUTH, START = (
    pd.Series(values, ["kh", "kv", "alpha_k", "n_k", "alpha", "n", "filter.k"])
    for values in (
        [3.01e-6, 4.899e-6, 2.130, 5.247, 1.503, 3.062, 2.903e-3],
        [6.884e-6, 6.884e-6, 2.319, 2.686, 2.319, 2.686, 1e-3],
    )
)
FLOOR = 1.0 * TRUTH.index.isin(["n", "n_k"])  # a parameter multiplies the excess of n over 1
R, B, STRUCTURAL = 0.9996, 3.02, 0.02  # by the minute; the last is a share of the peak
CRITERIA = {"least squares": "independent", "AR(1)": "ar1", "AR(1) + noise": "ar1+noise"}
STEP_TIMES = MINUTE * np.cumsum(np.repeat([1, 5, 30], [360, 120, 256]))
COARSE = 6, 14


def tank(experiment, values, grid, **settings):
    """Return one experiment, on a grid of (columns, rows)."""
    rate, hours, days, ponding = EXPERIMENTS[experiment]
    columns, rows = grid
    gravel = max(1, round(rows * FILTER_DEPTH / (SOIL_DEPTH + FILTER_DEPTH)))
    loam = rows - gravel
    soils = {
        "soil": aquifit.Soil(theta_s=0.4, theta_r=0.1, **values.drop("filter.k")),
        # The filter is always saturated, so only its conductivity matters.
        "filter": aquifit.Soil(values["filter.k"], None, 0.4, 0.1, alpha=15, n=3),
    }
    return aquifit.SoilSection(
        dx=[LENGTH / columns] * columns,
        dz=[SOIL_DEPTH / loam] * loam + [FILTER_DEPTH / gravel] * gravel,
        width=WIDTH,
        soil=soils,
        zones=["soil"] * loam + ["filter"] * gravel,
        water_table=DRAIN_LEVEL,
        times=[days * DAY],
        step_times=STEP_TIMES,
        boundaries=[
            aquifit.Rain("top", [rate / 1000 / MINUTE, 0], ponding, times=[0, hours * HOUR]),
            aquifit.Drain("left", DRAIN_LEVEL, between=(0, FILTER_DEPTH)),
        ],
        **settings,
    )


def seepage(section, times):
    run = section.simulate()
    return np.interp(times, run.step_times, run.step_outflow["drain"])


def measure(experiments, grid, every=1, seed=1):
    """Return the true seepage every so many minutes, and the same with errors as the `value`."""
    tables = []
    for name in experiments:
        times = np.arange(1, EXPERIMENTS[name][2] * DAY // MINUTE + 1) * MINUTE
        true = seepage(tank(name, TRUTH, grid), times)
        tables.append(pd.DataFrame({"experiment": name, "time": times, "true": true}))
    table = pd.concat(tables, ignore_index=True)

    structural = STRUCTURAL * table["true"].max()
    innovation, random = structural * np.sqrt(1 - R**2), np.random.default_rng(seed)
    errors = []
    for each in tables:
        start, shocks = random.normal(0, structural), random.normal(0, innovation, len(each))
        errors.append(lfilter([1], [1, -R], shocks, zi=[R * start])[0])
        errors[-1] += random.normal(0, innovation / np.sqrt(B), len(each))
    table["value"] = table["true"] + np.concatenate(errors)
    table = table.assign(name="seepage", kind="outflow", boundary="drain", sigma=structural)
    return table[table["time"] % (every * MINUTE) == 0]


def problem(table, grid, kind):
    """Return the calibration on the first two experiments, under one kind of error model."""
    targets = [name if "." in name else f"soil.{name}" for name in START.index]
    return aquifit.Problem(
        {name: tank(name, START, grid) for name in CALIBRATED},
        [aquifit.Zones(n, t, bounds=(0.02, 50)) for n, t in zip(START.index, targets, strict=True)],
        table[table["experiment"].isin(CALIBRATED)].drop(columns="true"),
        errors=aquifit.ErrorModel(kind=kind, step=None if kind == "independent" else MINUTE),
    )


def estimates(fit):
    """Return the properties, the sd of each multiplier's logarithm, and the errors in those sd."""
    values, sd = FLOOR + (START - FLOOR) * fit.parameters, fit.uncertainty().sd
    error = np.log((values - FLOOR) / (TRUTH - FLOOR)) / sd
    return pd.DataFrame({"truth": TRUTH, "estimate": values, "sd": sd, "error in sd": error})
