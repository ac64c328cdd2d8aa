"""Quasilinearisation and model reduction, beside Siade, Putti and Yeh (2012)."""

import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import flopy
import numpy as np
import pandas as pd
from scipy.spatial import KDTree
from scipy.stats import qmc

import aquifit
from aquifit import Problem, _core
from aquifit._util.resources import blas_threads
from aquifit.engines.reduced import reduction_of
from aquifit.engines.reduced.affine import AffineEquations
from aquifit.engines.reduced.basis import pod, snapshot_steps
from aquifit.engines.reduced.projected import Sum
from aquifit.engines.reducible import Request
from aquifit.methods import Quasilinear, QuasilinearPOD
from aquifit.reference import ReferenceRun
from aquifit.reference import reduction as reference
from harness import Bench, Row, print_ratios, print_table, timed

STARTS = (0.1, 0.1), (10, 10), (17, 17), (100, 100), (0.15, 50), (50, 0.15)
TIMES = 1, 2, 3, 5, 7, 10, 15, *range(20, 101, 10)
LARGE = (1, 707, 0.1), (5, 100, 0.1)  # layers, rows and columns, noise
VARIANTS = {
    "qlqp": Quasilinear(),
    "qlqp-pod, always rebuilt": QuasilinearPOD(rebuild="always"),
    "qlqp-pod, frozen": QuasilinearPOD(rebuild="never"),
    "qlqp-pod": QuasilinearPOD(),
}


def load(case: Path) -> tuple[Problem, np.ndarray]:
    truth = pd.read_csv(case / "truth.csv")["value"].to_numpy()
    return Problem.from_file(case / "case.toml"), truth


def table_one(problem: Problem, truth: np.ndarray) -> Iterator[list[Any]]:
    yield ["paper, unreduced", 14, 6, 12, 18, 16, 9, ""]
    yield ["paper, frozen", 15, 6, 12, 16, "fails", 17, ""]
    more = {
        "qlqp, natural": Quasilinear(variables="natural"),
        "qlqp, no corrections": Quasilinear(corrections=0),
    }
    for name, method in (more | VARIANTS).items():
        fits = [problem.solve(method, start) for start in STARTS]
        counts = [f"{len(f.history) - 1} ({f.history['simulations'].iloc[-1]})" for f in fits]
        yield [name, *counts, max(np.abs(fit.parameters / truth - 1).max() for fit in fits)]


def variants(problem: Problem, truth: np.ndarray, noise: float) -> Iterator[list[Any]]:
    exact = problem.observations
    errors = noise * np.random.default_rng(1).standard_normal(len(exact))
    problem.observations = exact.assign(value=exact["value"] + errors)
    first = None
    for name, method in VARIANTS.items():
        seconds, fit = timed(partial(problem.solve, method), 2)
        first = first or seconds
        work = fit.history.iloc[-1][["iteration", "simulations", "jacobians", "gradients"]]
        error = np.abs(fit.parameters / truth - 1).max()
        yield [noise, name, seconds, first / seconds, *work.astype(int), f"{fit.phi:.7g}", error]
    problem.observations = exact


def reduced_model(problem: Problem, truth: np.ndarray) -> Iterator[list[Any]]:
    random = np.random.default_rng(2)
    shape = 20, len(truth)
    inside, corners = random.uniform(-1, 1, shape), random.choice([-1, 1], shape)
    points = truth * 2.0 ** np.r_[inside, corners]

    def run(each: Problem) -> np.ndarray:
        return np.array([each.predict(point) for point in points])

    full_seconds, full = timed(partial(run, problem))
    for stepping in ("implicit", "exponential"):
        bounds = truth / 2, truth * 2
        training, reduced = timed(partial(problem.reduced, bounds, stepping=stepping))
        seconds, heads = timed(partial(run, reduced), 3)
        errors = 100 * np.abs(heads - full).max(axis=1) / np.abs(full).max(axis=1)
        accuracy, speed = reduced.reduction, (1e3 * seconds / len(points), full_seconds / seconds)
        made = accuracy.rank, accuracy.training_runs, training
        yield [stepping, *made, *speed, 100 * accuracy.error, *errors.reshape(2, -1).max(axis=1)]


