"""The solver and its Jacobian in plain NumPy and SciPy, to test the C++ and to time it against.

`simulate(model)` returns the heads, and `ReferenceRun(problem, values)` gives the predictions and
the Jacobian. They have heads and drawdowns on models without SFR, MAW, TVK, TVS, dry cells or NPF's
further options.
"""

from .solver import ReferenceRun, simulate

Twin = ReferenceRun  # a released name

__all__ = ["ReferenceRun", "Twin", "simulate"]
