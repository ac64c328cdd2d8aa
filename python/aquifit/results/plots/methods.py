"""The report's plots, on matplotlib's axes."""

from __future__ import annotations

from contextlib import suppress
from functools import cached_property, partial
from typing import Any

from numpy.typing import ArrayLike

from ..._util.arrays import require_switch
from ...errors import InputError, choices
from ...model.model import Model
from ..calibrated import Calibrated, model_of
from ..estimate import Estimate
from . import charts, maps
from .axes import draw
from .chart import Scale
from .outlines import PlanView
from .series import Series, time_label


def plot_map(
    model: Model,
    array: ArrayLike,
    layer: int = 1,
    ax: Any = None,
    *,
    title: str = "",
    label: str = "",
    colours: str = "viridis",
    log: bool = False,
) -> Any:
    """Draw a layer of an array of the grid's shape in world coordinates, and return the axes.

    >>> ax = aquifit.plot_map(model, model.simulate().heads[-1], layer=1, label="head, m")

    Args:
        model: whose grid is drawn.
        array: a value for each cell.
        layer: counted from 1.
        ax: matplotlib's axes; by default those of a new figure.
        title, label: the text over the map, and that beside the colour bar.
        colours: the name of one of matplotlib's colour maps.
        log: whether the colours follow the logarithm.
    """
    from matplotlib import colormaps

    if not isinstance(model, Model):
        raise InputError(
            f"A map needs a MODFLOW model, from aquifit.load, not {type(model).__name__}."
        )
    if not isinstance(colours, str) or colours not in colormaps:
        raise InputError(f"Unknown colours {colours!r}. {choices(str(colours), colormaps)}")
    view = PlanView(model.grid)
    scale_of = partial(Scale.spanning, colours=colours, log=log, label=label)
    chart = maps.array_map(view, maps.grid_array(view, array), layer, title, scale_of)
    if log and chart.scale and not chart.scale.log:
        raise InputError("Logarithmic colours need values above 0.")
    return draw(chart, ax)


def view_of(fit: Estimate) -> PlanView | None:
    with suppress(InputError):
        return PlanView(Calibrated(fit).model.grid)
    return None


class Plots:
    """The plots of `Fit.plot`. Each draws on `ax`, or on a new figure, and returns the axes.

    >>> fit.plot.hydrograph("well3").figure.savefig("well3.png")

    `group` is by default the first group that is fitted, and `name` the series that fits worst.
    """

    def __init__(self, fit: Estimate) -> None:
        self._fit = fit

    @cached_property
    def _series(self) -> Series:
        return Series(self._fit)

    def _position(self, name: str | None) -> int:
        series = self._series
        return int(series.table["phi"].argmax()) if name is None else series.position(name)

    def convergence(self, ax: Any = None) -> Any:
        """Plot phi in each iteration."""
        return draw(charts.convergence(self._fit), ax)

    def observed_simulated(self, group: str | None = None, ax: Any = None) -> Any:
        """Plot simulated against observed values."""
        rows = self._fit.residuals
        return draw(charts.observed_simulated(rows, charts.chosen_group(rows, group)), ax)

    def hydrograph(self, name: str | None = None, ax: Any = None, band: bool | None = None) -> Any:
        """Plot a series in time, by default with its 95 % band if the fit has an uncertainty."""
        position = self._position(name)
        if band is None:
            band = not isinstance(self._fit._uncertainty_or_reason, str)
        require_switch(band, "band")
        sd = self._fit.uncertainty().simulated_sd if band else None
        return draw(self._series.hydrograph(position, sd), ax)

    def residual_map(
        self, group: str | None = None, layer: int | None = None, ax: Any = None
    ) -> Any:
        """Map the mean residual of each well: in one layer, or by default in all."""
        view = view_of(self._fit)
        wells = maps.wells(self._fit.residuals, view)
        group = charts.chosen_group(wells.assign(weight=1), group)
        return draw(maps.residual_map(wells, group, layer, model_of(self._fit), view), ax)

    def property_map(
        self, name: str = "k", layer: int = 1, show: str = "value", ax: Any = None
    ) -> Any:
        """Map a calibrated array: its "value", its "multiplier", or the "sd" of its logarithm."""
        if show not in maps.SHOWN:
            raise InputError(f"A map cannot show {show!r}. {choices(str(show), maps.SHOWN)}")
        calibrated = Calibrated(self._fit)
        view = PlanView(calibrated.model.grid)
        return draw(maps.property_map(view, getattr(calibrated, show)(name), name, show, layer), ax)

    def budget(self, ax: Any = None) -> Any:
        """Plot the calibrated model's net flows, by package."""
        return draw(charts.budget(Calibrated(self._fit).budget(), time_label(self._fit)), ax)

    def split_residuals(self, name: str | None = None, ax: Any = None) -> Any:
        """Plot the residuals of a series, and their structural part under its error model."""
        return draw(self._series.split(self._position(name), self._fit.diagnostics().split), ax)

    def autocorrelation(
        self, group: str | None = None, ax: Any = None, partial: bool = False, lags: int = 20
    ) -> Any:
        """Plot the whitened residuals' autocorrelation, and the band of independent errors."""
        group = charts.chosen_group(self._fit.residuals, group)
        table = self._fit.diagnostics().autocorrelation(group, lags)
        return draw(charts.autocorrelation(table, group, partial), ax)

    def quantiles(self, group: str | None = None, ax: Any = None) -> Any:
        """Plot the whitened residuals against the quantiles of a standard normal variable."""
        group = charts.chosen_group(self._fit.residuals, group)
        return draw(charts.quantiles(self._fit.diagnostics().quantiles(group), group), ax)
