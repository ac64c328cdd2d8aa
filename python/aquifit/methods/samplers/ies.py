"""An iterative ensemble smoother: an approximate posterior from a few runs of each member."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..._util.arrays import Floats, require_count, require_switch
from ..._util.workers import Workers
from ...errors import InputError
from . import assimilation, randomised
from .density import Density, Draws, SamplingMethod, State, counted, first_state, stream
from .ensemble import error_settings, insensitive, keeping, recorded, residuals_of, run_members

_MOST_PRESSED = 0.1  # of the members, at a bound


@dataclass(frozen=True, kw_only=True)
class IES(SamplingMethod):
    """The ensemble smoother, for up to very many parameters. It is exact for a linear model only.

    >>> problem.sample(aquifit.methods.IES(members=50), seed=1)

    With over twice as many members as parameters, each member takes Gauss-Newton steps until the
    ensemble settles. Otherwise the data are assimilated in a fixed number of localised steps.

    Attributes:
        members: by default 200, or four for each parameter up to 300.
        iterations: the number of assimilations, by default 8; or the most Gauss-Newton steps, by
            default 30.
        localise: True localises however many members there are, and False never does.
    """

    name = "ies"
    stopping = ()
    members: int | None = None
    iterations: int | None = None
    localise: bool | None = None

    def __post_init__(self) -> None:
        if self.members is not None:
            require_count(self.members, "members", 4)
        if self.iterations is not None:
            require_count(self.iterations, "iterations", 1)
        if self.localise is not None:
            require_switch(self.localise, "localise")

    def _members(self, parameters: int) -> int:
        return self.members or min(max(200, 4 * parameters), 300)

    def memory(self, parameters: int, observations: int) -> float:
        # Each member's values and predictions, before and after a step, and their perturbations.
        return 8.0 * 3 * self._members(parameters) * (parameters + observations)

    def begin(self, density: Density, workers: Workers, seed: int) -> State:
        if len(density.limits):
            raise InputError('ies cannot keep to constraints. "dream" keeps to inequalities.')
        if not (free := int((density.width > 0).sum())):
            raise InputError("Every parameter is fixed: there is nothing to sample.")
        members = self._members(free)
        regress = members >= 2 * free + 2 and not self.localise
        ((errors, runs),) = workers.map(error_settings, [()])
        state, random = first_state(seed), stream(seed, 0)
        state |= {"errors": errors, "regress": regress, "dropped": 0, "settled": False}
        if regress:
            state, held = insensitive(density, workers, state, stream(seed, 3))
            if not (moving := (density.width > 0) & ~held).any():
                raise InputError("Every parameter is fixed or insensitive: nothing can be sampled.")
            state |= randomised.first_members(density, random, members, moving)
        else:
            state |= assimilation.first_members(density, random, members)
        state, simulated, worked = run_members(density, workers, state, state["values"])
        state = keeping(counted(state, runs, []) | {"simulated": simulated}, worked)
        if not regress:
            localise = self.localise is None or bool(self.localise)
            state = assimilation.planned(density, state, self.iterations or 8, localise)
        return recorded(density, state)

    def advance(self, density: Density, workers: Workers, state: State) -> State:
        after = (randomised if state["regress"] else assimilation).iterate(density, workers, state)
        return recorded(density, after) if after["runs"] > state["runs"] else after

    def finished(self, state: State) -> bool:
        return state["settled"] or len(state["history"]) > (self.iterations or 30)

    def draws(self, density: Density, state: State) -> Draws:
        phi = (residuals_of(density, state, state["simulated"]) ** 2).sum(axis=1)
        kept = randomised.usual_members(state, phi) & ~state.get("failed_last", np.False_)
        state, phi, steps = keeping(state, kept), phi[kept], len(state["history"]) - 1
        reason = f"the data were assimilated {steps} times"
        if state["regress"]:
            reason = "the ensemble has settled"
            if not state["settled"]:
                reason = f"the ensemble was still moving at the limit of {steps} iteration"
                reason += "s" * (steps != 1)
        return Draws(
            state["values"][None],
            {},
            {"phi": phi[None]},
            state["settled"],
            reason,
            list(_warnings(density, state, phi)),
            state["dropped"],
            state["simulated"],
        )


def _warnings(density: Density, state: State, phi: Floats) -> Iterator[str]:
    if state["dropped"]:
        yield (
            f"{state['dropped']} of {state['dropped'] + len(phi)} members were dropped, as they "
            "failed or stayed far from the data."
        )
    expected = (density.weighting.weights > 0).sum()
    if phi.mean() > 2 * expected + 5 * np.sqrt(2 * expected):
        yield (
            f"The members' mean phi is {phi.mean():.4g}, where their errors explain about "
            f"{expected}. Either sigma is too small or the ensemble has not found the best fit, "
            "so do not trust its spread."
        )
    for j in np.flatnonzero((density.width > 0) & ~state.get("free", np.True_)):
        yield f"{density.space.names[j]} is insensitive and has no prior, so it stays as it was."
    values, size = state["values"], density.size
    pressed = ((values <= density.lower[:size]) | (values >= density.upper[:size])).mean(axis=0)
    if count := ((pressed > _MOST_PRESSED) & (density.width > 0)).sum():
        j = np.argmax(pressed * (density.width > 0))
        others = f", and likewise for {count - 1} more" if count > 1 else ""
        yield (
            f"{pressed[j]:.0%} of the members have {density.space.names[j]} at a bound{others}. "
            'The posterior has no such heap, and "dream" samples it correctly.'
        )
    for j in state.get("undetermined", ()):
        yield (
            f"{density.space.names[j]} has neither a prior nor two bounds, and the data hardly "
            "determine it, so its samples mean little."
        )
    for group, settings in zip(density.weighting.groups, state["errors"], strict=True):
        if group.estimated:
            held = ", ".join(f"{name} = {settings[name]:.4g}" for name in group.estimated)
            yield f"The error model of '{group.name}' is held at its calibrated {held}."
