"""A written model is one that MODFLOW accepts, and of a sensible size."""

import numpy as np
import pandas as pd
import pytest

import aquifit
from aquifit import Zones
from support.handmade import array, block, contents, dis, griddata, stress, transient, write_model
from support.programs import assert_heads_agree

WATER_TABLE = {"dis": dis(top=30.0), "npf": griddata(icelltype=1, k=2.0)}
DRAINING = WATER_TABLE | {"sto": transient(iconvert=1, ss=1e-5, sy=0.35), "wel": stress("1 1 5 -9")}


def reading(value, node=5, time=1.0):
    return pd.DataFrame({"name": ["a"], "node": node, "time": time, "value": value, "sigma": 1e-3})


def assert_modflow_runs(fit, problem, folder, modflow):
    """The written model, in MODFLOW, gives what the fit predicts for the last cell in the end."""
    heads = modflow(fit.write_model(folder))
    assert heads.flat[-1] == pytest.approx(problem.predict(fit.parameters.to_numpy())[0], abs=1e-6)


@pytest.mark.parametrize("groups", [1, 2])
def test_the_specific_yield_stops_at_1(tmp_path, modflow, groups):
    zones = [Zones(f"sy{i}", "sy") for i in range(groups)]
    problem = aquifit.Problem(write_model(tmp_path / "in", **DRAINING), zones, reading(20.0))
    fit = problem.solve()
    sy = aquifit.load(fit.write_model(tmp_path / "a")).aquifer.arrays["sy"]
    assert 0.999 < sy.min() <= sy.max() <= 1
    assert "specific yield" in " ".join(fit.warnings)
    assert_modflow_runs(fit, problem, tmp_path / "b", modflow)


def test_a_specific_yield_that_is_held_has_no_derivative(tmp_path):
    sto = transient(iconvert=1, ss=1e-5, sy=[0.1, 0.1, 0.1, 0.35, 0.1])
    folder = write_model(tmp_path, **DRAINING | {"sto": sto})
    problem = aquifit.Problem(folder, [Zones("a", "sy"), Zones("b", "sy")], reading(20.0))
    at, move = np.array([2.0, 2.0]), np.array([1e-5, 0])
    expected = (problem.predict(at + move) - problem.predict(at - move))[0] / 2e-5
    for sweep in ("tangent", "adjoint"):
        assert problem.jacobian(at, sweep)[0, 0] == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(
    ("target", "row", "lowest"),
    [
        ("ghb.bhead", "1 1 5 2 1", -2),
        ("drn.elev", "1 1 5 3 1", -3),
        ("riv.stage", "1 1 5 5 1 4", -1),
        ("chd_more.head", "1 1 3 6", -6),
    ],
)
def test_an_elevation_stops_at_the_bottom(tmp_path, target, row, lowest):
    folder = write_model(
        tmp_path, newton=True, **WATER_TABLE, **{target.split(".")[0]: stress(row)}
    )
    fit = aquifit.Problem(folder, Zones("p", target, bounds=(-20, 5)), reading(-50.0)).solve()
    assert lowest <= fit.parameters.iloc[0] < lowest + 1e-6
    assert "an elevation under the bottom" in " ".join(fit.warnings)


def test_modflow_accepts_a_head_at_the_bottom(tmp_path, modflow):
    folder = write_model(tmp_path / "in", **WATER_TABLE, ghb=stress("1 1 5 2.1 1"))
    problem = aquifit.Problem(folder, Zones("p", "ghb.bhead", bounds=(-20, 5)), reading(0.0))
    assert_modflow_runs(problem.solve(), problem, tmp_path / "out", modflow)


def test_groups_that_together_pass_the_bottom_draw_a_warning(tmp_path):
    folder = write_model(tmp_path, **WATER_TABLE, ghb=stress("1 1 5 2 1"))
    groups = [Zones(name, "ghb.bhead", bounds=(-20, 5)) for name in "ab"]
    fit = aquifit.Problem(folder, groups, reading(0.0)).solve()
    assert "ghb.bhead lies under the bottom of its cell" in " ".join(fit.warnings)


OLD_SOLVER = (
    block("OPTIONS", "csv_output FILEOUT solver.csv")
    + block("NONLINEAR", "  Outer_Hclose 1e-8  # tight", "OUTER_RCLOSEBND 0.1", "OUTER_MAXIMUM 99")
    + block("LINEAR", "OPEN/CLOSE linear.txt")
)


