"""From a run in soil to the observations, and back for the derivatives.

Each run has its own time steps. An observation is a weighted sum of *readings* at the ends of the
two steps around it. A reading is a column of the results, or the water table in a column of cells.
"""

from typing import Any

import numpy as np
import pandas as pd

from .. import _core
from .._util.arrays import Floats, Ints
from .._util.collector import collecting
from ..errors import InputError, choices
from ..io.tables import refuse, row_error
from ..model.description import FlowObservation
from ..model.engine import Samples
from ..soil.run import water_table
from ..soil.section import SoilSection
from ..soil.times import snapped
from .observer import Differentiate
from .usable import SOIL_KINDS, flag_unused

_KINDS = (*SOIL_KINDS, "head")
_PLACE = ("kind", "x", "z", "depth", "row", "col", "boundary")
_READINGS = ("pressure", "outflow", "water_content", "water_table")  # in the order of their columns

# By the kind of a reading and the index of its cell, boundary or column: its weight.
Site = dict[tuple[str, int], float]


class SoilObserver:
    def __init__(self, section: SoilSection, table: pd.DataFrame) -> None:
        from scipy.sparse import csr_array

        self._section, self.table = section, table
        with collecting() as errors:
            flag_unused(table, errors, in_soil=True)
        if "objective" in table:
            refuse(
                table,
                ~table["objective"].fillna("").str.lower().isin(["", "head"]),
                lambda row: f"a section of soil has no objective '{row['objective']}'.",
            )
        stops = np.union1d(section.starts, section.times)
        self._times = snapped(_times(table, section.times[-1]), stops)
        self.end = float(self._times.max())
        keys = [name for name in _PLACE if name in table]
        site = table.groupby(keys, dropna=False, sort=False).ngroup().to_numpy()
        firsts = table.iloc[np.unique(site, return_index=True)[1]]
        sites = [self._site(row, keys) for _, row in firsts.iterrows()]

        found = {k: sorted({i for s in sites for kind, i in s if kind == k}) for k in _READINGS}
        number = {key: n for n, key in enumerate((k, i) for k in _READINGS for i in found[k])}
        terms = [(s, number[key], w) for s, each in enumerate(sites) for key, w in each.items()]
        rows, columns, weights = zip(*terms, strict=True)
        self._readings = len(number)
        self._in_space = csr_array((weights, (rows, columns)))[site].tocoo()
        z = np.repeat(section.z, len(section.x))
        heights = np.r_[z[found["pressure"]], np.zeros(len(number) - len(found["pressure"]))]
        self._offset = (table["kind"] == "head").to_numpy() * (self._in_space @ heights)

        self.flows = [FlowObservation(i) for i in found["outflow"]]
        self.probes = found["water_content"]
        flows = section.numbering.first_flow + np.arange(len(self.flows) + len(self.probes))
        self._direct = np.r_[found["pressure"], flows].astype(int)
        self._profiles = section.grid.cells.T[found["water_table"]]
        self.watched = np.r_[self._direct, self._profiles.ravel()]  # what the results must have

    def _site(self, row: pd.Series, keys: list[str]) -> Site:
        given = {key: row[key] for key in keys if pd.notna(row[key]) and row[key] != ""}
        kind, grid = given["kind"], self._section.grid
        try:
            if kind not in _KINDS:
                raise InputError(f"a section of soil has no {kind}. {choices(kind, _KINDS)}")
            if kind == "outflow":
                if "boundary" not in given:
                    raise InputError("an outflow needs the column 'boundary'.")
                return {(kind, self._section.package_index(given["boundary"])): -1.0}
            x = _coordinate(given, "x", "col", grid.x, grid.dx.sum())
            if "depth" in given and "z" not in given:
                if not 0 <= given["depth"] <= grid.edges[0] * (1 + 1e-9):
                    raise InputError(f"the depth {given['depth']:g} lies outside the section.")
                given["z"] = grid.edges[0] - given["depth"]
            z = (
                grid.z[0]
                if kind == "water_table"
                else _coordinate(given, "z", "row", grid.z, grid.edges[0])
            )
        except InputError as error:
            raise row_error(row, str(error)) from None
        stencil = grid.stencil(x, z)
        assert stencil is not None
        weights = {cell: weight for cell, weight in stencil[1].items() if weight > 1e-9}
        reading, total = "pressure" if kind == "head" else kind, sum(weights.values())
        return {(reading, cell): weight / total for cell, weight in weights.items()}

    def _sample(self, run: _core.SoilRun) -> tuple[Any, Floats, Ints, Ints, Floats]:
        """Return the observations' weights on the readings that they use; and for each of these its
        value, its step, two columns of the results, and its slope by them."""
        from scipy.sparse import csr_array

        ends, terms = run.ends, self._in_space
        later = np.searchsorted(ends, self._times)
        earlier = np.maximum(later - 1, 0)
        share = (self._times - ends[earlier]) / np.where(later, ends[later] - ends[earlier], 1)
        weights = np.r_[(1 - share)[terms.row] * terms.data, share[terms.row] * terms.data]
        keys = np.r_[earlier[terms.row], later[terms.row]] * self._readings + np.tile(terms.col, 2)
        keys, sample = np.unique(keys[weights != 0], return_inverse=True)
        places = np.tile(terms.row, 2)[weights != 0], sample
        matrix = csr_array((weights[weights != 0], places), (len(self._times), len(keys)))

        step, reading = np.divmod(keys, self._readings)
        results, direct = run.results[1:], len(self._direct)
        values, slopes = results[step, reading], np.tile([1.0, 0.0], (len(keys), 1))
        columns = np.repeat(self.watched[reading, None], 2, axis=1)
        if (level := reading >= direct).any():
            profiles = results[:, direct:].reshape(len(ends), *self._profiles.shape)
            which = reading[level] - direct
            values[level], rows, slopes[level] = water_table(
                profiles[step[level], which], self._section.z
            )
            columns[level] = self._profiles[which[:, None], rows]
        return matrix, values, step, columns, slopes

    def predict(self, run: _core.SoilRun) -> Floats:
        matrix, values, *_ = self._sample(run)
        return matrix @ values + self._offset

    def jacobian(self, run: _core.SoilRun, differentiate: Differentiate) -> Floats:
        from scipy.sparse import eye_array

        matrix, _, step, columns, slopes = self._sample(run)
        if (samples := matrix.shape[1]) < matrix.shape[0]:
            return matrix @ differentiate(_outputs(eye_array(samples), step, columns, slopes))
        return differentiate(_outputs(matrix, step, columns, slopes))

    def gradient(self, run: _core.SoilRun, factors: Floats, differentiate: Differentiate) -> Floats:
        """Return the derivatives of the sum of factors times predictions."""
        from scipy.sparse import csr_array

        matrix, _, step, columns, slopes = self._sample(run)
        row = csr_array((factors @ matrix)[None])
        return differentiate(_outputs(row, step, columns, slopes))[0]


