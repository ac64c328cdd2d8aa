"""Every way to solve and to differentiate gives the same answer.

The models here are large enough to leave the path that small ones take.
"""

import logging
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import aquifit
from aquifit import Problem, Zones, reference
from aquifit.model import engine
from support.handmade import block, dis, griddata, stress, transient, write_model

SHAPE = 3, 60, 70
BLOCKS = 1 + np.add.outer(np.arange(60) // 10 * 7, np.arange(70) // 10)
GROUPS = [
    Zones("k", "k", BLOCKS),
    Zones("ss", "ss", "layers"),
    Zones("rain", "rch.recharge", BLOCKS % 3, per_period=True),
    Zones("edge", "ghb.cond"),
]
SITES = pd.DataFrame(
    {"name": "w", "node": node, "time": time, "value": 0.0}
    for node in (900, 6400, 11000)
    for time in (*range(1, 122, 10), 35)
)


def write(folder, kind):
    rng, layers = np.random.default_rng(0), np.repeat([0.0, -10, -30], 60 * 70).reshape(-1, 70)
    convertible = (layers == 0) * int(kind != "linear")
    return write_model(
        folder,
        periods=["1 1 1", "60 6 1", "60 6 1"],
        newton=kind == "newton",
        dis=dis(*SHAPE, top=30.0, botm=layers, delr=50.0, delc=40.0),
        npf=griddata(icelltype=convertible, k=np.exp(rng.normal(1, 1, layers.shape)), k33=0.1),
        sto=transient(iconvert=convertible, ss=1e-4, sy=0.1).replace(
            "PERIOD 1\nTRANSIENT", "PERIOD 1\nSTEADY-STATE\nEND PERIOD\nBEGIN PERIOD 2\nTRANSIENT"
        ),
        ghb=stress(*(f"2 {row} 70 19 50" for row in range(1, 61))),
        wel=stress("3 30 30 -100", later=block("PERIOD 2", "3 30 30 -900", "2 9 50 -200")),
        rch=block("OPTIONS", "READASARRAYS") + block("PERIOD 1", "recharge", "CONSTANT 1e-4"),
    )


@pytest.fixture(scope="module", params=["linear", "standard", "newton"])
def large(request, tmp_path_factory):
    """A model, and its reference implementation's predictions and Jacobian."""
    model = aquifit.load(write(tmp_path_factory.mktemp("model"), request.param))
    problem = Problem(model, GROUPS, SITES)
    by_numpy = reference.ReferenceRun(problem, problem.initial)
    return model, by_numpy.predict(), by_numpy.jacobian()


def row_error(found, expected):
    return (np.abs(found - expected).max(axis=1) / np.abs(expected).max(axis=1)).max()


def jacobian_and_method(problem, caplog, sweep="auto"):
    with caplog.at_level(logging.DEBUG, "aquifit"):
        return problem.jacobian(problem.initial, sweep), caplog.messages[-1].split("'")[1]


@pytest.mark.parametrize(
    "resources",
    [
        {},
        {"solver": "multigrid"},
        {"solver": "direct", "memory": "3 MB"},  # checkpoints, and few right-hand sides at a time
        {"memory": "1 MB"},  # too little to factorise
    ],
    ids=str,
)
def test_solvers_and_budgets(large, resources):
    model, predicted, jacobian = large
    problem = Problem(model, GROUPS, SITES, **resources)
    np.testing.assert_allclose(problem.predict(problem.initial), predicted, rtol=0, atol=1e-8)
    assert row_error(problem.jacobian(problem.initial), jacobian) < 1e-7
    gradient = problem.gradient(problem.initial)
    assert row_error(gradient[None], 2 * predicted[None] @ jacobian) < 1e-7


def test_a_small_budget_keeps_checkpoints(large):
    problem = Problem(large[0], GROUPS, SITES, memory="3 MB")
    problem.predict(problem.initial)
    assert len(problem._forward._last[1].states) == 4  # of 14


@pytest.mark.parametrize("solver", ["direct", "multigrid"])
def test_threads_change_no_bit(large, solver):
    one, five = (large[0].simulate(threads, solver=solver).heads for threads in (1, 5))
    np.testing.assert_array_equal(one, five)


def test_old_factors_are_reused(large):
    run = large[0].simulate()
    assert run.factorisations <= 6 and run.iterations >= 13


def test_multigrid_keeps_its_pace(large):
    run = large[0].simulate(solver="multigrid")
    assert run.linear_iterations <= 25 * len(run.times)


def test_multigrid_on_every_term(case):
    problem = Problem(case.model, case.parameters, case.observations, solver="multigrid")
    at = case.moved()
    np.testing.assert_allclose(problem.predict(at), case.problem.predict(at), rtol=1e-8, atol=1e-8)
    np.testing.assert_allclose(
        problem.gradient(at), case.problem.gradient(at), rtol=1e-6, atol=1e-5
    )


def test_checkpoints_on_every_term(case):
    problem = Problem(case.model, case.parameters, case.observations, memory=1000, solver="direct")
    expected = case.problem.jacobian(case.moved())
    for sweep in ("tangent", "adjoint"):
        np.testing.assert_allclose(problem.jacobian(case.moved(), sweep), expected, 1e-9, 1e-9)


@pytest.mark.parametrize("sweep", ["tangent", "adjoint"])
def test_single_precision_is_checked(large, monkeypatch, caplog, sweep):
    model, _, expected = large
    problem = Problem(model, GROUPS, SITES[::4])
    monkeypatch.setattr(engine, "MUCH_WORK", 0)
    jacobian, method = jacobian_and_method(problem, caplog, sweep)
    error = row_error(jacobian, expected[::4])
    assert method == "single blocks" and 1e-9 < error < 1e-4
    monkeypatch.setattr(engine, "ALLOWED_ERROR", error / 3)
    jacobian, method = jacobian_and_method(problem, caplog, sweep)
    assert method == "blocks" and row_error(jacobian, expected[::4]) < 1e-7


def test_only_linear_models_share_solutions_between_times(large, caplog):
    model = large[0]
    flows = pd.DataFrame({"name": "q", "kind": "flux", "package": "ghb", "time": [1, 26, 66, 121]})
    problem = Problem(model, GROUPS, [SITES, flows.assign(value=0.0)])
    jacobian, method = jacobian_and_method(problem, caplog)
    assert (method == "shifts") == (not model.aquifer.cell_type.any())
    assert row_error(jacobian, problem.jacobian(problem.initial, "tangent")) < 1e-10


def test_trial_runs_start_from_the_last_heads(large):
    forward = Problem(large[0], GROUPS, SITES)._forward
    near = np.full(forward.engine.adjustments.parameters, 1e-3)
    cold = forward.predict(near), forward._last[1].linear_iterations
    forward.predict(0 * near)
    np.testing.assert_allclose(forward.predict(near, nearby=True), cold[0], rtol=0, atol=1e-8)
    assert forward._last[1].linear_iterations < cold[1] or not large[0].newton


def test_ctrl_c_stops_a_long_run(tmp_path, ctrl_c):
    """Uninterrupted, this run takes many minutes."""
    write_model(
        tmp_path,
        periods=["1000 100000 1.0001"],
        dis=dis(1, 150, 150),
        sto=transient(),
        wel=stress("1 90 90 -5"),
    )
    site = SITES[:1].assign(time=1000)
    problem = Problem(tmp_path, Zones("k", "k"), site, memory="1 GB")
    ctrl_c(0.5)
    with pytest.raises(KeyboardInterrupt):
        problem.predict([1])


@pytest.mark.parametrize(
    "resources", [{"threads": 0}, {"memory": "lots"}, {"memory": 4}, {"solver": "fast"}], ids=str
)
def test_bad_resources_are_named(cases, resources):
    with pytest.raises(aquifit.InputError, match=next(iter(resources))):
        cases("confined").model.simulate(**resources)


def test_heavy_libraries_wait_until_they_are_needed(cases):
    folder = cases("confined").folder
    script = f"import sys, aquifit; aquifit.load({str(folder)!r}).simulate(); print(*sys.modules)"
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert not {"flopy", "pandas", "scipy", "matplotlib"} & set(done.stdout.split())
