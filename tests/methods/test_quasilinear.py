"""`qlqp`, its quadratic programme, and `qlqp-pod`."""

import logging

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import lsq_linear

import aquifit
from aquifit import Problem, Zones
from aquifit.engines.reduced.search import ModelReduction
from aquifit.methods import Quasilinear, QuasilinearPOD
from aquifit.methods.optimisers.bordered import Bordered
from aquifit.methods.optimisers.damped import DampedSystem
from aquifit.methods.optimisers.quadratic import bounded_minimum
from support.handmade import block, griddata, stress
from support.pumped import EVERY_KIND, HEADS, ZONES, every_target, measured, square, strip

TIMES = [1, 2.5, 6, 12, 20, 21, 24, 30]
TRUTH = [0.3, 2.5, 4, 0.6]
K = Zones("k", "k", ZONES, bounds=(0.01, 100))
# The starts of Table 1 of Siade, Putti and Yeh (2012), and its iterations without reduction.
TABLE = {(0.1, 0.1): 14, (10, 10): 6, (17, 17): 12, (100, 100): 18, (0.15, 50): 16, (50, 0.15): 9}


@pytest.fixture(autouse=True)
def whole_log(caplog):
    caplog.set_level(logging.DEBUG, "aquifit")


@pytest.mark.parametrize("constraints", [0, 2])
@pytest.mark.parametrize("shape", [(30, 12), (5, 12), (200, 130), (60, 130)])
def test_the_programme_meets_its_optimality_conditions(shape, constraints):
    for seed in range(8 if shape[1] < 100 else 2):
        rng, size = np.random.default_rng(seed), shape[1]
        jacobian = rng.standard_normal(shape) + 2 * rng.standard_normal((shape[0], 1))
        residuals, distance = 9 * rng.standard_normal(shape[0]), rng.standard_normal(size)
        prior = sparse.diags_array(np.full(size, 0.1 * (seed % 2))).tocsr()
        normals = rng.standard_normal((constraints, size))
        down, up = rng.random((2, size)) * (rng.random((2, size)) > 0.2) * [[-1], [1]]
        system = Bordered(DampedSystem(jacobian, residuals, prior, distance), normals, ())
        step = bounded_minimum(system, down < up, down, up)

        assert (down <= step).all() and (step <= up).all()
        np.testing.assert_allclose(normals @ step, 0, atol=1e-6)
        slope = (residuals + jacobian @ step) @ jacobian + prior @ (distance + step)
        inside = (down < step) & (step < up)
        slope -= np.linalg.lstsq(normals[:, inside].T, slope[inside], None)[0] @ normals
        small = 1e-6 * np.abs(system.gradient).max()
        assert (slope[step > down] <= small).all() and (slope[step < up] >= -small).all()
        assert not inside.all()


def test_a_linear_problem_takes_one_step():
    rng = np.random.default_rng(0)
    matrix, observed = rng.standard_normal((20, 9)), rng.standard_normal(20)
    settings = np.full(9, 0.1), observed, 1, (0, 0.2), lambda p: matrix
    fit = Problem.from_function(lambda p: matrix @ p, *settings).solve("qlqp")
    expected = lsq_linear(matrix, observed, (0, 0.2), "bvls").x
    np.testing.assert_allclose(fit.parameters, expected, atol=1e-12)
    assert len(fit.history) == 2


def test_heads_are_linear_in_natural_rates(tmp_path):
    groups = [Zones("q", "wel.q", per_period=True), Zones("r", "rch.recharge")]
    problem = measured(square(tmp_path), groups, HEADS, TIMES, [0.2, 3, 7])
    fit = problem.solve(Quasilinear(variables="natural", max_factor=np.inf))
    np.testing.assert_allclose(fit.parameters, [0.2, 3, 7], rtol=1e-8)
    assert len(fit.history) == 2


@pytest.fixture(scope="module")
def line(tmp_path_factory):
    return strip(tmp_path_factory.mktemp("strip"))


@pytest.mark.parametrize("start", TABLE)
def test_the_papers_table(line, start, caplog):
    for method, more in (("qlqp", 0), ("qlqp-pod", 4), (QuasilinearPOD(rebuild="always"), 4)):
        fit = line.solve(method, start)
        np.testing.assert_allclose(fit.parameters, [15, 5], rtol=1e-6)
        assert fit.converged and len(fit.history) - 1 <= TABLE[start] + more
        assert fit.history["phi"].is_monotonic_decreasing
    assert "full equations" not in caplog.text


