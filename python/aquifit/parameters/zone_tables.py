"""Zones in a table that has a row for each cell."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from .._util.arrays import Floats
from ..errors import InputError
from ..io.tables import Columns, frame_table, read_table, refuse
from ..io.tables.dialect import Dialect
from ..model.grid import Grid

_COLUMNS = Columns(whole=("zone", "layer", "row", "col", "cell", "node"), required=("zone",))
_LAYER = re.compile(r"(?i)(?:zones?[ _-]*)?(?:l|lay|layer|k)?[ _-]*0*(\d+)")


def names_its_cells(words: list[str], width: int) -> bool:
    """Return whether these head a table of cells. Over wider rows they may be a title."""
    places = {"row", "col", "cell", "node", "layer", "x", "y"}
    known = set(Dialect().names(words)) & {"zone", *places}
    is_title = len(words) != width and 2 * len(known) <= len(words)
    return len(known) > 1 and not is_title and not any(map(str.isdigit, words))


def read_zone_table(given: Path | pd.DataFrame, grid: Grid) -> Floats:
    """Return the zones from a column `zone`, flat. A cell that has no row is left alone."""
    if isinstance(given, Path):
        what, table = str(given), read_table(given, "The zone file", _COLUMNS, complete=True)
    else:
        table = frame_table(given, what := "the zone table", _COLUMNS, complete=True)
    keys = {3: ["row", "col"], 2: ["cell"], 1: ["node"]}[len(grid.shape)]
    size = len(grid.cell_of_node)
    if len(grid.shape) > 1 and all(key in table for key in keys):
        size = size if "layer" in table else grid.per_layer
        nodes = grid.nodes_at(np.c_[table.get("layer", np.ones(len(table))), table[keys]])
    elif "node" in table:
        nodes = table["node"].to_numpy(int) - 1
    else:
        raise InputError(f"{what}: beside 'zone', the table needs {' and '.join(keys)}, or node.")
    outside = f"the cell lies outside the grid ({grid.describe_size()}). All count from 1."
    refuse(table, (nodes < 0) | (nodes >= size), lambda row: outside)
    refuse(table, pd.Series(nodes).duplicated(), lambda row: "an earlier row has this cell too.")
    zones = np.zeros(size)
    zones[nodes] = table["zone"]
    return zones


def zones_of_frame(frame: pd.DataFrame, grid: Grid) -> Floats | pd.DataFrame:
    """Return the zones, flat, if a DataFrame has a row for each cell; else the DataFrame."""
    if not all(isinstance(heading, str) and not heading.isdigit() for heading in frame):
        return frame
    if names_its_cells(list(frame), frame.shape[1]):
        return read_zone_table(frame, grid)
    found = by_layer("the zone table", frame.to_numpy(), list(frame), grid)
    return frame if found is None else found


def by_layer(what: object, rows: Floats, header: list[str], grid: Grid) -> Floats | None:
    """Return the zones, flat, if these rows are cells and not rows of the grid; else None.

    `header` is the line of text over them, if it has a word for each column.
    """
    count, width = rows.shape
    matches = [_LAYER.fullmatch(word) for word in header]
    layers = [int(match[1]) for match in matches if match and not match[0].isdigit()]
    if (
        count == grid.per_layer
        and len(layers) == width == grid.layers
        and max(layers) - min(layers) == len(set(layers)) - 1 == width - 1
    ):
        return rows[:, np.argsort(layers)].T.ravel()
    # The rows of the grid may look like that too, if they are whole and have no heading.
    is_by_cell = count in (grid.per_layer, len(grid.cell_of_node)) and count > 1
    is_whole = width == grid.shape[-1]
    if width > 1 and ((is_by_cell and (header or not is_whole)) or (header and not is_whole)):
        raise InputError(
            f"{what} looks like a table of cells, with {count} rows and {width} columns. Name its "
            "columns layer1, layer2 and so on; or give it the columns layer, row, col and zone; or "
            "write each row of the grid on a line."
        )
    return None
