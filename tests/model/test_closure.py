"""A run whose water balance cannot close is an error that names the cells, with either solver."""

import numpy as np
import pandas as pd
import pytest

import aquifit
from support.handmade import array, block, dis, griddata, stress, transient, write_model

pytestmark = pytest.mark.parametrize("solver", ["direct", "multigrid"])

RAIN = block("OPTIONS", "READASARRAYS") + block("PERIOD 1", array("recharge", 1e-3))
UNEVEN = [2.0, 0.37, 11.3, 0.91, 5.7]  # so that rounding keeps the matrix from being singular
CUT = {"dis": dis(idomain=[1, 1, 0, 1, 1]), "npf": griddata(icelltype=0, k=UNEVEN)}
ISLAND = "layer 1, row 1, column 4; layer 1, row 1, column 5\\."
UNBALANCED = {
    "behind a dry cell": (
        {
            "dis": dis(top=30.0, botm=[0, 0, 25.0, 0, 0]),
            "npf": griddata(icelltype=1, k=UNEVEN),
            "rch": RAIN,
        },
        f"gain 0.2 in all.*{ISLAND}",
    ),
    "behind an inactive cell": (CUT | {"rch": RAIN}, f"gain 0.2 in all.*{ISLAND}"),
    "in the Newton formulation": (
        CUT | {"newton": True, "npf": griddata(icelltype=1, k=UNEVEN), "rch": RAIN},
        f"gain 0.2 in all.*{ISLAND}",
    ),
    "behind a tight barrier": (
        {
            "npf": CUT["npf"],
            "hfb": block("DIMENSIONS", "MAXHFB 1") + block("PERIOD 1", "1 1 3 1 1 4 0"),
            "wel": stress("1 1 5 -2"),
        },
        f"lose 2 in all.*{ISLAND}",
    ),
    "small beside the model's flows": (
        CUT | {"wel": stress("1 1 2 -100", "1 1 5 1e-4")},
        f"gain 0.0001 in all.*{ISLAND}",
    ),
    "two islands that cancel": (
        CUT | {"chd": None, "wel": stress("1 1 1 -2", "1 1 5 2")},
        "2 in all.*column [14]; layer 1, row 1, column [25]\\.",
    ),
    "pumped under a drain": (
        CUT | {"drn": stress("1 1 4 15 10"), "wel": stress("1 1 5 -2")},
        f"lose 2 in all.*{ISLAND}",
    ),
    "pumped beyond a river's leakage": (
        CUT | {"riv": stress("1 1 4 20 1 19"), "wel": stress("1 1 5 -3")},
        f"lose 2 in all.*{ISLAND}",
    ),
    "without storage": (
        CUT | {"sto": transient(ss=[1e-3, 1e-3, 1e-3, 0, 0]), "rch": RAIN},
        f"gain 0.2 in all.*{ISLAND}",
    ),
    "without any boundary": (
        {"dis": dis(rows=3), "chd": None, "rch": RAIN},
        "gain 1.5 in all.*; and 10 more",
    ),
}


@pytest.mark.parametrize("name", UNBALANCED)
def test_an_island_is_named(tmp_path, solver, name):
    model, message = UNBALANCED[name]
    with pytest.raises(aquifit.ConvergenceError, match=f"period 1, step 1.*{message}"):
        aquifit.load(write_model(tmp_path, **model)).simulate(solver=solver)


def test_a_problem_predicts_nothing_from_such_a_run(tmp_path, solver):
    folder = write_model(tmp_path, **UNBALANCED["behind a dry cell"][0])
    table = pd.DataFrame({"name": ["a"], "node": 2, "value": 20.0})
    problem = aquifit.Problem(folder, aquifit.Zones("k", "k"), table, solver=solver)
    with pytest.raises(aquifit.ConvergenceError, match=ISLAND):
        problem.predict([1.3])


def test_an_island_that_stores_is_a_solution(tmp_path, solver):
    folder = write_model(tmp_path, **CUT, sto=transient(), rch=RAIN)
    np.testing.assert_allclose(aquifit.load(folder).simulate(solver=solver).heads.flat[3:], 20.1)


def test_heads_far_over_the_model_are_one_if_they_balance(tmp_path, solver):
    folder = write_model(tmp_path, **CUT, ghb=stress("1 1 4 20 1e-6"), rch=RAIN)
    run = aquifit.load(folder).simulate(solver=solver)
    assert run.heads.flat[3] == pytest.approx(20 + 0.2 / 1e-6)
