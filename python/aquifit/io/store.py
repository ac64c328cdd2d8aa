"""State on disk, to resume from: arrays and JSON in one .npz file, which NumPy alone can read.

A file is replaced whole or not at all, so neither a crash nor a full disk harms the state before.
"""

import hashlib
import json
import os
import uuid
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, fields, is_dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError
from .output_files import writing

State = dict[str, Any]  # each value is an array of numbers, or what JSON can hold
_HEADER = "aquifit.json"


@dataclass(frozen=True)
class Store:
    """One file of state.

    Attributes:
        kind: what it holds, such as "sampling state". A file of another kind is refused.
        version: of that kind's contents. Raise it whenever their meaning changes.
        fingerprint: of the inputs. A file that was saved for others is refused. None takes any.
    """

    path: Path
    kind: str
    version: int
    fingerprint: str | None = None

    def save(self, state: Mapping[str, Any]) -> None:
        arrays = {key: value for key, value in state.items() if isinstance(value, np.ndarray)}
        facts = {key: value for key, value in state.items() if key not in arrays}
        header = {"kind": self.kind, "version": self.version, "fingerprint": self.fingerprint}
        text = json.dumps(header | {"facts": facts}, default=lambda scalar: scalar.item())
        partial = self.path.with_name(f".{self.path.name}.{uuid.uuid4().hex[:8]}")
        with writing(self.path.parent):
            try:
                with partial.open("xb") as file:
                    with zipfile.ZipFile(file, "w") as archive:
                        archive.writestr(_HEADER, text)
                        for key, array in arrays.items():
                            with archive.open(f"{key}.npy", "w", force_zip64=True) as member:
                                np.lib.format.write_array(member, array, allow_pickle=False)
                    file.flush()
                    os.fsync(file.fileno())
                partial.replace(self.path)
            finally:
                with suppress(OSError):
                    partial.unlink()

    def load(self) -> State:
        """Read the file, or raise InputError if it is absent, damaged or not for this store."""
        try:
            with zipfile.ZipFile(self.path) as archive:
                header = json.loads(archive.read(_HEADER))
                self._check(header)
                state = dict(header["facts"])
                for name in (name for name in archive.namelist() if name != _HEADER):
                    with archive.open(name) as member:
                        array = np.lib.format.read_array(member, allow_pickle=False)
                    state[name.removesuffix(".npy")] = array
                return state
        except FileNotFoundError:
            raise InputError(f"There is no {self.kind} at {self.path}.") from None
        except (
            *(OSError, EOFError, MemoryError, RuntimeError, zipfile.BadZipFile),
            *(KeyError, TypeError, ValueError),
        ) as error:
            raise InputError(f"{self.path} is no readable {self.kind} ({error}).") from None

    def _check(self, header: dict[str, Any]) -> None:
        if header["kind"] != self.kind:
            raise InputError(f"{self.path} holds a {header['kind']}, and not a {self.kind}.")
        if header["version"] != self.version:
            raise InputError(
                f"{self.path} has the version {header['version']!r}; this aquifit reads "
                f"{self.version}."
            )
        if self.fingerprint not in (None, header["fingerprint"]):
            raise InputError(
                f"{self.path} was saved for another model, or other observations, parameters or "
                "settings. Restore them, or start afresh."
            )


def protect_foreign(path: Path, overwrite: bool) -> None:
    """Raise InputError if a state is to be saved over a file that is not one of aquifit's."""
    if overwrite or not path.exists():
        return
    with suppress(OSError, zipfile.BadZipFile), zipfile.ZipFile(path) as archive:
        if _HEADER in archive.namelist():
            return
    raise InputError(
        f"{path} is not aquifit's, and would be replaced. Choose another folder, or allow that "
        "with --overwrite."
    )


def fingerprint(*items: Any) -> str:
    """Return a digest of numbers, text, bytes, arrays, tables, and containers or dataclasses."""
    digest = hashlib.sha256()
    for piece in _pieces(items):
        digest.update(len(piece).to_bytes(8, "little"))
        digest.update(piece)
    return digest.hexdigest()


def _pieces(item: Any) -> Iterator[bytes | memoryview]:
    if isinstance(item, np.generic):
        item = item.item()
    if isinstance(item, bytes):
        yield item
    elif item is None or isinstance(item, str | int | float):
        yield ascii(item).encode()
    elif isinstance(item, np.ndarray):
        yield f"{item.dtype.str}{item.shape}".encode()
        if item.dtype == object:
            yield ascii(item.tolist()).encode()
        else:
            yield np.ascontiguousarray(item).ravel().view(np.uint8).data
    elif isinstance(item, list | tuple):
        yield f"[{len(item)}]".encode()
        for each in item:
            yield from _pieces(each)
    elif isinstance(item, Mapping):
        yield from _pieces(list(item.items()))
    elif isinstance(item, pd.DataFrame):
        yield from _pieces({name: column.to_numpy() for name, column in item.items()})
    elif is_dataclass(item):
        values = (getattr(item, each.name) for each in fields(item) if each.compare)
        yield from _pieces([type(item).__name__, *values])
    elif hasattr(item, "tocsr"):
        rows = item.tocsr()
        rows = rows if rows.has_sorted_indices else rows.sorted_indices()
        yield from _pieces(
            (rows.shape, rows.indptr.astype(int), rows.indices.astype(int), rows.data)
        )
    else:
        raise TypeError(f"A {type(item).__name__} has no fingerprint.")
