from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import aquifit
from aquifit import Cells, InputError, PilotPoints, Problem, Variogram, Zones, krige
from support.basin import CELL, HALVES, SIDE, basin, readings, twin

RNG = np.random.default_rng(8)
POINTS, VALUES, AT = RNG.uniform(0, 100, (15, 2)), RNG.normal(size=15), RNG.uniform(0, 100, (40, 2))
GRID = [(row, col) for row in (1, 3, 5, 8) for col in (2, 4, 6, 8)]


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    return basin(tmp_path_factory.mktemp("basin"), steady=True)


@pytest.mark.parametrize("method", ["ordinary", "simple"])
@pytest.mark.parametrize(
    ("shape", "theirs", "rescale"),
    [
        ("exponential", "Exponential", 3),
        ("spherical", "Spherical", 1),
        ("gaussian", "Gaussian", 3**0.5),
    ],
)
def test_kriging_against_gstools(method, shape, theirs, rescale):
    gstools = pytest.importorskip("gstools")
    covariance = getattr(gstools, theirs)(
        dim=2, var=2, len_scale=60, nugget=0.1, anis=0.5, angles=np.radians(30), rescale=rescale
    )
    mean = {"mean": 0.3} if method == "simple" else {}
    kriging = getattr(gstools.krige, method.title())(
        covariance, POINTS.T, VALUES, exact=True, **mean
    )
    variogram = Variogram(shape, 60, 2, 0.1, anisotropy=2, angle=30)
    found = krige(POINTS, VALUES, AT, variogram, method, 15, **mean)
    np.testing.assert_allclose(found, kriging(AT.T), atol=1e-9)


@pytest.mark.parametrize(("shape", "gamma"), [("linear", lambda d: d / 50), ("power", np.sqrt)])
def test_unbounded_variograms_against_dense_algebra(shape, gamma):
    found, variance = krige(POINTS, VALUES, AT, Variogram(shape, 50, 2), neighbours=5)
    for i, place in enumerate(AT):
        near = np.argsort(np.linalg.norm(POINTS - place, axis=1))[:5]
        matrix = np.ones((6, 6)) - np.eye(6)
        matrix[:5, :5] = 2 * gamma(np.linalg.norm(POINTS[near] - POINTS[near, None], axis=2))
        side = np.r_[2 * gamma(np.linalg.norm(POINTS[near] - place, axis=1)), 1]
        weights = np.linalg.solve(matrix, side)
        assert (found[i], variance[i]) == pytest.approx(
            (weights[:5] @ VALUES[near], weights @ side)
        )
    with pytest.raises(InputError, match="no sill"):
        krige(POINTS, VALUES, AT, Variogram(shape), "simple")


def test_a_fitted_variogram_is_near_that_of_the_field():
    pytest.importorskip("gstools")
    rng, true = np.random.default_rng(1), Variogram("spherical", 12, 2.0, 0.3)
    points = rng.uniform(0, 100, (1500, 2))
    covariance = true.sill() - true(np.linalg.norm(points - points[:, None], axis=2))
    values = np.linalg.cholesky(covariance) @ rng.standard_normal(len(points))
    found = Variogram.fit(points, values, "spherical", bins=np.arange(0, 25, 1.5))
    assert (found.range, found.sill()) == pytest.approx((12, 2.3), rel=0.15)


@pytest.mark.parametrize("name", ["unconfined-newton", "confined-disv"])
def test_derivatives_pass_through_the_weights(cases, name):
    case = cases(name)
    groups = [
        PilotPoints("k", "k", spacing=250, zones=case.parameters[0].zones),
        PilotPoints("ss", "ss", spacing=400, kriging="simple", layers=[2, 3]),
        Cells("kv", "k33", layers=2),
    ]
    problem = Problem(case.model, groups, case.observations)
    at = np.exp(np.random.default_rng(0).uniform(-0.2, 0.2, len(problem.initial)))
    assert problem.check_derivatives(at) < 1e-5


