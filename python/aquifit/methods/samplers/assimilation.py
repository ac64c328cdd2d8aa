"""The ensemble smoother where parameters outnumber members: multiple data assimilation.

The data are assimilated several times with inflated errors. The reciprocals of the inflations add
up to 1, so a linear model gets each observation's weight once (Emerick and Reynolds 2013).
"""

import numpy as np

from ..._util.arrays import Floats
from ..._util.workers import Workers
from ...errors import InputError
from .density import Density, State, stream
from .ensemble import keeping, residuals_of, run_members
from .ensemble_updates import centred, kalman_steps

# Localisation loses what an observation says through many weak correlations. So this share of the
# data's weight goes to a last step without it, which is too light to collapse the ensemble.
_UNLOCALISED = 0.2


def first_members(density: Density, random: np.random.Generator, members: int) -> State:
    if density.improper.any():
        raise InputError(
            f"'{density.space.names[density.improper.argmax()]}' has neither a prior nor two "
            "bounds, so no ensemble can be drawn. Give it a prior_sigma, or use at least "
            f"{2 * (density.width > 0).sum() + 2} members without localise."
        )
    values = density.draw(random, random.standard_normal((members, density.size)))
    given = density.prior.given
    values[:, given] = density.prior.mean[given] + centred(values[:, given])
    return {"values": density.reflected(values), "fewest": max(members // 10, 3)}


def planned(density: Density, state: State, iterations: int, localise: bool) -> State:
    """Plan inflations that fall geometrically, from the size of the prior ensemble's misfit."""
    residuals = residuals_of(density, state, state["simulated"])
    last = [_UNLOCALISED] if localise and iterations > 1 else []
    misfit = max(float(np.median((residuals**2).mean(axis=1))), 1)
    shares = misfit ** np.linspace(-1, 0, iterations - len(last))
    return state | {
        "inflations": 1 / np.r_[shares * (1 - sum(last)) / shares.sum(), last],
        "localised": (iterations - len(last)) * localise,
        "prior_values": state["values"],
        "prior_residuals": residuals,
    }


def iterate(density: Density, workers: Workers, state: State) -> State:
    step, values = len(state["history"]) - 1, state["values"]
    residuals = residuals_of(density, state, state["simulated"])
    inflation = state["inflations"][step]
    noise: Floats = centred(stream(state["seed"], 1, step).standard_normal(residuals.shape))
    prior = (state["prior_values"], state["prior_residuals"]) if step < state["localised"] else None
    steps = kalman_steps(
        values, residuals, residuals + np.sqrt(inflation) * noise, inflation, prior
    )
    values = np.clip(values + steps, density.lower[: density.size], density.upper[: density.size])
    state, simulated, worked = run_members(density, workers, state, values)
    settled = step + 1 == len(state["inflations"])
    return keeping(state | {"values": values, "simulated": simulated, "settled": settled}, worked)
