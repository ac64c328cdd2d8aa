"""One suite over every optimiser.

The hard problems and their minima are those of More, Garbow and Hillstrom (1981), Testing
unconstrained optimization software, ACM TOMS 7.
"""

import numpy as np
import pytest
from scipy.optimize import lsq_linear

import aquifit
from aquifit import Problem


@pytest.fixture(params=["lm", "gn", "lbfgs", "sr3"])
def method(request):
    return request.param


def rosenbrock(x):
    return [10 * (x[1] - x[0] ** 2), 1 - x[0]]


def freudenstein_roth(x):
    a, b = x
    return [-13 + a + ((5 - b) * b - 2) * b, -29 + a + ((b + 1) * b - 14) * b]


def powell_badly_scaled(x):
    return [1e4 * x[0] * x[1] - 1, np.exp(-x[0]) + np.exp(-x[1]) - 1.0001]


def brown_badly_scaled(x):
    return [x[0] - 1e6, x[1] - 2e-6, x[0] * x[1] - 2]


def beale(x):
    return np.array([1.5, 2.25, 2.625]) - x[0] * (1 - x[1] ** np.arange(1, 4))


def jennrich_sampson(x):
    i = np.arange(1, 11)
    return 2 + 2 * i - np.exp(i * x[0]) - np.exp(i * x[1])


def helical_valley(x):
    turn = np.arctan(x[1] / x[0]) / (2 * np.pi) + 0.5 * (x[0] < 0)
    return [10 * (x[2] - 10 * turn), 10 * (np.hypot(x[0], x[1]) - 1), x[2]]


def box(x):
    t = 0.1 * np.arange(1, 11)
    return np.exp(-t * x[0]) - np.exp(-t * x[1]) - x[2] * (np.exp(-t) - np.exp(-10 * t))


def powell_singular(x):
    a, b, c, d = x
    return [a + 10 * b, 5**0.5 * (c - d), (b - 2 * c) ** 2, 10**0.5 * (a - d) ** 2]


def wood(x):
    a, b, c, d = x
    coupling = [10**0.5 * (b + d - 2), (b - d) / 10**0.5]
    return [10 * (b - a**2), 1 - a, 90**0.5 * (d - c**2), 1 - c, *coupling]


def brown_dennis(x):
    t = np.arange(1, 21) / 5
    return (x[0] + t * x[1] - np.exp(t)) ** 2 + (x[2] + x[3] * np.sin(t) - np.cos(t)) ** 2


@pytest.mark.parametrize(
    ("function", "start", "minimum"),
    [
        (rosenbrock, [-1.2, 1], 0),
        (freudenstein_roth, [0.5, -2], 48.9843),  # a local one; the global is 0
        (powell_badly_scaled, [0, 1], 0),
        (brown_badly_scaled, [1, 1], 0),
        (beale, [1, 1], 0),
        (jennrich_sampson, [0.3, 0.4], 124.363),
        (helical_valley, [-1, 0, 0], 0),
        (box, [0, 10, 20], 0),
        (powell_singular, [3, -1, 0, 1], 0),
        (wood, [-3, -1, -3, -1], 0),
        (brown_dennis, [25, 5, -5, -1], 85822.3),
    ],
)
def test_hard_problems(method, function, start, minimum):
    observed = np.zeros(len(function(np.array(start, float))))
    fit = Problem.from_function(function, start, observed).solve(method)
    assert fit.converged
    assert fit.phi <= minimum + 1e-12


@pytest.mark.parametrize("shape", [(30, 8), (300, 140)])
def test_bounds_against_scipy(method, shape):
    rng = np.random.default_rng(1)
    matrix = rng.standard_normal(shape)
    observed = matrix @ rng.standard_normal(shape[1]) + rng.standard_normal(shape[0])
    seen = []

    def function(p):
        seen.append(p)
        return matrix @ p

    start, bounds = np.full(shape[1], 0.6), (-0.5, 0.6)
    fit = Problem.from_function(function, start, observed, 1, bounds, lambda p: matrix).solve(
        method
    )
    expected = lsq_linear(matrix, observed, bounds, "bvls").x
    np.testing.assert_allclose(fit.parameters, expected, atol=1e-6)
    assert np.min(seen) == -0.5 and np.max(seen) == 0.6
    assert "lower bound" in fit.summary()


@pytest.mark.parametrize("shape", [(3, 10), (40, 200)])
def test_more_parameters_than_observations(method, shape):
    matrix = np.random.default_rng(2).standard_normal(shape)
    problem = Problem.from_function(
        lambda p: np.sinh(matrix @ p), np.zeros(shape[1]), np.arange(shape[0]) / 9
    )
    fit = problem.solve(method)
    assert fit.converged and fit.phi < 1e-14


def test_a_failed_trial_is_a_rejected_step(method):
    failures = []

    def function(p):
        if p[0] > 1.05:
            failures.append(p)
            raise aquifit.ConvergenceError("no solution")
        return p**5

    fit = Problem.from_function(function, [0.6], [1.0]).solve(method)
    assert failures and fit.converged
    assert fit.parameters.iloc[0] == pytest.approx(1)


def test_a_wall_before_the_minimum_is_no_convergence(method):
    fit = Problem.from_function(lambda p: np.where(p > 2, np.nan, p), [1.0], [5.0]).solve(method)
    assert not fit.converged
    assert fit.parameters.iloc[0] == pytest.approx(2, abs=1e-3)


def test_history_and_the_limit_of_iterations(method):
    fit = Problem.from_function(rosenbrock, [-1.2, 1], [0, 0], 2).solve(method, max_iterations=3)
    assert not fit.converged and "3 iterations" in fit.stop_reason
    assert len(fit.history) == 4 and fit.history["phi"][0] == pytest.approx(24.2 / 4)
    assert fit.history["phi"].is_monotonic_decreasing and fit.history["phi"][3] == fit.phi
    totals = ["simulations", "gradients", "jacobians", "seconds"]
    assert all(fit.history[name].is_monotonic_increasing for name in totals)


def test_a_flow_model_gives_its_parameters_back(method, cases):
    case = cases("streams-newton")
    groups = [aquifit.Zones("k", "k", "layers"), aquifit.Zones("bed", "sfr.rhk")]
    truth = [0.4, 2.5, 0.6, 3.0]
    measured = Problem(case.model, groups, case.observations).predict(truth)
    fit = Problem(case.model, groups, case.observations.assign(value=measured)).solve(method)
    np.testing.assert_allclose(fit.parameters, truth, rtol=1e-5)


@pytest.mark.parametrize("damping", ["levenberg", "marquardt"])
def test_both_dampings(damping):
    method = aquifit.methods.LevenbergMarquardt(damping=damping)
    fit = Problem.from_function(rosenbrock, [-1.2, 1], [0, 0]).solve(method)
    np.testing.assert_allclose(fit.parameters, 1)


def test_failures_are_those_of_the_present_iteration():
    problem = aquifit.Problem.from_function(lambda p: [np.nan if p[0] > 5 else p[0]], [1], [2])
    objective = problem._objective()
    assert objective.attempt(np.array([9.0])) is None
    objective.record(objective.attempt(np.array([1.5])))
    assert len(objective.failures) == 1  # for the test of convergence, which follows
    objective.record(objective.attempt(np.array([2.0])))
    assert not objective.failures
