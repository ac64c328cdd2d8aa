"""The external engine: with a stand-in, and with the real programs where they are installed."""

import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import aquifit
from aquifit import External, Problem, Zones
from aquifit.cli.app import app
from support.builder import Builder, mf6
from support.handmade import contents, stress, write_model
from support.programs import need

SITE = pd.DataFrame([{"name": "w", "node": 5, "value": 19.2}])


@pytest.fixture
def stand_in(tmp_path):
    """Returns a program that first does what it is told, and then simulates as MODFLOW would."""

    def make(prelude=""):
        path = tmp_path / "program"
        path.write_text(
            f"#!{sys.executable}\n"
            "import sys, time, pathlib\n"
            f"calls = pathlib.Path({str(tmp_path / 'calls')!r})\n"
            "with calls.open('a') as file: file.write('x')\n"
            f"{prelude}\n"
            "import aquifit, aquifit.io.mf6.heads\n"
            "run = aquifit.load('.', strict=False)\n"
            "run.source.refusal = ''\n"
            "aquifit.io.mf6.heads.write_heads(run.simulate(), pathlib.Path('aquifit-trial.hds'))\n"
            "print('Normal termination of simulation.')\n"
        )
        path.chmod(0o755)
        return path

    return make


@pytest.fixture
def model(tmp_path):
    return write_model(tmp_path / "model", wel=stress("1 1 5 -2"), lak="")


def test_a_refused_model_is_calibrated_from_a_project_file(model, stand_in, tmp_path):
    stand_in()
    SITE.to_csv(tmp_path / "h.csv", index=False)
    text = 'model = "model"\n[[observations]]\nfile = "h.csv"\n'
    text += '[[parameters]]\nname = "k"\ntarget = "k"\n'
    (tmp_path / "case.toml").write_text(text)
    with pytest.raises(aquifit.UnsupportedError, match=r'(?s)LAK.*"external"'):
        Problem.from_file(tmp_path / "case.toml")
    settings = (
        '[external]\nexecutable = "program"\nscratch = "trials"\n[solve]\nmax_iterations = 4\n'
    )
    (tmp_path / "case.toml").write_text(f'engine = "external"\n{text}{settings}')
    before = contents(model)
    fit = Problem.from_file(tmp_path / "case.toml").solve()
    assert fit.parameters["k"] == pytest.approx(0.5, rel=1e-5)
    assert fit.history["simulations"].iloc[-1] == len((tmp_path / "calls").read_text())
    assert (fit.write_model(tmp_path / "out") / "m.lak").exists()
    assert contents(model) == before and not any((tmp_path / "trials").iterdir())


def test_any_executor_serves(model, stand_in):
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        problem = Problem(
            model, Zones("k", "k"), SITE, engine=External(executable=stand_in(), executor=pool)
        )
        assert problem.jacobian([1])[0, 0] == pytest.approx(0.4, rel=1e-4)


def test_a_failed_run_is_retried(model, stand_in):
    program = stand_in("if calls.read_text() == 'x': sys.exit(3)")
    problem = Problem(model, Zones("k", "k"), SITE, engine=External(executable=program))
    assert problem.predict([2]) == pytest.approx(19.8)


@pytest.mark.parametrize(
    ("ending", "message"),
    [
        ("sys.exit(3)", "status 3"),
        ("time.sleep(60)", "stopped after 3 s"),
        ("sys.exit(0)", "did not end normally"),
        ("print('Normal termination'); sys.exit(0)", "no usable results"),
    ],
)
def test_a_failure_is_reported_and_its_folder_kept(model, stand_in, tmp_path, ending, message):
    program = stand_in(f"pathlib.Path('mfsim.lst').write_text('the last words')\n{ending}")
    settings = External(executable=program, timeout=3, scratch=tmp_path / "trials")
    with pytest.raises(aquifit.ConvergenceError, match=rf"(?s){message}.*the last words") as error:
        Problem(model, Zones("k", "k"), SITE, engine=settings).predict([1])
    (kept,) = (tmp_path / "trials").iterdir()
    assert str(kept) in str(error.value) and (tmp_path / "calls").read_text() == "xx"


