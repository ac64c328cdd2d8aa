"""Finding and reading the text files that users write."""

import codecs
import logging
import re
import stat
import unicodedata
from contextlib import suppress
from pathlib import Path

from .._util.resources import require_memory, require_within
from ..errors import InputError, nearest

log = logging.getLogger("aquifit")
_REMEDY = 'Save it as UTF-8, or give a table the setting encoding, such as "cp1250".'
_UTF8_LETTER = re.compile(rb"[\xc3-\xc5][\x80-\xbf]|\xe2[\x80-\xbf]{2}")


def folded(text: str) -> str:
    """Return what is the same in any letter case, spacing, and encoding of accents."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def find_path(folder: Path, name: str) -> Path:
    """Follow a path as Windows would: with either slash, and in any letter case."""
    with suppress(OSError, ValueError):
        if (path := folder / name.replace("\\", "/")).exists():
            return path
    path = folder
    for part in Path(name.replace("\\", "/")).parts:
        alike = []
        with suppress(OSError, ValueError):  # reading it will tell what is wrong
            if not (path / part).exists():
                alike = sorted(p.name for p in path.iterdir() if folded(p.name) == folded(part))
        if len(alike) > 1:
            raise InputError(f"{path / part} may be {' or '.join(alike)}. Spell it as one of them.")
        path /= alike[0] if alike else part
    return path


def no_such_file(path: Path, what: str) -> InputError:
    near = None
    with suppress(OSError, ValueError):
        near = nearest(path.name, (other.name for other in path.parent.iterdir()), 0.75)
    return InputError(f"{what} {path} does not exist." + f" Did you mean '{near}'?" * bool(near))


def read_bytes(path: Path, what: str, limit: str | None = None) -> bytes:
    """Read a file that must be within `limit`, which is one of resources.LIMITS."""
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise InputError(f"{what} {path} is a folder or a device, not a file.")
        if limit:
            require_within(status.st_size, limit, str(path))
        if status.st_size > 1e8:
            require_memory(3 * status.st_size, None, f"Reading {path}")
        return path.read_bytes()
    except FileNotFoundError:
        raise no_such_file(path, what) from None
    except (OSError, ValueError) as error:
        raise InputError(f"{what} {path} cannot be read: {error}.") from None


def encoding_of(data: bytes) -> str | None:
    """Return the Unicode encoding that the bytes are in, or None if they are in none."""
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    else:
        encoding = "utf-8-sig" if data.startswith(codecs.BOM_UTF8) else "utf-8"
    try:
        return None if "\0" in data.decode(encoding) else encoding
    except UnicodeDecodeError:
        return None


def decode(data: bytes, what: str, encoding: str | None = None) -> str:
    """Return text with plain line ends.

    What is not Unicode is taken as Western, with a warning.
    """
    encoding = encoding_of(data) or encoding or _without_mark(data, what)
    try:
        text = data.decode(encoding)
    except (UnicodeError, LookupError, ValueError) as error:
        raise InputError(f"{what} cannot be read as {encoding}: {error}. {_REMEDY}") from None
    return text.removeprefix("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _without_mark(data: bytes, what: str) -> str:
    if b"\0" in data:
        even, odd = (data[first::2].count(0) for first in (0, 1))
        if min(even, odd) * 20 < max(even, odd) > len(data) / 4:
            return "utf-16-le" if odd > even else "utf-16-be"
        number = data.count(b"\n", 0, data.index(0)) + 1
        raise InputError(f"{what} is not text: line {number} has a NUL character.")
    # Western languages have no words of accented letters alone; other alphabets do.
    if re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", data) or _UTF8_LETTER.search(data):
        first = re.search("[\udc80-\udcff]", text := data.decode(errors="surrogateescape"))
        number = text.count("\n", 0, first.start() if first else 0) + 1
        raise InputError(
            f"{what} is not in UTF-8 at line {number}, and its code page is unknown. {_REMEDY}"
        )
    log.warning("%s is not in UTF-8, and is read as Windows-1252. %s", what, _REMEDY)
    return "cp1252"


def read_text(path: Path, what: str, limit: str | None = None) -> str:
    return decode(read_bytes(path, what, limit), f"{what} {path}")
