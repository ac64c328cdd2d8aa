"""Annealing as a method for any small bounded problem."""

import numpy as np
import pytest

from aquifit import InputError, Problem, Zones
from aquifit.methods import Anneal
from support.handmade import stress, write_model

TIMES = np.linspace(0, 10, 40)


def wave(p):
    return p[0] * np.sin(p[1] * TIMES)


@pytest.fixture
def problem():
    return Problem.from_function(wave, [1, 0.5], wave([2, 3.7]), bounds=([0.1, 0.1], [5, 6]))


def test_it_finds_the_minimum_that_descent_misses(problem):
    assert problem.solve("lm").phi > 10
    for seed in range(3):
        fit = problem.solve(Anneal(seed=seed))
        assert fit.converged and list(fit.parameters) == pytest.approx([2, 3.7])
        assert fit.history["phi"].is_monotonic_decreasing


def test_a_given_schedule_freezes_without_a_polish(problem):
    fit = problem.solve(Anneal(temperature=100, cooling=0.6, trials=100, polish=False))
    assert fit.stop_reason == "the annealing has frozen"
    assert list(fit.parameters) == pytest.approx([2, 3.7], rel=1e-4)


def test_the_seed_decides_and_the_limit_holds(problem):
    fits = [problem.solve(Anneal(seed=seed), max_iterations=3) for seed in (1, 1, 2)]
    assert fits[0].phi == fits[1].phi != fits[2].phi
    assert not fits[0].converged and len(fits[0].history) == 4


def test_it_avoids_unusable_points_and_keeps_fixed_values():
    bounds = [-9, 3], [9, 3]
    fit = Problem.from_function(np.sqrt, [1, 3], [2, 1], bounds=bounds).solve("anneal")
    assert list(fit.parameters) == pytest.approx([4, 3])


def test_it_calibrates_a_flow_model(tmp_path):
    model = write_model(tmp_path, wel=stress("1 1 5 -2"))
    (heads := tmp_path / "heads.csv").write_text("name,node,value\nw,5,19.2\n")
    fit = Problem(model, Zones("k", "k", bounds=(0.01, 100)), heads).solve(Anneal(trials=5))
    assert fit.parameters["k"] == pytest.approx(0.5)
    with pytest.raises(InputError, match="two that are finite"):
        Problem(model, Zones("k", "k"), heads).solve("anneal")


@pytest.mark.parametrize(
    "option", [{"cooling": 1}, {"temperature": 0}, {"trials": 1.5}, {"seed": "a"}, {"polish": 1}]
)
def test_bad_options_are_named(option):
    with pytest.raises(InputError, match=next(iter(option))):
        Anneal(**option)


@pytest.mark.parametrize("polish", [True, False])
def test_an_insensitive_parameter_keeps_its_initial_value(polish):
    problem = Problem.from_function(lambda p: [p[0], p[0] ** 2], [1, 1], [2, 4], bounds=(-3, 3))
    fit = problem.solve(Anneal(polish=polish))
    assert fit.parameters["p:1"] == pytest.approx(2, abs=0.01) and fit.parameters["p:2"] == 1