def _outputs(matrix: Any, step: Ints, columns: Ints, slopes: Floats) -> Samples:
    terms = matrix.tocoo()
    weights = terms.data[:, None] * slopes[terms.col]
    term, side = np.nonzero(weights)
    sample = terms.col[term]
    return Samples(
        matrix.shape[0], terms.row[term], step[sample], columns[sample, side], weights[term, side]
    )


def _coordinate(
    given: dict[str, Any], axis: str, index: str, centres: Floats, size: float
) -> float:
    if index in given:
        if not 1 <= given[index] <= len(centres):
            raise InputError(
                f"{index} {given[index]:g} lies outside the section, which has {len(centres)}."
            )
        return centres[int(given[index]) - 1]
    if axis in given:
        if not -1e-9 * size <= given[axis] <= size * (1 + 1e-9):
            raise InputError(f"{axis} = {given[axis]:g} lies outside the section, 0 to {size:g}.")
        return min(max(given[axis], 0), size)
    if len(centres) > 1:
        raise InputError(f"a place is missing: {'z, depth' if axis == 'z' else axis} or {index}.")
    return centres[0]


def _times(table: pd.DataFrame, end: float) -> Floats:
    times = table.get("time", pd.Series(np.nan, table.index))
    refuse(table, times.isna(), lambda row: "the time is missing. A section has no dates.")
    refuse(
        table,
        (times < 0) | (times > end * (1 + 1e-7)),
        lambda row: f"the time {row['time']:.9g} is outside the simulation, 0 to {end:.9g}.",
    )
    return np.minimum(times.to_numpy(float), end)
