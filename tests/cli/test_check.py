"""`aquifit init` and `aquifit check`, and the limits on a job."""

import re
import tomllib

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import aquifit
from aquifit._util import resources
from aquifit.cli.app import app
from support.handmade import block, contents, dis, griddata, stress, write_model

GROUP = '[[parameters]]\nname = "k"\ntarget = "k"\n'
VALID = f'model = "model"\n[[observations]]\nfile = "h.csv"\n{GROUP}'


def command(*words):
    return CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False)


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_model(tmp_path / "model", wel=stress("1 1 5 -2"))
    (tmp_path / "h.csv").write_text("name,node,value\na,5,19.2\n")
    (tmp_path / "valid.toml").write_text(VALID)
    return tmp_path


def test_a_valid_project_gets_its_sizes_and_costs(here):
    before, result = contents(here), command("check", "valid.toml")
    assert result.exit_code == 0 and contents(here) == before
    assert re.search(
        r"(?s)Parameters: 1.*Observations: 1.*Time: .*Memory: .*no errors", result.output
    )


def test_all_errors_are_listed_once_and_nothing_else(here):
    rows = "a,9,1,1,\nb,1,7,1,\nc,1,1,dry,\nd,1,1,1,haed\ne,1,1,1,\n"
    (here / "h.csv").write_text(f"name,node,time,value,kind\n{rows}")
    (here / "zones.txt").write_text("1 2")
    (here / "case.toml").write_text(
        'model = "model"\n[[observations]]\nfile = "h.csv"\nsigm = 1\n'
        '[[observations]]\nfile = "hh.csv"\n'
        '[[parameters]]\nname = "k"\ntarget = "kk"\nbonds = [3, 2]\n'
        '[[parameters]]\nname = "q"\ntarget = "wel.q"\nzones = "zones.txt"\n'
        '[[parameters]]\nname = "w"\ntarget = "k"\nzones = "wells"\n'
        '[solve]\nmethod = "lbfg"\nthreads = 0\n'
    )
    expected = [
        r"case.toml.*'sigm'. Did you mean 'sigma'",
        r"h.csv, line 4 \('c'\).*no_data",
        r"h.csv, line 5 \('d'\).*Did you mean 'head'",
        r"hh.csv does not exist. Did you mean 'h.csv'",
        r"case.toml.*Did you mean 'bounds'",
        r"case.toml.*Did you mean 'lbfgs'",
        r"case.toml.*threads must be",
        r"h.csv, line 2 \('a'\).*outside the grid",
        r"h.csv, line 3 \('b'\).*after the simulation",
        r"group 'k'.*Did you mean 'k'",
        r"group 'k'.*lower bound above",
        r"group 'q'.*zones.txt has 2 values",
    ]
    with pytest.raises(aquifit.InputError) as caught:
        aquifit.Problem.from_file("case.toml")
    result = command("check", "case.toml")
    assert result.exit_code == 2 and "12 errors" in result.output
    for pattern, message in zip(expected, caught.value.args, strict=True):
        assert re.search(pattern, message) and message in result.output


def test_errors_of_several_packages_and_of_a_table_come_together(here):
    write_model(here / "model", wel=stress("1 1 9 -2"), ghb=stress("1 1 2 x 1"), npf=griddata(k=1))
    (here / "h.csv").write_text("name,node,value\na,5,?\n")
    output = command("check", "valid.toml").output
    assert "4 errors" in output
    assert all(name in output for name in ("m.npf", "m.wel, line", "m.ghb, line", "h.csv, line 2"))


def test_an_unsupported_package_keeps_its_error_and_hides_no_other(here):
    write_model(here / "model", uzf=block("OPTIONS"))
    with pytest.raises(aquifit.UnsupportedError, match="UZF"):
        aquifit.Problem.from_file("valid.toml")
    (here / "h.csv").write_text("name,node,value\na,6,1\n")
    assert re.search("(?s)UZF.*outside the grid", command("check", "valid.toml").output)
    assert command("init", "model").exit_code == 0
    assert tomllib.loads((here / "case.toml").read_text())["engine"] == "external"


