"""Writing the lines of a list."""

import numpy as np

from ..._util.arrays import Floats


def format_record(values: list[float], whole: int, free: bool) -> str:
    """Return a line of numbers.

    Without the option FREE a number has ten columns, which leaves it at least five digits.
    """

    def fitted(value: float) -> str:
        texts = (
            f"{value:.{digits}g}".replace("e-0", "e-").replace("e+", "e")
            for digits in range(10, 0, -1)
        )
        return next(text for text in texts if len(text) <= 10)

    words = [
        f"{v:.0f}" if i < whole else repr(v) if free else fitted(v) for i, v in enumerate(values)
    ]
    return (" " if free else "").join(word.rjust(10) for word in words)


def format_lists(lists: list[Floats], unit: list[float], options: list[str], free: bool) -> str:
    lines = [format_record([max(*map(len, lists), 1), *unit], 2, free), *options]
    for period, rows in enumerate(lists):
        same = period > 0 and np.array_equal(rows, lists[period - 1])
        lines.append(format_record([-1 if same else len(rows), 0], 2, free))
        lines += [] if same else [format_record(row, 3, free) for row in rows.tolist()]
    return "\n".join([*lines, ""])