def test_the_written_model_has_the_kriged_logarithms(model, tmp_path):
    table = pd.DataFrame({"x": [150, 620, 330], "y": [750, 410, 90], "name": list("abc")})
    variogram, values = Variogram(range=500), np.array([0.5, 3, 1.4])
    group = PilotPoints("k", "k", table, variogram=variogram)
    fit = Problem(model, group, readings([1])).solve(initial=values, max_iterations=0)
    rows, cols = np.indices((SIDE, SIDE)).reshape(2, -1)
    centres = CELL * np.c_[cols + 0.5, SIDE - rows - 0.5]
    logs, variance = krige(table[["x", "y"]], np.log(values), centres, variogram)
    written = aquifit.load(fit.write_model(tmp_path)).aquifer.arrays["k"]
    np.testing.assert_allclose(written, 5 * np.exp(logs))
    np.testing.assert_allclose(group.kriging_variance(model).ravel(), variance, atol=1e-12)
    assert list(fit.parameters.index) == ["k:a", "k:b", "k:c"] and written[1] == pytest.approx(2.5)


def test_nothing_is_kriged_across_the_edge_of_a_zone(model):
    group = PilotPoints("k", "k", spacing=300, zones=HALVES)
    values = np.where(group.locations(model)["zone"] == 1, 2, 0.5)
    expected = Problem(model, Zones("k", "k", HALVES), readings([1])).predict([2, 0.5])
    np.testing.assert_allclose(Problem(model, group, readings([1])).predict(values), expected)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"points": [(50, 50), (50, 50)]}, "1 and 2 lie at one place"),
        ({"points": [(5e5, 50), (9e5, 50)]}, "every point.*outside the grid"),
        ({"points": [(50, 50, 2)]}, "layer 2"),
        ({}, "points or a spacing"),
        ({"spacing": -1}, "spacing"),
        ({"spacing": 200, "covariance_prior": True}, "needs a variogram"),
        ({"spacing": 200, "covariance_neighbours": 30}, "needs covariance_prior"),
        ({"spacing": 200, "covariance_neighbours": 0}, "covariance_neighbours must be"),
    ],
)
def test_bad_points(model, options, message):
    with pytest.raises(InputError, match=message):
        Problem(model, PilotPoints("k", "k", **options), readings([1]))


def test_points_outside_the_grid_are_kriged_like_the_others(model, tmp_path, caplog):
    points, values = [(-150.0, 50.0), (250.0, 350.0), (9000.0, -700.0)], [4.0, 1.0, 0.5]
    variogram = Variogram("exponential", range=900)
    group = PilotPoints("k", "k", points, variogram=variogram)
    fit = Problem(model, group, readings([1])).solve(initial=values, max_iterations=0)
    assert "2 pilot points lie in inactive cells or outside the grid" in caplog.text

    def gamma(a, b):
        return 1 - np.exp(-3 * np.linalg.norm(np.array(a)[:, None] - np.array(b), axis=2) / 900)

    system = np.block([[gamma(points, points), np.ones((3, 1))], [np.ones(3), 0]])
    weights = np.linalg.solve(system, np.r_[gamma(points, model.grid.centres()), [[1] * SIDE**2]])
    written = aquifit.load(fit.write_model(tmp_path)).aquifer.arrays["k"]
    np.testing.assert_allclose(written, 5 * np.exp(np.log(values) @ weights[:3]))


def test_a_point_outside_takes_the_zone_of_the_nearest_cell(model, caplog):
    group = PilotPoints("k", "k", [(-300, 50), (SIDE * CELL + 300, 50)], zones=HALVES)
    assert group.locations(model)["zone"].tolist() == [1, 2]
    assert "that of the nearest cell" in caplog.text


def test_the_pilot_point_file_of_pest(model, tmp_path, caplog):
    (file := tmp_path / "hk.pts").write_text(" pp1\t5.0E+01  150.5 2 7.5\n\n 2 -80 250 1.0 1d0\n")
    found = PilotPoints("k", "k", file, zones=HALVES).locations(model)
    assert sorted(found[["x", "y", "zone"]].to_numpy().tolist()) == [[-80, 250, 1], [50, 150.5, 2]]
    assert "values are not used" in caplog.text


def test_a_zone_without_points_draws_a_warning(model, caplog):
    Problem(model, PilotPoints("k", "k", [(50, 50)], zones=HALVES), readings([1]))
    assert "no pilot point in layer 1, zone 2" in caplog.text