def kernels(problem: Problem, truth: np.ndarray) -> Iterator[Row]:
    forward, at, threads = problem._forward, np.log(truth), problem._definition.threads
    run, slow = forward.run(at), ReferenceRun(problem, truth)
    ends, changes = snapshot_steps(problem.model.timing, 100, 10).astype("i4"), np.empty(0, "i4")
    snapshots = _core.snapshots(run, ends, changes, threads).reshape(len(run.states[0]), -1)
    basis = pod(snapshots, QuasilinearPOD.energy, threads).vectors
    stack, rank = AffineEquations(forward, at - 1, at + 1).conduction, basis.shape[1]
    random = np.random.default_rng(3)
    carry, (decay, gain) = random.random((rank, rank)) / rank, random.random((2, 100, rank))
    for work, ours, theirs in (
        (
            "snapshots",
            lambda: _core.snapshots(run, ends, changes, threads),
            lambda: reference.snapshots(slow, ends, changes),
        ),
        (
            f"POD, {rank} vectors of {snapshots.shape[1]}",
            lambda: pod(snapshots, QuasilinearPOD.energy, threads),
            lambda: reference.pod(snapshots, rank),
        ),
        (
            "Galerkin projection",
            lambda: Sum.projected(stack, basis, threads),
            lambda: reference.project(stack.factor, stack.row, stack.entries, basis),
        ),
        (
            "reduced sensitivities",
            lambda: _core.step_tangent(run, basis, threads),
            lambda: reference.step_tangent(slow, basis),
        ),
        (
            "100 dense steps",
            lambda: _core.step_dense(carry, np.ones((100, rank))),
            lambda: reference.step_dense(carry, np.ones((100, rank))),
        ),
        (
            "100 steps of modes",
            lambda: _core.step_modes(decay, gain, np.ones((100, 1, rank))),
            lambda: reference.step_modes(decay, gain, np.ones((100, 1, rank))),
        ),
    ):
        with blas_threads(threads, 0):  # as in a search
            seconds = timed(ours, 3)[0]
        yield f"`plain`: {work}", seconds, "reference implementation", timed(theirs, 3)[0], ""


