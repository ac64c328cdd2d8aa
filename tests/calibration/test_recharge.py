"""Constraints, zones around wells, the storage objective, and the first estimate of recharge."""

import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize

import aquifit
from aquifit import InputError, LinearConstraint, Problem, VolumeConstraint, Zones
from support.basin import CELL, HALVES, MONTHS, SIDE, WELLS, basin, readings, twin

RECHARGE = Zones("rch", "rch.recharge", HALVES, per_period=True, bounds=(0.01, 10))
TRUTH = np.outer([1.5, 0.5], [1.0, 2.0, 0.6, 1.4]).ravel()
TIMES = np.arange(0, 121, 30)
HALF = 1e-3 * 30 * (SIDE * CELL) ** 2 / 2  # a month's recharge on one zone


@pytest.fixture(scope="module")
def closed(tmp_path_factory):
    return basin(tmp_path_factory.mktemp("closed"), closed=True)


@pytest.fixture(params=["lm", "sr3", "gn"])
def method(request):
    return request.param


def test_volumes_add_up_to_their_totals(closed, method, tmp_path):
    totals = HALF * np.array([2.3, 3.5, 1.0, 3.0])
    constraint = VolumeConstraint("rch", total=totals)
    groups = [RECHARGE, Zones("k", "k")]
    problem = twin(closed, groups, readings(TIMES), [*TRUTH, 1], constraints=[constraint])
    fit = problem.solve(method)
    budget = aquifit.load(fit.write_model(tmp_path)).simulate().budget["rch"]
    np.testing.assert_allclose(30 * budget[1::2], totals, rtol=1e-8)

    def phi(free):
        values = np.r_[free[:-1], totals / HALF - free[:-1], free[-1]]
        return np.sum((problem.predict(values) - problem.observations["value"]) ** 2)

    bounds = [*((0.01, t / HALF - 0.01) for t in totals), (0.01, 100)]
    assert fit.converged
    assert fit.phi == pytest.approx(minimize(phi, np.full(5, 0.6), bounds=bounds).fun, rel=1e-4)
    assert fit.uncertainty().correlation.loc["rch:1:2", "rch:2:2"] == pytest.approx(-1)


@pytest.mark.parametrize("limit", [{"total": 1}, {"at_most": 1}, {"at_least": 4}, {"at_most": 9}])
def test_a_linear_problem_against_slsqp(method, limit):
    rng = np.random.default_rng(4)
    matrix = rng.standard_normal((20, 4))
    observed = matrix @ [1, 2, -1, 0.5]
    constraint = LinearConstraint({"p:1": 1, "p:2": 1}, **limit)
    problem = Problem.from_function(
        lambda p: matrix @ p, np.zeros(4), observed, bounds=(-0.8, 3), constraints=constraint
    )
    ((key, value),) = limit.items()
    sign, kind = -1 if key == "at_most" else 1, "eq" if key == "total" else "ineq"
    expected = minimize(
        lambda p: np.sum((matrix @ p - observed) ** 2),
        np.zeros(4),
        bounds=[(-0.8, 3)] * 4,
        constraints={"type": kind, "fun": lambda p: sign * (p[0] + p[1] - value)},
        tol=1e-13,
    )
    np.testing.assert_allclose(problem.solve(method).parameters, expected.x, atol=1e-6)


@pytest.mark.parametrize(
    ("constraints", "message"),
    [
        (VolumeConstraint("rch", total=100 * HALF), "period 1 cannot be met.*bounds"),
        (VolumeConstraint("rch", total=[HALF, HALF]), "4 values"),
        (VolumeConstraint("rhc", total=HALF), "Did you mean 'rch'"),
        (VolumeConstraint("k", total=HALF), "not on rch.recharge"),
        (LinearConstraint({"k": 1}), "either total"),
        (LinearConstraint({"k": 1}, total=-1), "cannot be met"),
        ([LinearConstraint({"k": 1}, total=t) for t in (2, 3)], "contradicts"),
    ],
)
def test_impossible_constraints_are_refused_at_once(closed, constraints, message):
    with pytest.raises(InputError, match=message):
        Problem(closed, [RECHARGE, Zones("k", "k")], readings(TIMES), constraints=constraints)


