"""From a MODFLOW-2005 or MODFLOW-NWT name file to a Model."""

import logging
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..._util.arrays import Bools
from ..._util.collector import collecting
from ...errors import InputError, UnsupportedError
from ...model.grid import Grid
from ...model.model import Model
from ...model.plan import RowsAndColumns
from ...model.timing import Period, Timing
from ..files import InputFiles
from ..mf6.discretisation import require_everywhere, require_grid_size, require_step_count
from ..mf6.support import Audit
from ..stated_place import complete_timing, read_place
from .constant_heads import ConstantHeads
from .cursor import Cursor
from .layers import BlockCentredFlow, LayerProperties, Layers
from .list_head import whole_or_zero
from .names import NameFile
from .parameters import Parameters
from .source import Modflow2005Source, Stress
from .stresses import ArealStress, ListStress, StressContext

log = logging.getLogger("aquifit")

_STRESSES = ("WEL", "DRN", "RIV", "GHB", "HFB6", "RCH", "EVT")
_SIMULATED = {*_STRESSES, "HFB", "CHD", "DIS", "BAS6", "BAS", "LPF", "UPW", "BCF6", "BCF"}
_SIMULATED |= {"MULT", "ZONE", "PVAL", "NWT", "DATA", "DATA(BINARY)", "LIST", "GLOBAL"}
_SIMULATED |= {"DATAGLO", "DATAGLO(BINARY)"}
_NO_EFFECT = {"OC", "PCG", "PCGN", "SIP", "DE4", "GMG", "SOR", "LMT6", "HYD", "GAGE", "HOB"}
_NO_EFFECT |= {"DROB", "RVOB", "GBOB", "CHOB", "STOB", "MNWI"}
_TIME_UNITS = ("unknown", "seconds", "minutes", "hours", "days", "years")


def _read_dis(cursor: Cursor) -> tuple[RowsAndColumns, Layers, Timing]:
    first = cursor.line("the first line")
    count, rows, columns, periods = (
        first.integer(i, name, 1) for i, name in enumerate(("NLAY", "NROW", "NCOL", "NPER"))
    )
    require_grid_size((count, rows, columns), first.file)
    has_bed = (cursor.values(count, "LAYCBD") != 0) & (np.arange(count) < count - 1)
    plan = RowsAndColumns(cursor.array((columns,), "DELR"), cursor.array((rows,), "DELC"))
    if min(plan.delr.min(), plan.delc.min()) <= 0:
        raise first.error("DELR and DELC must be above 0.")
    levels = np.array([cursor.array(plan.shape, "BOTM") for _ in range(1 + count + has_bed.sum())])
    top = np.arange(count) + np.cumsum(has_bed) - has_bed
    found = []
    for line in (cursor.line("the periods") for _ in range(periods)):
        state = line.word(3, "SS or TR").upper()
        length = line.number(0, "PERLEN")
        growth = line.number(2, "TSMULT")
        if (
            state not in ("SS", "TR")
            or growth <= 0
            or length < 0
            or (length == 0 and state == "TR")
        ):
            raise line.error("a period is PERLEN, NSTP, TSMULT and SS or TR, all above 0.")
        found.append(Period(length, line.integer(1, "NSTP", 1), growth, state == "TR"))
    require_step_count(found, first.file)
    unit = whole_or_zero(first, 4, "ITMUNI")
    timing = Timing(found, _TIME_UNITS[unit if 0 <= unit <= 5 else 0])
    layers = Layers(
        plan.shape, levels[top], levels[top + 1], has_bed, levels[top], bool(timing.transient.any())
    )
    return plan, layers, timing


def _read_bas(names: NameFile, layers: Layers) -> tuple[np.ndarray, Layers]:
    cursor = names.open(names.require("BAS6"))
    options = cursor.line("the options")
    names.free = cursor.free = options.has("FREE")
    shape, count = layers.shape, len(layers.tops)
    if options.has("XSECTION"):
        shape, count = (count, shape[1]), 1
    ibound = np.reshape(
        [cursor.array(shape, "IBOUND", True) for _ in range(count)], layers.tops.shape
    )
    no_flow = cursor.flags(1, "HNOFLO").number(0, "HNOFLO")
    start = np.reshape([cursor.array(shape, "STRT") for _ in range(count)], ibound.shape)
    return ibound, replace(layers, initial_head=start, no_flow_head=no_flow)


