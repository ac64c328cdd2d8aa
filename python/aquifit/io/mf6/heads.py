"""MODFLOW 6's binary head file."""

import math
import struct
from itertools import product
from pathlib import Path

import numpy as np

from ..._util.arrays import Floats, Ints
from ...model.run import Run

_NO_FLOW, _DRY = 1e30, -1e30


def write_heads(run: Run, path: Path) -> None:
    """Write every step, as FloPy's HeadFile reads it."""
    grid, timing = run.model.grid, run.model.timing
    columns = grid.shape[-1]
    # One step at a time: all steps in the grid's shape may take many times the memory of the run.
    filled = np.full(len(grid.cell_of_node), _NO_FLOW, "<f8")
    active = slice(None) if grid.size == len(filled) else grid.nodes
    with path.open("wb") as file:
        for step, heads in enumerate(run._active_heads):
            period = timing.period[step]
            first = timing.first_step[period]
            when = step - first + 1, period + 1, timing.end[step] - timing.start[first]
            filled[active] = heads
            filled[grid.nodes[np.isnan(heads)]] = _DRY
            for layer, values in enumerate(filled.reshape(grid.layers, -1), 1):
                where = columns, grid.per_layer // columns, layer
                label = b"HEAD".ljust(16)
                file.write(struct.pack("<2i2d16s3i", *when, timing.end[step], label, *where))
                file.write(values.data)


def read_heads(path: Path, size: int, nodes: Ints) -> Floats:
    """Return some nodes' heads in each step of any MODFLOW's head file. The grid has `size` nodes.

    A record is a layer or, with XSECTION, the whole section. Raises ValueError for another file.
    """
    with path.open("rb") as file:
        start = file.read(64)
    # Some compilers put the length of each record before it and after it.
    for real, marker in product(("<f4", "<f8"), (0, 4)):
        at = marker + 8 + 2 * np.dtype(real).itemsize
        if start[at : at + 16].strip().upper() != b"HEAD":
            continue
        count = math.prod(np.frombuffer(start, "<i4", 2, at + 16).tolist())
        if not 0 < count <= size or size % count:
            break
        parts = [
            ("header", f"V{at + 28 + 2 * marker}"),
            ("heads", real, count),
            ("end", f"V{marker}"),
        ]
        records = np.memmap(path, np.dtype(parts), "r")["heads"]
        by_step = records.reshape(-1, size // count, count)
        return np.array(by_step[:, nodes // count, nodes % count], float)
    raise ValueError(f"{path.name} does not hold the heads of this grid")
