"""Groups of parameters that each act on a zone of the model."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from ..arrays import Ints, is_whole
from ..errors import InputError, UnsupportedError, choices
from ..models.adjustments import (
    ARRAYS,
    ELEVATIONS,
    MULTIPLIED,
    Adjustments,
    Column,
    add_weights,
    is_elevation,
)
from ..models.engine import ones_at
from ..models.model import Model
from .space import ParameterSpace
from .zone_arrays import zones_by_cell


@dataclass(frozen=True, eq=False)
class Zones:
    """Parameters that multiply a model's values, or are added to an elevation, zone by zone.

    >>> Zones("k", target="k", zones=array, bounds=(0.01, 100), prior_sigma=0.7)
    >>> Zones("recharge", target="rch.recharge", per_period=True)

    Attributes:
        target: k, k22, k33, ss, sy, or <package>.<column>, such as wel.q or ghb.bhead.
        zones: whole numbers for one layer or for all, or a file of them; "boundnames"; "layers";
            or None for one parameter. Zone 0 is left alone.
        layers: the layers that are changed, counted from 1; all by default.
        periods: the first and the last stress period that is changed; all by default.
        per_period: whether each of these periods has its own parameters.
        initial: 1 by default, and 0 for an elevation.
        bounds: the lower and the upper.
        prior_sigma: the standard deviation of ln(multiplier), or of the offset, around `initial`.
    """

    name: str
    target: str
    zones: Any = None
    _: KW_ONLY
    layers: Iterable[int] | int | None = None
    periods: Sequence[int] | None = None
    per_period: bool = False
    initial: Any = None
    bounds: Any = None
    prior_sigma: Any = None


@dataclass(frozen=True, eq=False)
class _Layout:
    """Which of a group's parameters acts on each value of its target."""

    target: str | Column
    names: list[str]
    parameters: dict[int, Ints]  # by period (0 for an array), then by entry; -1 for none


def parameterise(model: Model, groups: Sequence[Zones]) -> tuple[ParameterSpace, Adjustments]:
    if not groups:
        raise InputError("A problem needs at least one group of parameters.")
    layouts, spaces = [], []
    for group in groups:
        if not isinstance(group, Zones):
            raise InputError(f"Parameters are given as aquifit.Zones, not {type(group).__name__}.")
        try:
            layouts.append(layout := _lay_out(group, model))
            log = isinstance(layout.target, str) or not is_elevation(layout.target[1])
            initial = float(log) if group.initial is None else group.initial
            spaces.append(
                ParameterSpace.of(layout.names, initial, group.bounds, log, group.prior_sigma)
            )
        except InputError as error:
            raise InputError(f"Parameter group '{group.name}': {error}") from None

    space = ParameterSpace.joined(spaces)
    adjustments, first = Adjustments(len(space.names)), 0
    for layout in layouts:
        for period, parameters in layout.parameters.items():
            rows = np.flatnonzero(parameters >= 0)
            weights = ones_at(rows, first + parameters[rows], (len(parameters), len(space.names)))
            if isinstance(target := layout.target, str):
                adjustments.arrays[target] = add_weights(adjustments.arrays.get(target), weights)
            else:
                periods = adjustments.columns.setdefault(target, [None] * len(model.timing.periods))
                periods[period] = add_weights(periods[period], weights)
        first += len(layout.names)
    columns = {name: periods for (_, name), periods in adjustments.columns.items()}
    model.source.check(adjustments.arrays, columns)
    return space, adjustments


