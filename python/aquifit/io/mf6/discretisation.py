"""TDIS, DIS, DISV and DISU."""

import math
from collections.abc import Sequence

import numpy as np

from ..._util.arrays import Bools, Floats
from ..._util.resources import require_memory, require_within
from ...errors import InputError, choices
from ...model.grid import Connections, Grid, UnstructuredGrid
from ...model.plan import Plan, Polygons, RowsAndColumns
from ...model.timing import Period, Timing
from .blocks import BlockFile, Line
from .flopy_reader import FlopyReader
from .package import PackageFile
from .records import records_of

_BYTES_A_NODE = 300  # at least, while a model is read


def require_grid_size(shape: Sequence[int], file: str) -> None:
    """Before any array is made of that shape."""
    require_within(nodes := math.prod(shape), "cells", f"{file}: the grid")
    require_memory(_BYTES_A_NODE * nodes, None, f"{file}: a grid of {nodes:,} cells")


def require_step_count(periods: Sequence[Period], file: str) -> None:
    require_within(sum(period.steps for period in periods), "time steps", file)


def read_timing(tdis: BlockFile, storage: BlockFile | None) -> Timing:
    count, rows = tdis.dimension("NPER"), tdis.lines("PERIODDATA")
    if len(rows) < count:
        raise InputError(f"{tdis.name}: NPER is {count}, but PERIODDATA has {len(rows)} rows.")
    states = storage.periods(count) if storage else {}
    transient, periods = storage is not None, []
    for period, row in enumerate(rows[:count]):
        for line in states[period].lines if period in states else []:
            if line.keyword not in ("TRANSIENT", "STEADY-STATE"):
                known = choices(line.keyword, ["transient", "steady-state"])
                raise line.error(f"unknown keyword '{line.words[0]}'. {known}")
            transient = line.keyword == "TRANSIENT"
        length, multiplier = row.number(0, "PERLEN"), row.number(2, "TSMULT")
        if length < 0 or (length == 0 and transient):
            raise row.error(f"PERLEN must be {'above' if transient else 'at least'} 0.")
        if multiplier <= 0:
            raise row.error("TSMULT must be above 0.")
        periods.append(Period(length, row.integer(1, "NSTP", 1), multiplier, transient))

    require_step_count(periods, tdis.name)
    units, start = tdis.find("TIME_UNITS"), tdis.find("START_DATE_TIME")
    return Timing(
        periods,
        units.word(1, "the unit").lower() if units else "unknown",
        " ".join(start.words[1:]) if start else None,
    )


def grid_shape(dis: PackageFile) -> tuple[int, ...]:
    names = {"dis": ("NLAY", "NROW", "NCOL"), "disv": ("NLAY", "NCPL"), "disu": ("NODES",)}
    shape = tuple(map(dis.blocks.dimension, names[dis.kind]))
    require_grid_size(shape, dis.blocks.name)
    return shape


def read_arrays(
    file: PackageFile, reader: FlopyReader, required: list[str], optional: list[str]
) -> dict[str, Floats]:
    records = records_of(file.blocks.lines("GRIDDATA"))
    arrays = reader.grid_arrays(file.kind, records, required + optional)
    for name in required:
        if name not in arrays:
            raise InputError(f"{file.blocks.name}: the block GRIDDATA must give {name.upper()}.")
    return arrays


def require_everywhere(good: Bools, file: str, grid: Grid, rule: str) -> None:
    if not good.all():
        raise InputError(
            f"{file}: {rule}. That fails in {np.count_nonzero(~good)} of the active cells, "
            f"first in {grid.describe_cell(int(good.argmin()))}."
        )


def read_grid(dis: PackageFile, reader: FlopyReader) -> Grid:
    grid = _unstructured(dis.blocks, reader) if dis.kind == "disu" else _layered(dis, reader)
    if grid.size == 0:
        raise InputError(f"{dis.blocks.name}: IDOMAIN leaves no cell active.")
    rule = "a cell's top must be over its bottom"
    require_everywhere(grid.top > grid.bottom, dis.blocks.name, grid, rule)
    require_everywhere(grid.area > 0, dis.blocks.name, grid, "a cell must have an area")
    return grid


def _flat_arrays(
    blocks: BlockFile, block: str, reader: FlopyReader, names: list[str], skipped: list[str]
) -> dict[str, Floats]:
    """The last of the names is optional."""
    records = [r for r in records_of(blocks.lines(block)) if r.name not in skipped]
    for record in records:
        if record.name not in names:
            raise record.header.error(
                f"unknown array '{record.name}'. {choices(record.name, names)}"
            )
    arrays = {r.name: values for r, values in zip(records, reader.planes(records), strict=True)}
    for name in names[: max(len(names) - 1, 1)]:
        if name not in arrays:
            raise InputError(f"{blocks.name}: the block {block} must give {name.upper()}.")
    return arrays


