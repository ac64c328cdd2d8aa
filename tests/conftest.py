import importlib
import os
import re
import shutil
import signal
import subprocess
import threading
from pathlib import Path

import flopy
import numpy as np
import pytest

from aquifit.io.mf6.support import changed_in_modflow
from support.builder import SCENARIOS, build

for module in ("scenarios", "scenarios_advanced", "scenarios_older"):
    importlib.import_module(f"support.{module}")  # which fills SCENARIOS


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("AQUIFIT_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(scope="session")
def cases(tmp_path_factory):
    """Returns a scenario by name. They are shared, so a test must not change one."""
    built = {}

    def get(name):
        if name not in built:
            built[name] = build(name, tmp_path_factory.mktemp("model"))
        return built[name]

    return get


@pytest.fixture
def ctrl_c():
    """Presses Ctrl-C after some seconds, also in a background job, which starts out ignoring it."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield lambda seconds: threading.Timer(seconds, os.kill, (os.getpid(), signal.SIGINT)).start()
    signal.signal(signal.SIGINT, before)


@pytest.fixture(params=SCENARIOS)
def case(request, cases):
    return cases(request.param)


@pytest.fixture
def comparable(case):
    """The case, unless the mf6 on PATH is of a release that has other equations for it."""
    if (changed := changed_in_modflow(case.model)) and shutil.which("mf6"):
        banner = subprocess.run(["mf6", "--version"], capture_output=True, text=True, check=True)
        release = tuple(map(int, re.search(r"(6)\.(\d+)", banner.stdout).groups()))
        if release >= min(changed.values()):
            pytest.skip(f"this mf6 treats {' and '.join(changed)} otherwise than 6.6")
    return case


@pytest.fixture(scope="session")
def shared():
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "modflow").is_dir():
        pytest.skip("the USGS models and the benchmarks are not at ../shared")
    return folder


@pytest.fixture(scope="session")
def modflow():
    """Runs MODFLOW in a folder, and returns its heads as aquifit would."""

    def run(folder, program="mf6"):
        if not shutil.which(program):
            pytest.skip(f"{program} is not on PATH")
        command = [program] if program == "mf6" else [program, next(folder.glob("*.nam")).name]
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
        assert "Normal termination" in done.stdout, done.stdout[-300:]
        with flopy.utils.HeadFile(next(folder.glob("*.hds"))) as file:
            heads = np.array([file.get_data(totim=time) for time in file.get_times()], float)
        return np.where((np.abs(heads) < 1e29) & (np.round(heads, 2) != -999.99), heads, np.nan)

    return run
