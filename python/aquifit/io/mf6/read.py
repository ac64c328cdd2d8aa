"""From a MODFLOW 6 simulation to a Model."""

from collections import Counter
from dataclasses import replace

from ..._util.collector import collecting
from ...errors import InputError, UnsupportedError
from ...model.model import Model
from ...model.registry import package_types
from ..files import SIMULATION, InputFiles
from ..lines import Line
from ..stated_place import complete_timing
from .aquifer import AquiferInput
from .areal import ArealInput
from .arrays import NO_NETCDF
from .blocks import BlockFile, PackageFile, parse
from .discretisation import read_arrays, read_grid, read_timing
from .gridded import GriddedInput
from .lists import ListInput
from .package import Context, PackageInput
from .rules import check_fixed_heads, check_flow_reduction, refuse_perched_barriers
from .source import Modflow6Source
from .streams import StreamInput
from .support import Audit
from .varying import VaryingInput, without_lost_barriers
from .wells import WellInput

_SINGLE = ("dis", "disv", "disu", "ic", "npf", "sto")


def read_model(files: InputFiles) -> Model:
    audit = Audit()
    audited = _audited(files, audit)
    try:
        return _assemble(files, audit, *audited)
    except InputError as error:
        if audit.refusal():  # which may well be the cause
            raise UnsupportedError(
                f"{audit.refusal()}\nThe rest cannot be read either: {error}"
            ) from None
        raise


def _assemble(
    files: InputFiles,
    audit: Audit,
    name: str,
    names: BlockFile,
    tdis: BlockFile,
    packages: list[PackageFile],
) -> Model:
    def single(*kinds: str) -> PackageFile | None:
        found = [package for package in packages if package.kind in kinds]
        if len(found) > 1 or not (found or kinds == ("sto",)):
            wanted = " or ".join(f"{kind.upper()}6" for kind in kinds)
            raise InputError(f"{names.name}: a model has one {wanted} package, not {len(found)}.")
        return found[0] if found else None

    dis, ic, npf, sto = single("dis", "disv", "disu"), single("ic"), single("npf"), single("sto")
    assert dis and ic and npf
    for option in ("PERCHED", "VARIABLECV"):
        if names.find("NEWTON") and (line := npf.blocks.find(option)):
            raise line.error(f"MODFLOW does not allow {option} in the Newton formulation.")
    timing = read_timing(tdis, sto.blocks if sto else None)
    complete_timing(files, timing)
    grid = read_grid(dis, files)
    context = Context(files, grid, timing)
    with collecting() as errors:
        initial_head = grid.top  # so that NPF is checked, should IC have an error
        with errors.catching():
            initial_head = read_arrays(ic, grid.shape, files, ["strt"], [])["strt"][grid.nodes]
        with errors.catching():
            aquifer = AquiferInput(npf, sto, initial_head, context)
        inputs = []
        for file in (file for file in packages if file.kind not in _SINGLE):
            with errors.catching():
                if not (parent := package_types()[file.kind].parent):
                    inputs.append(_boundary(file, context))
                    continue
                errors.stop_if_any()
                owner = next(each for each in packages if each.kind == parent)
                inputs.append(VaryingInput(file, owner, aquifer.aquifer, context))
    for barriers in (each for each in inputs if each.package.kind == "hfb"):
        refuse_perched_barriers(barriers, aquifer.aquifer, grid, audit)
    if not aquifer.can_rewet:
        audit.withdraw("REWET")
    source = Modflow6Source(files, audit.ignored, audit.refusal(), timing, aquifer, inputs)
    for line in names.lines("PACKAGES"):
        kind = line.keyword.removesuffix("6")
        source.other_packages |= dict.fromkeys(map(str.lower, [kind, *line.words[2:3]]), kind)
    newton, found = names.find("NEWTON") is not None, [each.package for each in inputs]
    model = Model(name, grid, timing, aquifer.aquifer, initial_head, found, newton, source)
    check_fixed_heads(model, inputs)
    for wells in (each for each in inputs if each.package.kind == "wel"):
        check_flow_reduction(model, wells)
    if tvk := next((package for package in found if package.kind == "tvk"), None):
        found = [
            without_lost_barriers(each, tvk, model) if each.file.kind == "hfb" else each.package
            for each in inputs
        ]
        return replace(model, packages=found)
    return model


def _audited(
    files: InputFiles, audit: Audit
) -> tuple[str, BlockFile, BlockFile, list[PackageFile]]:
    """Return the flow model's name, its name file, TDIS and the packages that can be run."""

    def checked(entry: Line, index: int = 1) -> BlockFile:
        blocks = parse(files.named_by(entry, index), files)
        audit.check(entry.keyword, blocks)
        return blocks

    simulation = parse(files.files[SIMULATION], files)
    if simulation.named("PACKAGES"):
        raise InputError(f"{simulation.name} is a model's name file. Load its {SIMULATION}.")
    audit.check("SIM", simulation)
    for exchange in simulation.lines("EXCHANGES"):
        audit.accepts(exchange)
    timing = simulation.find("TDIS6", "TIMING")
    if timing is None:
        raise InputError(f"{simulation.name}: the block TIMING must name a TDIS6 file.")
    tdis = checked(timing)

    models: list[tuple[str, BlockFile, BlockFile, list[PackageFile]]] = []
    for entry in filter(audit.accepts, simulation.lines("MODELS")):
        if models:
            audit.refuse("more than one GWF6 model", entry)
        names = checked(entry)
        if line := names.find("NETCDF"):
            raise UnsupportedError(str(line.error(NO_NETCDF)))
        seen, packages = Counter[str](), list[PackageFile]()
        with collecting() as errors:
            for line in filter(audit.accepts, names.lines("PACKAGES")):
                kind = line.keyword.lower().removesuffix("6").removesuffix("a")
                seen[kind] += 1
                name = line.words[2].lower() if len(line.words) > 2 else f"{kind}-{seen[kind]}"
                with errors.catching():
                    if any(name == package.name for package in packages):
                        raise line.error(f"two packages have the name '{name}'.")
                    packages.append(
                        PackageFile(kind, name, line.word(1, "the file"), checked(line))
                    )
            for each in package_types().values():
                for owner in [package for package in packages if package.kind == each.parent]:
                    if option := owner.blocks.find(f"{each.kind.upper()}6"):
                        with errors.catching():
                            blocks = checked(option, 2)
                            path = option.words[2]
                            packages.append(PackageFile(each.kind, each.kind, path, blocks))
        models.append((entry.word(2, "the model's name"), names, tdis, packages))
    if not models and audit.refusal():
        raise UnsupportedError(audit.refusal())
    if not models:
        raise InputError(f"{simulation.name}: the block MODELS names no flow model (GWF6).")
    return models[0]


def _boundary(file: PackageFile, context: Context) -> PackageInput:
    if file.kind == "sfr":
        return StreamInput(file, context)
    if file.kind == "maw":
        return WellInput(file, context)
    if file.blocks.find("READARRAYGRID"):
        return GriddedInput(file, context)
    return (ArealInput if file.blocks.find("READASARRAYS") else ListInput)(file, context)
