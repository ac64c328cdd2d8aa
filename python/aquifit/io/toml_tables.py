"""TOML as people type it, and the checks that every table of a project file needs."""

import re
import tomllib
from collections.abc import Collection
from dataclasses import MISSING, fields
from pathlib import Path
from typing import Any

from .._util.arrays import is_whole
from .._util.collector import ErrorCollector
from ..errors import InputError, choices, nearest
from .text import find_path, read_text

_PATH_KEYS = "model|dx|dz|times|initial_pressure|file|locations|zones|points|executable|scratch"
_VALUE = r'(?:\\\\|\\"(?=[^#\n]*")|[^"\n])+'
_PATH = re.compile(rf'(?m)((?:^|[{{,])[ \t]*(?:{_PATH_KEYS})[ \t]*=[ \t]*")({_VALUE})')
_BACKSLASH = re.compile(r'(\\[\\"]|\\u[0-9a-fA-F]{4}|\\U[0-9a-fA-F]{8})|\\')
_SLIPS = {
    "[\u2018\u2019\u201c\u201d\u201e]": 'Use straight quotes, as in "k".',
    "[\u00a0\u202f]": "It has a no-break space; type an ordinary one.",
    r"=\s*[-+]?\d+,\d": "Write decimals with a point, and a list in brackets.",
    r"=\s*[-+]?(\.\d|\d+\.(?!\d))": "A decimal point needs a digit on each side, as in 0.5.",
    r"(?i:=\s*(true|false|yes|no)\b)": "Write true or false, in lower case.",
    r"=\s*[^\W\d]": 'Put text in quotes, as in "k".',
    r"^\s*\[\w+\]": "A table that comes more than once has two brackets, as in [[parameters]].",
}


def read_toml(path: Path) -> dict[str, Any]:
    """Read a TOML file.

    A backslash in a path is Windows' own, where TOML would read data\\new.csv as two lines.
    """

    def escaped(match: re.Match[str]) -> str:
        return match[1] + _BACKSLASH.sub(lambda found: found[1] or "\\\\", match[2])

    text = read_text(path, "The project file", "bytes of project file")
    try:
        document = tomllib.loads(_PATH.sub(escaped, text))
        _require_64_bits(document)
    except (ValueError, RecursionError) as error:
        message = f"{path} is not valid TOML: {error}."
        if place := re.search(r"at line (\d+)", str(error)):
            line = text.split("\n")[int(place[1]) - 1].strip()
            hint = next((hint for slip, hint in _SLIPS.items() if re.search(slip, line)), "")
            message += f" That line is `{line[:100]}`. {hint}"
        raise InputError(message.strip()) from None
    return document


def _require_64_bits(value: Any) -> None:
    """Refuse whole numbers of over 64 bits, which TOML forbids but tomllib takes."""
    if isinstance(value, dict | list):
        for each in value.values() if isinstance(value, dict) else value:
            _require_64_bits(each)
    elif isinstance(value, int) and abs(value) >= 2**63:
        raise ValueError("a whole number has too many digits")


def check_version(document: dict[str, Any], path: Path, known: int) -> None:
    version = document.get("version", known)
    if not is_whole(version) or version != known:
        raise InputError(f"{path} has the version {version!r}; this aquifit reads {known}.")


def as_table(table: Any) -> dict[str, Any]:
    """Return a copy of what must be a table."""
    if not isinstance(table, dict):
        raise InputError(f"it must be a table, not {table!r}.")
    return dict(table)


def checked(
    table: Any, known: Collection[str], errors: ErrorCollector, required: Collection[str] = ()
) -> dict[str, Any]:
    """Return a copy of a table with known keys.

    So that the rest can be checked, an unknown key becomes its nearest name, or is left out.
    """
    valid = {key: value for key, value in as_table(table).items() if key in known}
    for key in [key for key in table if key not in known]:
        errors.add(InputError(f"unknown key '{key}'. {choices(key, known)}"))
        if near := nearest(key, known, 0.75):
            valid.setdefault(near, table[key])
    if missing := [key for key in required if key not in valid]:
        raise InputError(*(f"the key '{key}' is missing." for key in missing))
    return valid


def built(kind: Any, table: Any, errors: ErrorCollector, **defaults: Any) -> Any:
    """Make a dataclass from a table of its fields."""
    known = [field for field in fields(kind) if field.init]
    bare = [f.name for f in known if f.default is MISSING and f.default_factory is MISSING]
    required = [name for name in bare if name not in defaults]
    return kind(**defaults | checked(table, [field.name for field in known], errors, required))


def path_of(folder: Path, value: Any, what: str) -> Path:
    if not isinstance(value, str) or not value.strip() or "\0" in value:
        raise InputError(f"{what} must be a path in quotes, not {value!r}.")
    return find_path(folder, value.strip())