def unconfined(layers: int, side: int, solver: str, folder: str) -> Problem:
    """A pumped block with a water table, nine zones of K and 40 steps."""
    mf6 = flopy.mf6
    simulation = mf6.MFSimulation(sim_ws=folder, verbosity_level=0)
    mf6.ModflowTdis(simulation, perioddata=[(400, 40, 1)])
    mf6.ModflowIms(simulation)
    gwf = mf6.ModflowGwf(simulation, modelname="gwf")
    grid = {"nlay": layers, "nrow": side, "ncol": side, "delr": 50, "delc": 50}
    mf6.ModflowGwfdis(gwf, top=5, botm=np.linspace(-30, -100, layers), **grid)
    mf6.ModflowGwfic(gwf, strt=0)
    mf6.ModflowGwfnpf(gwf, icelltype=1, k=5, k33=1)
    mf6.ModflowGwfsto(gwf, iconvert=1, ss=1e-5, sy=0.1, transient={0: True})
    mf6.ModflowGwfchd(gwf, stress_period_data=[((0, row, 0), 0) for row in range(side)])
    mf6.ModflowGwfwel(gwf, stress_period_data=[((layers - 1, side // 2, side // 2), -1000)])
    third = 3 * np.arange(side) // side
    sites = side // 6 + side // 3 * np.indices((3, 3)).reshape(2, -1).T
    table = pd.DataFrame(
        {"name": f"{r} {c}", "layer": 1, "row": r, "col": c, "time": t, "value": 0}
        for r, c in sites
        for t in range(20, 401, 20)
    )
    zones = aquifit.Zones("k", "k", 1 + np.add.outer(3 * third, third))
    return Problem(simulation, zones, table, solver=solver)


def confined(layers: int, side: int, folder: str, **options: Any) -> tuple[Problem, np.ndarray]:
    """A square of 17.1 km with 15 zones of K, six pumped wells and 100 steps, and its true values.

    The aquifer is the same on every grid. The wells pump from the lowest layer. Thirty others,
    which take the layers in turn, are read 16 times. The data are aquifit's heads at the truth.
    """
    mf6, random, width = flopy.mf6, np.random.default_rng(1), 17_100.0
    truth = np.array([15, 5, 7, 12, 3, 20, 10, 2, 9, 18, 21.5, 4.3, 0.5, 16.1, 1.0])

    def scattered(count: int) -> np.ndarray:
        places = qmc.Halton(2, seed=random).random(count)
        return (side * (0.09 + 0.82 * places)).astype(int)

    cells = np.indices((side, side)).reshape(2, -1).T
    zones = 1 + KDTree(scattered(15)).query(cells)[1].reshape(side, side)
    edge = cells[((cells == 0) | (cells == side - 1)).any(axis=1)]
    simulation = mf6.MFSimulation(sim_ws=folder, verbosity_level=0)
    mf6.ModflowTdis(simulation, perioddata=[(100, 100, 1)])
    mf6.ModflowIms(simulation)
    gwf = mf6.ModflowGwf(simulation, modelname="gwf")
    grid = {"nlay": layers, "nrow": side, "ncol": side, "delr": width / side, "delc": width / side}
    mf6.ModflowGwfdis(gwf, top=-200, botm=np.linspace(-200, -310, layers + 1)[1:], **grid)
    mf6.ModflowGwfic(gwf, strt=0)
    mf6.ModflowGwfnpf(gwf, k=1, k33=0.1)
    mf6.ModflowGwfsto(gwf, ss=1e-5, transient={0: True})
    fixed = [((layer, *cell), 0) for layer in range(layers) for cell in edge]
    mf6.ModflowGwfchd(gwf, stress_period_data=fixed)
    mf6.ModflowGwfwel(gwf, stress_period_data=[((layers - 1, *c), -5000) for c in scattered(6)])
    table = pd.DataFrame(
        {"name": f"w{i}", "layer": 1 + i % layers, "row": r, "col": c, "time": t, "value": 0}
        for i, (r, c) in enumerate(1 + scattered(30))
        for t in TIMES
    )
    groups = aquifit.Zones("k", "k", zones, bounds=(1e-3, 1e3))
    heads = Problem(simulation, groups, table, **options).predict(truth)
    return Problem(simulation, groups, table.assign(value=heads), **options), truth


def calibrate(layers: str, side: str, noise: str, method: str) -> dict[str, Any]:
    """Time the first `solve` of a problem, with its ordering of the unknowns."""
    with tempfile.TemporaryDirectory() as folder:
        problem, _ = confined(int(layers), int(side), folder)
    exact = problem.observations
    errors = float(noise) * np.random.default_rng(1).standard_normal(len(exact))
    problem.observations = exact.assign(value=exact["value"] + errors)
    before = time.process_time()
    seconds, fit = timed(partial(problem.solve, method))
    work = fit.history.iloc[-1][["simulations", "jacobians", "gradients"]].astype(int).tolist()
    found = {"phi": fit.phi, "estimates": fit.parameters.tolist(), "work": work}
    return found | {"seconds": seconds, "cpu": time.process_time() - before}


def large(bench: Bench) -> Iterator[list[Any]]:
    for layers, side, noise in LARGE:
        full, reduced = (
            bench.measure("study_pod.calibrate", layers, side, noise, method)
            for method in ("qlqp", "qlqp-pod")
        )
        gap = np.abs(np.divide(reduced["estimates"], full["estimates"]) - 1).max()
        for name, run in ("qlqp", full), ("qlqp-pod", reduced):
            times = run["seconds"], full["seconds"] / run["seconds"], full["cpu"] / run["cpu"]
            found = run["peak"], f"{run['phi']:.7g}", gap if run is reduced else ""
            yield [f"{layers} x {side} x {side}", noise, name, *times, *run["work"], *found]


def tangents() -> Iterator[list[Any]]:
    for layers, side, solver in (1, 120, "direct"), (12, 40, "direct"), (12, 40, "multigrid"):
        with tempfile.TemporaryDirectory() as folder:
            problem = unconfined(layers, side, solver, folder)
        forward, at = problem._forward, np.zeros(9)
        forward.predict(at)
        full, exact = timed(partial(forward.jacobian, at))
        reduction = reduction_of(forward, at, Request(10, QuasilinearPOD.energy, True))
        with blas_threads(1, 0):
            building = timed(partial(reduction.rebuild, at))[0]
        reduced, jacobian = timed(partial(reduction.jacobian, at))
        check = timed(partial(forward.gradient, at, np.ones(len(exact))))[0]
        error = np.max(np.linalg.norm(jacobian - exact, axis=0) / np.linalg.norm(exact, axis=0))
        yield [f"{layers} x {side} x {side}", solver, full, reduced, check, building, error]


def report(bench: Bench) -> None:
    work = "simulations", "Jacobians or bases", "gradients"
    times, found = ("seconds", "ratio", "in CPU time"), ("GB", "phi", "estimates differ by")
    print_table(("confined", "noise", "method", *times, *work, *found), large(bench))
    seconds = "full Jacobian, s", "reduced", "its check", "a basis"
    print_table(("unconfined", "solver", *seconds, "worst column's error"), tangents())
    header = "`strip`: iterations (simulations) from", *map(str, STARTS), "worst error"
    print_table(header, table_one(*load(bench.case("strip"))))
    plain = load(bench.case("plain"))
    print_table(
        ("`plain`: noise", "method", *times[:2], "iterations", *work, "phi", "worst error"),
        (row for noise in (0.0, 0.1) for row in variants(*plain, noise)),
    )
    errors = "error reported, %", "inside the range", "at its corners"
    print_table(
        ("`plain` reduced", "rank", "runs", "training, s", "a run, ms", "ratio", *errors),
        reduced_model(*plain),
    )
    print_ratios(kernels(*plain))
