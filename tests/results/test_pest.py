import re

import numpy as np
import pandas as pd
import pytest

from aquifit import Cells, ErrorModel, InputError, Problem, Zones
from aquifit.io.pest.names import pest_names
from support.basin import HALVES, basin, readings, twin

pyemu = pytest.importorskip("pyemu")

GROUPS = {
    "priors": [
        Zones("Conductivity of the aquifer", "k", HALVES, prior_sigma=0.7, bounds=(0.1, 10)),
        Zones("end", "chd.head", prior_sigma=0.2),
        Zones("untied", "ss", bounds=(1, 1)),
        Zones("recharge", "rch.recharge", per_period=True, prior_sigma=0.3),
    ],
    "flat": [Zones("k", "k", HALVES), Zones("edge", "chd.head")],
    "coupled": [Zones("ss", "ss"), Cells("k", "k", prior_sigma=1, difference_sigma=0.3)],
    "differences": [Cells("k", "k", difference_sigma=0.3)],
}


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    return basin(tmp_path_factory.mktemp("basin"))


def noisy(model, groups, **options):
    table = readings([30, 60, 90, 120], weight=50.0)
    table.loc[[3, 7], "weight"] = 0
    truth = Problem(model, groups, table).initial
    table = twin(model, groups, table, truth).observations
    table["value"] += np.random.default_rng(0).normal(0, 0.02, len(table))
    return Problem(model, groups, table.drop(columns="sigma"), **options)


@pytest.mark.parametrize("groups", GROUPS)
def test_pyemu_finds_our_covariance(model, groups, tmp_path):
    fit = noisy(model, GROUPS[groups]).solve()
    folder, found = fit.write_pest(tmp_path), fit.uncertainty(rescale=False)
    schur = pyemu.Schur(str(folder / "case.jco"), parcov=str(folder / "case.unc"), verbose=False)
    theirs = schur.posterior_parameter.to_dataframe()
    ours = pd.read_csv(folder / "parameter_names.csv", index_col="parnme")["name"][theirs.index]
    assert len(ours) == (fit.parameter_table["status"] != "fixed").sum()
    unit = np.where(schur.pst.parameter_data.loc[theirs.index, "partrans"] == "log", np.log(10), 1)
    scale = np.outer(found.sd[ours], found.sd[ours])
    np.testing.assert_allclose(
        theirs * np.outer(unit, unit) / scale, found.covariance.loc[ours, ours] / scale, atol=1e-5
    )
    forecasts = [schur.posterior_forecast[name] for name in ("w22_4", "w27_4")]
    np.testing.assert_allclose(np.sqrt(forecasts), found.forecasts["sd"], rtol=1e-5)


def test_the_files_say_what_the_fit_does(model, tmp_path):
    problem = noisy(model, GROUPS["priors"])
    fit = problem.solve()
    pst = pyemu.Pst(str(fit.write_pest(tmp_path) / "case.pst"))
    given = pst.parameter_data
    assert pst.phi == pytest.approx(fit.phi, rel=1e-9)
    np.testing.assert_allclose(pst.res["residual"], -fit.residuals["residual"], atol=1e-12)
    assert given["parval1"].tolist() == fit.parameters.tolist()
    assert given["partrans"].tolist()[:4] == ["log", "log", "none", "fixed"]
    assert given["parlbnd"].tolist()[1:5] == [0.1, -1e10, 1, 1e-10]
    assert given["parubnd"].tolist()[1:5] == [10, 1e10, 1, 1e10]
    assert set(pyemu.pst_utils.parse_tpl_file(str(tmp_path / "case.tpl"))) == set(pst.par_names)
    assert pyemu.pst_utils.parse_ins_file(str(tmp_path / "case.ins")) == pst.obs_names
    values = pyemu.pst_utils.read_parfile(str(tmp_path / "case.par"))["parval1"]
    np.testing.assert_allclose(values, fit.parameters, rtol=1e-12)

    # The first column is by log10 of a multiplier, and the third by an offset.
    jacobian, step = pyemu.Jco.from_binary(str(tmp_path / "case.jco")).x, 1e-4
    for column in (0, 2):
        up, down = fit.parameters.to_numpy() * np.ones((2, 1))
        for values, move in ((up, step), (down, -step)):
            values[column] = values[column] + move if column else values[column] * 10**move
        difference = (problem.predict(up) - problem.predict(down)) / (2 * step)
        np.testing.assert_allclose(jacobian[:, column], difference, atol=1e-6)


def test_any_names_become_legal_and_different():
    given = ["K", "k", "k.2", "Brunnen Süd #3", "", "水", "井", "dum", "regul_a", "=1+1", "tied"]
    given += [f"a very long name indeed:{zone}:{period}" for zone in (1, 2) for period in (1, 12)]
    given += [f"the same long beginning {letter}" for letter in "abcdefghijklm"]
    found = pest_names(given, 12)
    assert len(set(found)) == len(given)
    assert all(re.fullmatch(r"[a-z][a-z0-9_.]{0,11}", name) for name in found)
    assert found[3] == "brunnen_su_3" and found[14] == "a_very__2_12"
    assert not {"dum", "regul_a", "tied"} & set(found)
    assert pest_names(["w", "v", "w"], 20, numbered=True) == ["w_1", "v", "w_2"]


def test_a_function_with_one_observation(tmp_path):
    fit = Problem.from_function(lambda p: 2 * p, [1.0], [3.0], sigma=0.5).solve()
    fit.write_pest(tmp_path)
    schur = pyemu.Schur(str(tmp_path / "case.jco"), parcov=str(tmp_path / "case.unc"))
    assert schur.posterior_parameter.x.item() == pytest.approx(0.25**2)


def test_what_pest_cannot_hold_is_named(model, tmp_path, caplog):
    errors = [ErrorModel("head", "ar1", r=0.5, sigma=0.02)]
    noisy(model, GROUPS["flat"], errors=errors).solve().write_pest(tmp_path)
    assert "cannot express correlated" in caplog.text


def test_a_users_control_file_is_not_replaced(model, tmp_path):
    fit = noisy(model, GROUPS["flat"]).solve(max_iterations=0)
    (tmp_path / "case.pst").write_text("mine")
    with pytest.raises(InputError, match="would be replaced"):
        fit.write_pest(tmp_path)
    assert (tmp_path / "case.pst").read_text() == "mine"
    fit.write_pest(tmp_path, overwrite=True)
    assert (fit.write_pest(tmp_path) / "case.pst").read_text().startswith("pcf")
