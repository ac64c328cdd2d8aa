"""The charts of a fit that are neither maps nor hydrographs."""

from __future__ import annotations

from itertools import cycle

import numpy as np
import pandas as pd

from ...errors import InputError, choices
from ..estimate import Estimate
from .chart import BLUE, COLOURS, GREY, ORANGE, Band, Chart, Dots, Line, Mark, Stems


def convergence(fit: Estimate) -> Chart:
    iteration, phi, prior = (
        fit.history[name].to_numpy(float) for name in ("iteration", "phi", "phi_prior")
    )
    curves = [(phi, BLUE, "")]
    if prior.any():
        curves = [(phi + prior, ORANGE, "phi + phi_prior"), (phi, BLUE, "phi")]
    marks: list[Mark] = []
    for values, colour, label in curves:
        marks.append(Line(iteration, values, colour=colour, label=label))
        marks += [Dots(iteration, values, colour=colour)] * (len(values) <= 60)
    log = bool((phi > 0).all())
    return Chart("Objective", "iteration", "phi", marks, log_y=log, x_kind="whole")


def chosen_group(rows: pd.DataFrame, group: str | None) -> str:
    """Return the group that is asked for, or by default the first that is fitted."""
    known = rows.loc[rows["weight"] > 0, "group"].unique().tolist()
    if known and (group is None or group in known):
        return known[0] if group is None else group
    raise InputError(f"No fitted group is called {group!r}. {choices(str(group), known)}")


def observed_simulated(rows: pd.DataFrame, group: str) -> Chart:
    rows = rows.loc[rows["group"] == group, ["observed", "simulated", "weight"]]
    observed, simulated, weight = rows.to_numpy(float).T
    fitted, others = weight > 0, (weight == 0) & np.isfinite(observed)
    marks = [Dots(observed[fitted], simulated[fitted], label="fitted" * bool(others.any()))]
    if others.any():
        marks.append(Dots(observed[others], simulated[others], colour=ORANGE, label="not fitted"))
    note = f"rmse {np.sqrt(np.mean((simulated - observed)[fitted] ** 2)):.3g}"
    return Chart(str(group), "observed", "simulated", marks, guide="diagonal", note=note)


def budget(rates: pd.DataFrame, time_label: str) -> Chart:
    title, y_label = "Flows into the aquifer", "net rate"
    if len(rates) == 1:
        bars = Stems(np.arange(rates.shape[1], dtype=float), rates.to_numpy()[0])
        return Chart(title, "", y_label, [bars], x_names=list(rates), guide="zero")
    lines = [
        Line(rates.index.to_numpy(), rates[term].to_numpy(), colour=colour, label=term)
        for term, colour in zip(rates, cycle(COLOURS))
    ]
    return Chart(title, time_label, y_label, lines, guide="zero")


def autocorrelation(table: pd.DataFrame, group: str, partial: bool = False) -> Chart:
    lag, band = table.index.to_numpy(float), table["band"].to_numpy()
    marks = [
        Band(lag, -band, band, colour=GREY, label="95 % of independent errors"),
        Stems(lag, table["pacf" if partial else "acf"].to_numpy()),
    ]
    what = "partial " * partial + "autocorrelation"
    title = f"{what.capitalize()} of {group}"
    return Chart(title, "lag, in readings", what, marks, x_kind="whole", guide="zero")


def quantiles(table: pd.DataFrame, group: str) -> Chart:
    normal, whitened = table["normal"].to_numpy(), table["whitened"].to_numpy()
    ends = normal[[0, -1]]
    marks = [Line(ends, ends, colour=GREY, label="standard normal"), Dots(normal, whitened)]
    return Chart(f"Quantiles of {group}", "normal quantile", "whitened residual", marks)
