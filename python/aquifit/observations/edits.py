"""What a user may change in the observations of a problem that is already set up."""

from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError
from ..io.tables import refuse

# The predictions do not depend on these.
_FREE = ("name", "group", "value", "sigma", "weight", "file", "line")
_REMEDY = "Change only value, sigma, weight, name and group, or make a new Problem of the table."


def edited(original: pd.DataFrame, present: Any) -> pd.DataFrame:
    """Return the table as it is now, in which sigma and weight follow each other."""
    if not isinstance(present, pd.DataFrame) or len(present) != len(original):
        raise InputError(f"problem.observations must keep its {len(original)} rows. {_REMEDY}")
    if present.equals(original):
        return original
    table = original.assign(**{str(name): each.to_numpy() for name, each in present.items()})
    for name in (name for name in original if name not in _FREE):
        now, before = table[name], original[name]
        if not ((now == before) | (now.isna() & before.isna())).all():
            raise InputError(f"The column '{name}' of problem.observations has changed. {_REMEDY}")
    value, sigma, weight = (
        pd.to_numeric(table[name], errors="coerce").to_numpy(float)
        for name in ("value", "sigma", "weight")
    )
    new_sigma, new_weight = sigma != original["sigma"], weight != original["weight"]
    with np.errstate(divide="ignore"):
        weight = np.where(new_sigma & ~new_weight, 1 / sigma, weight)
        sigma = np.where(new_weight & ~new_sigma, 1 / weight, sigma)
        valid = (weight >= 0) & (weight <= 1e100) & np.isclose(weight, 1 / sigma, 1e-6, 0)
    refuse(
        table,
        ~valid & (new_sigma | new_weight),
        lambda row: "sigma must be above 0, and weight must be 1 / sigma.",
    )
    lacking = (weight > 0) & ~np.isfinite(value)
    refuse(table, lacking, lambda row: "the value is no number. A weight of 0 leaves a row out.")
    return table.assign(value=value, sigma=sigma, weight=weight)