def test_check_finds_what_only_a_run_shows(here):
    start = griddata(strt=[20.0, 20, 20, 20, -1])
    write_model(here / "model", npf=griddata(icelltype=1, k=2.0), ic=start)
    result = command("check", "valid.toml")
    assert result.exit_code == 2 and "is dry" in result.output


@pytest.mark.parametrize("name", ["streams-newton", "barriers-disu", "lpf_stresses-mf2005"])
def test_init_writes_a_project_that_is_valid_with_every_group(cases, here, name):
    case = cases(name)
    case.observations.to_csv(here / 'all "heads".csv', index=False)
    assert command("init", case.folder, 'all "heads".csv', "-o", "new").exit_code == 0
    assert command("check", "new/case.toml").exit_code == 0
    some = aquifit.Problem.from_file("new/case.toml").parameter_names
    path = here / "new" / "case.toml"
    keys = r"(?m)^# (?=\[\[|name =|target =|bounds =|prior_sigma =|no_data =|threads =)"
    path.write_text(re.sub(keys, "", path.read_text()))
    assert {"k33", "ss"} <= set(some) < set(aquifit.Problem.from_file(path).parameter_names)


def test_init_replaces_nothing_unasked(here):
    (here / "case.toml").write_text("mine")
    assert command("init", "model").exit_code == 2
    assert command("init", "model", "h.csv", "-o", "h.csv", "--force").exit_code == 2
    assert (here / "case.toml").read_text() == "mine"
    (here / "h.csv").write_text("name;node;value\na;5;19,200\n")
    result = command("init", "model", "h.csv", "--force")
    assert result.exit_code == 0 and "setting decimal" in result.output


@pytest.mark.parametrize(
    "words",
    [
        "check gone.toml",
        "check model",
        "check h.csv",
        "check valid.toml --memory much",
        "check valid.toml --threads 99999999999",
        "init gone",
        "init h.csv",
        "init model gone.csv",
        "init model model",
        "init model -o h.csv/case.toml",
        "run valid.toml",
        "run model -o h.csv",
        "calibrate model/m.dis",
    ],
)
def test_bad_arguments_are_status_2(words):
    result = command(*words.split())
    assert result.exit_code == 2 and "Error: " in result.output


def test_a_job_past_the_budget_is_refused_before_any_run(here):
    table = pd.DataFrame({"name": "a", "node": 5, "value": np.ones(50_000)})
    problem = aquifit.Problem("model", aquifit.Cells("k", "k"), table, memory="4 MB")
    with pytest.raises(aquifit.InputError, match=r"5 parameters to 50,000.*budget is 4 MB.*lbfgs"):
        problem.solve()
    assert problem._forward.work.simulations == 0
    assert len(problem.solve("lbfgs", max_iterations=1).history) == 2
    write_model(here / "model", periods=["1 9 1"], dis=dis(columns=100))
    for words in ("run model", "check valid.toml", "calibrate valid.toml"):
        result = command(*words.split(), "--memory", "2kB")
        assert result.exit_code == 2 and "budget is 2 kB" in result.output


@pytest.mark.parametrize(
    ("model", "message"),
    [
        ({"dis": dis(9, 10**5, 10**5)}, r"m.dis: the grid has 90,000,000,000 cells"),
        ({"periods": ["1 2000000000 1"]}, r"m.tdis has 2,000,000,000 time steps"),
    ],
)
def test_a_model_past_a_limit_is_refused(here, model, message):
    with pytest.raises(aquifit.InputError, match=message):
        aquifit.load(write_model(here / "model", **model))


@pytest.mark.parametrize("limit", ["rows", "bytes of table", "bytes of project file"])
def test_a_file_past_a_limit_is_refused(monkeypatch, limit):
    monkeypatch.setitem(resources.LIMITS, limit, 1)
    with pytest.raises(aquifit.InputError, match=f"{limit}, but aquifit takes at most 1"):
        aquifit.Problem.from_file("valid.toml")
