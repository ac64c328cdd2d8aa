"""HOB, the head observations of MODFLOW-2005, as a table."""

import logging
import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

import pandas as pd

from ...errors import InputError
from ..lines import File, Line, split, to_number
from ..text import read_text

log = logging.getLogger("aquifit")

_OPENING = 1 << 16  # bytes


def is_hob(path: Path) -> bool:
    """Return whether a file opens with HOB's counts, its factor for times, and a well's line."""
    try:
        if not path.is_file():
            return False
        with path.open("rb") as file:
            data = file.read(_OPENING)
    except (OSError, ValueError):  # reading it as a table will tell what is wrong
        return False
    text = data.replace(b"\0", b"").replace(b"\xa0", b" ").decode("ascii", "ignore")
    lines = list(islice(filter(None, map(split, text.splitlines())), 3))
    if len(lines) < 3:
        return False
    counts, factor, well = lines
    if len(counts) < 3 or not all(map(str.isdigit, counts[:3])):
        return False
    return path.suffix.lower() in (".hob", ".ob_hob") or (
        to_number(factor[0]) is not None
        and not (len(factor) > 2 and to_number(factor[2]) is not None)
        and len(well) >= 5
        and all(re.fullmatch(r"[-+]?\d+", word) for word in well[1:4])
    )


def read_hob(path: Path) -> pd.DataFrame:
    """Return a row for each reading, indexed by its line."""
    text = read_text(path, "The HOB file", "bytes of table").replace("\u00a0", " ")
    lines = File(text.encode(), str(path), "text").lines()

    def following(what: str, size: int = 1) -> Line:
        """Return a record, which may go on over several lines."""
        record = None
        while record is None or len(record.words) < size:
            if (line := next(lines, None)) is None:
                raise InputError(f"{path} ends before {what}.")
            if record and len(record.words) + len(line.words) > size:
                raise record.error(f"{what} needs {size} values, but has {len(record.words)}.")
            record = Line(line.file, record.position, record.words + line.words) if record else line
        return record

    count, unit = following("NH").integer(0, "NH", 1), following("TOMULTH").number(0, "TOMULTH")
    rows, changes = dict[int, dict[str, Any]](), False
    while len(rows) < count:
        site = following(f"observation {len(rows) + 1} of {count}", 9)
        place: dict[str, Any] = {"name": site.words[0]}
        place |= {key: site.integer(at, key) for at, key in enumerate(("layer", "row", "col"), 1)}
        place |= {"row_offset": site.number(6, "ROFF"), "col_offset": site.number(7, "COFF")}
        if (size := -2 * place["layer"]) > 0:
            line = following("the list of a well's layers", size)
            pairs = (
                f"{line.integer(at, 'MLAY')}:{line.number(at + 1, 'PR')}"
                for at in range(0, size, 2)
            )
            place |= {"layer": "", "layer_shares": " ".join(pairs)}
        readings: Iterator[tuple[Line, tuple[int, int, int]]] = iter([(site, (4, 5, 8))])
        if (times := -site.integer(4, "IREFSP")) > 0:
            changes |= following("ITT").integer(0, "ITT", 1, 2) == 2
            readings = ((following("a reading", 4), (1, 2, 3)) for _ in range(times))
        for line, (period, offset, value) in readings:
            rows[line.position] = place | {
                "time_from_period": line.integer(period, "IREFSP", 1),
                "time": line.number(offset, "TOFFSET") * unit,
                "value": line.number(value, "HOBS"),
            }
    if len(rows) > count:
        raise InputError(f"{path} has {len(rows)} observations or more, but NH is {count}.")
    if rest := next(lines, None):
        log.warning("%s", rest.error(f"NH is {count}, so the rest is ignored, as by MODFLOW."))
    if changes:
        log.warning("%s: wells with ITT = 2 are fitted by their heads, not by their changes.", path)
    return pd.DataFrame.from_dict(rows, "index").fillna("")
