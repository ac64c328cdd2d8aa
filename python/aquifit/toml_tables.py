"""TOML as people type it, and the checks that every table of a project file needs."""

import re
import tomllib
from collections.abc import Collection
from pathlib import Path
from typing import Any

from .collector import defer
from .errors import InputError, choices, nearest
from .text import find_path, read_text

_PATH_KEYS = "model|file|locations|zones|points|executable|scratch"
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
    """A backslash in a path is Windows' own, where TOML would read data\\new.csv as two lines."""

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
    """TOML's whole numbers have no more, but tomllib's may."""
    if isinstance(value, dict | list):
        for each in value.values() if isinstance(value, dict) else value:
            _require_64_bits(each)
    elif isinstance(value, int) and abs(value) >= 2**63:
        raise ValueError("a whole number has too many digits")


def check_keys(
    table: dict[str, Any], known: Collection[str], required: Collection[str], where: str
) -> None:
    """So that the rest can be checked, an unknown key becomes its nearest name, or is removed."""
    for key in [key for key in table if key not in known]:
        defer(InputError(f"{where}: unknown key '{key}'. {choices(key, known)}"))
        value = table.pop(key)
        if near := nearest(key, known, 0.75):
            table.setdefault(near, value)
    if missing := [key for key in required if key not in table]:
        raise InputError(*(f"{where}: the key '{key}' is missing." for key in missing))


def path_of(folder: Path, value: Any, what: str) -> Path:
    if not isinstance(value, str) or not value.strip() or "\0" in value:
        raise InputError(f"{what} must be a path in quotes, not {value!r}.")
    return find_path(folder, value.strip())
