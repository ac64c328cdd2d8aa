"""HOB, the head observations of MODFLOW-2005, as a table."""

import logging
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from ...errors import InputError
from ..lines import File, Line
from ..text import read_text

log = logging.getLogger("aquifit")

_START = re.compile(r"(?:[ \t]*(?:#.*)?\n)*[ \t]*(?:-?\d+[ \t,]+){4}[-+\d.].*\n[ \t]*[\d.]")


def is_hob(path: Path) -> bool:
    """Return whether a file is named as HOB files are, and opens with their five numbers."""
    if not re.search(r"hob|\.obh$|\.obs$", path.name, re.IGNORECASE) or path.suffix == ".xlsx":
        return False
    return bool(_START.match(read_text(path, "The observation table", "bytes of table")))


def read_hob(path: Path) -> pd.DataFrame:
    """Return a row for each reading, indexed by its line."""
    text = read_text(path, "The HOB file", "bytes of table")
    lines = File(text.encode(), str(path), "text").lines()

    def following(what: str) -> Line:
        if (line := next(lines, None)) is None:
            raise InputError(f"{path} ends before {what}.")
        return line

    count, unit = following("NH").integer(0, "NH", 1), following("TOMULTH").number(0, "TOMULTH")
    rows, changes = dict[int, dict[str, Any]](), False
    while len(rows) < count:
        site = following(f"observation {len(rows) + 1} of {count}")
        place: dict[str, Any] = {"name": site.words[0]}
        place |= {key: site.integer(at, key) for at, key in enumerate(("layer", "row", "col"), 1)}
        place |= {"row_offset": site.number(6, "ROFF"), "col_offset": site.number(7, "COFF")}
        if place["layer"] < 0:
            words = list[str]()
            while len(words) < -2 * place["layer"]:
                words += following("the layers of a well").words
            pairs = zip(words[: -2 * place["layer"] : 2], words[1::2], strict=False)
            place |= {"layer": "", "layer_shares": " ".join(map(":".join, pairs))}
        readings: Iterator[tuple[Line, tuple[int, int, int]]] = iter([(site, (4, 5, 8))])
        if (times := -site.integer(4, "IREFSP")) > 0:
            changes |= following("ITT").integer(0, "ITT", 1, 2) == 2
            readings = ((following("a reading"), (1, 2, 3)) for _ in range(times))
        for line, (period, offset, value) in readings:
            rows[line.position] = place | {
                "time_from_period": line.integer(period, "IREFSP", 1),
                "time": line.number(offset, "TOFFSET") * unit,
                "value": line.number(value, "HOBS"),
            }
    if changes:
        log.warning("%s: wells with ITT = 2 are fitted by their heads, not by their changes.", path)
    return pd.DataFrame.from_dict(rows, "index").fillna("")
