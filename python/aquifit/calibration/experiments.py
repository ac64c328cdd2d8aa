"""Joining the parameters and the observations of several experiments."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._util.arrays import Ints
from .._util.collector import ErrorCollector
from ..engines.definition import Definition
from ..errors import InputError, choices
from ..io.tables import refuse
from ..observations import gather_observations
from ..parameters import Group, ParameterSpace
from ..parameters.targets import find_target
from ..soil.section import AnyModel


def check_names(models: Mapping[Any, Any]) -> None:
    """Check the experiments' names, which become folders and part of targets."""
    if not models:
        raise InputError("There are no experiments.")
    for name in models:
        plain = isinstance(name, str) and all(c.isalnum() or c in " _-." for c in name)
        if not (plain and name and name == name.strip(" .")):
            raise InputError(
                f"An experiment's name takes letters, digits, _ and -, unlike {name!r}."
            )
    if len({name.lower() for name in models}) < len(models):
        raise InputError("Two experiments have the same name, but for its case.")


def observations_of(
    observations: Any, names: Sequence[str], errors: ErrorCollector
) -> pd.DataFrame:
    """Return one table, in which every row has an experiment and every experiment a row."""
    if isinstance(observations, Mapping):
        observations = [
            gather_observations(v, errors).assign(experiment=k) for k, v in observations.items()
        ]
    table = gather_observations(observations, errors)
    given = table.get("experiment", pd.Series("", table.index)).fillna("")
    table["experiment"] = given.replace("", names[0]) if len(names) == 1 else given
    refuse(
        table,
        ~table["experiment"].isin(names),
        lambda row: f"the column 'experiment' must name one. {choices(row['experiment'], names)}",
    )
    if idle := [name for name in names if name not in set(table["experiment"])]:
        raise InputError(f"The experiment '{idle[0]}' has no observations.")
    return table


def groups_of(
    groups: Sequence[Group], models: Mapping[str, AnyModel], errors: ErrorCollector
) -> dict[str, list[Group]]:
    """Return the groups that act in each experiment.

    A group acts in each experiment that has its target, or in one, as in "wet/rain.rate".
    """
    found: dict[str, list[Group]] = {name: [] for name in models}
    for group in groups:
        if not isinstance(group, Group):
            raise InputError(f"Parameters are groups, such as Zones, not {type(group).__name__}.")
        only, slash, target = str(group.target).partition("/")
        if slash and only not in models:
            hint = choices(only, models)
            errors.add(
                InputError(f"Parameter group '{group.name}': no experiment is '{only}'. {hint}")
            )
            continue
        own, messages = replace(group, target=target) if slash else group, []
        for name in (names := [only] if slash else list(models)):
            try:
                find_target(own.target, models[name])
                found[name].append(own)
            except InputError as error:
                messages.append(f"Experiment '{name}': Parameter group '{group.name}': {error}")
        if len(messages) == len(names):
            errors.add(InputError(messages[0]))
    if idle := [name for name, own in found.items() if not own]:
        errors.stop_if_any()
        raise InputError(f"No group of parameters acts in the experiment '{idle[0]}'.")
    return found


def shared_space(
    alone: Mapping[str, Definition], order: Sequence[str]
) -> tuple[ParameterSpace, list[Ints]]:
    """Return the parameters of all, in this order of the groups, and where each one's are."""
    from scipy.sparse import csr_array

    rank = {name: i for i, name in enumerate(dict.fromkeys(order))}
    keys: dict[str, int] = {}
    for each in alone.values():
        for layout in each.layouts:
            keys |= {each.space.names[p]: rank[layout.group.name] for p in layout.parameters}
    index = pd.Index(sorted(keys, key=keys.__getitem__))
    columns = [index.get_indexer(each.space.names) for each in alone.values()]
    settings = np.zeros((4, len(index)))
    least, most = np.full(len(index), -np.inf), np.full(len(index), np.inf)
    known, precision = np.zeros(len(index), bool), csr_array((len(index),) * 2)
    for (name, each), own in zip(alone.items(), columns, strict=True):
        space = each.space.as_stated
        least[own] = np.maximum(least[own], each.space.lower)
        most[own] = np.minimum(most[own], each.space.upper)
        given = np.array([space.initial, space.lower, space.upper, space.log])
        spread = csr_array((np.ones(len(own)), (own, np.arange(len(own)))), (len(index), len(own)))
        prior = spread @ space.precision @ spread.T
        differs = (given != settings[:, own]).any(axis=0) | (
            abs(prior - precision).sum(axis=1) > 0
        )[own]
        if (clash := known[own] & differs).any():
            raise InputError(
                f"The parameter '{space.names[clash.argmax()]}' is shared, but in the experiment "
                f"'{name}' it has another kind of target, initial value, bounds or prior."
            )
        precision = precision + prior.multiply(~known[:, None])
        settings[:, own], known[own] = given, True
    initial, lower, upper, log = settings
    return ParameterSpace(
        list(index), initial, least, most, log > 0, csr_array(precision), (lower, upper)
    ), columns


def joined_table(alone: Mapping[str, Definition], rows: Mapping[str, Ints]) -> pd.DataFrame:
    """Return the observations of all experiments as one table.

    A name that several experiments have is several series, which become "a/name", "b/name".
    """
    table = pd.concat(
        [each.observations.set_axis(rows[name]) for name, each in alone.items()]
    ).sort_index()
    repeated = table.groupby("name")["experiment"].transform("nunique") > 1
    return table.assign(
        name=table["name"].mask(repeated, table["experiment"] + "/" + table["name"])
    )
