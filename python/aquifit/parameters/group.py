"""What all groups of parameters have in common: from their settings to weights on a model."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._util.arrays import Bools, Ints, is_number, is_whole, require_switch
from .._util.collector import ErrorCollector
from .._util.definite import Sparse
from ..errors import InputError
from ..model.adjustments import Adjustments, add_weights
from ..model.allowed import largest_factors
from ..model.model import Model
from ..soil.section import AnyModel
from .space import ParameterSpace
from .targets import Target, find_target, takes_offset

# Returns, by cell, the name of the nearest observation well in its layer, or "".
NearestWells = Callable[[], NDArray[Any]]


@dataclass(frozen=True, eq=False)
class Eligible:
    """The values that a group may act on."""

    model: AnyModel
    # By period, which is 0 for an array. A reach without a cell has the cell -1.
    cells: dict[int, Ints]
    boundnames: dict[int, NDArray[Any] | None]
    chosen: Bools  # by cell: whether it is in the group's layers. The last item is for the cell -1.
    nearest_wells: NearestWells
    threads: int = 1  # that the group may use


Ground = Eligible  # a released name, as is that of the argument of `spread`


@dataclass(frozen=True, eq=False)
class Spread:
    """The parameters that a group has in a period."""

    labels: list[str]  # what follows the group's name; "" for nothing
    weights: dict[int, Sparse]  # by period: values by parameters
    precision: Sparse | None = None  # of a prior that couples them


@dataclass(frozen=True, eq=False)
class Group(ABC):
    """The base of Zones, PilotPoints and Cells.

    Attributes:
        target: k, k22, k33, ss, sy, or <package>.<column>, such as wel.q or ghb.bhead.
        layers: the layers that are changed, counted from 1; all by default.
        periods: the first and the last stress period that is changed; all by default.
        per_period: whether each of these periods has its own parameters.
        initial: 1 by default, and 0 for an elevation.
        bounds: the lower and the upper.
        prior_sigma: the standard deviation of ln(multiplier), or of the offset, around `initial`.
    """

    name: str
    target: str
    _: KW_ONLY
    layers: Iterable[int] | int | None = None
    periods: Sequence[int] | None = None
    per_period: bool = False
    initial: Any = None
    bounds: Any = None
    prior_sigma: Any = None

    @abstractmethod
    def spread(self, ground: Eligible) -> Spread:
        """Say which parameters there are, and how much each acts on each value."""


@dataclass(frozen=True, eq=False)
class Layout:
    """A group on a model."""

    group: Group
    target: Target
    labels: list[str]
    parameters: range  # among all of the problem's
    weights: dict[int, Sparse]  # by period: values by all of the problem's parameters


def lay_out(
    model: AnyModel,
    groups: Sequence[Group],
    nearest_wells: NearestWells,
    errors: ErrorCollector,
    threads: int = 1,
) -> tuple[ParameterSpace, list[Layout]]:
    from scipy.sparse import csr_array

    if not groups:
        errors.stop_if_any()
        raise InputError("A problem needs at least one group of parameters.")
    found = errors.map(lambda group: _placed(model, group, nearest_wells, errors, threads), groups)
    errors.stop_if_any()
    space, layouts, first = ParameterSpace.joined([each[-1] for each in found]), [], 0
    for group, target, spread, own in found:
        weights, stride = {}, len(spread.weights) if group.per_period else 1
        for i, (period, w) in enumerate(spread.weights.items()):
            columns = (first + w.indices * stride + i * group.per_period).astype(np.int32)
            shape = w.shape[0], len(space.names)
            weights[period] = csr_array((w.data, columns, w.indptr.astype(np.int32)), shape)
        parameters = range(first, first := first + len(own.names))
        layouts.append(Layout(group, target, spread.labels, parameters, weights))
    return space, layouts


def _placed(
    model: AnyModel, group: Group, nearest_wells: NearestWells, errors: ErrorCollector, threads: int
) -> tuple[Group, Target, Spread, ParameterSpace]:
    if not isinstance(group, Group):
        raise InputError(
            "Parameters are given as aquifit.Zones, PilotPoints or Cells, not "
            f"{type(group).__name__}."
        )
    with errors.within(f"Parameter group '{group.name}'"):
        try:
            target = find_target(group.target, model)
            eligible = eligible_values(group, target, model, nearest_wells)
            spread = group.spread(replace(eligible, threads=threads))
        except InputError as error:
            errors.add(error)
            _check_bounds(group)
            errors.stop_if_any()
        return group, target, spread, _space(group, spread, not takes_offset(target, model))


def _check_bounds(group: Group) -> None:
    """Check the bounds of a group whose parameters are not known."""
    bounds = group.bounds if isinstance(group.bounds, list | tuple) else ()
    if len(bounds) == 2 and all(map(is_number, bounds)) and bounds[0] > bounds[1]:
        raise InputError("it has its lower bound above its upper bound.")


def adjust(model: AnyModel, layouts: Sequence[Layout]) -> Adjustments:
    adjustments = Adjustments(layouts[-1].parameters.stop)
    for layout in layouts:
        for period, weights in layout.weights.items():
            if isinstance(target := layout.target, str):
                adjustments.arrays[target] = add_weights(adjustments.arrays.get(target), weights)
            else:
                periods = adjustments.columns.setdefault(target, [None] * len(model.timing.periods))
                periods[period] = add_weights(periods[period], weights)
    adjustments.elevations = {each for each in adjustments.columns if takes_offset(each, model)}
    if isinstance(model, Model) and "sy" in adjustments.arrays:
        adjustments.ceilings["sy"] = largest_factors(model.aquifer.arrays["sy"])
    columns = {name: periods for (_, name), periods in adjustments.columns.items()}
    model.source.check(adjustments.arrays, columns)
    return adjustments


def eligible_values(
    group: Group, target: Target, model: AnyModel, nearest_wells: NearestWells
) -> Eligible:
    if not isinstance(group.name, str) or not group.name.strip():
        raise InputError("name must be text.")
    require_switch(group.per_period, "per_period")
    grid = model.grid
    chosen = np.ones(grid.size + 1, bool)
    if group.layers is not None:
        layer = np.r_[grid.layer_of(np.arange(grid.size)), 0]
        chosen = np.isin(layer, _counted(group.layers, "layers", grid.layers))
    if isinstance(target, str):
        if group.per_period or group.periods is not None:
            raise InputError(f"{target} is the same in all periods: omit periods and per_period.")
        return Eligible(model, {0: np.arange(grid.size)}, {0: None}, chosen, nearest_wells)
    tables = model.packages[target[0]].tables
    firsts = {p: tables[model.timing.first_step[p]] for p in period_range(group.periods, model)}
    cells = {period: table.cell for period, table in firsts.items()}
    return Eligible(
        model, cells, {p: t.boundnames for p, t in firsts.items()}, chosen, nearest_wells
    )


def _space(group: Group, spread: Spread, log: bool) -> ParameterSpace:
    from scipy.sparse import eye_array, kron

    if not any(weights.nnz for weights in spread.weights.values()):
        raise InputError(f"{group.target} has no values in these zones, layers and periods.")
    stems = [f"{group.name}:{label}" if label else group.name for label in spread.labels]
    suffixes = [f":{period + 1}" for period in spread.weights] if group.per_period else [""]
    names = [stem + suffix for stem in stems for suffix in suffixes]
    initial = float(log) if group.initial is None else group.initial
    space = ParameterSpace.of(names, initial, group.bounds, log, group.prior_sigma)
    if spread.precision is None:
        return space
    coupling = spread.precision
    if len(suffixes) > 1:
        coupling = kron(coupling, eye_array(len(suffixes)), "csr")
    return replace(space, precision=space.precision + coupling)


def difference_precision(first: Ints, second: Ints, count: int, sigma: float) -> Sparse:
    """Return the precision of the prior that each pair of parameters differs by 0, within sigma."""
    from scipy.sparse import csr_array

    pairs = np.arange(len(first))
    places = np.r_[pairs, pairs], np.r_[first, second]
    differences = csr_array((np.repeat([1, -1], len(pairs)) / sigma, places), (len(pairs), count))
    return (differences.T @ differences).tocsr()


def _counted(values: Any, what: str, most: int) -> list[int]:
    numbers = list(values) if isinstance(values, Iterable) else [values]
    if not all(is_whole(number) and 1 <= number <= most for number in numbers):
        raise InputError(f"{what} must be whole numbers from 1 to {most}, not {values!r}.")
    return numbers


def period_range(periods: Any, model: AnyModel) -> range:
    if periods is None:
        return range(len(model.timing.periods))
    limits = _counted(periods, "periods", len(model.timing.periods))
    if len(limits) not in (1, 2) or limits[0] > limits[-1]:
        raise InputError(f"periods must be [first, last], not {periods!r}.")
    return range(limits[0] - 1, limits[-1])
