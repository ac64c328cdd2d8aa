"""Nothing is lost: checkpoints, saved fits, and the folder of results."""

import errno
import hashlib
import json
import os
import re
import signal
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import aquifit
from aquifit import Cells, ErrorModel, Fit, InputError, Problem, Zones
from aquifit.cli.app import app
from support.basin import HALVES, basin, readings, twin
from support.handmade import contents

GROUPS = [Zones("k", "k", HALVES), Zones("rch", "rch.recharge", per_period=True)]
CASE = """
model = "model"
observations = [{file = "heads.csv"}]
parameters = [
    {name = "k", target = "k", zones = "zones.txt"},
    {name = "r", target = "rch.recharge"},
]
"""


class Interruption(Exception):
    pass


@pytest.fixture(scope="module")
def measured(tmp_path_factory):
    model = basin(tmp_path_factory.mktemp("basin"))
    table = readings(np.arange(10, 121, 10), sigma=0.01)
    table = twin(model, GROUPS, table, [6, 0.2, 1.5, 0.7, 2.2, 0.9]).observations
    return model, table.assign(value=table["value"] + np.random.default_rng(0).normal(0, 0.01, 72))


def interrupt(problem, method, iteration, path):
    def progress(row):
        if row["iteration"] == iteration:
            raise Interruption

    with pytest.raises(Interruption):
        problem.solve(method, progress=progress, checkpoint=path)


@pytest.mark.parametrize("method", ["lm", "gn", "sr3", "qlqp"])
@pytest.mark.parametrize("kind", ["plain", "target", "errors"])
def test_a_resumed_search_takes_the_same_path(measured, method, kind, tmp_path):
    model, table = measured
    problem = {
        "plain": lambda: Problem(model, GROUPS, table),
        "target": lambda: Problem(model, Cells("k", "k", prior_sigma=1), table, target_phi=5e4),
        "errors": lambda: Problem(model, GROUPS, table, errors=[ErrorModel("head", "ar1")]),
    }[kind]
    whole = problem().solve(method)
    for iteration in (1, 3, len(whole.history) - 1):
        interrupt(problem(), method, iteration, tmp_path / "state")
        rows = []
        fit = problem().solve(
            method, None, None, rows.append, checkpoint=tmp_path / "state", resume=True
        )
        assert rows[0]["iteration"] == iteration
        np.testing.assert_allclose(fit.history["phi"], whole.history["phi"], rtol=1e-7)
        np.testing.assert_allclose(fit.parameters, whole.parameters, rtol=1e-7)


@pytest.mark.parametrize("method", ["lbfgs", "qlqp-pod"])
def test_the_other_methods_resume_to_the_same_minimum(measured, method, tmp_path):
    problem = Problem(measured[0], GROUPS, measured[1])
    interrupt(problem, method, 3, tmp_path / "state")
    fit = problem.solve(method, checkpoint=tmp_path / "state", resume=True)
    np.testing.assert_allclose(fit.parameters, problem.solve().parameters, rtol=1e-4)


@pytest.fixture
def project(measured, tmp_path):
    basin(tmp_path / "model")
    measured[1].to_csv(tmp_path / "heads.csv", index=False)
    np.savetxt(tmp_path / "zones.txt", HALVES, "%d")
    (tmp_path / "case.toml").write_text(CASE)
    return tmp_path


def calibrate(folder, *options):
    arguments = ["calibrate", str(folder / "case.toml"), "-o", str(folder / "out"), *options]
    return CliRunner().invoke(app, arguments)


def values(folder):
    return pd.read_csv(folder / "out/parameters.csv")["value"]


# The process waits in its third iteration, so that the signal always finds it there.
WAITING = """
import time
from aquifit.cli.app import main
from aquifit.cli import calibrate

def show(row):
    if row["iteration"] == 3:
        print("waiting", flush=True)
        time.sleep(600)

calibrate._show_iteration = show
main()
"""


