"""The errors that aquifit raises on purpose."""

import difflib
from collections.abc import Iterable, Sequence
from importlib import import_module
from typing import Any


class AquifitError(Exception):
    """The base of aquifit's errors: ``except aquifit.AquifitError as error: print(error)``.

    Its `args` are the errors that were found, and its text has a line for each.
    """

    def __str__(self) -> str:
        return "\n".join(map(str, self.args))


class InputError(AquifitError):
    """The input is wrong, as in ``aquifit.load("no such folder")``. The message says where."""


class UnsupportedError(AquifitError):
    """The input is valid, but asks for something that aquifit cannot simulate, such as UZF.

    The message names the keyword. ``Problem(folder, groups, table, engine="external")`` goes on.
    """


class ConvergenceError(AquifitError):
    """A time step has no solution that could be found, as when a well empties its aquifer.

    ``except aquifit.ConvergenceError`` catches it around `simulate` and `predict`. At a trial point
    of a calibration, the step is rejected instead.
    """


class DryCellError(InputError):
    """An observed cell is dry, and so has no head to compare."""


def nearest(given: str, known: Iterable[str], likeness: float = 0.6) -> str | None:
    """Return the name that a misspelt one probably stands for."""
    lower = {name.lower(): name for name in known}
    near = difflib.get_close_matches(given.lower(), lower, n=1, cutoff=likeness)
    return lower[near[0]] if near else None


def choices(given: str, known: Iterable[str]) -> str:
    """Return the end of a message about an unknown name: what would have been understood."""
    names = list(known)
    if near := nearest(given, names):
        return f"Did you mean '{near}'?"
    if not names:
        return "There are none."
    return f"Choose from: {', '.join(names[:20])}{', ...' if len(names) > 20 else ''}."


def import_extra(module: str, purpose: str, extra: str) -> Any:
    """Import a library that only an extra installs."""
    try:
        return import_module(module)
    except ImportError:
        raise UnsupportedError(
            f'{purpose} needs {module}. Install it with: pip install "aquifit[{extra}]"'
        ) from None


def listing(names: Sequence[str], most: int = 8) -> str:
    """Return the first names, and how many more there are."""
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")
