import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import aquifit
from aquifit import Cells, InputError, Problem, Zones
from aquifit._util.definite import Definite
from aquifit.uncertainty import covariance
from support.basin import HALVES, SIDE, WELLS, basin, readings, twin
from support.programs import need

MANUAL = np.array([[0.975761, 0.818381], [0.430174, 1.815126]])
EVERYWHERE = [(row + 1, col + 1) for row, col in np.ndindex(SIDE, SIDE)]


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    return basin(tmp_path_factory.mktemp("basin"))


def test_the_worked_example_of_the_manual():
    problem = Problem.from_function(lambda p: MANUAL @ p, [0, 0], [1.484, 1.686])
    np.testing.assert_allclose(problem.solve().parameters, [0.925849, 0.70944], atol=1e-5)
    start = problem.solve(max_iterations=0)
    found = start.uncertainty()
    assert start.phi == pytest.approx(5.044852)
    assert found.correlation.iloc[0, 1] == pytest.approx(-0.7438, abs=5e-5)
    assert found.condition_number == pytest.approx(10.83, abs=5e-3)
    np.testing.assert_allclose(
        found.eigenvalues / sum(found.eigenvalues), [0.9155, 0.0845], atol=5e-5
    )
    np.testing.assert_allclose(found.sd, [3.151, 1.688], atol=5e-4)


def test_oude_korendijk(shared):
    fit = Problem.from_file(shared / "benchmarks/oude_korendijk/case.toml").solve()
    np.testing.assert_allclose(fit.uncertainty().sd, [0.0250, 0.0945], rtol=0.03)


def test_freyberg_against_pyemu(shared):
    pyemu = pytest.importorskip("pyemu")
    problem = Problem.from_file(shared / "benchmarks/freyberg/case.toml")
    problem.observations.loc[[11, 23, 35], "weight"] = 0
    fit = problem.solve()
    found, weights = fit.uncertainty(), problem.observations["weight"].to_numpy()
    jacobian = problem.jacobian(fit.parameters) * fit.parameters.to_numpy()
    rows, columns = (
        [f"{stem}{i}" for i in range(n)] for stem, n in zip("op", jacobian.shape, strict=True)
    )
    matrix = pyemu.Jco(jacobian, rows, columns)
    fitted, forecasts = (np.array(rows)[chosen].tolist() for chosen in (weights > 0, weights == 0))
    schur = pyemu.Schur(
        verbose=False,
        jco=matrix.get(fitted, columns),
        parcov=pyemu.Cov(np.diag(found.prior_sd**2), columns),
        obscov=pyemu.Cov(np.diag(weights[weights > 0] ** -2.0), fitted),
        forecasts=matrix.get(forecasts, columns).T,
    )
    np.testing.assert_allclose(found.covariance, schur.posterior_parameter.x, atol=1e-9)
    for ours, theirs in (("prior_sd", schur.prior_forecast), ("sd", schur.posterior_forecast)):
        np.testing.assert_allclose(found.forecasts[ours] ** 2, [theirs[n] for n in forecasts], 1e-6)


def test_intervals_cover_the_truth(model):
    groups = [Zones("k", "k", HALVES), Zones("ss", "ss")]
    truth, rng = np.array([2, 0.6, 1.3]), np.random.default_rng(0)
    problem = twin(model, groups, readings([30, 60, 120]), truth)
    exact, covered = problem.observations["value"].copy(), []
    for _ in range(200):
        problem.observations["value"] = exact + rng.normal(0, 0.01, len(exact))
        limits = problem.solve(initial=truth).uncertainty().intervals()
        covered.append((limits["lower"] < truth) & (truth < limits["upper"]))
    assert np.mean(covered, axis=0).min() >= 0.9 and np.mean(covered, axis=0).max() <= 0.99


def chain(size):
    differences = sparse.diags_array([1.0, -1.0], offsets=[0, 1], shape=(size - 1, size))
    return differences.T @ differences


@pytest.mark.parametrize("few", [0, 1000], ids=["over observations", "over parameters"])
@pytest.mark.parametrize("constraints", [0, 2])
@pytest.mark.parametrize("flat", [3, 30])
def test_the_factors_against_dense_algebra(monkeypatch, few, constraints, flat):
    """With 30 values without a prior, 12 observations leave them open."""
    monkeypatch.setattr(covariance, "_FEW", few)
    rng = np.random.default_rng(6)
    blocks = (
        chain(15) + sparse.eye_array(15),
        4 * chain(10),
        sparse.eye_array(5),
        np.zeros((flat, flat)),
    )
    precision, size = sparse.csr_array(sparse.block_diag(blocks)), 30 + flat
    jacobian, normals = rng.normal(size=(12, size)), rng.normal(size=(constraints, size))
    found = covariance.Covariance(jacobian, precision, normals, 1e-6)
    basis = np.linalg.svd(np.vstack([normals, np.zeros(size)]))[2][constraints:].T
    matrix = basis.T @ (jacobian.T @ jacobian + precision.toarray()) @ basis
    expected = basis @ np.linalg.inv(matrix + 1e-8 * (flat > 12) * np.eye(len(matrix))) @ basis.T
    variance = np.where(np.diag(expected) > 1e4, np.inf, np.diag(expected))
    np.testing.assert_allclose(found.variance(), variance, rtol=1e-5)
    np.testing.assert_allclose(
        found.variance(jacobian), np.diag(jacobian @ expected @ jacobian.T), 1e-4
    )
    if flat < 12:
        np.testing.assert_allclose(found.block(np.arange(size))[0], expected, atol=1e-9)
        sample = np.cov(found.draw(rng, 40000))
        assert np.abs((sample - expected) / np.sqrt(np.outer(variance, variance))).max() < 0.03


