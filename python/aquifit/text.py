"""Reading the text files that users write."""

import codecs
from pathlib import Path

from .errors import InputError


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


def read_text(path: Path, what: str) -> str:
    """Return the text of a file, with plain line ends. A code page is not guessed at."""
    data = read_bytes(path, what)
    encoding = encoding_of(data)
    if encoding is None:
        raise InputError(f"{what} {path} is not text in UTF-8. Save it with that encoding.")
    return data.decode(encoding).replace("\r\n", "\n").replace("\r", "\n")
