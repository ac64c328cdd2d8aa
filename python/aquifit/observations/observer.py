"""From a run's results to the observations, and back for the derivatives.

A *sample* is the value at one site in one row of the results. Each observation lies between two
samples, so a logger's many readings cost no more than the time steps that they span.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd

from .._util.arrays import Floats
from .._util.collector import ErrorCollector
from ..errors import DryCellError
from ..io.tables import describe
from ..model.engine import Samples
from ..model.model import Model
from ..model.registry import package_outputs
from .locate import Locator
from .times import bracket, model_times
from .usable import LEVEL_KINDS, flag_unused

Differentiate = Callable[[Samples], Floats]


class Observer:
    def __init__(self, model: Model, table: pd.DataFrame, errors: ErrorCollector) -> None:
        from scipy.sparse import csr_array

        self._model = model
        flag_unused(table, errors)
        locator = Locator(model)
        sites, site = locator.sites(table, errors)
        self.flows = locator.flows
        self.table = table.assign(time=model_times(table, model.timing, errors)).drop(
            columns="time_from_period", errors="ignore"
        )
        others = [kind for kind, (_, output) in package_outputs().items() if output.has_start]
        has_start = table["kind"].isin((*LEVEL_KINDS, *others)).to_numpy()
        when = bracket(self.table["time"].to_numpy(), has_start, model.timing)
        self.steps = max(int(when.later.max()), 1)

        keys, sample = np.unique(
            np.r_[when.earlier, when.later] * len(sites) + np.r_[site, site], return_inverse=True
        )
        self._row, sample_site = np.divmod(keys, len(sites))
        observation = np.tile(np.arange(len(table)), 2)
        is_depth = (table["kind"] == "depth").to_numpy()
        self._datum = np.zeros(len(table))
        if is_depth.any():
            surface = model.grid.surface()[[next(iter(sites[each])) for each in site[is_depth]]]
            given = table.get("datum", pd.Series(np.nan, table.index)).to_numpy(float)[is_depth]
            self._datum[is_depth] = np.where(np.isnan(given), surface, given)
        sign = np.tile(np.where(is_depth, -1, 1), 2)
        self._interpolation = csr_array(
            (sign * np.r_[1 - when.share, when.share], (observation, sample)),
            (len(table), len(keys)),
        )
        self._observation = np.empty(len(keys), int)  # one of those that use each sample
        self._observation[sample] = observation
        self._drawdown = (table["kind"] == "drawdown").to_numpy()[self._observation]

        # Sites are padded to one length with their first column, at no weight.
        size = max(map(len, sites))
        columns = [[*each, *[next(iter(each))] * (size - len(each))] for each in sites]
        weights = [[*each.values(), *[0.0] * (size - len(each))] for each in sites]
        self._columns = np.array(columns)[sample_site]
        self._weights = np.array(weights)[sample_site]
        self.watched = np.unique(self._columns)  # what the results must have
        self._places = np.searchsorted(self.watched, self._columns)

    def _gather(self, results: Floats) -> tuple[Floats, Floats]:
        """Return each sample's values, and their weights among the cells that are wet."""
        values = results[self._row[:, None], self._places]
        dry = np.isnan(values)
        if dry[:, 0].any():
            sample, model = int(dry[:, 0].argmax()), self._model
            row = self._row[sample]
            raise DryCellError(
                f"{describe(self.table.iloc[self._observation[sample]])}: its cell, "
                f"{model.grid.describe_cell(self._columns[sample, 0])}, is dry "
                f"{f'in {model.timing.describe(row - 1)}' if row else 'at the start'}. "
                "Observe a lower layer, or start from parameters that keep the cell wet."
            )
        weights = np.where(dry, 0, self._weights)
        weights /= np.where(self._drawdown, -1, 1)[:, None] * weights.sum(axis=1, keepdims=True)
        values[self._drawdown] -= self._model.initial_head[self._columns[self._drawdown]]
        return np.where(dry, 0, values), weights

    def predict(self, results: Floats) -> Floats:
        values, weights = self._gather(results)
        return self._datum + self._interpolation @ (values * weights).sum(axis=1)

    def jacobian(self, results: Floats, differentiate: Differentiate) -> Floats:
        observations, samples = self._interpolation.shape
        if samples < observations:
            each = np.arange(samples)
            by_sample = differentiate(self._outputs(results, samples, each, each, np.ones(samples)))
            return self._interpolation @ by_sample
        terms = self._interpolation.tocoo()
        return differentiate(self._outputs(results, observations, terms.row, terms.col, terms.data))

    def gradient(self, results: Floats, factors: Floats, differentiate: Differentiate) -> Floats:
        """Return the derivatives of the sum of factors times predictions."""
        by_sample = factors @ self._interpolation
        each = np.arange(len(by_sample))
        return differentiate(self._outputs(results, 1, 0 * each, each, by_sample))[0]

    def _outputs(
        self, results: Floats, count: int, output: np.ndarray, sample: np.ndarray, factor: Floats
    ) -> Samples:
        weights = self._gather(results)[1][sample] * factor[:, None]
        # No parameter changes the initial heads.
        term, corner = np.nonzero((weights != 0) & (self._row[sample] > 0)[:, None])
        return Samples(
            count,
            output[term],
            self._row[sample[term]] - 1,
            self._columns[sample[term], corner],
            weights[term, corner],
        )
