"""Readings as time series: their order, and the steps between them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._util.arrays import Floats, Ints, as_vector, require_positive
from ..errors import InputError

_ROUNDING = 1e-10


@dataclass(frozen=True, eq=False)
class Spacing:
    rows: Ints  # series by series, each in the order of time
    lags: Floats  # typical steps since the row before; infinite where a series starts
    step: float  # the typical step


def _steps(times: Floats, series: Ints | None) -> Floats:
    """Return the time since the reading before, which is infinite where a series starts."""
    steps = np.empty(len(times))
    steps[:1] = np.inf
    np.subtract(times[1:], times[:-1], out=steps[1:])
    if series is not None:
        steps[1:][series[1:] != series[:-1]] = np.inf
    return steps


def spacing_of(rows: Ints, times: Floats, series: Ints | None, step: float | None) -> Spacing:
    """Arrange some rows, given in rising order. The typical step is the median, unless given."""
    if len(rows) < len(times):
        times, series = times[rows], None if series is None else series[rows]
    lags = _steps(times, series)
    if (lags < 0).any() or (series is not None and (series[1:] < series[:-1]).any()):
        order = np.lexsort((times,) if series is None else (times, series))
        rows, lags = rows[order], _steps(times[order], None if series is None else series[order])
    if step is None:
        steps = lags[(lags > 0) & (lags < np.inf)]
        middle = (len(steps) - 1) // 2
        step = float(np.partition(steps, middle)[middle]) if len(steps) else 1.0
    require_positive(step, "step")
    lags /= step
    # Steps that are even but for the rounding of their times count as even.
    lags[(lags > 1 - _ROUNDING) & (lags < 1 + _ROUNDING)] = 1
    return Spacing(rows, lags, step)


def labelled_spacing(rows: Ints, size: int, times: Any, series: Any, step: float | None) -> Spacing:
    """Arrange some of `size` readings, by a user's times or dates and labels. Either may be None.

    Without times, the readings of a series are one step apart, whether in `rows` or not.
    """
    codes: Ints | None = None
    if series is not None:
        if np.shape(series) != (size,):
            raise InputError(f"series must be {size} labels, one for each residual.")
        codes = pd.factorize(pd.Series(series), use_na_sentinel=False)[0]
    if times is None:
        if step is not None:
            raise InputError("step is in the unit of the times, so it needs times.")
        counts = np.arange(size, dtype=float)
        if codes is not None:
            counts = pd.Series(codes).groupby(codes).cumcount().to_numpy(float)
        return spacing_of(rows, counts, codes, 1.0)
    if np.ndim(times) == 1 and pd.api.types.infer_dtype(times).startswith(("date", "timedelta")):
        dates = pd.Series(times)
        times = pd.to_timedelta(dates - dates.min()) / pd.Timedelta(days=1)
    numbers = as_vector(times, "times", size)
    if not np.isfinite(numbers).all():
        raise InputError("times must be finite.")
    return spacing_of(rows, numbers, codes, step)


def table_spacing(table: pd.DataFrame, rows: Ints, step: float | None = None) -> Spacing:
    """Arrange some rows of a table of observations. A series has one name and one kind.

    A plain function's observations have no times: those of a group are one series in even steps.
    """
    if "time" not in table:
        return spacing_of(rows, np.arange(len(table), dtype=float), None, step)
    keys = [key for key in ("experiment", "name", "kind") if key in table]
    series = np.zeros(len(table), int)
    series[rows] = table.iloc[rows].groupby(keys, sort=False, dropna=False).ngroup()
    return spacing_of(rows, table["time"].to_numpy(float), series, step)
