"""What a command imports. For most models, imports would take longer than the run."""

import subprocess
import sys

import pytest

import aquifit
from aquifit.cli.demo import write_demo
from support.commands import command

LISTING = """
import atexit, sys
atexit.register(lambda: print(*sys.modules))
from aquifit.cli import main
main()
"""


def imported_by(*words):
    arguments = [sys.executable, "-c", LISTING, *map(str, words)]
    done = subprocess.run(arguments, capture_output=True, text=True, check=True)
    return set(done.stdout.splitlines()[-1].split())


@pytest.mark.parametrize("name", ["streams-newton", "lpf_stresses-mf2005"])
def test_run_imports_only_what_reads_and_simulates(cases, tmp_path, name):
    modules = imported_by("run", cases(name).folder, "-o", tmp_path)
    assert not modules & {"pandas", "scipy", "matplotlib", "flopy", "PIL", "threadpoolctl"}
    ours = {name.split(".")[1] for name in modules if name.startswith("aquifit.")}
    assert ours == {"_core", "_util", "cli", "errors", "io", "model"}
    commands = {name for name in modules if name.startswith("aquifit.cli.")}
    assert commands == {"aquifit.cli.app", "aquifit.cli.common", "aquifit.cli.run"}


def test_calibrate_imports_no_more_than_it_uses(tmp_path):
    modules = imported_by("calibrate", write_demo(tmp_path), "-o", tmp_path / "out")
    assert not modules & {"flopy", "matplotlib.pyplot", "scipy.optimize", "aquifit.zonation"}


def test_every_public_name_is_found():
    assert all(getattr(aquifit, name).__name__.endswith(name) for name in aquifit.__all__)
    assert aquifit.errors.InputError is aquifit.InputError


def test_the_help_lists_the_commands_and_describes_the_arguments():
    assert "Simulate a MODFLOW model" in command("--help").output
    assert "The model's folder, or its name file." in command("run", "--help").output
    assert command("--version").output == f"aquifit {aquifit.__version__}\n"
    assert command("rnu").exit_code == 2
