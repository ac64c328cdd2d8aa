"""The sections of the report. Each yields HTML, or raises an error that says why it cannot."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from pathlib import PurePath
from typing import Any

import numpy as np
import pandas as pd

from ...errors import InputError
from ..calibrated import Calibrated, model_of
from ..estimate import Estimate
from ..plots import charts, maps
from ..plots.methods import view_of
from ..plots.outlines import PlanView
from ..plots.series import Series, time_label
from ..plots.svg import figure, key
from .markup import figures, folded, heading, paragraph, table

# How many are in sight, and how many the report holds at all.
_ROWS, _MOST_ROWS = 20, 5000
_HYDROGRAPHS, _MOST_HYDROGRAPHS = 12, 200
_MOST_GROUPS, _MOST_LAYERS = 12, 12
_FEWEST_CHECKED = 5  # observations
_MAP = 340, 330  # its width and height
_COLUMNS = {
    "value": "value",
    "lower_95": "95 % from",
    "upper_95": "to",
    "sd": "sd",
    "initial": "initial",
    "lower": "lower bound",
    "upper": "upper bound",
    "sensitivity": "sensitivity",
    "status": "status",
}


def _first(items: Sequence[Any], most: int, what: str) -> tuple[Sequence[Any], str]:
    """Return as many as there is room for, and a note if that is not all."""
    note = f"Only the first {most:,} of {len(items):,} {what} are shown."
    return items[:most], paragraph(note) if len(items) > most else ""


def _long_table(rows: pd.DataFrame, rank: pd.Series, best: str, what: str) -> Iterator[str]:
    """Show the rows of the highest rank, and fold the whole table away."""
    if len(rows) <= 2 * _ROWS:
        yield table(rows)
        return
    order = np.argsort(-rank.to_numpy(), kind="stable")
    yield paragraph(f"The {_ROWS} {best} of {len(rows):,} {what}:")
    yield table(rows.iloc[order[:_ROWS]])
    summary = f"All {len(rows):,}" if len(rows) <= _MOST_ROWS else f"The {_MOST_ROWS:,} {best}"
    yield folded(f"{summary} {what}", table(rows.iloc[np.sort(order[:_MOST_ROWS])]))


class Sections:
    def __init__(self, fit: Estimate) -> None:
        self._fit, self._groups, self._series = fit, fit.groups, Series(fit)
        self._view, self._uncertainty = (
            view_of(fit),
            fit._uncertainty_or_reason,
        )  # or why there is none

    def by_title(self) -> dict[str, Callable[[], Iterator[str]]]:
        return {
            "Convergence": self.convergence,
            "Misfit": self.misfit,
            "Hydrographs": self.hydrographs,
            "Residual map": self.residual_maps,
            "Properties": self.properties,
            "Parameters": self.parameters,
            "Water budget": self.budget,
            "Diagnostics": self.diagnostics,
            "Record": self.record,
        }

    def convergence(self) -> Iterator[str]:
        history = self._fit.history.set_index("iteration")
        columns = [
            "phi",
            *["phi_prior"] * bool(history["phi_prior"].any()),
            "simulations",
            "seconds",
        ]
        spread = np.unique(np.linspace(0, len(history) - 1, 8).round().astype(int))
        rows = f"<div>{table(history[columns].iloc[spread])}</div>"
        yield figures([figure(charts.convergence(self._fit), 520, 250), rows], wide=True)

    def misfit(self) -> Iterator[str]:
        yield paragraph("A residual is simulated minus observed, and bias is the mean residual.")
        yield from _long_table(self._groups, self._groups["phi"], "worst", "groups")
        shown, note = _first(self._groups.index, _MOST_GROUPS, "groups")
        each = (charts.observed_simulated(self._fit.residuals, group) for group in shown)
        yield figures(figure(chart, 340, 310) for chart in each) + note
        if len(series := self._series.table) > len(self._groups):
            worst = series.sort_values("phi", ascending=False, kind="stable").head(_MOST_ROWS)
            yield folded(f"The misfit of {len(worst):,} series, from the worst", table(worst))

    def hydrographs(self) -> Iterator[str]:
        series = self._series.table
        long = np.flatnonzero(series["count"] > 1)
        if not len(long):
            raise InputError("No series has more than one reading.")
        sd, about = None, self._uncertainty
        if not isinstance(about, str) and about.keeps_jacobian:
            sd = about.simulated_sd
            about = "A band is the simulated value's uncertainty, without the reading's error."
        elif not isinstance(about, str):
            about = "The bands would take another Jacobian: fit.plot.hydrograph draws them."
        if len(long) > _HYDROGRAPHS:
            long = long[np.argsort(-series["phi"].to_numpy()[long], kind="stable")]
            about += " The series with the largest phi come first."
        shown, note = _first(long.tolist(), _MOST_HYDROGRAPHS, "series")
        each = [self._series.hydrograph(position, sd) for position in shown]
        drawn = [figure(chart, 340, 190, legend=False) for chart in each]
        yield paragraph(about) + key(*each) + figures(drawn[:_HYDROGRAPHS])
        if others := drawn[_HYDROGRAPHS:]:
            yield folded(f"{len(others)} more series", figures(others))
        yield note

    def residual_maps(self) -> Iterator[str]:
        wells, model = maps.wells(self._fit.residuals, self._view), model_of(self._fit)
        panels: list[tuple[str, int | None]] = []
        for group, layers in wells.groupby("group", sort=False)["layer"]:
            apart = layers.notna().all() and 1 < layers.nunique() <= _MOST_LAYERS
            panels += [(group, int(n)) for n in np.unique(layers)] if apart else [(group, None)]
        shown, note = _first(panels, 2 * _MOST_LAYERS, "maps")
        yield paragraph(
            "Blue wells are simulated too high, and red ones too low. Point at one for its name."
            + " Light blue cells hold a stream, a drain or a head boundary." * bool(self._view)
        )
        each = (maps.residual_map(wells, group, n, model, self._view) for group, n in shown)
        wide = len(shown) in (1, 2, 4)
        yield figures((figure(c, *((520, 440) if wide else _MAP)) for c in each), wide) + note

    def properties(self) -> Iterator[str]:
        calibrated = Calibrated(self._fit)
        if not calibrated.properties:
            raise InputError("No parameter changes a property of the aquifer.")
        view = self._view or PlanView(calibrated.model.grid)
        yield paragraph(
            "The calibrated values, what the input was multiplied by, and the standard deviation "
            "of the logarithm: 0.1 is about 10 %, and 0.7 a factor of 2."
        )
        if isinstance(self._uncertainty, str):
            yield paragraph(self._uncertainty)
        for name in calibrated.properties:
            arrays = {"value": calibrated.value(name), "multiplier": calibrated.multiplier(name)}
            try:
                if not isinstance(self._uncertainty, str):
                    arrays["sd"] = calibrated.sd(name)
            except InputError as error:
                yield paragraph(str(error))
            changed = np.unique(view.layer[calibrated.changed_cells(name)]).tolist()
            layers, note = _first(changed, _MOST_LAYERS, "layers")
            first, *others = (
                figures(
                    figure(maps.property_map(view, array, name, shown, layer), *_MAP)
                    for shown, array in arrays.items()
                )
                for layer in layers
            )
            yield first
            if others:
                more = f"{name} in layer{'s' * (len(others) > 1)} {', '.join(map(str, layers[1:]))}"
                yield folded(more, "".join(others) + note)

    def parameters(self) -> Iterator[str]:
        found = self._uncertainty
        rows = self._fit.estimates[list(_COLUMNS)].rename(columns=_COLUMNS)
        if isinstance(found, str) and rows["sd"].isna().all():
            rows = rows.dropna(axis=1, how="all")
            yield paragraph(found)
        else:
            yield paragraph(
                "Intervals take the model as linear around the estimates, and end at the bounds. "
                "For a multiplier, sd is that of its logarithm."
            )
        if not isinstance(found, str) and np.isfinite(found.prior_sd[found.prior_sd > 0]).any():
            rows.insert(4, "prior sd", found.prior_sd)
        yield from _long_table(rows, rows["sensitivity"], "most sensitive", "parameters")
        if not isinstance(found, str) and (self._fit.residuals["weight"] == 0).any():
            forecasts = found.forecasts.rename(columns={"prior_sd": "prior sd"})
            yield heading("Forecasts")
            yield from _long_table(forecasts, forecasts["sd"], "least certain", "rows of weight 0")

    def budget(self) -> Iterator[str]:
        calibrated = Calibrated(self._fit)
        rates, length = calibrated.budget(), calibrated.model.timing.length
        share = length / length.sum() if length.any() else np.full(len(length), 1 / len(length))
        means = pd.DataFrame(
            {"in": share @ rates.clip(lower=0), "out": share @ -rates.clip(upper=0)}
        )
        means.loc["all terms"] = means.sum()
        means["net"] = means["in"] - means["out"]
        yield paragraph(
            "The table has mean rates over the whole run. A term counts as in or out by its net "
            "rate in each step; release from storage is in."
        )
        chart = charts.budget(rates, time_label(self._fit))
        yield figures(
            [figure(chart, 520, 280), f"<div>{table(means.rename_axis('term'))}</div>"], wide=True
        )

    def diagnostics(self) -> Iterator[str]:
        if len(models := self._fit.error_models):
            yield table(models.dropna(axis=1, how="all"))
        checks, series = self._fit.diagnostics(), self._series.table
        groups = self._groups.index[self._groups["count"] >= _FEWEST_CHECKED]
        if not len(groups):
            raise InputError(f"No group has {_FEWEST_CHECKED} fitted observations to check.")
        yield paragraph(
            "If the errors are as stated, the weighted and whitened residuals follow the line of "
            "quantiles, and their autocorrelation stays in the grey band."
        )
        (shown, note), split = _first(groups, _MOST_GROUPS, "groups"), checks.split
        for group in shown:
            each = [charts.quantiles(checks.quantiles(group), group)]
            if len(lags := checks.autocorrelation(group)):
                worst = np.where(series["group"] == group, series["phi"], -1).argmax()
                each += [charts.autocorrelation(lags, group), self._series.split(int(worst), split)]
            yield figures(map(figure, each))
        yield note

    def record(self) -> Iterator[str]:
        made = self._fit.provenance
        settings = ", ".join(
            f"{k} = {v}" for k, v in made["settings"].items() if v not in (None, [])
        )
        yield paragraph(
            f"Calibrated by aquifit {made['version']}, at {made['started']}: {settings}."
        )
        # Folders are left out, for a report is handed on.
        hashes = pd.Series(made["inputs"], name="SHA-256", dtype=object).rename_axis("file")
        if len(hashes):
            named = hashes.rename(lambda path: PurePath(path).name).to_frame()
            yield folded(f"The {len(hashes):,} input files", table(named))
