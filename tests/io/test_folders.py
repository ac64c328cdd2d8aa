"""No command and no `write` replaces a file that aquifit did not put there."""

import pytest
from click.testing import CliRunner

import aquifit
from aquifit.cli.app import app
from support.basin import basin, readings

PROJECT = 'observations = [{ file = "h.csv" }]\nparameters = [{ name = "k", target = "k" }]\n'
STRIP = "zones strip.csv --length 1000 --left 11 --right 10 --recharge 3e-4 --zones 1"


def command(line):
    return CliRunner().invoke(app, line.split(), catch_exceptions=False)


@pytest.fixture(autouse=True)
def project(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    model, table = basin(tmp_path / "model", steady=True), readings([1], sigma=0.01)
    values = aquifit.Problem(model, aquifit.Zones("k", "k"), table).predict([2])
    table.assign(value=values).to_csv("h.csv", index=False)
    (tmp_path / "case.toml").write_text(f'model = "model"\n{PROJECT}')
    (tmp_path / "strip.csv").write_text("x,head\n250,11.2\n500,11.1\n750,10.7\n")
    (tmp_path / "out").mkdir()


@pytest.mark.parametrize(
    ("line", "name"),
    [
        ("run model", "budget.csv"),
        ("sample case.toml --members 8", "samples.csv"),
        (STRIP, "zones.csv"),
        ("refine case.toml --max-zones 1", "zones.txt"),
        ("refine case.toml --max-zones 1", "parameters.csv"),
    ],
)
def test_a_file_of_the_user_is_replaced_only_when_asked(tmp_path, line, name):
    (mine := tmp_path / "out" / name).write_text("mine")
    refused = command(f"{line} -o out")
    assert refused.exit_code == 2
    assert "--overwrite" in refused.output
    assert [path.read_text() for path in mine.parent.iterdir()] == ["mine"]
    assert command(f"{line} -o out --overwrite").exit_code == 0
    assert mine.read_text() != "mine"
    assert command(f"{line} -o out").exit_code == 0


def test_write_model_leaves_another_model_alone(tmp_path):
    fit = aquifit.Problem.from_file("case.toml").solve()
    basin(tmp_path / "other", k=77)
    with pytest.raises(aquifit.InputError, match="is not aquifit's"):
        fit.write_model("other")
    assert aquifit.load("other").aquifer.arrays["k"] == pytest.approx(77)
    fit.write_model("other", overwrite=True)
    assert aquifit.load(fit.write_model("other")).aquifer.arrays["k"] == pytest.approx(10)
    with pytest.raises(aquifit.InputError, match="would replace the input"):
        fit.write_model("model", overwrite=True)
    with pytest.raises(aquifit.InputError, match="a folder has that name"):
        fit.save("other")


def test_refine_refuses_several_experiments_before_it_writes(tmp_path):
    (tmp_path / "case.toml").write_text(f'experiments = {{ a = "model" }}\n{PROJECT}')
    done = command("refine case.toml")
    assert done.exit_code == 2
    assert "one MODFLOW model, and not of several experiments" in done.output
    assert not (tmp_path / "aquifit-refined").exists()
