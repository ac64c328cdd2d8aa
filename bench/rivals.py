"""MODFLOW 6 and PEST++, each run on a copy of its input."""

import re
import shutil
import subprocess
import time
from pathlib import Path
from typing import Any


def time_command(command: list[Any], folder: Path) -> float:
    start = time.perf_counter()
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    return time.perf_counter() - start


def time_mf6(model: Path, copy: Path, *options: str) -> float | None:
    """Return the best of three runs, or the time of one that is long."""
    if not shutil.which("mf6"):
        return None
    shutil.copytree(model, copy, copy_function=shutil.copyfile)
    times = [time_command(["mf6", *options], copy)]
    while len(times) < 3 and times[0] < 30:
        times.append(time_command(["mf6", *options], copy))
    return min(times)


def heads(folder: Path) -> Any:
    import flopy

    with flopy.utils.HeadFile(next(folder.glob("*.hds"))) as file:
        return file.get_alldata()


def time_pest(template: Path | None, copy: Path) -> float | None:
    """PESTPP-GLM on its own Freyberg problem, without the closing Monte Carlo runs."""
    if not (template and shutil.which("pestpp-glm") and shutil.which("mf6")):
        return None
    shutil.copytree(template, copy, copy_function=shutil.copyfile)
    control = copy / "freyberg6_run_glm.pst"
    control.write_text(re.sub(r"glm_num_reals\s+\d+", "glm_num_reals 0", control.read_text()))
    return time_command(["pestpp-glm", control.name], copy)
