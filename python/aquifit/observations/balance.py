"""Weights that give groups of observations their shares of phi."""

from collections.abc import Callable, Mapping
from typing import Any

import pandas as pd

from .._util.arrays import Floats, require_positive
from ..errors import InputError, choices


def balanced(table: pd.DataFrame, shares: Any, predict: Callable[[], Floats]) -> pd.DataFrame:
    """Scale the weights of the groups named, so that they divide the phi that they have together.

    `shares` maps groups to numbers in any unit, or is "equal" for all groups alike.
    """
    fitted = table["weight"] > 0
    groups = table.loc[fitted, "group"].unique().tolist()
    if isinstance(shares, str) and shares == "equal":
        shares = dict.fromkeys(groups, 1)
    if not isinstance(shares, Mapping):
        raise InputError(f'balance must be "equal", or groups and their shares, not {shares!r}.')
    for group, share in shares.items():
        if group not in groups:
            hint = choices(str(group), groups)
            raise InputError(f"balance: no fitted observation has the group '{group}'. {hint}")
        require_positive(share, f"balance: the share of '{group}'")

    wanted = pd.Series(dict(shares), dtype=float)
    squares = (table["weight"] * (predict() - table["value"])) ** 2
    phi = squares[fitted].groupby(table["group"]).sum()[wanted.index]
    if (phi == 0).any():
        raise InputError(f"balance: the start fits the group '{phi.idxmin()}' exactly. Omit it.")
    factors = (wanted / wanted.sum() * phi.sum() / phi) ** 0.5
    factor = table["group"].map(factors).astype(float).fillna(1.0)
    return table.assign(weight=table["weight"] * factor, sigma=table["sigma"] / factor)
