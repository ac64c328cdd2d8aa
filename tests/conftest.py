import os
import signal
import threading
from pathlib import Path

import pytest

from support import programs
from support.builder import build, find_scenarios

SCENARIOS = find_scenarios()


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
        programs.need(program)
        programs.run(program, folder)
        return programs.read_heads(folder)

    return run
