"""The commands, as a user runs them."""

import subprocess
import sys

import flopy
import numpy as np
import pandas as pd
import pytest

import aquifit
from aquifit.cli.demo import TRUTH
from support.commands import command
from support.handmade import contents, stress, write_model


@pytest.fixture
def project(tmp_path):
    write_model(tmp_path / "in" / "model", wel=stress("1 1 5 -2"))
    (tmp_path / "in" / "h.csv").write_text("name,node,value,group\n=1+1,5,19.2,<script>\n")
    case = tmp_path / "in" / "case.toml"
    case.write_text(
        'model = "model"\n[[observations]]\nfile = "h.csv"\n'
        '[[parameters]]\nname = "k"\ntarget = "k"\n'
    )
    return case


def test_demo_recovers_the_truth(tmp_path):
    arguments = [sys.executable, "-m", "aquifit", "demo"]
    done = subprocess.run(arguments, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert "lm converged" in done.stdout
    found = pd.read_csv(tmp_path / "aquifit-demo/results/parameters.csv", index_col="name")["value"]
    assert found.to_dict() == pytest.approx(TRUTH, rel=0.1)


def test_calibrate_writes_results_and_leaves_the_input(project, tmp_path):
    before, out = contents(project.parent), tmp_path / "out"
    result = command("calibrate", project, "-o", out, "--method", "gn", "--threads", 1)
    assert result.exit_code == 0 and "gn converged" in result.output
    assert pd.read_csv(out / "parameters.csv")["value"][0] == pytest.approx(0.5)
    assert pd.read_csv(out / "history.csv")["phi"][0] == pytest.approx(0.16)
    assert aquifit.load(out / "model").simulate().heads.flat[4] == pytest.approx(19.2)
    assert contents(project.parent) == before
    # The user's text stays text.
    assert pd.read_csv(out / "residuals.csv")["name"][0] == "'=1+1"
    report = (out / "report.html").read_text()
    assert "&lt;script&gt;" in report and "<script>" not in report


def test_results_never_replace_the_input(project):
    before = contents(project.parent)
    result = command("calibrate", project, "-o", project.parent)
    assert result.exit_code == 2 and "would replace the input" in result.output
    with pytest.raises(aquifit.InputError, match="would replace the input"):
        aquifit.Problem.from_file(project).solve().write_model(project.parent / "model")
    assert contents(project.parent) == before


def test_no_convergence_is_status_1_with_results(project, tmp_path):
    project.write_text(project.read_text() + "[solve]\nmax_iterations = 1\n")
    assert command("calibrate", project, "-o", tmp_path / "out").exit_code == 1
    assert len(pd.read_csv(tmp_path / "out" / "history.csv")) == 2


def test_bad_input_is_status_2(project, tmp_path):
    (project.parent / "h.csv").unlink()
    result = command("calibrate", project, "-o", tmp_path / "out")
    assert result.exit_code == 2 and "h.csv does not exist" in result.output


@pytest.mark.parametrize("name", ["holes", "dry_cells", "confined-disv"])
def test_run_writes_heads_that_flopy_reads(cases, tmp_path, name):
    case = cases(name)
    assert command("run", case.folder, "-o", tmp_path).exit_code == 0
    run = case.model.simulate()
    with flopy.utils.HeadFile(tmp_path / "gwf.hds") as file:
        np.testing.assert_array_equal(file.get_times(), run.times)
        heads = file.get_alldata().reshape(run.heads.shape)
    np.testing.assert_array_equal(np.where(np.abs(heads) < 1e29, heads, np.nan), run.heads)


def test_ctrl_c_has_its_own_status(project, monkeypatch):
    def interrupt(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr(aquifit.Model, "simulate", interrupt)
    assert command("run", project.parent / "model", "-o", project.parent / "out").exit_code == 130
