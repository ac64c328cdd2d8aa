"""Observations as tables of times by wells."""

import numpy as np
import pandas as pd

from .._util.arrays import Ints


def table_places(observations: pd.DataFrame) -> tuple[Ints, Ints, Ints]:
    """Return the table, row and column of each observation.

    There is a table for each kind and layer, a row for each of its times, and a column for each of
    its series. Readings of one series at one time get a row each.
    """

    def numbered(table: pd.DataFrame, keys: list[str]) -> Ints:
        return table.groupby(keys, dropna=False, sort=False).ngroup().to_numpy(np.int32)

    keys = [name for name in ("group", "kind", "layer") if name in observations]
    places = observations.reindex(columns=["name", "time"]).assign(
        table=numbered(observations, keys)
    )
    places["repeat"] = places.groupby(["table", "name", "time"], dropna=False).cumcount()
    row, column = (numbered(places, ["table", *by]) for by in (["time", "repeat"], ["name"]))
    return places["table"].to_numpy(), row, column
