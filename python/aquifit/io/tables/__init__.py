"""The one reader of users' tables: CSV, TSV, xlsx and DataFrames."""

from .cells import read_cells
from .dialect import Dialect
from .headless import BORE_COORDINATES, BORE_SAMPLES, PILOT_POINTS
from .row_errors import describe, flag, refuse, row_error
from .table import Columns, frame_table, read_table, typed, typed_frame

__all__ = [
    "BORE_COORDINATES",
    "BORE_SAMPLES",
    "PILOT_POINTS",
    "Columns",
    "Dialect",
    "describe",
    "flag",
    "frame_table",
    "read_cells",
    "read_table",
    "refuse",
    "row_error",
    "typed",
    "typed_frame",
]