def _unstructured(blocks: BlockFile, reader: FlopyReader) -> Grid:
    (nodes,), entries = reader.shape, blocks.dimension("NJA")
    cells = _flat_arrays(blocks, "GRIDDATA", reader, ["top", "bot", "area", "idomain"], [])
    names = ["ja", "ihc", "cl12", "hwva", "angldegx"]
    counts = _flat_arrays(blocks, "CONNECTIONDATA", reader, ["iac"], names)["iac"].astype(int)
    if counts.min() < 1 or counts.sum() != entries:
        raise InputError(f"{blocks.name}: IAC must be at least 1, and add up to NJA, {entries}.")
    links = _flat_arrays(blocks, "CONNECTIONDATA", reader.for_size(entries), names, ["iac"])
    node = np.repeat(np.arange(nodes, dtype=np.int32), counts)
    other = np.abs(links["ja"]).astype(np.int32) - 1
    forward, backward = (np.flatnonzero(side) for side in (node < other, node > other))
    forward = forward[np.lexsort((other[forward], node[forward]))]
    backward = backward[np.lexsort((node[backward], other[backward]))]
    if not np.array_equal([node[forward], other[forward]], [other[backward], node[backward]]):
        raise InputError(f"{blocks.name}: JA must list each connection from both of its nodes.")
    for name in ("ihc", "hwva"):
        if len(differing := forward[links[name][forward] != links[name][backward]]):
            raise InputError(
                f"{blocks.name}: the nodes {node[differing[0]] + 1} and {other[differing[0]] + 1} "
                f"give their connection different values of {name.upper()}."
            )
    kind = links["ihc"][forward]
    connections = Connections(
        node[forward],
        other[forward],
        links["cl12"][forward],
        links["cl12"][backward],
        links["hwva"][forward],
        np.radians(links["angldegx"][forward])
        if "angldegx" in links
        else np.where(kind, np.nan, 0),
        kind == 0,
        kind == 2,
    )
    idomain = cells.get("idomain", np.ones(nodes)).astype(int)
    centres = None
    if len(blocks.lines("CELL2D")) >= nodes:
        centres = _coordinates(_numbered(blocks, "CELL2D", "NODES"))
    top, bottom, area = (cells[name] for name in ("top", "bot", "area"))
    return UnstructuredGrid(top, bottom, area, idomain, connections, centres, *_placement(blocks))


def _placement(blocks: BlockFile) -> tuple[tuple[float, float], float]:
    origin = blocks.option("XORIGIN", 0), blocks.option("YORIGIN", 0)
    return origin, blocks.option("ANGROT", 0)


def _coordinates(rows: list[Line]) -> Floats:
    return np.array([(row.number(1, "x"), row.number(2, "y")) for row in rows])


def _layered(dis: PackageFile, reader: FlopyReader) -> Grid:
    blocks, layers = dis.blocks, reader.shape[0]
    spacing = ["delr", "delc"] if dis.kind == "dis" else []
    arrays = read_arrays(dis, reader, [*spacing, "top", "botm"], ["idomain"])
    if any((arrays[name] <= 0).any() for name in spacing):
        raise InputError(f"{blocks.name}: DELR and DELC must be above 0.")
    plan: Plan = RowsAndColumns(arrays["delr"], arrays["delc"]) if spacing else _polygons(blocks)
    bottoms = arrays["botm"].reshape(layers, -1)
    idomain = arrays.get("idomain", np.ones(bottoms.size)).astype(int).reshape(bottoms.shape)
    tops = np.vstack([arrays["top"], bottoms[:-1]])
    return Grid(plan, tops, bottoms, idomain, *_placement(blocks))


def _numbered(blocks: BlockFile, name: str, dimension: str) -> list[Line]:
    count = blocks.dimension(dimension)
    rows = {row.integer(0, "the number", 1, count): row for row in blocks.lines(name)}
    if len(rows) < count:
        raise InputError(f"{blocks.name}: {dimension} is {count}, but {name} has {len(rows)}.")
    return [rows[number] for number in range(1, count + 1)]


def _polygons(blocks: BlockFile) -> Polygons:
    points, cells = _numbered(blocks, "VERTICES", "NVERT"), _numbered(blocks, "CELL2D", "NCPL")
    edges = []
    for cell, row in enumerate(cells):
        outline = [
            row.integer(4 + i, f"vertex {i + 1} of the cell", 1, len(points)) - 1
            for i in range(row.integer(3, "NCVERT", 3))
        ]
        following = [*outline[1:], outline[0]]
        edges += [(cell, a, b) for a, b in zip(outline, following, strict=True) if a != b]
    owner, start, end = np.array(edges, int).reshape(-1, 3).T
    return Polygons(_coordinates(points), _coordinates(cells), owner, start, end)
