"""The flow solution, against analytic solutions and the conservation of water."""

import numpy as np
import pytest
from scipy.special import exp1

import aquifit
from support.handmade import block, dis, griddata, stress, transient, write_model


def simulate(folder, **model):
    return aquifit.load(write_model(folder, **model)).simulate()


def test_water_balance(case):
    terms = np.array(list(case.model.simulate().budget.values()))
    assert (np.abs(terms.sum(axis=0)) <= 1e-8 * np.abs(terms).sum(axis=0)).all()


def test_theis(tmp_path):
    half = 1.12 ** np.arange(1, 56)
    widths, centre = np.r_[half[::-1], 1.0, half], len(half)
    run = simulate(
        tmp_path,
        periods=["1 150 1.04"],
        dis=dis(1, len(widths), len(widths), delr=widths, delc=widths),
        sto=transient(ss=1e-4),
        chd=None,
        wel=stress(f"1 {centre + 1} {centre + 1} -100"),
    )
    distance = (np.cumsum(widths) - widths / 2 - widths.sum() / 2)[centre + 5 : centre + 20]
    late = run.times > 0.2
    theis = 100 / (4 * np.pi * 20) * exp1(distance**2 * 1e-3 / (4 * 20 * run.times[late, None]))
    drawdown = 20 - run.heads[late, 0, centre, centre + 5 : centre + 20]
    np.testing.assert_allclose(drawdown, theis, rtol=0.01)


@pytest.mark.parametrize(("newton", "error"), [(False, 2e-6), (True, 2e-3)])
def test_dupuit(tmp_path, newton, error):
    """Upstream weighting makes the Newton formulation exact to first order only."""
    run = simulate(
        tmp_path,
        newton=newton,
        dis=dis(1, 1, 1001, delr=1.0, top=30.0),
        npf=griddata(icelltype=1, k=2.0),
        chd=stress("1 1 1 20.0", "1 1 1001 15.0"),
        rch=block("OPTIONS", "READASARRAYS") + block("PERIOD 1", "recharge", "CONSTANT 1e-3"),
    )
    x = np.arange(1001.0)
    exact = np.sqrt(20**2 - (20**2 - 15**2) * x / 1000 + 1e-3 / 2 * x * (1000 - x))
    np.testing.assert_allclose(run.heads.ravel(), exact, rtol=0, atol=error)


def test_barrier_is_a_resistance_in_series(tmp_path):
    hfb = block("DIMENSIONS", "MAXHFB 1") + block("PERIOD 1", "1 1 2 1 1 3 0.01")
    run = simulate(tmp_path, hfb=hfb, wel=stress("1 1 5 -2"))
    np.testing.assert_allclose(-np.diff(run.heads.ravel()), [0.1, 2.1, 0.1, 0.1])


def test_stream_follows_manning_and_darcy(tmp_path):
    sfr = (
        block("OPTIONS", "TIME_CONVERSION 86400")
        + block("DIMENSIONS", "NREACHES 1")
        + block("PACKAGEDATA", "1 1 1 5 10 2 0.001 25 0.5 0.1 0.03 0 1 0")
        + block("CONNECTIONDATA", "1")
        + block("PERIOD 1", "1 INFLOW 5000")
    )
    model = aquifit.load(write_model(tmp_path, sfr=sfr))
    (tmp_path / "o.csv").write_text("name,kind,reach,value\na,stage,1,0\nb,stream_outflow,1,0")
    problem = aquifit.Problem(model, aquifit.Zones("k", "k"), tmp_path / "o.csv")
    stage, outflow = problem.predict([1])
    leakage = model.simulate().budget["sfr"][0]
    assert leakage == pytest.approx(0.1 * 10 * 2 / 0.5 * (stage - 24.5))
    assert outflow == pytest.approx(5000 - leakage)
    manning = 86400 / 0.03 * 2 * (stage - 25) ** (5 / 3) * 0.001**0.5
    assert manning == pytest.approx(5000 - leakage / 2)


def test_a_linear_model_with_equal_steps_is_factorised_once(tmp_path):
    run = simulate(tmp_path, periods=["10 20 1"], sto=transient(), wel=stress("1 1 5 -2"))
    assert run.factorisations == 1


def test_failure_names_the_period_the_step_and_the_cell(tmp_path):
    sto = transient() + block("PERIOD 2", "STEADY-STATE")
    with pytest.raises(aquifit.ConvergenceError, match=r"period 2, step 1.*layer 1, row 1, column"):
        simulate(tmp_path, periods=["1 2 1"] * 2, sto=sto, chd=None, wel=stress("1 1 5 -2"))
