"""The one reader of users' tables: CSV, TSV, xlsx and DataFrames."""

from .cells import read_cells
from .dialect import Dialect
from .faults import describe, fault, flag, refuse
from .table import Columns, frame_table, read_table, typed, typed_frame

__all__ = [
    "Columns",
    "Dialect",
    "describe",
    "fault",
    "flag",
    "frame_table",
    "read_cells",
    "read_table",
    "refuse",
    "typed",
    "typed_frame",
]
