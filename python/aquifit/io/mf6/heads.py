"""MODFLOW 6's binary head file."""

import struct
from pathlib import Path

import numpy as np

from ...model.run import Run

_NO_FLOW, _DRY = 1e30, -1e30


def write_heads(run: Run, path: Path) -> None:
    """Write every step, as FloPy's HeadFile reads it."""
    grid, timing = run.model.grid, run.model.timing
    missing = np.where(grid.cell_of_node < 0, _NO_FLOW, _DRY).reshape(grid.shape)
    columns = grid.shape[-1]
    with path.open("wb") as file:
        for step, heads in enumerate(run.heads):
            period = timing.period[step]
            first = timing.first_step[period]
            when = step - first + 1, period + 1, timing.end[step] - timing.start[first]
            filled = np.where(np.isnan(heads), missing, heads)
            for layer, values in enumerate(filled.reshape(grid.layers, -1), 1):
                where = columns, grid.per_layer // columns, layer
                label = b"HEAD".ljust(16)
                file.write(struct.pack("<2i2d16s3i", *when, timing.end[step], label, *where))
                file.write(values.astype("<f8").tobytes())
