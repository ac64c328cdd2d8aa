"""Loaded models, kept in the user's cache folder.

An entry's name is a digest of the model's files, and of the code that read them. It holds a format
mark, a checksum and a pickle. One that fails any check is ignored and written anew.
"""

import gc
import hashlib
import logging
import os
import pickle
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any, BinaryIO

from ..model.model import Model
from .mf6.files import InputFiles

log = logging.getLogger("aquifit")

_MARK = b"aquifit model cache 1\n"
_MOST_BYTES = 2e9  # beyond this, the entries that were used longest ago are removed
_HARMLESS = {"builtins": ("range", "slice"), "numpy": ("dtype", "ndarray")}
_ARRAY_BUILDERS = ("_frombuffer", "_reconstruct", "scalar")


def cached(files: InputFiles, read: Callable[[InputFiles], Model]) -> Model:
    folder = _folder()
    if folder is None:
        return _read_and_tidy(files, read)
    path = folder / f"{_key(files)}.model"
    # The input itself is at hand, and so is left out of the entry.
    at_hand = [files, *files.files.values()]
    try:
        return _open(path, at_hand)
    except Exception as error:  # unpickling raises all kinds
        log.debug("The cache has no usable copy of the model: %r", error)
    model = _read_and_tidy(files, read)
    try:
        _store(path, model, at_hand)
    except OSError as error:
        log.debug("The model cannot be cached: %r", error)
    return model


def _read_and_tidy(files: InputFiles, read: Callable[[InputFiles], Model]) -> Model:
    model = read(files)
    if model.grid.size > 10**5:  # FloPy's copies of the arrays lie in cycles of references
        gc.collect()
    return model


def _folder() -> Path | None:
    from platformdirs import user_cache_path

    chosen = os.environ.get("AQUIFIT_CACHE", "")
    if chosen.lower() == "off":
        return None
    return Path(chosen) if chosen else user_cache_path("aquifit")


@cache
def _code() -> bytes:
    package = Path(__file__).parents[1]
    sources = sorted([*package.glob("io/mf6/*.py"), *package.glob("model/**/*.py")])
    versions = " ".join(map(version, ("aquifit", "flopy", "numpy")))
    return hashlib.sha256(b"".join([versions.encode(), *map(Path.read_bytes, sources)])).digest()


def _key(files: InputFiles) -> str:
    digest = hashlib.sha256(_code())
    for name, file in files.files.items():
        digest.update(ascii((name, file.role, len(file.data))).encode())
        digest.update(file.data)
    return digest.hexdigest()


def _checksum(path: Path, content: BinaryIO) -> bytes:
    """Of the rest of an open file, and of the name under which it belongs."""
    digest = hashlib.sha256(path.name.encode())
    while chunk := content.read(2**20):
        digest.update(chunk)
    return digest.digest()


def _open(path: Path, at_hand: list[object]) -> Model:
    class Unpickler(pickle.Unpickler):
        def persistent_load(self, number: int) -> object:
            return at_hand[number]

        def find_class(self, module: str, name: str) -> Any:
            if name in _HARMLESS.get(module, ()) or (
                module.startswith("numpy.") and name in _ARRAY_BUILDERS
            ):
                return super().find_class(module, name)
            if module.startswith(("aquifit.model.", "aquifit.io.mf6.")):
                found = super().find_class(module, name)
                if isinstance(found, type) and found.__module__ == module:
                    return found
            raise pickle.UnpicklingError(f"{module}.{name} has no place in a model")

    with path.open("rb") as file:
        head = file.read(len(_MARK) + 32)
        if head != _MARK + _checksum(path, file):
            raise pickle.UnpicklingError("the entry is damaged")
        file.seek(len(head))
        model = Unpickler(file).load()
    with suppress(OSError):
        path.touch()
    return model


def _store(path: Path, model: Model, at_hand: list[object]) -> None:
    numbers = {id(each): number for number, each in enumerate(at_hand)}

    class Pickler(pickle.Pickler):
        def persistent_id(self, value: object) -> int | None:
            return numbers.get(id(value))

    path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    handle, partial = tempfile.mkstemp(".model", path.stem, path.parent)
    try:
        with os.fdopen(handle, "w+b") as file:
            file.write(_MARK + bytes(32))
            Pickler(file, protocol=5).dump(model)
            file.seek(len(_MARK) + 32)
            checksum = _checksum(path, file)
            file.seek(len(_MARK))
            file.write(checksum)
        Path(partial).replace(path)
    finally:
        Path(partial).unlink(missing_ok=True)

    entries = {each: each.stat() for each in path.parent.glob("[0-9a-f]" * 64 + "*.model")}
    total = 0
    for each, status in sorted(entries.items(), key=lambda entry: -entry[1].st_mtime):
        total += status.st_size
        if total > _MOST_BYTES and each != path:
            each.unlink(missing_ok=True)