def _lone_cells(active: Bools, plan_shape: tuple[int, ...]) -> Bools:
    """Return the cells that MODFLOW-NWT takes out, as they have no active neighbour in their layer.

    Those above and below count only where the rows and columns are fewer than seven together.
    """
    padded = np.pad(active.reshape(-1, *plan_shape), 1)
    axes = (0, 1, 2) if sum(plan_shape) < 7 else (1, 2)
    joined = np.any([np.roll(padded, by, axis) for axis in axes for by in (1, -1)], axis=0)
    lone = (padded & ~joined)[1:-1, 1:-1, 1:-1]
    if lone.any():
        log.warning(
            "MODFLOW-NWT takes out active cells without an active neighbour in their layer, with "
            "their boundaries, and so do we. Of %d, the first is layer %d, row %d, column %d.",
            *(lone.sum(), *np.argwhere(lone)[0] + 1),
        )
    return lone.reshape(active.shape)


def read_mf2005_model(files: InputFiles) -> Model:
    names, audit = NameFile(files), Audit()
    for entry in names.entries:
        if entry.keyword in _NO_EFFECT:
            audit.ignore(f"{entry.keyword} {entry.word(2, 'the file')}")
        elif entry.keyword not in _SIMULATED:
            audit.refuse(entry.keyword, entry)
            names.gather_binary_input(entry)
    if other := names.find("HUF2"):
        raise UnsupportedError(str(other.error("both engines need LPF, UPW or BCF6, not HUF2.")))
    entry = names.require("LPF", "UPW", "BCF6")
    plan, layers, timing = _read_dis(dis := names.open(names.require("DIS")))
    ibound, layers = _read_bas(names, layers)
    origin, rotation = read_place(files, dis.file, plan)
    complete_timing(files, timing, dis.file)
    parameters, newton, tops = Parameters(names, layers.shape), entry.keyword == "UPW", layers.tops
    flow: LayerProperties | BlockCentredFlow
    if entry.keyword.startswith("BCF"):
        flow = BlockCentredFlow(names.open(entry), layers, audit)
        tops = flow.usable_tops()
    else:
        flow = LayerProperties(entry, names.open(entry), layers, parameters, audit)

    active = ((ibound != 0) | flow.wettable()) & ~flow.inactive()
    if newton:
        active &= ~_lone_cells(ibound != 0, layers.shape)
    grid = Grid(plan, tops, layers.bottoms, active.astype(int), origin, rotation)
    grid.below = grid.cells_below(np.where(active, 1, -1))  # recharge passes inactive cells too
    if grid.size == 0:
        raise InputError(f"{names.file.origin}: IBOUND leaves no cell active.")
    require_everywhere(
        grid.top > grid.bottom, names.file.origin, grid, "a cell's top must be over its bottom"
    )
    aquifer = flow.aquifer(grid)
    for name, values in (aquifer.arrays | {"the thickness": aquifer.saturation}).items():
        if values is not None:
            require_everywhere(values >= 0, entry.words[2], grid, f"{name} must be at least 0")
    if newton:
        rounding = names.open(names.require("NWT")).line("THICKFACT").number(3, "THICKFACT")
        aquifer = replace(aquifer, rounding=rounding)

    setting = StressContext(grid, timing, parameters, newton)

    initial, fixed = layers.initial_head.ravel()[grid.nodes], ibound.ravel()[grid.nodes] < 0
    stresses: dict[str, Stress] = {}
    with collecting() as errors:
        for kind in _STRESSES:
            with errors.catching():
                if found := names.find(kind):
                    reader = ArealStress if kind in ("RCH", "EVT") else ListStress
                    stresses[kind] = reader(kind[:3].lower(), names.open(found), setting)
    chd = ListStress("chd", names.open(found), setting) if (found := names.find("CHD")) else None
    if chd or fixed.any():
        stresses["CHD"] = ConstantHeads(fixed, initial, chd, setting, names.free)
    wells = stresses.get("WEL")
    needs_nwt = newton or names.find("AG") or (isinstance(wells, ListStress) and wells.needs_nwt)
    program = "mfnwt" if needs_nwt else "mf2005"
    source = Modflow2005Source(
        files, audit.ignored, audit.refusal(), grid, flow, stresses, parameters.values, program
    )
    for entry in (each for each in names.entries if not each.keyword.startswith("DATA")):
        for key in (entry.keyword.lower(), entry.keyword.lower().rstrip("0123456789")):
            source.other_packages[key] = entry.keyword
    packages = [each.package() for each in stresses.values()]
    return Model(Path(files.main).stem, grid, timing, aquifer, initial, packages, newton, source)
