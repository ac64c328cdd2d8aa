"""A model as the core takes it: see cpp/bindings/description.cpp."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from .._util.arrays import Floats, Ints
from .adjustments import Adjustments, Weights, of_package
from .allowed import MOST_SY
from .boundaries import Table
from .domain import Domain
from .flow import FlowDomain
from .numbering import outline
from .registry import array_targets


@dataclass(frozen=True)
class FlowObservation:
    """The net flow into the aquifer from a package, or from some of its entries."""

    package: int
    boundname: str | None = None
    cells: tuple[int, ...] | None = None
    entry: int | None = None

    def entries(self, table: Table) -> Ints:
        chosen = np.ones(len(table.cell), bool)
        if self.boundname is not None:
            chosen &= table.boundnames == self.boundname
        if self.cells is not None:
            chosen &= np.isin(table.cell, self.cells)
        if self.entry is not None:
            chosen &= np.arange(len(chosen)) == self.entry
        return np.flatnonzero(chosen)


def ones_at(rows: Ints, columns: Ints, shape: tuple[int, int]) -> Weights:
    from scipy.sparse import csr_array

    return csr_array((np.ones(len(rows)), (rows.astype(np.int32), columns.astype(np.int32))), shape)


def describe_input(
    base: Floats | None, weights: Weights | None = None, additive: bool = False
) -> dict[str, Any]:
    return {"base": base, "weights": weights, "additive": additive}


def observed_entries(
    flows: Sequence[FlowObservation], package: int, table: Table
) -> Weights | None:
    """Return a matrix of a table's entries by the flows, with 1 where a flow counts an entry."""
    entries = {
        number: flow.entries(table) for number, flow in enumerate(flows) if flow.package == package
    }
    if not entries:
        return None
    rows = np.concatenate(list(entries.values()))
    columns = np.repeat(list(entries), [len(each) for each in entries.values()])
    return ones_at(rows, columns, (len(table.cell), len(flows)))


def describe_tables(
    model: Domain,
    index: int,
    steps: Sequence[int],
    adjustments: Adjustments,
    flows: Sequence[FlowObservation],
    rename: Callable[[str], str] = str,
) -> list[dict[str, Any]]:
    """Return a package's tables for these steps. `rename` gives the core's name of a column."""
    package, timing = model.packages[index], model.timing
    adjusted, periods = of_package(adjustments.columns, index), timing.period.tolist()

    @cache
    def observed(period: int) -> Weights | None:
        return observed_entries(flows, index, package.tables[timing.first_step[period]])

    @cache
    def describe(table: Table, period: int) -> dict[str, Any]:
        return {
            "place": table.cell if table.connection is None else table.connection,
            "scale": table.scale,
            "columns": {
                rename(name): describe_input(
                    values,
                    adjusted[name][period] if name in adjusted else None,
                    (index, name) in adjustments.elevations,
                )
                for name, values in table.columns.items()
            },
            "observed": observed(period),
        }

    return [describe(package.tables[step], periods[step]) for step in steps]


def describe_model(
    model: FlowDomain, adjustments: Adjustments, flows: Sequence[FlowObservation]
) -> dict[str, Any]:
    grid, aquifer, links = model.grid, model.aquifer, model.grid.connections
    anisotropic = "k22" in aquifer.arrays or "k22" in adjustments.arrays
    alignment = links.alignment(aquifer.angle) if anisotropic else (None, None)
    steps = range(len(model.timing.end))

    def of_cells(name: str) -> dict[str, Any]:
        if name == "k22" and not anisotropic:
            return describe_input(None)
        base = aquifer.arrays.get(name, aquifer.arrays["k"] if name == "k22" else None)
        weights = aquifer.weights(name, adjustments)
        described = describe_input(np.zeros(grid.size) if base is None else base, weights)
        return described | ({"most": MOST_SY} if name == "sy" else {})

    return {
        "medium": "aquifer",
        "cells": {
            "top": grid.top,
            "bottom": grid.bottom,
            "area": grid.area,
            "below": grid.below,
            "initial_head": model.initial_head,
            "cell_type": aquifer.cell_type,
            "convertible": aquifer.convertible,
            "saturation": aquifer.saturation,
            **{name: of_cells(name) for name in array_targets()},
        },
        "connections": links,
        "layer": (grid.layer_of(np.arange(grid.size)) - 1).astype(np.int32)[links.first],
        "first_alignment": alignment[0],
        "second_alignment": alignment[1],
        "resistance": aquifer.resistance,
        "averaging": list(aquifer.averaging) * (grid.layers // len(aquifer.averaging)),
        "code": aquifer.code,
        "rounding": aquifer.rounding * model.newton,
        "variable_cv": aquifer.variable_cv,
        "dewatered": aquifer.dewatered,
        "perched": aquifer.perched,
        "highest_saturation": aquifer.highest_saturation,
        "packages": [
            {
                **outline(package.kind, package.tables[0], package.options),
                "arrays": package.layout.arrays() if package.layout else {},
                "tables": describe_tables(model, index, steps, adjustments, flows),
            }
            for index, package in enumerate(model.packages)
        ],
        "step_length": model.timing.length,
        "transient": model.timing.transient,
        "newton": model.newton,
        "storage_coefficient": aquifer.storage_coefficient,
        "ss_confined_only": aquifer.ss_confined_only,
        "parameters": adjustments.parameters,
        "observed_flows": len(flows),
    }
