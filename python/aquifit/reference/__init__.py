"""The solver and its Jacobian in plain NumPy and SciPy, to test the C++ and to time it against.

>>> heads = reference.simulate(model)
>>> reference.Twin(problem, problem.initial).jacobian()

It has heads and drawdowns on models without SFR, MAW, dry cells or NPF's further options.
"""

from .solver import Twin, simulate

__all__ = ["Twin", "simulate"]