def test_when_the_basis_is_rebuilt(line, caplog):
    built, iterations = {}, {}
    for rebuild in ("never", "auto", "always"):
        caplog.clear()
        fit = line.solve(QuasilinearPOD(rebuild=rebuild), (100, 100))
        built[rebuild], iterations[rebuild] = caplog.text.count("Built a"), len(fit.history) - 1
        np.testing.assert_allclose(fit.parameters, [15, 5], rtol=1e-6)
    assert 1 == built["never"] < built["auto"] < built["always"] == iterations["always"] + 1


@pytest.mark.parametrize("rebuild", ["auto", "always", "never"])
@pytest.mark.parametrize("unconfined", [False, True])
def test_noisy_data_give_the_minimum_of_the_full_model(tmp_path, unconfined, rebuild, caplog):
    folder = square(tmp_path, unconfined=unconfined)
    problem = measured(folder, [K, Zones("q", "wel.q")], HEADS, TIMES, [*TRUTH, 1.2], noise=0.02)
    fit, full = problem.solve(QuasilinearPOD(rebuild=rebuild, insist=True)), problem.solve("lm")
    assert fit.converged and fit.phi == pytest.approx(full.phi, rel=1e-6)
    np.testing.assert_allclose(fit.residuals["simulated"], problem.predict(fit.parameters))
    assert ("Only the sensitivities" in caplog.text) == unconfined
    assert rebuild == "never" or "full equations" not in caplog.text


def test_a_linear_model_is_run_only_near_its_minimum(tmp_path):
    problem = strip(tmp_path)
    noise = 1e-3 * np.random.default_rng(2).standard_normal(len(problem.observations))
    problem.observations = problem.observations.assign(value=lambda table: table["value"] + noise)
    fit, full = (problem.solve(method, (0.1, 0.1)) for method in ("qlqp-pod", "lm"))
    assert fit.converged and fit.phi == pytest.approx(full.phi, rel=1e-7)
    assert fit.history["simulations"].iloc[-1] <= 3 and fit.history["gradients"].iloc[-1] == 1


def test_one_iteration_keeps_to_max_factor(line):
    fit = line.solve(QuasilinearPOD(max_factor=2), (1, 1), 1)
    np.testing.assert_allclose(fit.parameters, 2)


def test_misleading_sketches_do_not_change_the_answer(line, monkeypatch):
    def elsewhere(self, parameters):
        self._build(parameters + np.array([6, -6]), 2, 0.5)

    monkeypatch.setattr(ModelReduction, "sketch", elsewhere)
    for start in TABLE:
        fit = line.solve("qlqp-pod", start)
        np.testing.assert_allclose(fit.parameters, [15, 5], rtol=1e-6)
        assert fit.converged and fit.history["phi"].is_monotonic_decreasing


@pytest.mark.parametrize("seed", range(4))
def test_the_end_is_a_minimum_of_the_full_model(tmp_path, seed):
    """The last gradient may have been taken a move earlier. See what an exact step could gain."""
    truth = np.exp(np.random.default_rng(seed).uniform(-1.5, 1.5, 5))
    problem = measured(square(tmp_path), [K, Zones("ss", "ss")], EVERY_KIND, TIMES, truth, 0.02)
    fit, sigma = problem.solve("qlqp-pod"), problem.observations["sigma"].to_numpy()
    residuals = (problem.predict(fit.parameters) - problem.observations["value"].to_numpy()) / sigma
    directions = np.linalg.qr(problem.jacobian(fit.parameters) / sigma[:, None])[0]
    assert fit.converged and np.sum((residuals @ directions) ** 2) <= 1e-7 * fit.phi


@pytest.mark.parametrize("later", ["TRANSIENT", "STEADY-STATE"])
def test_a_steady_period_of_no_length(tmp_path, later, caplog):
    states = block("PERIOD 1", "STEADY-STATE") + block("PERIOD 2", later)
    folder = square(tmp_path, ("0 1 1", "30 30 1"), sto=griddata(iconvert=0, ss=1e-4) + states)
    fit = measured(folder, [K], HEADS, TIMES, TRUTH).solve("qlqp-pod")
    np.testing.assert_allclose(fit.parameters, TRUTH, rtol=1e-6)
    assert "full equations" not in caplog.text


def test_every_target_and_every_kind_of_observation(tmp_path, caplog):
    truth = [*TRUTH, 1.5, 0.7, 2, 0.5, 1.4, 0.8, 1.3, 0.4, -0.3]
    fit = measured(square(tmp_path), every_target(), EVERY_KIND, TIMES, truth).solve("qlqp-pod")
    np.testing.assert_allclose(fit.parameters, truth, rtol=1e-5)
    assert "full equations" not in caplog.text and "Only the" not in caplog.text


