"""The measurements. `tasks.py NAME ARGUMENTS` makes one, and prints it as JSON."""

import json
import sys
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

import aquifit
from harness import peak_gigabytes, timed

Result = dict[str, Any]


def load(case: str) -> Result:
    return {"seconds": timed(lambda: aquifit.load(Path(case, "model")), 3)[0]}


def simulate(case: str, saved: str) -> Result:
    model = aquifit.load(Path(case, "model"))
    cold = timed(lambda: model.simulate().heads)[0]
    seconds, heads = timed(lambda: model.simulate().heads, 1 if cold > 10 else 3)
    np.save(saved, heads)
    return {"cold": cold, "seconds": seconds}


def simulate_reference(case: str, saved: str) -> Result:
    from aquifit import reference

    model = aquifit.load(Path(case, "model"))
    seconds, heads = timed(lambda: reference.simulate(model))
    return {"seconds": seconds, "error": np.nanmax(np.abs(heads - np.load(saved)))}


def problem_of(case: str, threads: int | None = None) -> Any:
    if Path(case, "case.toml").exists():
        return aquifit.Problem.from_file(Path(case, "case.toml"), threads)
    model = aquifit.load(Path(case, "model"))
    sites = aquifit.read_observations(Path(case, "sites.csv"), value=0, time=model.timing.end[-1])
    return aquifit.Problem(model, aquifit.Zones("k", "k", "layers"), sites, threads)


def gradient(case: str) -> Result:
    problem = problem_of(case)
    repeats = 1 if timed(lambda: problem.predict(problem.initial))[0] > 10 else 5
    # A problem remembers its last run, so each call gets a new point.
    points = iter(problem.initial * (1 + 1e-9 * i) for i in range(1, 99))
    pairs = [
        [
            timed(lambda work=work: work(next(points)))[0]
            for work in (problem.predict, problem.gradient)
        ]
        for _ in range(repeats)
    ]
    return dict(zip(("simulation", "seconds"), np.min(pairs, axis=0), strict=True))


def jacobian(case: str, saved: str, threads: str) -> Result:
    problem = problem_of(case, int(threads))
    cold = timed(lambda: problem.jacobian(problem.initial * (1 + 1e-9)))[0]
    seconds, values = timed(lambda: problem.jacobian(problem.initial))
    np.save(saved, values)
    return {"cold": cold, "seconds": seconds, "parameters": values.shape[1]}


def jacobian_reference(case: str, saved: str, every: int = 10) -> Result:
    """The sweep is timed on a sample of the columns. What it costs for one is counted once."""
    from aquifit import reference

    problem, ours = problem_of(case), np.load(saved)
    simulation, by_numpy = timed(lambda: reference.ReferenceRun(problem, problem.initial))
    fixed = timed(lambda: by_numpy.jacobian([0]))[0]
    sample, values = timed(lambda: by_numpy.jacobian(slice(None, None, every)))
    error = np.abs(values - ours[:, ::every]).max(axis=1) / np.abs(ours).max(axis=1)
    seconds = simulation + fixed + every * (sample - fixed)
    return {"seconds": seconds, "every": every, "error": error.max()}


def solve(case: str, repeats: str) -> Result:
    problem = problem_of(case)
    cold, fit = timed(problem.solve)
    seconds = timed(problem.solve, int(repeats))[0] if int(repeats) > 1 else cold
    verdict = f"phi + phi_prior {fit.phi + fit.phi_prior:.5g} in {len(fit.history) - 1} iterations"
    return {"cold": cold, "seconds": seconds, "verdict": verdict}


def prior_draws(case: str, count: str) -> Result:
    """Solve parameter sets from the prior, cut off at the bounds, each from the last solution."""
    problem = problem_of(case)
    forward, space = problem._forward, problem._space
    draws = space.prior.draw(np.random.default_rng(1), int(count))
    seconds, first = timed(lambda: forward.run(space.estimated(problem.initial)).iterations)

    def iterations(values: np.ndarray) -> int | None:
        try:
            return forward.run(values, nearby=True).iterations
        except aquifit.ConvergenceError:
            return None

    bounded = np.clip(draws, *map(space.estimated, problem.bounds))
    return {"start": (seconds, first), "draws": [timed(partial(iterations, u)) for u in bounded]}


def layered_system(side: int) -> tuple[Any, Any]:
    """Four layers of smoothly varying conductance, with a little storage."""
    from scipy import ndimage, sparse

    from aquifit import _core

    index = np.arange(4 * side**2, dtype=np.int32).reshape(4, side, side)
    noise = ndimage.gaussian_filter(
        np.random.default_rng(0).standard_normal(index.shape), (0, 8, 8)
    )
    k = np.exp(noise / noise.std()).ravel()
    pairs = [(np.delete(index, -1, a).ravel(), np.delete(index, 0, a).ravel()) for a in range(3)]
    first, second = np.concatenate(pairs, axis=1)
    links = sparse.csr_array((1 / (1 / k[first] + 1 / k[second]), (first, second)), (k.size,) * 2)
    matrix = sparse.csr_array(sparse.diags_array((links + links.T).sum(0) + 1e-4) - links - links.T)
    matrix.sort_indices()
    return matrix, _core.Pattern(k.size, first, second)


def kernels() -> Result:
    """Our solvers, on one thread, against the libraries that could take their place."""
    from aquifit import _core
    from aquifit.model.analysis import fill_reducing_order
    from aquifit.reference.solver import factorise

    matrix, pattern = layered_system(90)
    symbolic = _core.Symbolic(pattern, fill_reducing_order(pattern))
    rhs = np.random.default_rng(1).standard_normal((matrix.shape[0], 64))
    ours, found = timed(lambda: _core.solve_in_double(symbolic, matrix.data, rhs, False, 1), 3)
    theirs = timed(lambda: factorise(matrix).solve(rhs), 3)[0]
    error = np.abs(matrix @ found - rhs).max()
    rows = {
        "factorise and solve 64 right-hand sides, 32,400 unknowns": (ours, "SuperLU", theirs, error)
    }
    try:
        import pyamg
    except ImportError:
        return {"rows": rows}

    matrix, pattern = layered_system(250)
    side = np.random.default_rng(1).standard_normal(matrix.shape[0])

    def with_pyamg() -> Any:
        solver = pyamg.ruge_stuben_solver(matrix)
        return [solver.solve(side, tol=1e-8, accel="cg") for _ in range(5)]

    ours, found = timed(
        lambda: _core.solve_in_turn(pattern, None, [matrix.data] * 5, side, 1e-8, 1), 2
    )
    error = np.linalg.norm(matrix @ found[0][0] - side) / np.linalg.norm(side)
    work = "multigrid: set up and solve 5 times, 250,000 unknowns"
    return {"rows": rows | {work: (ours, "PyAMG", timed(with_pyamg, 2)[0], error)}}


if __name__ == "__main__":
    module, _, name = sys.argv[1].rpartition(".")
    task = getattr(import_module(module or __name__), name)
    print(json.dumps(task(*sys.argv[2:]) | {"peak": peak_gigabytes()}))