@pytest.mark.parametrize("engine", ["native", "external"])
def test_adaptive_steps_are_refused_without_a_pointer_to_this_engine(tmp_path, engine):
    write_model(tmp_path, timing=["ATS6 FILEIN m.ats"], files={"m.ats": ""})
    with pytest.raises(aquifit.UnsupportedError, match="remove ATS6") as error:
        Problem(tmp_path, Zones("k", "k"), SITE, engine=engine)
    assert '"external"' not in str(error.value)


def test_a_missing_program_is_named(model):
    with pytest.raises(aquifit.InputError, match="'no-such-modflow' was not found"):
        Problem(model, Zones("k", "k"), SITE, engine=External(executable="no-such-modflow"))


def test_compare(stand_in, tmp_path):
    model = write_model(tmp_path / "model", wel=stress("1 1 5 -2"))
    program = stand_in("w = pathlib.Path('m.wel'); w.write_text(w.read_text().replace('-2', '-3'))")
    words = ["run", model, "-o", tmp_path / "out", "--compare", "--executable", program]
    output = CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False).output
    assert "is 0.2:\n  layer 1, row 1, column 5, period 1, step 1: 19.6 here, 19.4 in" in output


def test_every_observation_agrees_with_the_native_engine(case, request):
    program, table = case.model.aquifer.code, case.observations
    need(program)
    if "dry_reaches" in request.node.name:  # MODFLOW leaves their stage where its bisection ends
        table = table.query("kind != 'stage'")
    if "stream_storage" in request.node.name:  # likewise, for the one that dries in a steady period
        dries = 5 if "sections" in request.node.name else 3
        table = table.query(f"not (kind == 'stage' and reach == {dries} and time == 21)")
    table = table if program == "mf6" else table.query("kind != 'flux'")
    native, external = (
        Problem(case.model, case.parameters, table, engine=e) for e in ("native", "external")
    )
    expected = native.predict(case.moved())
    np.testing.assert_allclose(external.predict(case.moved()), expected, rtol=1e-5, atol=1e-4)


def test_a_model_with_uzf_gives_its_parameters_back(tmp_path):
    need("mf6")
    b = Builder(tmp_path, True, "dis")
    b.aquifer((1, 0, 0)).pump()
    cells = [(i, (0, i, 3), 1, -1, 0.1, 0.5, 0.05, 0.15, 0.1, 4.0) for i in range(5)]
    rain = [(i, 0.01, 0, 0, 0, 0, 0, 0) for i in range(5)]
    mf6.ModflowGwfuzf(b.gwf, nuzfcells=5, packagedata=cells, perioddata={0: rain})
    b.write()
    sites = pd.DataFrame(
        {"name": "w", "node": n, "time": t, "value": 0.0} for n in (4, 47, 77) for t in (9, 21, 66)
    )
    groups, truth = [Zones("k", "k", b.zones), Zones("sy", "sy")], [0.5, 2.0, 1.3]
    sites["value"] = Problem(tmp_path, groups, sites, engine="external").predict(truth)
    fit = Problem(tmp_path, groups, sites, engine="external").solve()
    np.testing.assert_allclose(fit.parameters, truth, rtol=1e-3)


def test_basin6_reaches_the_native_parameters(shared, tmp_path):
    need("mf6")
    subprocess.run(
        [sys.executable, shared / "benchmarks/make_case.py", "basin6", tmp_path], check=True
    )
    case = tmp_path / "case.toml"
    native = Problem.from_file(case).solve()
    case.write_text('engine = "external"\n' + case.read_text())
    fit = Problem.from_file(case).solve()
    assert fit.converged
    np.testing.assert_allclose(fit.parameters, native.parameters, rtol=1e-3)