@pytest.mark.parametrize("method", ["qlqp", Quasilinear(variables="natural"), "qlqp-pod"])
def test_bounds_priors_and_constraints(tmp_path, method):
    groups = [Zones("k", "k", ZONES, bounds=(0.5, 9), prior_sigma=3), Zones("ss", "ss")]
    constraints = [
        aquifit.LinearConstraint({"k:2": 1, "k:3": 1}, at_most=4),
        aquifit.LinearConstraint({"k:4": 1, "ss": 1}, total=2),
    ]
    problem = measured(square(tmp_path), groups, HEADS, TIMES, [*TRUTH, 1], constraints=constraints)
    fit, full = problem.solve(method), problem.solve("lm")
    assert fit.converged
    assert fit.phi + fit.phi_prior == pytest.approx(full.phi + full.phi_prior, rel=1e-6)
    values = fit.parameters
    assert values["k:1"] == 0.5 and values["k:2"] + values["k:3"] <= 4 + 1e-10
    assert values["k:4"] + values["ss"] == pytest.approx(2, abs=1e-10)


def test_a_zone_behind_fixed_heads_stays_where_it_is(tmp_path):
    folder = square(tmp_path, chd=stress(*(f"1 6 {c} 20" for c in range(1, 13))))
    sites = [{"node": node} for node in (87, 100, 104, 118, 135)]
    zones = 1 + np.add.outer(np.arange(12) >= 5, np.zeros(12, int))
    groups = [Zones("k", "k", zones), Zones("ss", "ss", zones)]
    fit = measured(folder, groups, sites, TIMES, [3, 2, 3, 2], noise=0.01).solve("qlqp-pod")
    assert fit.parameters[["k:1", "ss:1"]].tolist() == [1, 1]
    assert fit.parameter_table["status"].tolist() == ["insensitive", "estimated"] * 2


@pytest.mark.parametrize("unconfined", [False, True])
def test_a_useless_basis_does_not_change_the_answer(tmp_path, unconfined, caplog):
    problem = measured(square(tmp_path, unconfined=unconfined), [K], HEADS, TIMES, TRUTH)
    fit = problem.solve(QuasilinearPOD(energy=0.3, insist=True))
    np.testing.assert_allclose(fit.parameters, TRUTH, rtol=1e-6)
    assert "full equations" in caplog.text


@pytest.mark.parametrize(
    ("model", "groups", "options", "reason"),
    [
        ({"periods": ["30 5 1"]}, [K], {}, "its 5 time steps"),
        ({}, [aquifit.Cells("k", "k", prior_sigma=1)], {}, "144 parameters"),
        ({"unconfined": True}, [K], {}, "cost as much as solving"),
        ({}, [K], {"memory": "200 kB"}, "memory budget"),
    ],
)
def test_the_log_says_where_reduction_cannot_pay(tmp_path, model, groups, options, reason, caplog):
    problem = measured(square(tmp_path, **model), groups, HEADS, TIMES, noise=0.1, **options)
    fit = problem.solve("qlqp-pod")
    assert reason in caplog.text and "Built a" not in caplog.text
    assert fit.phi == pytest.approx(problem.solve("qlqp").phi, rel=1e-9)


def test_a_plain_function_has_only_full_equations(caplog):
    fit = Problem.from_function(lambda p: p**3, [1.0], [8.0]).solve("qlqp-pod")
    assert fit.parameters.iloc[0] == pytest.approx(2) and "full equations" in caplog.text


@pytest.mark.parametrize("limit", [0, 1, 2])
def test_the_limit_of_iterations(line, limit):
    fit = line.solve("qlqp-pod", (0.1, 0.1), limit)
    assert len(fit.history) == limit + 1 and not fit.converged
    assert f"limit of {limit} it" in fit.stop_reason
    assert "insensitive" not in fit.parameter_table["status"].tolist()


@pytest.mark.parametrize(
    "option",
    [
        {"variables": "ln"},
        {"corrections": -1},
        {"rebuild": True},
        {"snapshots": 1},
        {"energy": 99.9},
        {"allowed_error": 0},
        {"insist": "yes"},
    ],
)
def test_bad_options(option):
    with pytest.raises(aquifit.InputError, match=next(iter(option))):
        QuasilinearPOD(**option)
