"""Models that are given as FloPy objects."""

import copy
import tempfile
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..errors import InputError
from .files import SIMULATION, InputFiles, references
from .mf2005.names import mf2005_references


def files_of_object(source: Any) -> InputFiles:
    """Return the files that FloPy writes for a simulation, or for the one that a model is in.

    A copy writes them, with every digit, so the object and its folder stay as they are.
    """
    import flopy

    is_mf2005 = isinstance(source, flopy.modflow.Modflow)
    simulation = source.simulation if isinstance(source, flopy.mf6.MFModel) else source
    if not is_mf2005 and not isinstance(simulation, flopy.mf6.MFSimulation):
        raise InputError(
            f"A model is a folder, a {SIMULATION} or a FloPy simulation or model, "
            f"not {type(source).__name__}."
        )
    with tempfile.TemporaryDirectory(prefix="aquifit-") as folder:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                (_write_mf2005 if is_mf2005 else _write)(copy.deepcopy(simulation), Path(folder))
        except Exception as error:  # FloPy raises all kinds
            raise InputError(f"FloPy cannot write this simulation: {error}") from error
        main = Path(source.namefile).name if is_mf2005 else SIMULATION
        files = InputFiles(
            Path(folder) / main, main, mf2005_references if is_mf2005 else references
        )
    files.files = {n: replace(f, origin=f"FloPy's {n}") for n, f in files.files.items()}
    home = Path(source.model_ws if is_mf2005 else simulation.sim_path)
    files.paths = {(home / n).resolve(): n for n in files.files if (home / n).exists()}
    return files


def _write_mf2005(model: Any, folder: Path) -> None:
    import flopy

    arrays = flopy.utils.Util2d, flopy.utils.Util3d, flopy.utils.Transient2d
    for package in model.packagelist:
        package.file_name = [Path(name).name for name in package.file_name]
        for value in vars(package).values():
            if isinstance(value, arrays):
                value.how = "internal"
    model.external_path, model.namefile = None, Path(model.namefile).name
    model.change_model_ws(folder, reset_external=True)
    model.write_input(check=False)


def _write(simulation: Any, folder: Path) -> None:
    import flopy

    settings = simulation.simulation_data
    settings.verbosity_level = flopy.mf6.mfbase.VerbosityLevel.quiet
    settings.float_precision, settings.float_characters = 16, 24
    settings.set_sci_note_upper_thres(0.0)
    simulation.set_all_data_internal(check_data=False)
    simulation.set_sim_path(folder)

    # A file with an absolute path, or one that leaves the folder, would be written over the user's.
    owners = [simulation, *(simulation.get_model(name) for name in simulation.model_names)]
    packages = [*simulation.sim_package_list, *(p for m in owners[1:] for p in m.packagelist)]
    for number, package in enumerate(packages):
        if not Path(package.get_file_path()).resolve().is_relative_to(folder.resolve()):
            package.filename = f"{number}_{Path(package.filename).name}"
    for package in [*packages, *(owner.name_file for owner in owners)]:
        if not Path(package.get_file_path()).resolve().is_relative_to(folder.resolve()):
            raise ValueError(f"{package.filename} lies outside its folder. Load the files instead.")
    if not any(package.package_type == "ims" for package in packages):
        flopy.mf6.ModflowIms(simulation)
    simulation.write_simulation(silent=True)