def _lay_out(group: Zones, model: Model) -> _Layout:
    if not isinstance(group.name, str) or not group.name.strip():
        raise InputError("name must be text.")
    if not isinstance(group.per_period, bool | np.bool_):
        raise InputError(f"per_period must be true or false, not {group.per_period!r}.")
    target = _target(group.target, model)
    if isinstance(target, str):
        if group.per_period or group.periods is not None:
            raise InputError(f"{target} is the same in all periods: omit periods and per_period.")
        entries: dict[int, tuple[Ints, Any]] = {0: (np.arange(model.grid.size), None)}
    else:
        tables = model.packages[target[0]].tables
        firsts = {p: tables[model.timing.first_step[p]] for p in _periods(group, model)}
        entries = {period: (table.cell, table.boundnames) for period, table in firsts.items()}

    labels = _labels(group, model, entries)
    found = {label for each in labels.values() for label in np.unique(each).tolist()} - {0, ""}
    if not found:
        raise InputError(f"{group.target} has no values in these zones, layers and periods.")
    zones = sorted(found, key=_natural_order)
    stems = [group.name if group.zones is None else f"{group.name}:{zone}" for zone in zones]
    suffixes = [f":{period + 1}" for period in entries] if group.per_period else [""]

    first = {zone: i * len(suffixes) for i, zone in enumerate(zones)}
    parameters = {}
    for i, (period, each) in enumerate(labels.items()):
        present, inverse = np.unique(each, return_inverse=True)
        numbers = [first[z] + i * group.per_period if z else -1 for z in present.tolist()]
        parameters[period] = np.array(numbers, int)[inverse]
    return _Layout(target, [stem + suffix for stem in stems for suffix in suffixes], parameters)


def _natural_order(zone: int | str) -> list[int | str]:
    """Sort reach2 before reach10."""
    parts = re.split("([0-9]+)", str(zone))
    return [*(int(part) if i % 2 else part for i, part in enumerate(parts)), -1, str(zone)]


def _target(text: str, model: Model) -> str | Column:
    if not isinstance(text, str):
        raise InputError(f"target must be text, not {text!r}.")
    package, _, name = text.strip().lower().rpartition(".")
    if not package:
        if name not in ARRAYS:
            known = [*ARRAYS, *(f"{p.name}.{c}" for p in model.packages for c in _columns(p.kind))]
            raise InputError(f"unknown target '{text}'. {choices(name, known)}")
        if name in ("ss", "sy") and name not in model.aquifer.arrays:
            raise InputError(f"the target is {name}, but the model's STO package gives none.")
        return name
    try:
        index = model.package_index(package)
    except InputError as error:
        raise InputError(f"in the target '{text}', {error}") from None
    known = _columns(model.packages[index].kind)
    if name not in known:
        raise InputError(f"unknown target '{text}'. Its package has: {', '.join(known)}.")
    return index, name


def _columns(kind: str) -> list[str]:
    return [table[kind] for table in (MULTIPLIED, ELEVATIONS) if kind in table]


def _counted(values: Any, what: str, most: int) -> list[int]:
    numbers = list(values) if isinstance(values, Iterable) else [values]
    if not all(is_whole(number) and 1 <= number <= most for number in numbers):
        raise InputError(f"{what} must be whole numbers from 1 to {most}, not {values!r}.")
    return numbers


def _periods(group: Zones, model: Model) -> range:
    if group.periods is None:
        return range(len(model.timing.periods))
    limits = _counted(group.periods, "periods", len(model.timing.periods))
    if len(limits) not in (1, 2) or limits[0] > limits[-1]:
        raise InputError(f"periods must be [first, last], not {group.periods!r}.")
    return range(limits[0] - 1, limits[-1])


def _labels(group: Zones, model: Model, entries: dict[int, tuple[Ints, Any]]) -> dict[int, Any]:
    """Return the zone of each entry, given its cell and boundname. 0 and "" are no zone."""
    grid = model.grid
    keyword = group.zones.lower() if isinstance(group.zones, str) else None
    if keyword == "wells":
        raise UnsupportedError('zones = "wells" is not available. Give an array or a zone file.')
    # One more item serves the reaches without a cell, which have the cell -1.
    layer = np.r_[grid.layer_of(np.arange(grid.size)), 0]
    chosen = np.ones(len(layer), bool)
    if group.layers is not None:
        chosen = np.isin(layer, _counted(group.layers, "layers", grid.layers))

    if keyword == "boundnames":
        if any(names is None for _, names in entries.values()):
            raise InputError(f'zones is "boundnames", but {group.target} has no BOUNDNAMES.')
        return {p: np.where(chosen[cell], names, "") for p, (cell, names) in entries.items()}
    if group.zones is None:
        zone = np.ones(len(layer), int)
    else:
        zone = layer if keyword == "layers" else np.r_[zones_by_cell(group.zones, grid), 0]
    return {period: (zone * chosen)[cell] for period, (cell, _) in entries.items()}
