"""The USGS test models and the benchmarks, against MODFLOW's recorded answers."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import aquifit
from support.handmade import TIGHT_SOLVER


@pytest.mark.parametrize("models", ["core", "wide", "mf2005"])
def test_models_match_modflow(shared, models):
    check = [sys.executable, shared / "modflow/check.py", shared / "modflow" / models]
    done = subprocess.run(check, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout


@pytest.mark.parametrize(
    ("model", "feature"),
    [
        ("test001e_UZF_3lay", "UZF"),
        ("test003_gwfs_disv_xt3d", "XT3D"),
        ("test004_lpfss", "REWET"),
        ("test006_2models", "GWF6-GWF6"),
        ("test006_gwf3_gnc", "GNC"),
        ("test045_lake1ss", "LAK"),
        ("test102_wel_mvr", "MVR"),
    ],
)
def test_unsupported_models_are_refused(shared, model, feature):
    with pytest.raises(aquifit.UnsupportedError, match=feature):
        aquifit.load(shared / "modflow/unsupported" / model)


@pytest.fixture(scope="module")
def freyberg(shared):
    return aquifit.Problem.from_file(shared / "benchmarks/freyberg/case.toml")


def test_freyberg_derivatives(shared, freyberg):
    reference = np.load(shared / "benchmarks/freyberg/reference.npz")
    assert freyberg.parameter_names == reference["names"].tolist()
    np.testing.assert_allclose(freyberg.predict(freyberg.initial), reference["predicted"], 1e-6)
    error = np.abs(freyberg.jacobian(freyberg.initial) - reference["jacobian"]).max(axis=1)
    assert (error <= 1e-3 * np.abs(reference["jacobian"]).max(axis=1)).all()


def test_freyberg_optimum(freyberg):
    fit = freyberg.solve()
    assert fit.converged and fit.phi + fit.phi_prior == pytest.approx(11.48, rel=0.01)


def test_modflow_reproduces_the_freyberg_fit(freyberg, modflow, tmp_path):
    fit = freyberg.solve()
    # The model's own solver settings leave errors of millimetres.
    next(fit.write_model(tmp_path).glob("*.ims")).write_text(TIGHT_SOLVER)
    heads, rows = modflow(tmp_path), fit.residuals.query("kind == 'head'")
    step = np.searchsorted(freyberg.model.timing.end, rows["time"] - 1e-6)
    place = rows[["layer", "row", "col"]].to_numpy(int).T - 1
    np.testing.assert_allclose(heads[step, *place], rows["simulated"], rtol=0, atol=1e-5)


def test_oude_korendijk(shared):
    fit = aquifit.Problem.from_file(shared / "benchmarks/oude_korendijk/case.toml").solve()
    np.testing.assert_allclose(fit.parameters * [10, 1e-4], [66.086, 2.541e-5], rtol=0.01)


@pytest.mark.parametrize("name", ["strip", "basin6", "basin18", "plain"])
def test_true_values_are_recovered(shared, tmp_path, name):
    subprocess.run([sys.executable, shared / "benchmarks/make_case.py", name, tmp_path], check=True)
    truth = pd.read_csv(tmp_path / "truth.csv", index_col="name")["value"]
    fit = aquifit.Problem.from_file(tmp_path / "case.toml").solve()
    assert fit.parameters.to_dict() == pytest.approx(truth.to_dict(), rel=1e-3)
