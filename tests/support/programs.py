"""Runs the real MODFLOW programs: mf6, mf2005 and mfnwt."""

import os
import re
import shutil
import subprocess

import flopy
import numpy as np
import pytest

# The programs that this variable names, separated by spaces or commas, must be on PATH.
REQUIRED = "AQUIFIT_TESTS_REQUIRE"


def need(program):
    """Skip the calling test if the program is not on PATH, or fail it if it is a required one."""
    if shutil.which(program):
        return
    if program in os.environ.get(REQUIRED, "").replace(",", " ").split():
        pytest.fail(f"{program} is not on PATH, and {REQUIRED} names it", pytrace=False)
    pytest.skip(f"{program} is not on PATH")


def run(program, folder):
    """Run the program on the model in a folder, and return the version that it announces."""
    command = [program] if program == "mf6" else [program, next(folder.glob("*.nam")).name]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    assert "Normal termination" in done.stdout, (done.stdout + done.stderr)[-300:]
    return re.search(r"(?i)version:? +(\d\S+)", done.stdout)[1]


def read_heads(folder):
    """Return the heads that a run has left, with NaN in inactive and dry cells."""
    with flopy.utils.HeadFile(next(folder.glob("*.hds"))) as file:
        heads = np.array([file.get_data(totim=time) for time in file.get_times()], float)
    return np.where((np.abs(heads) < 1e29) & (np.round(heads, 2) != -999.99), heads, np.nan)


def assert_heads_agree(ours, theirs, program):
    # MODFLOW-2005 and MODFLOW-NWT keep conductances, and write heads, in single precision.
    allowed = 1e-6 if program == "mf6" else 1e-4
    np.testing.assert_allclose(ours, theirs.reshape(ours.shape), rtol=0, atol=allowed)
