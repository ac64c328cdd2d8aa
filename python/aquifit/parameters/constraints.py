"""Linear constraints, as users state them."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from itertools import count
from typing import Any

import numpy as np

from .._util.arrays import Floats, as_vector, is_number
from .._util.collector import ErrorCollector, within
from ..errors import InputError, choices
from ..model.model import Model
from ..model.volumes import entry_volumes
from ..soil.section import AnyModel
from .group import Layout, period_range
from .limits import Limits
from .space import ParameterSpace

Row = tuple[str, Floats, float, float]  # what is summed, the coefficients, the least and the most


@dataclass(frozen=True, eq=False)
class Setting:
    space: ParameterSpace
    layouts: Sequence[Layout] = ()
    model: AnyModel | None = None
    members: Mapping[str, list[int]] = field(default_factory=dict)  # the parameters of each group


@dataclass(frozen=True, eq=False, kw_only=True)
class Constraint(ABC):
    """The base of the constraints: a sum equals `total`, or lies from `at_least` to `at_most`."""

    total: Any = None
    at_least: Any = None
    at_most: Any = None

    @abstractmethod
    def rows(self, setting: Setting) -> Iterator[Row]:
        """Yield each of the sums."""

    def _ranges(self, count: int) -> tuple[Floats, Floats]:
        limited = self.at_least is not None or self.at_most is not None
        if limited == (self.total is not None):
            raise InputError("give either total, or one or both of at_least and at_most.")
        if not limited:
            total = as_vector(self.total, "total", count, repeat=True)
            if not np.isfinite(total).all():
                raise InputError("total must be finite.")
            return total, total
        low, high = (
            as_vector(default if given is None else given, what, count, repeat=True)
            for given, what, default in (
                (self.at_least, "at_least", -np.inf),
                (self.at_most, "at_most", np.inf),
            )
        )
        if ((low > high) | (low == np.inf) | (high == -np.inf)).any():
            raise InputError("no sum lies from at_least up to at_most.")
        return low, high


@dataclass(frozen=True, eq=False)
class LinearConstraint(Constraint):
    """A limit on a sum of coefficients times parameters, in their natural units.

    >>> aquifit.LinearConstraint({"k:2": 1, "k:1": -1}, at_least=0)
    >>> aquifit.LinearConstraint({"k": 1}, total=5)  # a group's name stands for all its parameters

    Attributes:
        coefficients: by the name of a parameter or of a group.
        total, at_least, at_most: what the sum equals, or lies between.
    """

    coefficients: Mapping[str, float]

    def rows(self, setting: Setting) -> Iterator[Row]:
        if not isinstance(self.coefficients, Mapping):
            raise InputError("coefficients must be a table of names and numbers.")
        names = setting.space.names
        known = {**setting.members, **{name: [i] for i, name in enumerate(names)}}
        row = np.zeros(len(names))
        for name, value in self.coefficients.items():
            if name not in known:
                raise InputError(f"there is no parameter '{name}'. {choices(str(name), known)}")
            if not (is_number(value) and np.isfinite(value)):
                raise InputError(f"the coefficient of '{name}' must be a number, not {value!r}.")
            row[known[name]] += value
        low, high = self._ranges(1)
        yield ", ".join(self.coefficients), row, low[0], high[0]


@dataclass(frozen=True, eq=False)
class VolumeConstraint(Constraint):
    """A limit on the water that groups of rch.recharge or wel.q bring in during each period.

    >>> aquifit.VolumeConstraint(["recharge"], total=[1.3e5, 1.2e5, 1.0e5], periods=[2, 4])

    A volume is the rate times the period's length, over the cells that the groups act on. `total`,
    `at_least` and `at_most` are one number, or one for each period.

    Attributes:
        periods: the first and the last; by default those of the groups.
    """

    groups: str | Sequence[str]
    _: KW_ONLY
    periods: Sequence[int] | None = None

    def rows(self, setting: Setting) -> Iterator[Row]:
        if not isinstance(setting.model, Model):
            raise InputError("volumes need one MODFLOW model. Use a LinearConstraint.")
        given = self.groups if isinstance(self.groups, list | tuple) else [self.groups]
        names = list(dict.fromkeys(map(str, given)))
        layouts = [rate_layout(name, setting) for name in names]
        if not layouts:
            raise InputError("groups must name at least one group of parameters.")
        periods = sorted({period for layout in layouts for period in layout.weights})
        if self.periods is not None:
            periods = list(period_range(self.periods, setting.model))
        for period, low, high in zip(periods, *self._ranges(len(periods)), strict=True):
            row = np.zeros(len(setting.space.names))
            for layout in (layout for layout in layouts if period in layout.weights):
                volumes = entry_volumes(setting.model, int(layout.target[0]), period)
                row += volumes @ layout.weights[period]
            yield f"the volume of {' + '.join(names)} in period {period + 1}", row, low, high


def rate_layout(name: str, setting: Setting) -> Layout:
    """Return a group whose volumes are linear in its multipliers."""
    known = {layout.group.name: layout for layout in setting.layouts}
    if name not in known:
        raise InputError(f"there is no parameter group '{name}'. {choices(str(name), known)}")
    layout = known[name]
    if isinstance(layout.target, str) or layout.target[1] not in ("recharge", "q"):
        raise InputError(f"'{name}' acts on {layout.group.target}, not on rch.recharge or wel.q.")
    for period, weights in layout.weights.items():
        acting = np.diff(weights.indptr)
        shared = [
            other.group.name
            for other in setting.layouts
            if other is not layout and other.target == layout.target and period in other.weights
            if (acting * np.diff(other.weights[period].indptr)).any()
        ]
        if shared or (weights.data != 1).any():
            cause = f"'{shared[0]}' multiplies the same values" if shared else "they are kriged"
            raise InputError(f"the volume of '{name}' is not linear in its parameters: {cause}.")
    return layout


def _rows_of(number: int, constraint: Any, setting: Setting) -> list[Row]:
    with within(f"Constraint {number}"):
        if not isinstance(constraint, Constraint):
            raise InputError("it must be an aquifit.LinearConstraint or VolumeConstraint.")
        rows = list(constraint.rows(setting))
        for label, row, low, high in rows:
            if not (row.any() or low <= 0 <= high):
                raise InputError(f"{label or 'the sum'} is 0, whatever the parameters.")
    return [row for row in rows if row[1].any()]


def limits_of(constraints: Any, setting: Setting, errors: ErrorCollector) -> Limits:
    """Return the constraints, or raise InputError if no values inside the bounds meet them all."""
    given = constraints if isinstance(constraints, list | tuple) else [constraints]
    valid = errors.map(lambda number, each: _rows_of(number, each, setting), count(1), given)
    rows = [row for own in valid for row in own]
    space = setting.space
    matrix, lows, highs = (np.array([row[i] for row in rows], float) for i in (1, 2, 3))
    labels = [row[0] for row in rows]
    limits = Limits(space, labels, matrix.reshape(-1, len(space.names)), lows, highs)
    limits.start(space.start(None))
    return limits