def test_a_method_without_constraints_says_so(closed):
    constraint = VolumeConstraint("rch", total=HALF)
    with pytest.raises(InputError, match=r"lbfgs cannot keep to constraints.*sr3"):
        Problem(closed, RECHARGE, readings(TIMES), constraints=constraint).solve("lbfgs")


def test_the_project_file_says_it_all(tmp_path):
    basin(tmp_path / "model", closed=True)
    readings([30, 60], [(2, 2), (2, 7)], value=21).to_csv(tmp_path / "h.csv", index=False)
    (tmp_path / "case.toml").write_text(f"""
        model = "model"
        observations = [{{file = "h.csv", objective = "storage"}}]
        parameters = [{{name = "r", target = "rch.recharge", zones = "wells", per_period = true}}]
        constraints = [
            {{groups = ["r"], periods = [1, 2], total = [{3 * HALF}, {HALF}]}},
            {{coefficients = {{"r:w22:1" = 1, "r:w27:1" = -2}}, total = 0}},
        ]
        solve = {{method = "sr3", vector_step = true, rules = ["illinois"]}}
    """)
    found = Problem.from_file(tmp_path / "case.toml").solve().parameters
    np.testing.assert_allclose(found[["r:w22:1", "r:w27:1"]], [2, 1], rtol=1e-8)
    assert found["r:w22:2"] + found["r:w27:2"] == pytest.approx(1, rel=1e-8)


def test_wells_weigh_as_the_storage_of_their_nearest_cells(closed):
    table = readings([30], [(4, 1), (4, 4)], objective="storage", sigma=0.1)
    found = Problem(closed, RECHARGE, table).observations
    storage = np.array([2, 6]) * SIDE * CELL**2 * 5e-3 * 10
    np.testing.assert_allclose(found["storage"], storage)
    np.testing.assert_allclose(found["weight"], 10 * storage / np.sqrt(np.mean(storage**2)))


def test_a_well_in_every_cell_gives_the_totals_exactly(closed):
    wells = [(row + 1, col + 1) for row, col in np.ndindex(SIDE, SIDE)]
    estimate = twin(closed, RECHARGE, readings(TIMES, wells), TRUTH).estimate_recharge("rch")
    np.testing.assert_allclose(estimate.totals, HALF * TRUTH.reshape(2, MONTHS).sum(axis=0))


def test_the_loadings_divide_the_total(tmp_path):
    """With next to no flow between cells, each zone's storage follows its own recharge."""
    model = basin(tmp_path, closed=True, k=1e-9)
    wells = [(row + 1, col + 1) for row, col in np.ndindex(SIDE, SIDE)]
    estimate = twin(model, RECHARGE, readings(TIMES, wells), TRUTH).estimate_recharge("rch")
    np.testing.assert_allclose(estimate.shares, [0.75, 0.25], rtol=1e-6)
    np.testing.assert_allclose(estimate.initial, TRUTH, rtol=1e-6)


def test_a_period_without_readings_keeps_its_values(closed):
    estimate = twin(closed, RECHARGE, readings(TIMES[1:], WELLS), TRUTH).estimate_recharge("rch")
    assert np.isnan(estimate.totals[1]) and estimate.initial["rch:1:1"] == 1
    assert estimate.initial["rch:1:2"] > estimate.initial["rch:2:2"]


def test_the_example(tmp_path, capsys):
    model = basin(tmp_path / "model", closed=True)
    problem = twin(model, RECHARGE, readings(TIMES), TRUTH)
    problem.observations.to_csv(tmp_path / "heads.csv", index=False)
    names = [name.replace("rch", "recharge") for name in problem.parameter_names]
    pd.DataFrame({"name": names, "value": TRUTH}).to_csv(tmp_path / "truth.csv")
    np.savetxt(tmp_path / "zones.txt", HALVES, "%d")
    (tmp_path / "case.toml").write_text("""
        model = "model"
        observations = [{file = "heads.csv"}]
        [[parameters]]
        name = "recharge"
        target = "rch.recharge"
        zones = "zones.txt"
        per_period = true
    """)
    example = runpy.run_path(Path(__file__).parents[2] / "examples/fan_recharge.py")
    example["main"](tmp_path, tmp_path / "maps.png")
    assert "calibrated: 0.0%" in capsys.readouterr().out and (tmp_path / "maps.png").exists()
