"""Searches with many unknowns: when they end, and how they save Jacobians."""

import numpy as np
import pytest
from scipy.optimize import least_squares

import aquifit
from aquifit import Cells, Problem
from aquifit.io.store import Store
from aquifit.methods import LevenbergMarquardt
from aquifit.methods.optimisers.held import Held
from aquifit.methods.optimisers.linearised import Linearised
from support.basin import SIDE, basin, readings, twin

CELLS = [(row + 1, col + 1) for row in range(SIDE) for col in range(1, SIDE)]
SMALL_BESIDE = "small beside the estimates' uncertainty"


@pytest.fixture(scope="module")
def aquifer(tmp_path_factory):
    """Return a maker of problems with 128 parameters and 224 heads."""
    model = basin(tmp_path_factory.mktemp("basin"))

    def problem(noise=0.003, sigma=0.003, prior_sigma=0.7, wells=CELLS, **options):
        rng = np.random.default_rng(0)
        groups = [Cells(name, name, prior_sigma=prior_sigma) for name in ("k", "ss")]
        table = readings([30, 60, 90, 120], wells, sigma=sigma)
        table = twin(model, groups, table, np.exp(rng.normal(0, 0.7, 2 * SIDE**2))).observations
        table["value"] += rng.normal(0, noise, len(table))
        return Problem(model, groups, table, **options)

    return problem


@pytest.fixture(scope="module")
def minimum(aquifer):
    return aquifer().solve(aquifit.methods.GaussNewton(tolerance=1e-9))


def total(fit):
    return fit.phi + fit.phi_prior


def spent(fit, work="jacobians"):
    return fit.history[work].iloc[-1]


def as_a_model(problem):
    """Let a plain function's search end as that of a flow model does."""
    problem._forward.exhaustive = False
    return problem


@pytest.mark.parametrize("method", ["lm", "gn", "sr3", "qlqp"])
def test_it_ends_well_inside_the_uncertainty(aquifer, minimum, method):
    fit = aquifer().solve(method)
    assert fit.converged and SMALL_BESIDE in fit.stop_reason
    assert spent(fit) < spent(minimum)
    assert total(fit) - total(minimum) < 0.5
    off = np.log(fit.parameters / minimum.parameters) / minimum.uncertainty().sd
    assert off.abs().max() < 0.3


def test_a_reading_that_cannot_be_fitted_does_not_end_it_sooner(aquifer):
    problem = aquifer(wells=[*CELLS, (3, 1)])  # the last has a constant head
    table = problem.observations
    table.loc[table.index[table["col"] == 1], "value"] += 1
    groups = [Cells(name, name, prior_sigma=0.7) for name in ("k", "ss")]
    problem = Problem(problem.model, groups, table)
    fit, best = problem.solve(), problem.solve(LevenbergMarquardt(tolerance=1e-11))
    assert (np.log(fit.parameters / best.parameters) / best.uncertainty().sd).abs().max() < 0.3


def test_the_uncertainty_is_from_the_exact_jacobian_at_the_end(aquifer):
    problem = aquifer()
    fit = problem.solve()
    before = problem._forward.work.jacobians
    sd = fit.uncertainty().sd
    assert problem._forward.work.jacobians == before
    jacobian = problem.jacobian(fit.parameters) * fit.parameters.to_numpy() / 0.003
    covariance = np.linalg.inv(jacobian.T @ jacobian + np.eye(len(sd)) / 0.7**2)
    np.testing.assert_allclose(sd, np.sqrt(np.diag(covariance)), rtol=1e-6)


def test_a_given_tolerance_is_met(aquifer, minimum):
    fit = aquifer().solve(LevenbergMarquardt(tolerance=1e-9))
    assert fit.converged and SMALL_BESIDE not in fit.stop_reason
    assert total(fit) == pytest.approx(total(minimum), rel=1e-8)


def test_exact_data_are_fitted_to_the_last_digits(aquifer):
    fit = aquifer(noise=0, prior_sigma=None, wells=CELLS[::4]).solve()
    assert fit.converged and fit.residuals["residual"].abs().max() < 1e-9


def test_the_size_of_all_sigmas_does_not_matter(aquifer):
    stated, overstated = aquifer().solve(), aquifer(sigma=0.3, prior_sigma=70).solve()
    np.testing.assert_allclose(overstated.parameters, stated.parameters, rtol=1e-5)


def test_corrections_save_jacobians(aquifer):
    assert spent(aquifer().solve("lm")) < spent(aquifer().solve("gn"))


def test_no_run_goes_to_a_correction_that_max_factor_forbids(aquifer):
    fit = aquifer().solve(LevenbergMarquardt(max_factor=1.05), max_iterations=5)
    assert spent(fit, "simulations") <= 11


def test_large_residuals_do_not_slow_the_last_digits():
    # At the minimum, each Gauss-Newton step leaves 0.8 of the error in the first parameter.
    def function(p):
        return np.r_[p[0] + 1, 0.8 * p[0] ** 2 + p[0] - 1, p[1:]]

    problem = Problem.from_function(function, np.ones(30), np.zeros(31))
    fit = problem.solve("lm")
    np.testing.assert_allclose(fit.parameters, 0, atol=1e-6)
    assert spent(fit) < spent(problem.solve("gn")) / 3


