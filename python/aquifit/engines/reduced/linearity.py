"""Which models have linear equations, with one matrix of conductances for all their steps."""

from typing import Any

import numpy as np

from ...errors import UnsupportedError
from ...model.engine import Engine
from ...model.registry import package_types

_LINEAR = ("chd", "wel", "rch", "ghb", "hfb")
_IN_MATRIX = {"chd": None, "ghb": "cond", "hfb": "hydchr"}  # and the column that it holds


def require_linear(engine: Engine, steps: int) -> None:
    """Raise UnsupportedError, with the reason, unless the first steps are linear."""
    model, aquifer = engine.model, engine.model.aquifer
    converts = model.timing.transient[:steps].any() or aquifer.perched
    if aquifer.cell_type.any() or (converts and aquifer.convertible.any()):
        raise UnsupportedError("it is not linear, since it has unconfined or convertible cells")
    for index, package in enumerate(model.packages):
        kind = package.kind
        if kind not in _LINEAR and any(len(table.cell) for table in package.tables[:steps]):
            if package_types()[kind].parent:
                raise UnsupportedError(f"its matrix changes with time, as it has {kind.upper()}")
            raise UnsupportedError(
                f"it is not linear, since the flow of {kind.upper()} package '{package.name}' "
                "switches or bends with the head"
            )
        if kind in _IN_MATRIX and (step := _first_change(engine, index, steps)):
            what = f"cells or {_IN_MATRIX[kind]}" if _IN_MATRIX[kind] else "cells"
            raise UnsupportedError(
                f"its matrix changes with time: {kind.upper()} package '{package.name}' has other "
                f"{what} in {model.timing.describe(step)}"
            )


def _first_change(engine: Engine, index: int, steps: int) -> int | None:
    package, period = engine.model.packages[index], engine.model.timing.period
    column = _IN_MATRIX[package.kind]
    weights = engine.adjustments.columns.get((index, column or ""))
    probe = np.random.default_rng(0).random(engine.adjustments.parameters)

    def in_matrix(step: int) -> list[Any]:
        table = package.tables[step]
        if column is None:
            return [np.sort(table.cell)]
        acting = weights[period[step]] if weights else None
        factor = 1 if acting is None else np.exp(acting @ probe)
        return [table.cell, table.connection, table.columns[column] * table.scale * factor]

    first = in_matrix(0)
    for step in range(1, steps):
        moved = package.tables[step] is not package.tables[step - 1]
        if (moved or period[step] != period[step - 1]) and not all(
            map(np.array_equal, first, in_matrix(step))
        ):
            return step
    return None
