"""The derivatives through every term, against central differences and against each other."""

import numpy as np
import pytest

import aquifit


def central_differences(problem, at, step=2e-5):
    moves = step * np.eye(len(at))
    columns = [problem.predict(at + move) - problem.predict(at - move) for move in moves]
    return np.column_stack(columns) / (2 * step)


def assert_rows_close(found, expected, tolerance, floor):
    allowed = tolerance * np.abs(expected).max(axis=1, keepdims=True) + floor
    assert (np.abs(found - expected) / allowed).max() <= 1


def test_the_feature_acts(case):
    assert case.proof(case.model.simulate())
    acting = np.abs(case.problem.jacobian(case.moved())).max(axis=0) > 1e-7
    groups = np.array([name.split(":")[0] for name in case.problem.parameter_names])
    assert set(groups[acting]) == set(groups)


def test_jacobian_equals_central_differences(case):
    at = case.moved()
    noise = 1e-9 * (1 + np.abs(case.problem.predict(at)))[:, None]
    assert_rows_close(case.problem.jacobian(at), central_differences(case.problem, at), 1e-6, noise)


def test_adjoint_equals_tangent(case):
    tangent, adjoint = (case.problem.jacobian(case.moved(), s) for s in ("tangent", "adjoint"))
    assert_rows_close(adjoint, tangent, 1e-10, 1e-11)


def test_gradient_equals_jacobian_times_residuals(case):
    problem, at = case.problem, case.moved()
    table = problem.observations
    factors = 2 * (problem.predict(at) - table["value"]) / table["sigma"] ** 2
    expected = factors.to_numpy() @ problem.jacobian(at, "tangent")
    assert_rows_close(problem.gradient(at)[None], expected[None], 1e-10, 0)


@pytest.mark.parametrize("sweep", ["tangent", "adjoint"])
def test_threads_change_nothing(cases, sweep):
    case = cases("streams-newton")
    by_cell = aquifit.Zones("cell", "k", 1 + np.arange(90).reshape(3, 5, 6))
    one, three = (aquifit.Problem(case.model, [by_cell], case.observations, n) for n in (1, 3))
    expected = one.jacobian(one.initial, sweep)
    assert_rows_close(three.jacobian(one.initial, sweep), expected, 1e-12, 1e-12)


def test_check_derivatives_tells_right_from_wrong(cases):
    assert cases("unconfined").problem.check_derivatives() < 1e-6
    wrong = aquifit.Problem.from_function(np.sin, [1.0], [0.5], jacobian=lambda p: 1.1 * np.cos(p))
    assert wrong.check_derivatives() == pytest.approx(0.1 / 1.1, rel=1e-4)
