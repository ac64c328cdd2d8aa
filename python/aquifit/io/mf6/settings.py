"""What SFR and MAW share: numbered features, with settings that hold until they are given again."""

from collections.abc import Iterable

import numpy as np

from ..._util.arrays import Floats
from ...errors import choices
from ..lines import Line, to_number
from .blocks import PackageFile
from .package import Context
from .series import Series

Values = list[float | Series]  # by feature


def numbered_rows(file: PackageFile, block: str, feature: str, count: int) -> dict[int, Line]:
    """Return the rows of a block by the feature that they start with, counted from 0."""
    rows: dict[int, Line] = {}
    for line in file.blocks.lines(block):
        if rows.setdefault(line.integer(0, f"the {feature}", 1, count) - 1, line) is not line:
            raise line.error(f"{feature} {line.words[0]} is given twice.")
    return dict(sorted(rows.items()))


def number_or_series(series: dict[str, Series], line: Line, at: int, what: str) -> float | Series:
    word = line.word(at, what)
    value = to_number(word)
    if value is None and word.upper() not in series:
        raise line.error(f"{what} '{word}' is neither a number nor a time series.")
    return series[word.upper()] if value is None else value


def plain_numbers(lines: Iterable[Line], places: Iterable[int]) -> Floats | None:
    """Return a number from each line at once, or None if a line needs a closer look."""
    try:
        words = [line.words[at] for line, at in zip(lines, places, strict=True)]
        values = np.array(list(map(float, words)))
    except (IndexError, ValueError):
        return None
    return values if np.isfinite(values).all() and "_" not in "".join(words) else None


def read_status(line: Line, codes: dict[str, int]) -> float:
    name = line.word(2, "the status").lower()
    if name not in codes:
        raise line.error(f"unknown status '{name}'. {choices(name, codes)}")
    return codes[name]


def resolve(values: Values, periods: range, context: Context) -> Floats:
    """Return the values by feature or, if one is a series, by step and feature."""
    series = {v: context.values(v, periods) for v in dict.fromkeys(values) if isinstance(v, Series)}
    if not series:
        return np.array(values, float)
    by_feature = (series[v] if isinstance(v, Series) else v for v in values)
    return np.column_stack(np.broadcast_arrays(*by_feature))