def test_the_diagonal_of_a_sparse_inverse():
    matrix = sparse.csr_array(sparse.kronsum(chain(20), chain(25)) + 0.01 * sparse.eye_array(500))
    expected = np.diag(np.linalg.inv(matrix.toarray()))
    np.testing.assert_allclose(Definite(matrix).inverse_diagonal(), expected)


def test_a_singular_problem_is_infinitely_uncertain(model):
    groups = [Zones("a", "k"), Zones("b", "k"), Zones("ss", "ss")]
    fit = twin(model, groups, readings([30, 60]), [2, 1, 1.3]).solve()
    found = fit.uncertainty()
    assert list(np.isinf(found.sd)) == [True, True, False]
    assert found.covariance.loc["a", "b"] == -np.inf and found.correlation.loc[
        "a", "b"
    ] == pytest.approx(-1)
    assert found.intervals().loc["a"].tolist()[1:] == [0, np.inf]
    assert "do not determine a, b" in fit.summary() and "a and b cannot be told" in fit.summary()
    assert np.isfinite(found.head_sd()).all()


def test_a_prior_bounds_what_the_observations_leave_open(model):
    late = Zones("late", "rch.recharge", periods=[4, 4], prior_sigma=0.3)
    fixed = Zones("ss", "ss", bounds=(1, 1))
    fit = twin(model, [Zones("k", "k"), late, fixed], readings([30], sigma=0.01), [2, 1, 1]).solve()
    assert fit.uncertainty().sd[["late", "ss"]].tolist() == pytest.approx([0.3, 0])
    assert "next to nothing of late" in fit.summary()
    assert fit.uncertainty().identifiability().tolist() == pytest.approx([1, 0, 0])


def test_an_exact_fit_without_spare_observations_keeps_the_sigmas():
    fit = Problem.from_function(lambda p: 2 * p, [0], [1], sigma=0.5).solve()
    assert fit.uncertainty().sd.iloc[0] == pytest.approx(0.25) and "tests nothing" in fit.summary()


@pytest.fixture(scope="module")
def field(model):
    """A fit with a forecast, and its table."""
    table = pd.concat([readings([30, 60], sigma=0.02), readings([120], [(5, 8)], weight=0)])
    group = Cells("k", "k", prior_sigma=1, difference_sigma=0.4)
    problem = twin(model, group, table, np.where(HALVES == 1, 1.5, 0.7).ravel())
    return problem.solve(), group, problem.observations


@pytest.mark.parametrize("time", [0, 7, 52, 120])
def test_maps_of_heads_against_dense_algebra(model, field, time):
    fit, group, _ = field
    rows = Problem(model, group, readings([time], EVERYWHERE)).jacobian(fit.parameters)
    rows *= fit.parameters.to_numpy()
    found = fit.uncertainty()
    expected = np.sqrt(np.diag(rows @ found.covariance @ rows.T)).reshape(1, SIDE, SIDE)
    np.testing.assert_allclose(found.head_sd(time), expected, atol=1e-12)
    np.testing.assert_allclose(found.head_sd(time, draws=400), expected, rtol=0.15, atol=1e-9)


def test_where_to_drill_against_one_more_well(model, field):
    fit, group, table = field
    found = fit.uncertainty()
    shares = found.where_to_drill("w58", time=90)
    for row, col in [(5, 7), (1, 3)]:
        more = Problem(model, group, [table, readings([90], [(row, col)], sigma=0.02)])
        after = more.solve(initial=fit.parameters, max_iterations=0).uncertainty()
        removed = 1 - (after.forecasts["sd"] / found.forecasts["sd"]).item() ** 2
        assert shares[0, row - 1, col - 1] == pytest.approx(removed)
    assert found.simulated_sd[-1] == pytest.approx(found.forecasts["sd"].item())
    with pytest.raises(InputError, match="Did you mean 'w58'"):
        found.where_to_drill("w59")
    with pytest.raises(InputError, match="from 0 to 120"):
        found.head_sd(121)


def test_dry_and_inactive_cells_have_no_uncertainty(cases):
    case = cases("dry_cells")
    found = case.problem.solve(max_iterations=0).uncertainty().head_sd()
    np.testing.assert_array_equal(np.isnan(found), np.isnan(case.model.simulate().heads[-1]))


def test_the_external_engine_gives_the_same(model):
    need("mf6")
    table = readings([30, 60], WELLS, value=21.0)
    ours, theirs = (
        aquifit.Problem(model, Zones("k", "k", HALVES), table, engine=engine)
        .solve(max_iterations=0)
        .uncertainty()
        for engine in ("native", "external")
    )
    np.testing.assert_allclose(theirs.head_sd(45), ours.head_sd(45), rtol=0.05, atol=1e-6)
