"""Reading the text files that users write."""

import codecs
import logging
import re
from pathlib import Path

from .errors import InputError

log = logging.getLogger("aquifit")
_REMEDY = 'Save it as UTF-8, or give a table the setting encoding, such as "cp1250".'


def read_bytes(path: Path, what: str) -> bytes:
    try:
        return path.read_bytes()
    except FileNotFoundError:
        raise InputError(f"{what} {path} does not exist.") from None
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
        raise InputError(f"{what} is not text.")
    # Western languages have no words of accented letters alone; other alphabets do.
    if re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", data):
        raise InputError(f"{what} is not in UTF-8, and its code page is unknown. {_REMEDY}")
    log.warning("%s is not in UTF-8, and is read as Windows-1252. %s", what, _REMEDY)
    return "cp1252"


def read_text(path: Path, what: str) -> str:
    return decode(read_bytes(path, what), f"{what} {path}")