@pytest.mark.parametrize(("sign", "status"), [(signal.SIGKILL, -9), (signal.SIGINT, 130)])
def test_a_killed_calibration_resumes_to_the_same_result(project, sign, status):
    start = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)"
    command = [sys.executable, "-c", start + WAITING, "calibrate", "case.toml", "-o", "out"]
    with subprocess.Popen(command, cwd=project, stdout=subprocess.PIPE, text=True) as process:
        assert "waiting\n" in iter(process.stdout.readline, "")
        process.send_signal(sign)
    assert process.returncode == status and not (project / "out/parameters.csv").exists()
    done = calibrate(project, "--resume")
    assert done.exit_code == 0 and re.findall(r"(?m)^ +(\d+) ", done.output)[0] == "3"
    whole = Problem.from_file(project / "case.toml").solve()
    np.testing.assert_allclose(values(project), whole.parameters, rtol=1e-9)
    assert len(pd.read_csv(project / "out/history.csv")) == len(whole.history)


def test_a_full_disk_loses_nothing(project, monkeypatch):
    calls, fsync = iter(range(99)), os.fsync

    def filling(file):
        if next(calls) == 3:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        fsync(file)

    monkeypatch.setattr(os, "fsync", filling)
    failed = calibrate(project)
    assert failed.exit_code == 2 and "No space left" in failed.output
    assert calibrate(project, "--resume").exit_code == 0
    np.testing.assert_allclose(
        values(project), Problem.from_file(project / "case.toml").solve().parameters, 1e-9
    )


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("heads.csv", "w22", "w23"),
        ("zones.txt", "1 2", "2 2"),
        ("model/m.npf", "5.0", "6.0"),
        ("case.toml", "parameters", 'solve = {method = "gn"}\nparameters'),
    ],
)
def test_changed_input_is_not_resumed(project, name, old, new):
    interrupt(
        Problem.from_file(project / "case.toml"), "lm", 2, project / "out/calibration-state.npz"
    )
    (project / name).write_text((project / name).read_text().replace(old, new))
    before, done = contents(project), calibrate(project, "--resume")
    assert done.exit_code == 2 and "saved for another" in done.output
    assert contents(project) == before


def test_only_our_own_files_are_replaced(project):
    (project / "out").mkdir()
    (project / "out/notes.txt").write_text("mine")
    assert calibrate(project).exit_code == calibrate(project).exit_code == 0
    (project / "out/parameters.csv").write_text("mine too")
    before, refused = contents(project), calibrate(project)
    assert (
        refused.exit_code == 2 and "--overwrite" in refused.output and contents(project) == before
    )
    assert calibrate(project, "--overwrite").exit_code == 0
    assert len(values(project)) == 3 and (project / "out/notes.txt").read_text() == "mine"

    run = json.loads((project / "out/run.json").read_text())
    heads = project.resolve() / "heads.csv"
    assert run["inputs"][str(heads)] == hashlib.sha256(heads.read_bytes()).hexdigest()
    assert (run["version"], run["settings"]["method"]) == (aquifit.__version__, "lm")


def test_a_saved_fit_loads_again(measured, tmp_path):
    model, table = measured
    table = table.drop(columns="time").assign(name=table["name"] + "é=", time=table["time"])
    problem = Problem(model, GROUPS, table, errors=[ErrorModel("head", "ar1")])
    fit = problem.solve("sr3")
    alone = Fit.load(Fit.load(fit.save(tmp_path / "a.npz")).save(tmp_path / "b.npz"))
    assert alone.summary() == fit.summary() and alone.provenance == fit.provenance
    for name in ("estimates", "residuals", "history"):
        pd.testing.assert_frame_equal(getattr(alone, name), getattr(fit, name), check_dtype=False)
    assert "k:1" in alone.report(tmp_path / "report.html").read_text()
    with pytest.raises(InputError, match="load_fit"):
        alone.uncertainty()
    np.testing.assert_allclose(
        problem.load_fit(tmp_path / "b.npz").uncertainty().sd, fit.estimates["sd"], 1e-3
    )
    with pytest.raises(InputError, match="another model"):
        Problem(model, GROUPS[0], table).load_fit(tmp_path / "b.npz")