def rough_problem():
    """Return a linear problem with ripples that are low, but steep enough to mislead."""
    rng = np.random.default_rng(3)
    matrix, ripples = rng.standard_normal((2, 300, 200))
    observed = matrix @ rng.standard_normal(200) + rng.standard_normal(300)

    def function(p):
        return matrix @ p + 1e-4 * np.sin(2e3 * ripples @ p)

    def jacobian(p):
        return matrix + 0.2 * np.cos(2e3 * ripples @ p)[:, None] * ripples

    problem = Problem.from_function(function, np.zeros(200), observed, 1, None, jacobian)
    return as_a_model(problem), np.linalg.lstsq(matrix, observed)[1][0]


def test_a_promise_that_steps_keep_failing_ends_the_search():
    problem, least = rough_problem()
    fit = problem.solve()
    assert fit.converged and fit.stop_reason.startswith("phi is rough here")
    assert fit.phi < least + 1
    assert spent(fit) < spent(problem.solve(LevenbergMarquardt(tolerance=1e-7))) / 2


def test_a_wall_is_not_taken_for_roughness():
    observed = np.r_[1.5, np.zeros(199), np.ones(200)]

    def function(p):
        return np.r_[np.nan if p[0] > 0 else p[0], p[1:], np.zeros(200)]

    start = np.r_[-0.7, np.zeros(199)]
    problem = Problem.from_function(function, start, observed, 1, None, lambda p: np.eye(400, 200))
    assert not as_a_model(problem).solve().converged


@pytest.mark.parametrize("observations", [130, 300])
def test_bounds_and_corrections_against_scipy(observations):
    rng = np.random.default_rng(4)
    matrix = rng.standard_normal((observations, 200))
    observed = matrix @ np.exp(rng.normal(0, 0.5, 200))

    def function(p):
        assert np.abs(p).max() <= 0.6
        return matrix @ np.exp(p)

    def jacobian(p):
        return matrix * np.exp(p)

    given = np.zeros(200), observed, 1, (-0.6, 0.6), jacobian
    fit = Problem.from_function(function, *given, prior_sigma=1).solve()
    expected = least_squares(
        lambda p: np.r_[function(p) - observed, p],
        np.zeros(200),
        lambda p: np.vstack([jacobian(p), np.eye(200)]),
        (-0.6, 0.6),
        ftol=1e-14,
        xtol=1e-14,
    )
    assert (fit.parameters.abs() == 0.6).sum() > 5
    np.testing.assert_allclose(fit.parameters, expected.x, atol=1e-5)


def test_held_unknowns_against_a_smaller_system():
    rng = np.random.default_rng(5)
    root, (rhs, goal) = rng.standard_normal((20, 12)), rng.standard_normal((2, 12))
    matrix = root.T @ root
    system = Held(lambda b: np.linalg.solve(matrix, b), np.linalg.solve(matrix, rhs))
    for held in (np.isin(np.arange(12), rows) for rows in ([7, 9], [1, 7, 8, 9])):
        inner, outer = matrix[~held][:, ~held], matrix[~held][:, held]
        found = system.at(held, goal)
        np.testing.assert_array_equal(found[held], goal[held])
        np.testing.assert_allclose(inner @ found[~held], rhs[~held] - outer @ goal[held])
        np.testing.assert_allclose(inner @ system.inverse(goal)[~held], goal[~held])


@pytest.mark.parametrize("share", [1e-4, 0.01])
def test_a_shortened_step_forgoes_no_more_than_it_may(aquifer, share):
    objective = aquifer()._objective()
    point = objective.evaluate(np.zeros(2 * SIDE**2))
    linear = Linearised(objective, point, objective.jacobian(point), np.ones(2 * SIDE**2))
    full = linear.step(np.inf, 1e9)
    linear.forgo(share * full.reduction)
    short = linear.step(np.inf, 1e9)
    assert short.length < full.length and short.promise == full.promise
    assert (1 - share) * full.reduction <= short.reduction < full.reduction


class Interruption(Exception):
    pass


def test_resuming(aquifer, tmp_path, monkeypatch):
    method, path = LevenbergMarquardt(tolerance=1e-9), tmp_path / "state"
    whole = aquifer().solve(method)

    def resumed():
        def interrupt(row):
            if row["iteration"] == 6:
                raise Interruption

        with pytest.raises(Interruption):
            aquifer().solve(method, progress=interrupt, checkpoint=path)
        return aquifer().solve(method, checkpoint=path, resume=True)

    np.testing.assert_allclose(resumed().history["phi"], whole.history["phi"], rtol=1e-9)

    # The first release saved no more than the trust region.
    load, later = Store.load, ("method.gains", "method.last", "method.walled")
    monkeypatch.setattr(
        Store, "load", lambda store: {k: v for k, v in load(store).items() if k not in later}
    )
    assert total(resumed()) == pytest.approx(total(whole), rel=1e-8)