def test_removed_keywords_are_replaced(tmp_path, caplog, modflow):
    files = {"m.ims": OLD_SOLVER, "linear.txt": "INNER_HCLOSE 1e-10\nINNER_RCLOSE 1e-8\n"}
    folder = write_model(tmp_path / "in", wel=stress("1 1 5 -2"), files=files)
    problem = aquifit.Problem(folder, Zones("k", "k"), reading(19.0))
    fit = problem.solve()
    out = fit.write_model(tmp_path / "a")
    assert "  OUTER_DVCLOSE 1e-8  # tight\n# OUTER_RCLOSEBND" in (out / "m.ims").read_text()
    for keyword in ("CSV_OUTPUT", "OUTER_HCLOSE", "OUTER_RCLOSEBND", "INNER_HCLOSE"):
        assert f"refuses {keyword}" in caplog.text
    assert (folder / "m.ims").read_text() == OLD_SOLVER
    assert_modflow_runs(fit, problem, tmp_path / "b", modflow)


@pytest.mark.parametrize("inside", ["external/v.txt", "EXTERNAL/V.TXT", "external/v_2.txt"])
def test_outside_files_of_one_name_stay_apart(tmp_path, modflow, inside):
    paths = {"k": "../a/v.txt", "k22": "../it's/v.txt", "k33": inside, "icelltype": "../c/V.txt"}
    lines = [f'{name}\nOPEN/CLOSE "{path}"' for name, path in paths.items()]
    files = {path: f"5*{value}\n" for path, value in zip(paths.values(), (2, 3, 4, 0), strict=True)}
    (tmp_path / "in").mkdir()
    folder = write_model(
        tmp_path / "in", npf=block("GRIDDATA", *lines), wel=stress("1 1 5 -2"), files=files
    )
    problem = aquifit.Problem(folder, Zones("k", "k"), reading(19.0))
    fit = problem.solve(initial=[5], max_iterations=0)
    arrays = aquifit.load(fit.write_model(tmp_path / "x/out")).aquifer.arrays
    assert [arrays[name][0] for name in ("k", "k22", "k33")] == pytest.approx([10, 3, 4])
    assert len({str(path).lower() for path in (tmp_path / "x/out").glob("*/*")}) == 4
    assert_modflow_runs(fit, problem, tmp_path / "y/out", modflow)


def following_a_series(target, count):
    """Return the packages of a model whose target has another value in each of so many days."""
    values = {time: 1 + time % 7 / 10 for time in range(count + 1)}
    head, option = block("ATTRIBUTES", "NAME s", "METHOD LINEAR"), "TS6 FILEIN s"
    files = {"s": head + block("TIMESERIES", *(f"{t} {v}" for t, v in values.items()))}
    if target == "wel.q":
        return {"wel": stress("1 1 5 s", "1 1 4 s", options=[option]), "files": files}
    if target == "tvk.k":
        files["t"] = block("OPTIONS", option) + block("PERIOD 1", "1 1 3 K s")
        npf = block("OPTIONS", "TVK6 FILEIN t") + griddata(icelltype=0, k=2.0)
        return {"npf": npf, "wel": stress("1 1 5 -2"), "files": files}
    if target == "maw.rate":
        maw = block("OPTIONS", option) + block("DIMENSIONS", "NMAWWELLS 1")
        maw += block("PACKAGEDATA", "1 0.1 0 20 THIEM 1")
        maw += block("CONNECTIONDATA", "1 1 1 1 5 10 0 1 1") + block("PERIOD 1", "1 RATE s")
        return {"maw": maw, "files": files}
    arrays = (block(f"TIME {t}", array("", v * np.arange(5) / 1e3)) for t, v in values.items())
    rch = block("OPTIONS", "READASARRAYS", "TAS6 FILEIN s")
    rch += block("PERIOD 1", "recharge TIMEARRAYSERIES s")
    return {"rch": rch, "files": {"s": head + "".join(arrays)}}


@pytest.mark.parametrize("target", ["wel.q", "maw.rate", "tvk.k", "rch.recharge"])
def test_the_size_grows_with_the_periods(tmp_path, modflow, target):
    def written(count):
        model = following_a_series(target, count)
        folder = write_model(tmp_path / f"in{count}", ["1 2 1"] * count, **model)
        table = pd.concat([reading(20.0, time=time / 2) for time in range(1, 2 * count + 1)])
        problem = aquifit.Problem(folder, Zones("p", target, per_period=True), table)
        at = 1 + np.arange(count) / 70
        out = problem.solve(initial=at, max_iterations=0).write_model(tmp_path / f"out{count}")
        heads = aquifit.load(out).simulate().heads
        np.testing.assert_allclose(heads[..., -1].ravel(), problem.predict(at), rtol=1e-10)
        return out, heads, list(map(len, contents(out).values()))

    (_, _, few), (out, heads, many) = written(6), written(60)
    assert sum(many) < 10 * sum(few) and len(many) == len(few)
    assert_heads_agree(heads, modflow(out), "mf6")
