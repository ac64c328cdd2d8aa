"""The members of an ensemble: running them, weighing them and dropping them."""

from contextlib import suppress
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from ..._util.arrays import Bools, Floats
from ..._util.workers import Workers
from ...errors import ConvergenceError
from ..weighting import Weighting
from .density import FAILURES, Density, State, counted
from .peaks import climb

# The arrays of a state that have a row for each member, where it has them.
_BY_MEMBER = ("values", "simulated", "anchors", "noise", "lengths", "failed_last")
_ROUNDING = 1e-12  # of the predictions


def error_settings(density: Density) -> tuple[list[dict[str, Any]], int]:
    """Return the error models' settings, by a calibration if any is unknown, and its runs."""
    weighting, before = density.weighting, density.forward.work.simulations
    if any(group.estimated for group in weighting.groups):
        objective, point = climb(density, density.prior.mean)
        weighting = objective.weighting.refitted(point.simulated) or objective.weighting
    return list(map(asdict, weighting.settings)), density.forward.work.simulations - before


def _weighting(density: Density, errors: list[dict[str, Any]]) -> Weighting:
    pairs = zip(density.weighting.settings, errors, strict=True)
    return density.weighting.with_settings([replace(first, **found) for first, found in pairs])


def _run_member(density: Density, values: Floats, errors: list[dict[str, Any]]) -> Floats | str:
    try:
        simulated = density.forward.predict(values)
        if np.abs(_weighting(density, errors).residuals(simulated)).max() < 1e100:
            return simulated
    except FAILURES as error:
        return str(error)
    return "The residuals are too large to be squared."


def run_members(
    density: Density, workers: Workers, state: State, values: Floats
) -> tuple[State, Floats, Bools]:
    """Return the state with these runs counted, their predictions, and which of them worked."""
    results = workers.map(_run_member, [(row, state["errors"]) for row in values])
    worked = np.array([not isinstance(result, str) for result in results], bool)
    simulated = np.full((len(values), len(density.weighting.weights)), np.nan)
    for i in np.flatnonzero(worked):
        simulated[i] = results[i]
    failures = [result for result in results if isinstance(result, str)]
    return counted(state, len(values), failures), simulated, worked


def _calibrated(density: Density, start: Floats) -> tuple[Floats, int]:
    before = density.forward.work.simulations
    with suppress(*FAILURES):
        start = climb(density, start)[1].values
    return start, density.forward.work.simulations - before


def insensitive(
    density: Density, workers: Workers, state: State, random: np.random.Generator
) -> tuple[State, Bools]:
    """Return the state with some runs counted, and the improper parameters that change nothing.

    A regression gives them a slope by chance, along which nothing would stop them. They must change
    nothing both beside the initial values, which may be special, and at the best fit.
    """
    mean, found = density.prior.mean, density.improper
    at = density.reflected(mean + 0.01 * density.spread(mean) * random.standard_normal(len(mean)))
    for at_best_fit in (False, True):
        if not found.any():
            break
        if at_best_fit:
            ((at, runs),) = workers.map(_calibrated, [(at,)])
            state = counted(state, runs, [])
        points = density.reflected(np.vstack([at, at + 0.1 * np.diag(density.spread(at))[found]]))
        state, simulated, _ = run_members(density, workers, state, points)
        weighted = simulated * density.weighting.weights
        change = np.linalg.norm(weighted[1:] - weighted[0], axis=1)
        found[found] = change <= _ROUNDING * np.linalg.norm(weighted[0])
    return state, found


def residuals_of(density: Density, state: State, simulated: Floats) -> Floats:
    """Return the whitened residuals of the fitted observations."""
    weighting = _weighting(density, state["errors"])
    residuals = np.reshape([weighting.residuals(row) for row in simulated], simulated.shape)
    return residuals[:, weighting.weights > 0]


def keeping(state: State, kept: Bools) -> State:
    """Drop the other members."""
    if kept.sum() < state["fewest"]:
        raise ConvergenceError(
            f"Only {kept.sum()} members are left, and the ensemble needs {state['fewest']}. Narrow "
            f"the priors or the bounds, or use more members. The last failure: {state['failure']}"
        )
    rows = {key: state[key][kept] for key in _BY_MEMBER if key in state}
    return state | rows | {"dropped": state["dropped"] + int((~kept).sum())}


def recorded(density: Density, state: State) -> State:
    """Close an iteration. The first call records the start."""
    phi = (residuals_of(density, state, state["simulated"]) ** 2).sum(axis=1)
    row = {"iteration": len(state["history"]), "runs": state["runs"], "members": len(phi)}
    row |= {"phi": float(phi.mean()), "phi_sd": float(phi.std(ddof=1))}
    return state | {"history": [*state["history"], row]}
