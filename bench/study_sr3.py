"""Huang et al. (2020): SR3 beside the other methods, and its kernels beside the reference."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import aquifit
from aquifit import _core
from aquifit.methods import SR3
from aquifit.methods.optimisers.vector_step import RULES
from aquifit.reference import optimize as reference
from harness import Bench, print_ratios, print_table, timed

METHODS = {
    "sr3": SR3(),
    "sr3, vector step": SR3(vector_step=True),
    "sr3, no corrections": SR3(corrections=0),
    "lm": "lm",
    "gn": "gn",
    "lbfgs": "lbfgs",
}
WORK = ["iteration", "simulations", "gradients", "jacobians"]


def load(case: Path) -> tuple[Any, pd.Series]:
    truth = pd.read_csv(case / "truth.csv", index_col="name")["value"]
    return aquifit.Problem.from_file(case / "case.toml"), truth


def small(case: Path, iterations: int) -> None:
    problem, truth = load(case)

    def errors(fit: Any) -> pd.Series:
        return 100 * (fit.parameters / truth - 1).abs()

    def row(name: str, method: Any) -> list[Any]:
        early = [problem.solve(method, max_iterations=i + 1) for i in range(iterations)]
        seconds, fit = timed(lambda: problem.solve(method), 3)
        found = [f"{errors(each).mean():.2g}" for each in early]
        groups = errors(early[-1]).groupby(lambda n: n.split(":")[0]).mean()
        found.append(", ".join(f"{group} {error:.2g}" for group, error in groups.items()))
        found.append(str(early[-1].history["jacobians"].iloc[-1]))
        return [name, *found, *fit.history[WORK].iloc[-1], 1e3 * seconds]

    print(f"\n`{case.name}`: mean error in % by iteration, and the work to converge")
    header = ["method", *map(str, range(1, iterations + 1)), "by group", "Jacobians so far"]
    print_table([*header, *WORK, "ms"], (row(*each) for each in METHODS.items()))
    starts = truth.to_numpy() * 10 ** np.random.default_rng(0).uniform(-1, 1, (20, len(truth)))
    fits = [problem.solve("sr3", np.clip(start, *problem.bounds)) for start in starts]
    worst = max(errors(fit).max() for fit in fits)
    print(f"\nFrom 20 random starts, the largest error of sr3 is {worst:.1g} %.")


def fan(case: Path) -> None:
    problem = load(case)[0]
    problem.predict(problem.initial * 1.001)
    least = problem.solve(aquifit.methods.LevenbergMarquardt(tolerance=1e-5))
    goal = 1.01 * (least.phi + least.phi_prior)

    def row(name: str) -> list[Any]:
        limit = {"sr3": None, "sr3, vector step": 4, "lbfgs": 50}.get(name, 8)
        fit = problem.solve(METHODS[name], max_iterations=limit)
        history = fit.history.assign(total=fit.history["phi"] + fit.history["phi_prior"])
        near = history[history["total"] <= goal]
        first = [*near[WORK].iloc[0], near["seconds"].iloc[0]] if len(near) else [""] * 5
        last = [*history[WORK].iloc[-1], history["seconds"].iloc[-1]]
        return [name, *first, *last, f"{history['total'].iloc[-1]:.1f}", fit.groups["rmse"].iloc[0]]

    print("\n`fan`: the work to come within 1 % of the minimum, and to the end or a limit")
    print_table(["method", *[*WORK, "s"] * 2, "objective", "RMSE"], map(row, METHODS))


def kernels() -> None:
    rng = np.random.default_rng(0)
    table, row, column = np.indices((1, 36, 126), np.int32).reshape(3, -1)
    model, (step, gradient) = rng.normal(size=(len(row), 2460)), rng.normal(size=(2, 2460))
    change, residuals = np.sin(row / 3) * column + rng.normal(size=(2, len(row)))
    places, ones, copy = (table, row, column), np.ones(2460), model.copy()
    arguments = step, ones, change, residuals, gradient, *places, 1
    ours = timed(lambda: _core.update_secant(model, *arguments))[0]
    theirs = timed(
        lambda: reference.update_secant(copy, step, change, places, residuals, gradient)
    )[0]
    differ = f"they differ by {np.abs(model - copy).max():.0e}"

    def find_roots(kind: Any) -> None:
        brackets = kind(0 * roots, 0 * roots + 2, -roots, 4 - roots, ones / 2, RULES, True)
        for _ in range(6):
            brackets.update(brackets.propose(0.5) ** 2 - roots)

    roots = rng.uniform(0.5, 2, 2460)
    core, numpy = (
        timed(lambda k=k: find_roots(k), 20)[0] for k in (_core.Brackets, reference.Brackets)
    )
    print_ratios(
        [
            (
                "rank-three update of 4,536 by 2,460",
                ours,
                "reference implementation",
                theirs,
                differ,
            ),
            (
                "six rounds of 2,460 brackets, five rules",
                core,
                "reference implementation",
                numpy,
                "",
            ),
        ]
    )


def report(bench: Bench) -> None:
    kernels()
    small(bench.case("basin6"), 5)
    small(bench.case("basin18"), 6)
    fan(bench.case("fan"))
