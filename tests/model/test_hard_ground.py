"""Models on which plain Newton steps or plain multigrid make slow progress."""

import numpy as np
import pandas as pd
import pytest
from scipy.ndimage import gaussian_filter

import aquifit
from aquifit import PilotPoints, Problem, Zones
from aquifit.engines import native
from aquifit.model import engine
from support.handmade import block, dis, griddata, stress, transient, write_model

SIZE = 48
RAIN = block("OPTIONS", "READASARRAYS") + block("PERIOD 1", "recharge", "CONSTANT 1e-3")


def write_hills(folder, **more):
    """Thin, permeable layers on steep, tight rock, drained in the valleys."""
    rng = np.random.default_rng(0)
    land = gaussian_filter(rng.normal(size=(SIZE, SIZE)), 4)
    land = 200 * (land - land.min()) / np.ptp(land)
    bottoms = land - np.cumsum([rng.uniform(1, 4, land.shape) for _ in range(2)], axis=0)
    bottoms = np.vstack([*bottoms, land * 0 - 100])
    k = np.repeat([8, 2, 0.02], SIZE)[:, None] * np.exp(rng.normal(0, 0.7, bottoms.shape))
    valleys = np.argwhere(land < np.quantile(land, 0.15))
    return write_model(
        folder,
        newton=True,
        dis=dis(3, SIZE, SIZE, top=land, botm=bottoms, delr=50.0, delc=50.0),
        ic=griddata(strt=np.vstack([land] * 3)),
        npf=griddata(icelltype=1, k=k, k33=k / 10),
        chd=None,
        drn=stress(*(f"1 {i + 1} {j + 1} {land[i, j] - 0.5} 500" for i, j in valleys)),
        rch=RAIN,
        **more,
    )


def wells(count, time=1):
    nodes = 2 * SIZE * SIZE + np.linspace(1, SIZE * SIZE, count).astype(int)
    return pd.DataFrame({"name": [f"w{n}" for n in nodes], "node": nodes, "time": time, "value": 0})


@pytest.fixture(scope="module")
def hills(tmp_path_factory):
    return aquifit.load(write_hills(tmp_path_factory.mktemp("hills")))


@pytest.mark.parametrize("solver", ["direct", "multigrid"])
def test_thin_layers_on_slopes_take_few_iterations(hills, solver):
    run = hills.simulate(solver=solver)
    heads = run.heads[0].ravel()
    assert 0.2 < (heads < hills.grid.bottom).mean() < 0.6
    assert run.iterations <= 15
    assert run.budget["drn"][0] == pytest.approx(-1e-3 * (50 * SIZE) ** 2, rel=1e-8)


def test_a_head_error_saves_work_and_is_kept(hills):
    exact, rough = (hills.simulate(solver="multigrid", head_error=each) for each in (0, 1e-4))
    assert rough.linear_iterations < exact.linear_iterations
    np.testing.assert_allclose(rough.heads, exact.heads, rtol=0, atol=1e-4)
    assert hills.source.head_closure() == 1e-10
    with pytest.raises(aquifit.InputError, match="head_error"):
        hills.simulate(head_error=-1)


def test_far_parameter_sets_are_solved_from_the_last(hills):
    problem = Problem(hills, [Zones("k", "k", "layers"), Zones("rain", "rch.recharge")], wells(5))
    forward, fresh = problem._forward, problem._forward.watching(problem._forward.observer)
    for values in np.random.default_rng(1).normal(0, 0.7, (6, 4)):
        found = forward.predict(values, nearby=True)
        assert forward._last[1].iterations <= 20
        np.testing.assert_allclose(found, fresh.predict(values), rtol=0, atol=1e-7)


def test_a_trial_run_has_a_budget_that_grows(hills, monkeypatch):
    for name in ("_LITTLE_WORK", "_SPARE_ITERATIONS"):
        monkeypatch.setattr(native, name, 0)
    forward = Problem(hills, Zones("k", "k"), wells(5))._forward
    expected = forward.predict(np.array([2.0]))
    forward.predict(np.zeros(1))
    forward._usual_iterations, failures = 1, 0
    while failures < 9:
        try:
            np.testing.assert_allclose(forward.predict(np.array([2.0]), True), expected, atol=1e-7)
            break
        except aquifit.ConvergenceError as error:
            assert "share of work" in str(error)
            failures += 1
    assert 0 < failures < 9


@pytest.mark.parametrize("much_work", [0, np.inf])
def test_many_wells_and_pilot_points(hills, monkeypatch, much_work):
    """The adjoint sweep reads overlapping parameters piece by piece, and the tangent sweep not."""
    variogram = aquifit.Variogram("exponential", 900)
    problem = Problem(hills, PilotPoints("k", "k", spacing=600, variogram=variogram), wells(70))
    expected = problem.jacobian(problem.initial, "tangent")
    monkeypatch.setattr(engine, "MUCH_WORK", much_work)
    error = np.abs(problem.jacobian(problem.initial, "adjoint") - expected).max(axis=1)
    assert (error <= (1e-9 if much_work else 1e-4) * np.abs(expected).max(axis=1)).all()


@pytest.mark.parametrize("solver", ["direct", "multigrid"])
def test_a_stream_that_starts_dry(tmp_path, solver):
    """A search along each step would wet it a few reaches at a time."""
    n = 80
    beds = [f"{i} 1 3 {n + 1 - i} 100 3 1e-3 {40.5 - i / n} 0.5 1 0.03" for i in range(1, n)]
    sfr = (
        block("OPTIONS", "TIME_CONVERSION 86400")
        + block("DIMENSIONS", f"NREACHES {n - 1}")
        + block("PACKAGEDATA", *(f"{b} {(i > 0) + (i < n - 2)} 1 0" for i, b in enumerate(beds)))
        + block(
            "CONNECTIONDATA",
            *(f"{i} {i - 1 or ''} {-(i + 1) * (i < n - 1) or ''}" for i in range(1, n)),
        )
        + block("PERIOD 1", "1 INFLOW 3000")
    )
    bottoms = np.repeat([0.0, -20, -40], 20 * n).reshape(-1, n)
    write_model(
        tmp_path,
        dis=dis(3, 20, n, top=50.0, botm=bottoms, delr=100.0, delc=100.0),
        ic=griddata(strt=40.0),
        npf=griddata(icelltype=0, k=10.0),
        chd=stress(*(f"1 {row} 1 40" for row in range(1, 21))),
        rch=RAIN,
        sfr=sfr,
    )
    run = aquifit.load(tmp_path).simulate(solver=solver)
    assert run.iterations <= 10 and run.linear_iterations <= 70
    assert abs(sum(run.budget.values())[0]) <= 1e-8 * run.budget["rch"][0]


def test_factors_that_age_fast_give_way_to_multigrid(tmp_path):
    seasons = "".join(
        block(f"PERIOD {period}", "recharge", f"CONSTANT {3e-3 * (period % 2)}")
        for period in range(2, 9)
    )
    write_hills(tmp_path, periods=["30 1 1"] * 8, sto=transient(iconvert=1, ss=1e-5, sy=0.1))
    (tmp_path / "m.rch").write_text(RAIN + seasons)
    auto, direct = (aquifit.load(tmp_path).simulate(solver=each) for each in ("auto", "direct"))
    np.testing.assert_allclose(auto.heads, direct.heads, rtol=0, atol=1e-6)
    assert auto.factorisations < direct.factorisations / 2
