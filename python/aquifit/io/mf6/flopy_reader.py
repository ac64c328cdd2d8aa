"""Arrays and boundary lists, read by FloPy from a cleaned copy of the input.

FloPy and MODFLOW disagree on some valid files: FACTOR 0, values left over at the end of a row,
Fortran's repeat counts and exponents, words after the last column of a list, and the names and
times of series. The copy leaves none of these in, and what FloPy returns is counted against it.
"""

import math
import tempfile
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..._util.arrays import Floats
from ...errors import InputError, choices
from .blocks import Line, format_block
from .files import SIMULATION, InputFiles
from .records import Piece, Record, plain_numbers, rows_of

_WHOLE = ("idomain", "icelltype", "iconvert", "irch", "ievt", "iac", "ja", "ihc")
_BINARY_HEADER = 52  # bytes


class FlopyReader:
    def __init__(self, files: InputFiles, folder: Path, shape: tuple[int, ...]) -> None:
        """`folder` takes the copy. The grid's `shape` has three numbers for DIS, two for DISV.

        It has one for DISU, which FloPy is given as one layer of DISV.
        """
        self._files, self._folder, self.shape = files, folder, shape
        self._per_layer = math.prod(shape[1:] or shape)
        self._model: Any = None
        self._staged = 0
        if len(shape) == 1:
            self._load_grid("disv", format_block("GRIDDATA", ["top", "CONSTANT 0"]))

    def for_size(self, size: int) -> "FlopyReader":
        """Return a reader whose planes have this many values."""
        return FlopyReader(self._files, Path(tempfile.mkdtemp(dir=self._folder)), (size,))

    def grid_arrays(
        self, kind: str, lines: list[Record], known: Sequence[str]
    ) -> dict[str, Floats]:
        """Return the arrays of a GRIDDATA block, flat. The grid's own must be read first."""
        records = {record.name: record for record in lines}
        for name, record in records.items():
            if name not in known:
                raise record.header.error(f"unknown array '{name}'. {choices(name, known)}")
        if not records:
            return {}
        text = format_block("GRIDDATA", (t for r in records.values() for t in self._stage(r)))
        with self._guarded(lines[0].header):
            package = self._load(kind, text) if self._model else self._load_grid(kind, text)
            return {
                name: self._checked(getattr(package, name).get_data(apply_mult=True), record)
                for name, record in records.items()
            }

    def planes(self, records: Sequence[Record]) -> list[Floats]:
        """Return arrays that each cover one layer, such as those of RCH and of its series."""
        if not records:
            return []
        # FloPy reads these reliably in one place only: as a period of array recharge.
        text = format_block("OPTIONS", ["READASARRAYS"]) + "".join(
            format_block(f"PERIOD {i}", ["recharge", *self._stage_pieces(record, self._per_layer)])
            for i, record in enumerate(records, 1)
        )
        with self._guarded(records[0].header):
            data = self._load("rcha", text, len(records)).recharge
            return [
                self._checked(data.get_data(i, apply_mult=True), record, self._per_layer)
                for i, record in enumerate(records)
            ]

    def lists(self, tables: Sequence[Sequence[Line]], ids: int, values: int) -> list[Floats]:
        """Return the first columns of each table: `ids` cell identifiers, then `values` numbers."""
        whole, layer_added = ids * len(self.shape), int(len(self.shape) == 1)
        if not tables:
            return []

        def stage(row: Line) -> str:
            return (
                f"{'1 ' * layer_added}{plain_numbers(row.words[:whole], row, whole=True)} "
                f"{plain_numbers(row.words[whole : whole + values], row)}"
            )

        # Every list is a cell and some numbers: to FloPy, a well with auxiliary variables.
        extra = [f"a{i}" for i in range(whole - len(self.shape) + values - 1)]
        text = (
            format_block("OPTIONS", [f"AUXILIARY {' '.join(extra)}"] if extra else [])
            + format_block("DIMENSIONS", [f"MAXBOUND {max(map(len, tables))}"])
            + "\n".join(  # FloPy skips the line after a list
                format_block(f"PERIOD {i + 1}", map(stage, rows)) for i, rows in enumerate(tables)
            )
        )

        def find_fault() -> None:
            for row in (row for rows in tables for row in rows):
                for i in range(whole + values):
                    (row.integer if i < whole else row.number)(i, f"value {i + 1}")

        with self._guarded(tables[0][0], find_fault):
            data = self._load("wel", text, len(tables)).stress_period_data
            result = [data.get_dataframe(i).to_numpy(float, copy=True) for i in range(len(tables))]
            result = [numbers[:, layer_added:] for numbers in result]
            for numbers, rows in zip(result, tables, strict=True):
                if numbers.shape != (len(rows), whole + values) or not np.isfinite(numbers).all():
                    raise ValueError("rows or values were lost")
                numbers[:, : len(self.shape)] += 1
            return result

    def _size(self, name: str) -> int:
        sizes = {"delr": self.shape[-1], "delc": self.shape[-2:][0], "top": self._per_layer}
        return sizes.get(name, math.prod(self.shape))

    def _stage(self, record: Record) -> Iterator[str]:
        layered = record.header.has("LAYERED") and record.name not in ("delr", "delc", "top")
        yield f"{record.name} LAYERED" if layered else record.name
        size = self._per_layer if layered else self._size(record.name)
        by_rows = len(self.shape) == 3 and (layered or record.name in ("top", "botm"))
        yield from self._stage_pieces(record, size, self.shape[0] if layered else 1, by_rows)

    def _stage_pieces(
        self, record: Record, size: int, count: int = 1, by_rows: bool = False
    ) -> Iterator[str]:
        if len(record.pieces) != count:
            raise record.header.error(
                f"the array needs {count} of CONSTANT, INTERNAL or OPEN/CLOSE, "
                f"but has {len(record.pieces)}."
            )
        for piece in record.pieces:
            length = self.shape[-1] if by_rows else size
            yield from self._stage_piece(piece, size, length, record.name in _WHOLE)

    def _stage_piece(self, piece: Piece, size: int, length: int, whole: bool) -> Iterator[str]:
        control = piece.control
        if control.keyword == "CONSTANT":
            control.number(1, "the constant")
            yield f"CONSTANT {plain_numbers(control.words[1:2], control, whole)}"
            return
        factor = "1"
        if control.has("FACTOR"):
            at = [word.upper() for word in control.words].index("FACTOR") + 1
            if control.number(at, "FACTOR") != 0:  # MODFLOW reads 0 as no factor
                factor = plain_numbers(control.words[at : at + 1], control, whole)
        if control.has("(BINARY)"):
            data = self._binary(control, size, whole)
            if not whole:
                yield f"OPEN/CLOSE {self._write(data, 'bin')} FACTOR {factor} (BINARY)"
                return
            numbers = np.frombuffer(data, "<i4", offset=_BINARY_HEADER).reshape(-1, length)
            lines = [replace(control, words=list(map(str, row))) for row in numbers.tolist()]
        else:
            lines = piece.values if control.keyword == "INTERNAL" else self._files.included(control)
        yield f"INTERNAL FACTOR {factor}"
        for row in rows_of(control, lines, size // length, length):
            for start in range(0, length, self.shape[-1]):
                yield plain_numbers(row[start : start + self.shape[-1]], control, whole)

    def _binary(self, control: Line, size: int, whole: bool) -> bytes:
        data = self._files.named_by(control, 1).data
        expected = _BINARY_HEADER + size * (4 if whole else 8)
        if len(data) != expected:
            raise control.error(
                f"{control.words[1]} has {len(data)} bytes, but a header and {size} values "
                f"{'' if whole else 'in double precision '}take {expected}."
            )
        return data

    def _write(self, data: bytes, suffix: str) -> str:
        self._staged += 1
        (self._folder / f"{self._staged}.{suffix}").write_bytes(data)
        return f"{self._staged}.{suffix}"

    def _load_grid(self, kind: str, griddata: str) -> Any:
        import flopy

        names = ("NLAY", "NROW", "NCOL") if kind == "dis" else ("NLAY", "NCPL")
        dimensions = [
            f"{name} {n}" for name, n in zip(names, (1, *self.shape)[-len(names) :], strict=True)
        ]
        grid = self._write((format_block("DIMENSIONS", dimensions) + griddata).encode(), kind)
        names_file = self._write(format_block("PACKAGES", [f"{kind}6 {grid}"]).encode(), "nam")
        tdis = format_block("DIMENSIONS", ["NPER 1"]) + format_block("PERIODDATA", ["1 1 1"])
        (self._folder / SIMULATION).write_text(
            format_block("TIMING", [f"TDIS6 {self._write(tdis.encode(), 'tdis')}"])
            + format_block("MODELS", [f"GWF6 {names_file} model"])
            + format_block("EXCHANGES", [])
            + format_block("SOLUTIONGROUP 1", [f"IMS6 {self._write(b'', 'ims')} model"])
        )
        simulation = flopy.mf6.MFSimulation.load(
            sim_ws=self._folder, verbosity_level=0, lazy_io=True
        )
        self._model = simulation.get_model()
        return self._model.get_package(kind)

    def _load(self, kind: str, text: str, periods: int = 1) -> Any:
        self._model.simulation.tdis.nper = periods
        file = self._write(text.encode(), kind)
        return self._model.load_package(kind, file, f"p{self._staged}", True, None)

    def _checked(self, values: Any, record: Record, size: int | None = None) -> Floats:
        array = np.asarray(values, dtype=float).ravel()
        if len(array) != (size or self._size(record.name)) or not np.isfinite(array).all():
            raise record.header.error("the array has values that are missing or not finite.")
        return array

    @contextmanager
    def _guarded(
        self, where: Line, find_fault: Callable[[], None] = lambda: None
    ) -> Iterator[None]:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                yield
        except (InputError, OSError, MemoryError):
            raise
        except Exception as error:  # FloPy raises all kinds
            find_fault()
            cause = getattr(error, "org_value", None) or error
            raise where.error(f"the data from here on cannot be read: {cause}") from error
