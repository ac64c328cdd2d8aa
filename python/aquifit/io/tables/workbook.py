"""The cells of an xlsx workbook."""

import io
import warnings
import zipfile
from pathlib import Path
from typing import Any

from ..._util.resources import require_within
from ...errors import InputError, choices


def is_workbook(data: bytes, path: Path) -> bool:
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path} is an old or a locked workbook. Save it as xlsx or CSV.")
    return data.startswith(b"PK\x03\x04")


def read_sheets(data: bytes, path: Path, only: str | None = None) -> dict[str, list[list[Any]]]:
    """Return rows by sheet. Numbers and dates stay what they are, and an empty cell is ""."""
    import openpyxl

    try:
        unpacked = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist())
        require_within(unpacked, "bytes of table", f"Unpacked, {path}")
        with warnings.catch_warnings(action="ignore"):  # on styles and the like
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            sheets = {}
            for sheet in book.worksheets:
                if only is None or only.strip().lower() == sheet.title.strip().lower():
                    sheet.reset_dimensions()  # some programs state them wrongly
                    rows = sheet.iter_rows(values_only=True)
                    sheets[sheet.title] = [list(map(_cell, row)) for row in rows]
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on those of zipfile, of XML and its own
        raise InputError(f"{path} cannot be read as an xlsx workbook: {error}.") from None
    if only is not None and not sheets:
        raise InputError(f"{path} has no sheet '{only}'. {choices(only, book.sheetnames)}")
    return sheets


def _cell(value: Any) -> Any:
    if isinstance(value, str | bool):
        return str(value).strip()
    return "" if value is None else value
