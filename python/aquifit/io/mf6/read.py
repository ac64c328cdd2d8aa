"""From a MODFLOW 6 simulation to a Model."""

import tempfile
from collections import Counter
from pathlib import Path

import numpy as np

from ..._util.collector import collecting
from ...errors import InputError, UnsupportedError
from ...model.model import Model
from ...model.registry import package_types
from .aquifer import AquiferInput
from .areal import ArealInput
from .blocks import BlockFile, Line
from .discretisation import grid_shape, read_arrays, read_grid, read_timing
from .files import SIMULATION, InputFiles
from .flopy_reader import FlopyReader
from .lists import ListInput
from .package import Context, PackageFile, PackageInput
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
    with tempfile.TemporaryDirectory(prefix="aquifit-") as folder:
        reader = FlopyReader(files, Path(folder), grid_shape(dis))
        grid = read_grid(dis, reader)
        context = Context(files, reader, grid, timing)
        with collecting() as errors:
            initial_head = grid.top  # so that NPF is checked, should IC have an error
            with errors.catching():
                initial_head = read_arrays(ic, reader, ["strt"], [])["strt"][grid.nodes]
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
    model = Model(
        name,
        grid,
        timing,
        aquifer.aquifer,
        initial_head,
        [each.package for each in inputs],
        newton=names.find("NEWTON") is not None,
        source=Modflow6Source(files, audit.ignored, audit.refusal(), aquifer, inputs),
    )
    _check_fixed_heads(model, inputs)
    for tvk in [package for package in model.packages if package.kind == "tvk"]:
        for index, each in enumerate(inputs):
            if each.file.kind == "hfb":
                model.packages[index] = without_lost_barriers(each, tvk, model)
    return model


def _audited(
    files: InputFiles, audit: Audit
) -> tuple[str, BlockFile, BlockFile, list[PackageFile]]:
    """Return the flow model's name, its name file, TDIS and the packages that can be run."""

    def parse(entry: Line, index: int = 1) -> BlockFile:
        blocks = files.parse(files.named_by(entry, index))
        audit.check(entry.keyword, blocks)
        return blocks

    simulation = files.parse(files.files[SIMULATION])
    if simulation.named("PACKAGES"):
        raise InputError(f"{simulation.name} is a model's name file. Load its {SIMULATION}.")
    audit.check("SIM", simulation)
    for exchange in simulation.lines("EXCHANGES"):
        audit.accepts(exchange)
    timing = simulation.find("TDIS6", "TIMING")
    if timing is None:
        raise InputError(f"{simulation.name}: the block TIMING must name a TDIS6 file.")
    tdis = parse(timing)

    models: list[tuple[str, BlockFile, BlockFile, list[PackageFile]]] = []
    for entry in filter(audit.accepts, simulation.lines("MODELS")):
        if models:
            audit.refuse("more than one GWF6 model", entry)
        names = parse(entry)
        seen, packages = Counter[str](), list[PackageFile]()
        with collecting() as errors:
            for line in filter(audit.accepts, names.lines("PACKAGES")):
                kind = line.keyword.lower().removesuffix("6").removesuffix("a")
                seen[kind] += 1
                name = line.words[2].lower() if len(line.words) > 2 else f"{kind}-{seen[kind]}"
                with errors.catching():
                    if any(name == package.name for package in packages):
                        raise line.error(f"two packages have the name '{name}'.")
                    packages.append(PackageFile(kind, name, line.word(1, "the file"), parse(line)))
            for each in package_types().values():
                for owner in [package for package in packages if package.kind == each.parent]:
                    if option := owner.blocks.find(f"{each.kind.upper()}6"):
                        with errors.catching():
                            blocks = parse(option, 2)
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
    return (ArealInput if file.blocks.find("READASARRAYS") else ListInput)(file, context)


def _check_fixed_heads(model: Model, inputs: list[PackageInput]) -> None:
    fixed = [each for each in inputs if each.package.kind == "chd"]
    for period, step in enumerate(model.timing.first_step[:-1] if fixed else []):
        cells = np.sort(np.concatenate([each.package.tables[step].cell for each in fixed]))
        if len(twice := cells[1:][np.diff(cells) == 0]):
            files = [e.file.blocks.name for e in fixed if twice[0] in e.package.tables[step].cell]
            raise InputError(
                f"{' and '.join(files)}: in period {period + 1}, "
                f"{model.grid.describe_cell(twice[0])} is given two constant heads."
            )
