"""The clock for whole commands; MODFLOW 6 and PEST++, each run on a copy of its input."""

import json
import re
import shutil
import subprocess
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

SHORT = 8.0  # seconds; a command that takes less is run three times


class Cost(NamedTuple):
    seconds: float
    cpu: float  # seconds, on all cores and with the command's children
    gigabytes: float


def cost_of(command: Sequence[Any], folder: Path, finished: Path | None = None) -> Cost:
    """Run a command. It has failed if its status is not 0, unless it wrote the file `finished`."""
    stopwatch = [sys.executable, "-IS", Path(__file__).resolve().with_name("stopwatch.py")]
    done = subprocess.run([*stopwatch, *command], cwd=folder, capture_output=True, check=False)
    if done.returncode and not (finished and finished.exists()):
        sys.stderr.write(done.stderr.decode(errors="replace")[-2000:])
        raise subprocess.CalledProcessError(done.returncode, " ".join(map(str, command)))
    return Cost(*json.loads(done.stdout))


def repeated(run: Callable[[], Cost]) -> list[Cost]:
    """Return three runs, the quickest first, or one that is long."""
    first = run()
    return sorted([first, run(), run()]) if first.seconds < SHORT else [first]


def median(costs: Sequence[Cost]) -> Cost:
    return sorted(costs)[len(costs) // 2]


def time_command(command: Sequence[Any], folder: Path) -> float:
    return cost_of(command, folder).seconds


def writable_copy(folder: Path, copy: Path) -> Path:
    shutil.copytree(folder, copy, copy_function=shutil.copyfile)
    for path in (copy, *copy.rglob("*/")):
        path.chmod(0o755)
    return copy


def run_mf6(model: Path, copy: Path, *options: str) -> list[Cost]:
    """Return the costs of the runs, which are none without mf6."""
    if not shutil.which("mf6"):
        return []
    writable_copy(model, copy)
    return repeated(lambda: cost_of(["mf6", *options], copy))


def time_mf6(model: Path, copy: Path, *options: str) -> float | None:
    """Return the time of the quickest run."""
    return min((cost.seconds for cost in run_mf6(model, copy, *options)), default=None)


def mf6_library() -> Path | None:
    """Return libmf6, from beside mf6 as the USGS ships it, or from conda's lib folder."""
    if not (program := shutil.which("mf6")):
        return None
    folder = Path(program).resolve().parent
    return min([*folder.glob("libmf6.*"), *folder.parent.glob("lib/libmf6.*")], default=None)


def _head_file(folder: Path) -> Any:
    import flopy

    return flopy.utils.HeadFile(next(folder.glob("*.hds")))


def heads(folder: Path) -> Any:
    with _head_file(folder) as file:
        return file.get_alldata()


def head_differences(ours: Path, theirs: Path) -> tuple[Any, int]:
    """Return the differences in the steps that `theirs` saved, and how many heads only one has."""
    differences, unmatched = [], 0
    with _head_file(ours) as first, _head_file(theirs) as second:
        for step in second.get_kstpkper():
            pair = np.array([file.get_data(kstpkper=step) for file in (first, second)])
            wet = np.abs(pair) < 1e29
            differences.append(np.abs(pair[0] - pair[1])[wet.all(axis=0)])
            unmatched += np.count_nonzero(wet[0] != wet[1])
    return np.concatenate(differences), unmatched


def time_pest(template: Path, copy: Path) -> tuple[Cost, int, float]:
    """PESTPP-GLM on its own Freyberg problem, without the closing Monte Carlo runs.

    Returns its cost, its number of model runs and its lowest phi.
    """
    import pandas as pd

    control, solver = (
        writable_copy(template, copy) / "freyberg6_run_glm.pst",
        copy / "freyberg6.ims",
    )
    control.write_text(re.sub(r"glm_num_reals\s+\d+", "glm_num_reals 0", control.read_text()))
    # MODFLOW 6.8 knows these two tolerances only by their newer names.
    solver.write_text(re.sub(r"(?i)(OUTER|INNER)_HCLOSE", r"\1_DVCLOSE", solver.read_text()))
    cost = cost_of(["pestpp-glm", control.name], copy)
    history = pd.read_csv(control.with_suffix(".iobj"))
    return cost, history["model_runs_completed"].max(), history["measurement_phi"].min()
