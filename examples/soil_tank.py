"""The soil tank of Cheng et al. (2018, Water 10:1151), as a twin experiment.

python examples/soil_tank.py [FOLDER] [--grid COLUMNS ROWS MINUTES] [--seed N]

The paper's measurements are not published. So its fitted soil is the truth here, and the seepage
is simulated, with errors added. Seven parameters are calibrated on two experiments under each of
three criteria, and the third experiment validates them. MINUTES is the time between readings, and
the shortest time step. The paper has --grid 120 135 1. Units are metres and seconds.
"""

import argparse
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from numpy.typing import ArrayLike
from scipy.signal import lfilter

import aquifit
from aquifit import SoilSection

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
GAUGE_RANGE = 1.3e-3 / MINUTE  # as in the paper, the second experiment's peak is lost above it
# Seepage says next to nothing of kh. This sd of the logarithms keeps it in reason.
PRIOR_SIGMA = 1.0
METHOD = aquifit.methods.LevenbergMarquardt(tolerance=1e-5)


class Grid(NamedTuple):
    columns: int = 12
    rows: int = 27
    minutes: int = 2


def tank(experiment: str, values: pd.Series, grid: Grid, adapt: bool = False) -> SoilSection:
    """Return one experiment. Unless they adapt, its steps lengthen after 6 and 16 hours."""
    rate, hours, days, ponding = EXPERIMENTS[experiment]
    gravel = max(1, round(grid.rows * FILTER_DEPTH / (SOIL_DEPTH + FILTER_DEPTH)))
    loam = grid.rows - gravel
    soils = {
        "soil": aquifit.Soil(theta_s=0.4, theta_r=0.1, **values.drop("filter.k")),
        # The filter is always saturated, so only its conductivity matters.
        "filter": aquifit.Soil(values["filter.k"], None, 0.4, 0.1, alpha=15, n=3),
    }
    steps = np.repeat([1, 5, 30], np.ceil(np.array([360, 120, 256]) / grid.minutes).astype(int))
    return SoilSection(
        dx=[LENGTH / grid.columns] * grid.columns,
        dz=[SOIL_DEPTH / loam] * loam + [FILTER_DEPTH / gravel] * gravel,
        width=WIDTH,
        soil=soils,
        zones=["soil"] * loam + ["filter"] * gravel,
        water_table=DRAIN_LEVEL,
        times=[days * DAY],
        step_times=None if adapt else grid.minutes * MINUTE * steps.cumsum(),
        boundaries=[
            aquifit.Rain("top", [rate / 1000 / MINUTE, 0], ponding, times=[0, hours * HOUR]),
            aquifit.Drain("left", DRAIN_LEVEL, between=(0, FILTER_DEPTH)),
        ],
    )


def seepage(section: SoilSection, times: ArrayLike) -> np.ndarray:
    run = section.simulate()
    return np.interp(times, run.step_times, run.step_outflow["drain"])


def measure(experiments: Iterable[str], grid: Grid, seed: int = 1) -> pd.DataFrame:
    """Return the `true` seepage, and as the `value` the same with errors."""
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
    lost = table["experiment"].isin(CALIBRATED) & (table["true"] > GAUGE_RANGE)
    return table[~lost & (table["time"] % (grid.minutes * MINUTE) == 0)]


def calibration(table: pd.DataFrame, grid: Grid, kind: str, **known: float) -> aquifit.Problem:
    """Return the first two experiments under a kind of error model, whose r and b may be known."""
    groups = [
        aquifit.Zones(name, name if "." in name else f"soil.{name}", prior_sigma=PRIOR_SIGMA)
        for name in START.index
    ]
    step = None if kind == "independent" else MINUTE
    return aquifit.Problem(
        {name: tank(name, START, grid) for name in CALIBRATED},
        groups,
        table[table["experiment"].isin(CALIBRATED)].drop(columns="true"),
        errors=aquifit.ErrorModel(kind=kind, step=step, **known),
    )


def estimates(fit: aquifit.Fit) -> pd.DataFrame:
    """Return the properties, the sd of each multiplier's logarithm, and the errors in those sd."""
    values, sd = FLOOR + (START - FLOOR) * fit.parameters, fit.uncertainty().sd
    error = np.log((values - FLOOR) / (TRUTH - FLOOR)) / sd
    return pd.DataFrame({"truth": TRUTH, "estimate": values, "sd": sd, "error in sd": error})


