"""MODFLOW's rules for a model that has been read, and where its releases differ."""

import logging
from collections.abc import Iterator

import numpy as np

from ...errors import InputError
from ...model.aquifer import Aquifer
from ...model.boundaries import Table
from ...model.grid import Grid
from ...model.model import Model
from .areal import ArealInput
from .package import PackageInput
from .support import Audit

log = logging.getLogger("aquifit")


def check_fixed_heads(model: Model, inputs: list[PackageInput]) -> None:
    fixed = [each for each in inputs if each.package.kind == "chd"]
    seen: set[tuple[Table, ...]] = set()
    for period, step in enumerate(model.timing.first_step[:-1] if fixed else []):
        if (tables := tuple(each.package.tables[step] for each in fixed)) in seen:
            continue
        seen.add(tables)
        cells = np.sort(np.concatenate([table.cell for table in tables]))
        if len(twice := cells[1:][np.diff(cells) == 0]):
            files = [e.file.blocks.name for e in fixed if twice[0] in e.package.tables[step].cell]
            raise InputError(
                f"{' and '.join(files)}: in period {period + 1}, "
                f"{model.grid.describe_cell(twice[0])} is given two constant heads."
            )


def check_flow_reduction(model: Model, wells: PackageInput) -> None:
    blocks, grid = wells.file.blocks, model.grid
    line, by_length = blocks.find("AUTO_FLOW_REDUCE"), blocks.find("FLOW_REDUCTION_LENGTH")
    own = blocks.find("AUTO_FLOW_REDUCE_AUXNAME")
    if not line:
        for option in filter(None, (by_length, own)):
            log.warning("%s", option.error("this does nothing without AUTO_FLOW_REDUCE."))
        return
    if by_length and line.number(1, "the length") <= 0:
        raise line.error("with FLOW_REDUCTION_LENGTH, this is a length, and must be above 0.")
    for table in dict.fromkeys(wells.package.tables) if own else ():
        values, most = table.columns["flow_reduce"], (grid.top - grid.bottom)[table.cell]
        wrong = (values <= 0) | (values > (most if by_length else 1))
        for i in np.flatnonzero(wrong & (model.aquifer.cell_type[table.cell] != 0))[:1]:
            raise (own or line).error(
                f"the well in {grid.describe_cell(table.cell[i])} has {values[i]:g}, which must "
                f"be above 0 and at most {'the thickness of its cell' if by_length else 1}."
            )


def refuse_perched_barriers(
    barriers: PackageInput, aquifer: Aquifer, grid: Grid, audit: Audit
) -> None:
    """Refuse barriers under water that can perch, where MODFLOW's flow follows no formula."""
    links = grid.connections
    for faces in (table.connection for table in set(barriers.package.tables) if aquifer.perched):
        if (links.vertical[faces] & (aquifer.cell_type[links.second[faces]] == 1)).any():
            line = barriers.file.blocks.named("PERIOD")[0].header
            audit.refuse("a barrier on top of a convertible cell, with PERCHED", line)


def older_releases(model: Model, inputs: list[PackageInput]) -> Iterator[str]:
    """Yield a warning for each feature of the model that earlier releases answer differently."""

    def warning(feature: str, releases: str) -> str:
        return (
            f"{feature} follows MODFLOW 6.8 here, and {releases} may give other heads. With such "
            'a release, see "aquifit run --compare", or use the engine "external".'
        )

    if model.aquifer.dewatered:
        yield warning("DEWATERED", "releases before 6.7")
    for each in inputs:
        if isinstance(each, ArealInput) and each.keeps_multiplier:
            feature = f"In {each.package.name}, an auxiliary array that lasts into a later block"
            yield warning(feature, "6.4.3 to 6.7, which set it to 0,")
    wells = [package for package in model.packages if package.kind == "maw"]
    if any(t.columns["rim_conductance"].any() for each in wells for t in set(each.tables)):
        yield warning("FLOWING_WELL", "releases before 6.8")
