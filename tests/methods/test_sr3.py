import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import aquifit
from aquifit import Problem, Zones, _core
from aquifit.methods import SR3
from aquifit.methods.optimisers.vector_step import RULES
from aquifit.reference import optimize as reference
from support.basin import HALVES, basin, readings, twin

NONE = np.empty(0)


@pytest.fixture(params=["full", "scattered"])
def secant(request):
    rng = np.random.default_rng(5)
    table, row, column = np.indices((2, 9, 6), np.int32).reshape(3, -1)
    kept = rng.random(len(row)) < (1 if request.param == "full" else 0.6)
    places = table[kept], (row + 9 * table)[kept], (column + 6 * table)[kept]
    model, step = rng.standard_normal((kept.sum(), 700)), rng.standard_normal(700)
    change, residuals = rng.standard_normal((2, kept.sum()))
    return model, step, change, residuals, rng.standard_normal(700), places


def test_two_ranks_meet_the_secant_condition(secant):
    model, step, change, _, _, places = secant
    before = model.copy()
    _core.update_secant(model, step, np.ones(700), change, NONE, NONE, *places, 2)
    np.testing.assert_allclose(model @ step, change, atol=1e-11)
    assert np.linalg.matrix_rank(model - before, 1e-9) == 2


def test_the_third_rank_makes_the_gradient_exact(secant):
    model, step, change, residuals, gradient, places = secant
    before, expected = model.copy(), model.copy()
    _core.update_secant(model, step, np.ones(700), change, residuals, gradient, *places, 2)
    np.testing.assert_allclose(residuals @ model, gradient, atol=1e-11)
    assert np.linalg.matrix_rank(model - before, 1e-9) == 3
    missed = model @ step - change  # only along the residuals
    np.testing.assert_allclose(missed, residuals * missed[0] / residuals[0], atol=1e-10)
    reference.update_secant(expected, step, change, places, residuals, gradient)
    np.testing.assert_allclose(model, expected, atol=1e-8)


def errors_of(kind, rules, safeguard, power, rounds):
    """Seek the roots of x^power - root^power, from 0 to 2."""
    roots = np.linspace(0.6, 1.4, 41)

    def function(x):
        return x**power - roots**power

    ends, errors = (0 * roots, 0 * roots + 2), []
    brackets = kind(*ends, *map(function, ends), 0 * roots + 0.5, rules, safeguard)
    for _ in range(rounds):
        points = brackets.propose(0.4)
        brackets.update(function(points))
        errors.append(np.abs(points - roots))
    return np.array(errors), roots


@pytest.fixture(params=[_core.Brackets, reference.Brackets], ids=["core", "numpy"])
def kind(request):
    return request.param


def test_plain_false_position_converges_linearly(kind):
    errors, roots = errors_of(kind, ["plain"], False, 2, 18)
    np.testing.assert_allclose(errors[-1] / errors[-2], (2 - roots) / (2 + roots), rtol=1e-2)


@pytest.mark.parametrize(
    ("rule", "order"),
    [
        ("illinois", 3 ** (1 / 3)),
        ("rank", 3 ** (1 / 3)),
        ("objective", 1.25),
        ("anderson-bjorck", 1.68),
    ],
)
def test_the_other_rules_converge_faster_than_linearly(kind, rule, order):
    """With an order p, the digits grow from 2 to 14 in ln 7 / ln p points."""
    errors, _ = errors_of(kind, [rule], False, 3, 30)
    points = (errors < 1e-14).argmax(axis=0) - (errors < 1e-2).argmax(axis=0)
    assert (errors[-1] < 1e-14).all()
    assert np.median(points) <= np.ceil(np.log(7) / np.log(order))


def test_bisection_saves_a_bracket_that_stalls(kind):
    assert errors_of(kind, ["plain"], False, 20, 60)[0][-1].max() > 0.5
    assert errors_of(kind, ["plain"], True, 20, 60)[0][-1].max() < 1e-9


def test_the_brackets_and_their_reference_take_the_same_points():
    ours, theirs = (
        errors_of(k, RULES, True, 5, 7)[0] for k in (_core.Brackets, reference.Brackets)
    )
    np.testing.assert_allclose(ours, theirs, atol=1e-9)


@pytest.fixture(scope="module")
def problem(tmp_path_factory):
    groups = [Zones("k", "k", HALVES), Zones("rch", "rch.recharge", per_period=True)]
    table = readings(np.arange(15, 121, 15)).sample(frac=0.8, random_state=1)
    return twin(basin(tmp_path_factory.mktemp("basin")), groups, table, TRUTH)


TRUTH = np.array([2.0, 0.6, 1.5, 0.7, 2.2, 0.9])


def test_it_needs_fewer_jacobians_than_lm(problem):
    ours, theirs = problem.solve("sr3"), problem.solve("lm")
    np.testing.assert_allclose(ours.parameters, TRUTH, rtol=1e-6)
    assert ours.history["jacobians"].iloc[-1] < theirs.history["jacobians"].iloc[-1]


def test_corrections_get_more_out_of_the_first_jacobian(problem):
    start = TRUTH * [5, 0.2, 0.3, 3, 0.3, 3]
    plain, corrected = (problem.solve(SR3(corrections=n), start, 1) for n in (0, 8))
    assert plain.history["jacobians"][1] == corrected.history["jacobians"][1] == 1
    assert corrected.phi < plain.phi / 2


@pytest.mark.parametrize("rules", [RULES, *([rule] for rule in RULES)])
def test_the_vector_step_with_each_rule(problem, rules):
    fit = problem.solve(SR3(vector_step=True, rules=rules))
    np.testing.assert_allclose(fit.parameters, TRUTH, rtol=1e-6)
    assert fit.history["phi"][1] <= problem.solve("sr3", max_iterations=1).phi


def test_random_starts(problem):
    for start in TRUTH * 10 ** np.random.default_rng(0).uniform(-1, 1, (20, len(TRUTH))):
        np.testing.assert_allclose(problem.solve("sr3", start).parameters, TRUTH, rtol=1e-5)


def test_without_an_adjoint_it_saves_runs():
    matrix = np.random.default_rng(3).uniform(0, 1, (60, 20))
    observed = np.log(matrix @ np.linspace(0.7, 1.5, 20))
    problem = Problem.from_function(lambda p: np.log(matrix @ p), np.ones(20), observed)
    ours, theirs = problem.solve("sr3"), problem.solve("lm")
    np.testing.assert_allclose(ours.parameters, np.linspace(0.7, 1.5, 20), rtol=1e-7)
    assert ours.history["gradients"].iloc[-1] == 0
    assert ours.history["simulations"].iloc[-1] < theirs.history["simulations"].iloc[-1]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rules": ["ilinois"]}, "illinois"),
        ({"refresh": 0}, "refresh"),
        ({"corrections": -1}, "corrections"),
        ({"vector_step": 1}, "true"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(aquifit.InputError, match=message):
        SR3(**options)


def test_a_false_minimum_on_a_bound_is_left_by_a_restart(shared, tmp_path):
    maker = shared / "benchmarks/make_case.py"
    subprocess.run([sys.executable, maker, "basin18", tmp_path], check=True, capture_output=True)
    problem = Problem.from_file(tmp_path / "case.toml")
    truth = pd.read_csv(tmp_path / "truth.csv", index_col="name")["value"]
    start = truth * np.r_[6, 0.9, 0.55, 1.4, 0.6, 0.4, [2] * 6, [0.1] * 6]
    assert problem.solve(SR3(restart=False), start).phi > 0.2
    np.testing.assert_allclose(problem.solve("sr3", start).parameters, truth, rtol=1e-6)