def test_the_priors_against_dense_algebra(model):
    def phi_prior(group, logs):
        problem = Problem(model, group, readings([1]))
        return problem.solve(initial=np.exp(logs), max_iterations=0).phi_prior

    logs, variogram = RNG.normal(size=(SIDE, SIDE)), Variogram(range=400, variance=0.5)
    differences = sum((np.diff(logs, axis=axis) ** 2).sum() for axis in (0, 1))
    found = phi_prior(Cells("k", "k", prior_sigma=2, difference_sigma=0.5), logs.ravel())
    assert found == pytest.approx(4 * differences + (logs**2).sum() / 4)
    group = PilotPoints("k", "k", 8 * POINTS, variogram=variogram, covariance_prior=True)
    covariance = 0.5 * np.exp(-3 * np.linalg.norm(POINTS - POINTS[:, None], axis=2) / 50)
    assert phi_prior(group, VALUES) == pytest.approx(VALUES @ np.linalg.solve(covariance, VALUES))
    sparse = phi_prior(replace(group, covariance_neighbours=len(POINTS) - 2), VALUES)
    assert sparse != phi_prior(group, VALUES) == pytest.approx(sparse, rel=0.05)


def noisy(model, group, **options):
    problem = twin(model, Zones("k", "k", HALVES), readings([1], GRID, sigma=0.02), [2, 0.5])
    table = problem.observations
    table["value"] += np.random.default_rng(2).normal(0, 0.02, len(table))
    return Problem(model, group, table, **options)


@pytest.mark.parametrize("method", ["lm", "sr3", "lbfgs"])
@pytest.mark.parametrize("target", [16, 400])
def test_the_prior_adapts_to_a_target_phi(model, method, target):
    fit = noisy(model, Cells("k", "k", difference_sigma=0.3), target_phi=target).solve(method)
    assert fit.converged and fit.phi == pytest.approx(target, rel=0.01)
    fixed = noisy(model, Cells("k", "k", difference_sigma=0.3 / fit.prior_weight**0.5)).solve()
    assert fit.phi + fit.phi_prior == pytest.approx(fixed.phi + fixed.phi_prior, rel=1e-4)


@pytest.mark.parametrize(("target", "message"), [(1, "does not come down"), (1e9, "stays under")])
def test_a_target_out_of_reach_draws_a_warning(model, target, message):
    fit = noisy(model, Zones("k", "k", HALVES, prior_sigma=1), target_phi=target).solve()
    assert fit.converged and message in fit.summary()
    with pytest.raises(InputError, match="there is none"):
        noisy(model, Zones("k", "k"), target_phi=target)


def test_truncation_gives_the_truncated_svd():
    matrix = (
        RNG.normal(size=(30, 5)) * [1, 1, 1, 1e-3, 1e-3] @ np.linalg.qr(RNG.normal(size=(5, 5)))[0]
    )
    observed, method = RNG.normal(size=30), aquifit.methods.LevenbergMarquardt
    problem = Problem.from_function(lambda p: matrix @ p, np.zeros(5), observed)
    fit = problem.solve(method(truncation=1e-4, damping="levenberg"))
    np.testing.assert_allclose(fit.parameters, np.linalg.pinv(matrix, 1e-2) @ observed, atol=1e-7)


def test_groups_are_balanced(model):
    table = readings([1], value=21.0).assign(group=list("aabbcc"))
    plain = Problem(model, Zones("k", "k"), table).solve(max_iterations=0).groups["phi"]
    problem = Problem(model, Zones("k", "k"), table, balance={"a": 3, "b": 1})
    phi = problem.solve(max_iterations=0).groups["phi"]
    both = plain["a"] + plain["b"]
    np.testing.assert_allclose(phi, [0.75 * both, 0.25 * both, plain["c"]])
    with pytest.raises(InputError, match="no fitted observation has the group 'd'"):
        Problem(model, Zones("k", "k"), table, balance={"d": 1})


def test_the_project_file_says_it_all(tmp_path):
    model = basin(tmp_path / "model", steady=True)
    noisy(model, Zones("k", "k")).observations.to_csv(tmp_path / "h.csv", index=False)
    (tmp_path / "points.csv").write_text("X;Y\n150,5;700\n600;400\n300;100\n700;700\n")
    (tmp_path / "case.toml").write_text("""
        model = "model"
        observations = [{file = "h.csv"}]
        balance = "equal"
        solve = {target_phi = 30}
        [[parameters]]
        name = "k"
        target = "k"
        points = "points.csv"
        variogram = {model = "spherical", range = 600}
        covariance_prior = true
        [[parameters]]
        name = "r"
        type = "cells"
        target = "rch.recharge"
        prior_sigma = 0.5
    """)
    fit = Problem.from_file(tmp_path / "case.toml").solve()
    assert list(fit.parameters.index[3:5]) == ["k:4", "r:1:1:1"]
    assert fit.phi == pytest.approx(30, rel=0.01)
