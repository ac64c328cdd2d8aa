import numpy as np
import pytest

import aquifit
from aquifit import InputError, PilotPoints, Problem, Variogram, Zones
from aquifit.results.calibrated import Calibrated
from support.basin import HALVES, basin, readings

xarray = pytest.importorskip("xarray")
pytest.importorskip("h5netcdf")


@pytest.mark.parametrize("name", ["holes", "holes-disv", "barriers-disu"])
def test_netcdf_holds_the_calibrated_model(cases, name, tmp_path):
    case = cases(name)
    fit = case.problem.solve(initial=case.moved(), max_iterations=0)
    written = aquifit.load(fit.write_model(tmp_path / "model"))
    run, grid = written.simulate(), written.grid
    found = xarray.load_dataset(fit.to_netcdf(tmp_path / "fit.nc", heads=True))
    assert found.equals(fit.to_xarray(heads=True))
    np.testing.assert_allclose(found["k"], grid.expand(written.aquifer.arrays["k"]), rtol=1e-9)
    np.testing.assert_allclose(found["head"], run.heads, rtol=1e-8)
    np.testing.assert_allclose(found["budget"].sel(term="sto-ss"), run.budget["sto-ss"], atol=1e-5)
    assert found["parameter_value"].to_series().to_dict() == fit.parameters.to_dict()
    assert found["observation_name"].values.tolist() == fit.residuals["name"].tolist()
    assert found.attrs["phi"] == fit.phi and found["time"].values.tolist() == run.times.tolist()


def test_a_function_with_awkward_names(tmp_path):
    names = ["水/1", "a\0b\udcff"]
    fit = Problem.from_function(lambda p: p, [1, 1], [2, 3], names=names).solve()
    found = xarray.load_dataset(fit.to_netcdf(tmp_path / "fit.nc"))
    assert found["parameter_value"].sel(parameter="水/1") == pytest.approx(2)
    with pytest.raises(InputError, match="MODFLOW model"):
        fit.to_xarray(heads=True)


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    return basin(tmp_path_factory.mktemp("basin"))


def test_the_sd_of_ln_k_against_dense_algebra(model):
    points = PilotPoints("p", "k", spacing=200, variogram=Variogram(range=400), prior_sigma=1)
    groups = [Zones("fixed", "ss", bounds=(1, 1)), Zones("k", "k", HALVES, prior_sigma=1), points]
    problem = Problem(model, groups, readings([60, 120], sigma=0.1))

    def ln_k(values):
        return np.log(
            Calibrated(problem.solve(initial=values, max_iterations=0)).value("k")
        ).ravel()

    start = problem.initial
    moved = start * np.exp(np.eye(len(start))[1:])
    slopes = np.array([ln_k(values) - ln_k(start) for values in moved])
    fit = problem.solve(max_iterations=0)
    covariance = fit.uncertainty().covariance.to_numpy()[1:, 1:]
    expected = np.sqrt(np.diag(slopes.T @ covariance @ slopes))
    np.testing.assert_allclose(fit.to_xarray()["k_sd"].values.ravel(), expected, rtol=1e-8)


def test_a_product_can_be_known_where_its_factors_are_not(model):
    table = readings([60, 120], value=20.5)
    one, two = (
        Problem(model, groups, table).solve(max_iterations=0)
        for groups in ([Zones("k", "k")], [Zones("a", "k"), Zones("b", "k")])
    )
    assert np.isinf(two.uncertainty().sd).all()
    np.testing.assert_allclose(Calibrated(two).sd("k"), one.uncertainty().sd["k"], rtol=1e-6)
