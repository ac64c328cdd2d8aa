"""A folder of results. It keeps a list of what aquifit wrote, and nothing else is replaced."""

import hashlib
import json
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from ..errors import InputError
from .output_files import protect, writing

_LIST, _VERSION = ".aquifit-files.json", 1


def digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _written(folder: Path) -> dict[str, list[str]]:
    """Return the digests that each file may have. Without a readable list, no file is ours."""
    try:
        document = json.loads((folder / _LIST).read_bytes())
        files = document["files"].items() if document["version"] == _VERSION else ()
        return {name: list(digests) for name, digests in files}
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return {}


def check_folder(
    folder: Path, names: Iterable[str | Path], inputs: Iterable[Path], overwrite: bool
) -> None:
    """Raise InputError unless files of these names may be written. Input is never replaced."""
    protect(inputs, files := [folder / name for name in names])
    written = _written(folder)
    for path in (path for path in files if path.exists()):
        name = path.relative_to(folder).as_posix()
        if not (overwrite or (name in written and digest(path) in written[name])):
            cause = "has changed since aquifit wrote it" if name in written else "is not aquifit's"
            raise InputError(
                f"{path} {cause}, and would be replaced. Choose another folder, or allow that with "
                "--overwrite (in Python, overwrite=True)."
            )


@contextmanager
def staged(
    folder: Path, names: Iterable[str | Path], inputs: Iterable[Path], overwrite: bool
) -> Iterator[Path]:
    """Check as `check_folder` does, and yield a folder to write in.

    Its files move to their places only once all are complete.
    """
    check_folder(folder, names, inputs, overwrite)
    with writing(folder), tempfile.TemporaryDirectory(prefix=".writing-", dir=folder) as name:
        yield (stage := Path(name))
        paths = (path for path in stage.rglob("*") if path.is_file())
        new = {path.relative_to(stage).as_posix(): digest(path) for path in paths}
        # Should the moves be cut short, both the old and the new files are known as ours.
        files = _written(folder)
        files |= {name: [found, *files.get(name, [])[:1]] for name, found in new.items()}
        (stage / _LIST).write_text(json.dumps({"version": _VERSION, "files": files}))
        for path in stage.rglob("*/"):  # Empty ones too: MODFLOW makes no folder for its output.
            (folder / path.relative_to(stage)).mkdir(parents=True, exist_ok=True)
        for name in (_LIST, *new):
            (stage / name).replace(folder / name)
