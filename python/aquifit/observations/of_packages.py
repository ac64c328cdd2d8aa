"""Observations of a package: its flow or a part of that, and its own unknowns."""

import numpy as np

from .._util.arrays import Ints
from ..errors import InputError, choices
from ..model.boundaries import Package
from ..model.description import FlowObservation
from ..model.model import Model
from ..model.registry import package_outputs, package_types
from .usable import ENTRY_COLUMNS


def flow_of(model: Model, given: dict, cells: Ints | None) -> FlowObservation:
    """Return the flow that a row's columns select. `cells` are those that it names."""
    if "package" not in given:
        raise InputError("a flux needs the column 'package'.")
    index = model.package_index(given["package"])
    package, name = model.packages[index], given.get("boundname", "").lower()
    if not model.numbering.terms[index]:
        raise InputError(f"{package.kind.upper()} has no flux of its own to observe.")
    tables = {package.tables[step] for step in model.timing.first_step[:-1]}
    if name:
        known = {n for t in tables if t.boundnames is not None for n in t.boundnames.tolist()}
        if name not in known:
            hint = choices(name, sorted(known - {""}))
            raise InputError(f"{package.name} has no boundname '{given['boundname']}'. {hint}")
    entries = {output.column: output.entry for output in package_types()[package.kind].outputs}
    entry = None
    for column in given.keys() & set(ENTRY_COLUMNS):
        if column not in entries:
            raise InputError(f"{package.name} has no use for the column '{column}'.")
        entry = _entry(model, package, entries[column], int(given[column]), cells)
    if package.kind == "maw" and entry is None and cells is not None:
        raise InputError("the flow of MAW is known by well. Give the column 'maw', and no cell.")
    chosen = None if cells is None or entry is not None else tuple(cells.tolist())
    flow = FlowObservation(index, name or None, chosen, entry)
    if (chosen or entry is not None) and not any(len(flow.entries(table)) for table in tables):
        where = model.grid.describe_cell(chosen[0]) if chosen and len(chosen) == 1 else "that place"
        raise InputError(
            f"{package.name} has no boundary{f' named {name}' * bool(name)} in {where}. For the "
            "flow of the whole package, leave the place empty."
        )
    return flow


def unknown_of(model: Model, given: dict, cells: Ints | None) -> int:
    """Return the column of a run's results that a row of a package's own kind reads."""
    owner, output = package_outputs()[given["kind"]]
    index = model.package_index(given.get("package", owner.kind))
    package, needs = model.packages[index], f"the kind {output.kind} needs"
    if package.kind != owner.kind:
        raise InputError(f"{needs} a package of the type {owner.kind.upper()}, not {package.name}.")
    if output.column not in given:
        raise InputError(f"{needs} the column '{output.column}', the number of the {output.entry}.")
    entry = _entry(model, package, output.entry, int(given[output.column]), cells)
    return model.numbering.column(index, output.unknown, entry)


def _entry(model: Model, package: Package, what: str, number: int, cells: Ints | None) -> int:
    """Return a reach or a well, counted from 0. It must lie in any cells that are named."""
    places = package.tables[0].cell
    if not 1 <= number <= len(places):
        raise InputError(f"there is no {what} {number}: {package.name} has {len(places)}.")
    own = places[number - 1 : number]
    if package.kind == "maw":
        own = package.layout.cell[package.layout.well == number - 1]
    if cells is not None and not np.isin(own, cells).any():
        where = model.grid.describe_cell(own[0]) if own[0] >= 0 else "no cell"
        raise InputError(
            f"{what} {number} lies in {where}, and not in the cell that the row names."
        )
    return number - 1
