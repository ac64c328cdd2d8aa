"""The solver and its Jacobian in plain NumPy and SciPy, to test the C++ and to time it against.

>>> heads = reference.simulate(model)
>>> reference.Twin(problem, problem.initial).jacobian()

It has heads and drawdowns on models without streams, dry cells, or the further options of NPF.
"""

from .solver import Twin, simulate

__all__ = ["Twin", "simulate"]
