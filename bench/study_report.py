"""What the report costs, beyond the one Jacobian that the warnings take anyway."""

import io
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import aquifit
import study_pilot_points
from aquifit.cli.demo import write_demo
from harness import Bench, print_table, timed

LOGGERS, READINGS = 100, 10_000


def _loggers(scratch: Path) -> aquifit.Problem:
    random, model = np.random.default_rng(0), write_demo(scratch / "demo").parent / "model"
    x, y = np.repeat(random.uniform(100, [2900, 1900], (LOGGERS, 2)), READINGS, axis=0).T
    table = pd.DataFrame({"name": np.repeat([f"w{i}" for i in range(LOGGERS)], READINGS)}).assign(
        x=x, y=y, time=np.tile(np.linspace(1, 361, READINGS), LOGGERS), value=0.0, sigma=0.02
    )
    groups = [aquifit.Zones(name, name) for name in ("k", "sy")]
    values = random.normal(aquifit.Problem(model, groups, table).predict([1, 1]), 0.02)
    return aquifit.Problem(model, groups, table.assign(value=values))


def _steady(scratch: Path, name: str) -> aquifit.Problem:
    random = np.random.default_rng(0)
    row, col = random.integers(2, [study_pilot_points.ROWS, study_pilot_points.COLUMNS], (200, 2)).T
    table = pd.DataFrame({"name": np.arange(200), "row": row, "col": col, "value": 30.0})
    model = study_pilot_points.write(scratch / "steady", 20.0)
    return aquifit.Problem(model, study_pilot_points.GROUPS[name], table.assign(sigma=0.05))


def measure(case: str, scratch: str) -> dict[str, Any]:
    if case == "loggers":
        problem = _loggers(Path(scratch))
    elif case in study_pilot_points.GROUPS:
        problem = _steady(Path(scratch), case)
    else:
        problem = aquifit.Problem.from_file(Path(case, "case.toml"))
    fit = problem.solve(max_iterations=None if case.endswith("freyberg") else 0)
    before = timed(lambda: fit.warnings)[0]
    seconds, path = timed(lambda: fit.report(Path(scratch, f"{Path(case).name}.html")))
    plots = path.read_text("utf-8").count("<figure>")
    sizes = f"{len(fit.parameters):,}", f"{len(fit.residuals):,}"
    return {"row": [Path(case).name, *sizes, before, seconds, path.stat().st_size / 1e6, plots]}


def _one_hydrograph(case: Path) -> None:
    """Why the report draws its own SVG."""
    from matplotlib.figure import Figure

    from aquifit.results.plots import axes, series, svg

    fit = aquifit.Problem.from_file(case / "case.toml").solve(max_iterations=0)
    chart = series.Series(fit).hydrograph(0, fit.uncertainty().simulated_sd)
    ways = {
        "the report": lambda: svg.figure(chart),
        "matplotlib": lambda: axes.draw(chart, Figure().subplots()).figure.savefig(
            io.StringIO(), format="svg"
        ),
    }
    rows = ((name, 1000 * timed(way, 5)[0]) for name, way in ways.items())
    print_table(("one hydrograph as SVG", "milliseconds"), rows)


def report(bench: Bench) -> None:
    given = [case for _, case in bench.cases("freyberg", "fan")]
    cases = *given, "loggers", *study_pilot_points.GROUPS
    print_table(
        ("case", "parameters", "observations", "uncertainty, s", "report, s", "MB", "plots"),
        (bench.measure("study_report.measure", case, bench.scratch)["row"] for case in cases),
    )
    _one_hydrograph(bench.case("freyberg"))