def draw_seepage(table: pd.DataFrame, simulated: dict[str, pd.DataFrame]) -> Figure:
    figure = Figure(figsize=(12, 6), layout="constrained")
    axes = figure.subplots(2, len(EXPERIMENTS), sharex="col", sharey="row")
    litres = 1000 * MINUTE
    for (name, own), above, below in zip(table.groupby("experiment"), *axes, strict=True):
        measured, curves = own["time"] / HOUR, simulated[name]
        above.plot(measured, litres * own["value"], ".", ms=3, c="0.7", label="measured")
        below.plot(measured, litres * (own["value"] - own["true"]), ".", ms=3, c="0.7")
        for criterion in CRITERIA:
            above.plot(curves.index / HOUR, litres * curves[criterion], lw=1, label=criterion)
            below.plot(curves.index / HOUR, litres * (curves[criterion] - curves["truth"]), lw=1)
        above.plot(curves.index / HOUR, litres * curves["truth"], "k:", lw=1, label="truth")
        above.set_title(f"{name}: {'validation' if name == VALIDATED else 'calibration'}")
        below.set(xlabel="hours", xscale="log", xlim=(1, None))
    axes[0, 0].set_ylabel("seepage, litres a minute")
    axes[1, 0].set_ylabel("less the truth")
    axes[0, 0].legend()
    return figure


def draw_estimates(fits: dict[str, aquifit.Fit]) -> Figure:
    figure = Figure(figsize=(12, 3.5), layout="constrained")
    for axes, name in zip(figure.subplots(1, len(TRUTH)), TRUTH.index, strict=True):
        floor = FLOOR[TRUTH.index.get_loc(name)]
        for i, (criterion, fit) in enumerate(fits.items()):
            found = estimates(fit).loc[name]
            limits = floor + (found["estimate"] - floor) * np.exp([-2, 2] * np.array(found["sd"]))
            (line,) = axes.plot([i, i], limits / TRUTH[name])
            axes.plot(i, found["estimate"] / TRUTH[name], "o", c=line.get_color(), label=criterion)
        axes.axhline(1, c="k", ls=":")
        axes.set(title=name, xticks=[], xlim=(-0.7, len(fits) - 0.3))
    figure.supylabel("estimate / truth, with 2 sd", size="medium")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=len(fits))
    return figure


def draw_errors(fits: dict[str, aquifit.Fit]) -> Figure:
    """A criterion that suits the errors leaves no correlation in the whitened residuals."""
    figure = Figure(figsize=(12, 3.5), layout="constrained")
    for axes, (criterion, fit) in zip(figure.subplots(1, len(fits)), fits.items(), strict=True):
        fit.plot.autocorrelation("outflow", partial=True, ax=axes).set_title(criterion)
    return figure


def main(folder: Path, grid: Grid, seed: int = 1) -> dict[str, aquifit.Fit]:
    table, fits, soils = measure(EXPERIMENTS, grid, seed), {}, {"truth": TRUTH}
    for criterion, kind in CRITERIA.items():
        # A search that estimates r opens with least squares, so it can start where that ended.
        start = fits["least squares"].parameters if fits else None
        fit = fits[criterion] = calibration(table, grid, kind).solve(METHOD, initial=start)
        fit.write(folder / kind)
        found = estimates(fit)
        soils[criterion] = found["estimate"]
        shown = found.to_string(float_format="{:.4g}".format)
        print(f"\n{criterion}", *fit.verdict(), shown, sep="\n")

    simulated = {}
    for name, (_, _, days, _) in EXPERIMENTS.items():
        times = np.arange(0, days * DAY + 1, grid.minutes * MINUTE)
        curves = {key: seepage(tank(name, each, grid), times) for key, each in soils.items()}
        simulated[name] = pd.DataFrame(curves, times)
    truth, third = simulated[VALIDATED]["truth"], table[table["experiment"] == VALIDATED]
    curves = simulated[VALIDATED][list(CRITERIA)]
    misses = {"measured": third.set_index("time")["value"], "true": truth}
    validation = pd.DataFrame(
        {key: np.sqrt((curves.sub(each, axis=0) ** 2).mean()) for key, each in misses.items()}
    ).rename_axis("criterion")
    validation = 100 * validation / truth.max()
    validation.to_csv(folder / "validation.csv")
    print("\nThe third experiment: RMS error in % of its peak, against the seepage as")
    print(validation.round(2).to_string())

    draw_seepage(table, simulated).savefig(folder / "seepage.png")
    draw_estimates(fits).savefig(folder / "estimates.png")
    draw_errors(fits).savefig(folder / "errors.png")
    return fits


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", nargs="?", type=Path, default=Path("soil-tank"))
    parser.add_argument("--grid", nargs=3, type=int, default=Grid(), metavar=Grid._fields)
    parser.add_argument("--seed", type=int, default=1, help="of the errors")
    options = parser.parse_args()
    if min(options.grid) < 1 or options.grid[1] < 2:
        parser.error("the grid needs a column, two rows and a minute at least")
    main(options.folder, Grid(*options.grid), options.seed)
