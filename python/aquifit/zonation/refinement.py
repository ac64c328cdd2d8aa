"""Zone refinement: from one zone to as many as the measurements support, in any MODFLOW model."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from .._util.arrays import Ints, require_count, require_switch
from .._util.collector import collecting
from .._util.resources import Resources, blas_threads
from ..calibration.assembly import define_on_model
from ..engines.definition import Definition
from ..errors import InputError, choices
from ..io.loading import load
from ..methods.optimisers.anneal import generator
from ..model.model import Model
from ..observations import gather_observations
from ..observations.wells import ObservationWells
from ..parameters import Group, Zones
from ..parameters.group import eligible_values
from ..parameters.targets import find_target, takes_offset
from ..problem import Problem
from ..soil.section import SoilSection
from .field import CellParameters
from .frame import Frame
from .growth import SEARCHES, Growth
from .refined import Refined
from .zoning import Zoning


def refine_zones(
    model: Model | Any,
    parameters: Iterable[Group] | Group,
    observations: Any,
    group: str | None = None,
    *,
    max_zones: int = 10,
    trust_sigma: bool | None = None,
    seed: int | None = 1,
    threads: int | None = None,
    memory: float | str | None = None,
    solver: str = "auto",
    balance: Mapping[str, float] | str | None = None,
    progress: Callable[[dict[str, Any]], None] | None = None,
) -> Refined:
    """Find the zones of one group of parameters: their number, boundaries and values.

    >>> k = aquifit.Zones("k", target="k", bounds=(0.01, 100))
    >>> found = aquifit.refine_zones("model", k, "heads.csv", max_zones=2)
    >>> print(found.summary())
    >>> found.write("refined")  # a project file can then say zones = "refined/zones.txt"

    The arguments are those of `Problem`. `group` names the `Zones` to refine, by default the first.
    It starts as one zone, over the cells that it acts on, and the other groups are calibrated along
    with it. With `trust_sigma` the observations' sigma is taken as their true error; without, that
    is estimated from the misfit. By default sigma is trusted unless it is 1 throughout, or
    `balance` rescales it. `progress` is called with each new row of the steps.
    """
    require_count(max_zones, "max_zones", 1)
    if trust_sigma is not None:
        require_switch(trust_sigma, "trust_sigma")
    random, resources = generator(seed), Resources.of(threads, memory, solver)
    model = one_model(model)
    groups = list(parameters) if isinstance(parameters, Iterable) else [parameters]
    with collecting() as errors:
        own, table = _chosen(groups, group), gather_observations(observations, errors)
        given = define_on_model(model, groups, table, resources, "native", errors)
    cells, others = _cells(model, own, given), [each for each in groups if each is not own]

    def zoned(zone_by_cell: Any) -> Zones:
        zones = np.zeros(model.grid.shape, int)
        zones.flat[model.grid.nodes[cells]] = zone_by_cell
        return replace(own, zones=zones)

    def problem(refined: Zones) -> Problem:
        return Problem(model, [refined, *others], table, threads, memory, solver, balance=balance)

    whole = problem(zoned(1))
    first, weights = whole.solve(), whole.observations["weight"].to_numpy(float)
    if trust_sigma is None:
        trust_sigma = balance is None and not np.isin(weights, (0, 1)).all()
    with collecting() as errors:
        space = define_on_model(
            model, [zoned(1), *others], table, resources, "native", errors
        ).space
    field = CellParameters(
        model, [own, *others], cells, space, table, weights, resources, trust_sigma
    )
    start = space.estimated(first.parameters.to_numpy())
    single = Zoning(Frame.of(model.grid, cells), 0, start[:1])
    growths = [Growth(field, search, max_zones, random, progress) for search in SEARCHES]
    with blas_threads(1, 0):
        ends = [(each.run(single, start[1:], first.phi), each) for each in growths]
    found, growth = min(ends, key=lambda end: end[0].bic)

    # Zone 1 holds the first cell, and so on.
    leaves = found.zoning.directions().argmax(axis=1)
    present = leaves[np.sort(np.unique(leaves, return_index=True)[1])]
    refined = zoned((leaves[:, None] == present).argmax(axis=1) + 1)
    final = problem(refined)
    values = np.r_[np.exp(found.zoning.values[present]), space.natural(np.r_[0, found.others])[1:]]
    fit = final.solve(initial=np.clip(values, *final.bounds))
    return Refined(model.grid, refined, final, fit, growth, trust_sigma, given.inputs)


def one_model(model: Model | Any) -> Model:
    if isinstance(model, Mapping | SoilSection):
        given = "several experiments" if isinstance(model, Mapping) else "a section of soil"
        raise InputError(f"Refinement finds the zones of one MODFLOW model, and not of {given}.")
    return model if isinstance(model, Model) else load(model)


def _chosen(groups: list[Group], name: str | None) -> Zones:
    zoned = {each.name: each for each in groups if isinstance(each, Zones)}
    if not zoned:
        raise InputError('Refinement needs a group of zones, such as Zones("k", target="k").')
    if name is not None and name not in list(zoned):
        raise InputError(f"No group of zones is named {name!r}. {choices(str(name), zoned)}")
    own = next(iter(zoned.values())) if name is None else zoned[name]
    if own.per_period:
        raise InputError(f"The group '{own.name}' is per_period, so it cannot be refined.")
    settings = [own.initial, own.prior_sigma]
    settings += list(own.bounds) if isinstance(own.bounds, Iterable) else []
    if any(np.size(each) > 1 for each in settings):
        raise InputError(
            f"The zones of '{own.name}' are yet to be found, so its initial, bounds and "
            "prior_sigma must be the same for all."
        )
    return own


def _cells(model: Model, own: Zones, definition: Definition) -> Ints:
    """Return the cells in which the group acts."""
    target = find_target(own.target, model)
    if takes_offset(target, model):
        raise InputError(f"Refinement finds zones of a multiplier; {own.target} takes an offset.")
    layout = next(each for each in definition.layouts if each.group is own)
    if definition.space.lower[layout.parameters[0]] == definition.space.upper[layout.parameters[0]]:
        raise InputError(f"The bounds of '{own.name}' are equal, so its zones could not differ.")
    wells = cache(lambda: ObservationWells(model, definition.observations).labels())
    eligible = eligible_values(own, target, model, wells)
    used = [eligible.cells[period][np.diff(w.indptr) > 0] for period, w in layout.weights.items()]
    if not len(cells := np.setdiff1d(np.concatenate(used), [-1])):
        raise InputError(f"The group '{own.name}' acts in no cell, so it has no zones to find.")
    return cells
