"""`one_gradient.py aquifit|mf6adj [LIBMF6]`, in a model's folder: one gradient, from the files.

It is the gradient of a sum of squared residuals of heads by each cell's K, K33 and specific
storage. Each side imports only its own program, and saves the gradient and its seconds without
the imports.
"""

import sys
import time

import numpy as np

TARGETS = {"k": "k11", "k33": "k33", "ss": "ss"}  # with mf6adj's names
READINGS, MEASURE = "readings.csv", "readings.adj"


def by_aquifit() -> None:
    from aquifit import Cells, Problem, load, read_observations

    start = time.perf_counter()
    groups = [Cells(target, target) for target in TARGETS]
    problem = Problem(load("."), groups, read_observations(READINGS))
    gradient = problem.gradient(problem.initial).reshape(len(TARGETS), -1)
    np.savez("aquifit.npz", by_multipliers=gradient, seconds=time.perf_counter() - start)


def by_mf6adj(library: str) -> None:
    import mf6adj

    start = time.perf_counter()
    adjoint = mf6adj.Mf6Adj(MEASURE, library, logging_level="WARNING")
    adjoint.solve_forward_model(verbose=False)
    (table,) = adjoint.solve_adjoint().values()
    adjoint.finalize()
    gradient = table[list(TARGETS.values())].to_numpy().T
    np.savez("mf6adj.npz", by_values=gradient, seconds=time.perf_counter() - start)


if __name__ == "__main__":
    {"aquifit": by_aquifit, "mf6adj": by_mf6adj}[sys.argv[1]](*sys.argv[2:])
