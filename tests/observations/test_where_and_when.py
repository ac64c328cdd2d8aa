"""Steady periods, times of day, depths, parts of a flow, and rows outside the model."""

import datetime

import numpy as np
import pandas as pd
import pytest

import aquifit
from support import programs
from support.commands import command
from support.handmade import block, dis, griddata, stress, write_model

K = aquifit.Zones("k", "k")
DATED = ["TIME_UNITS days", "START_DATE_TIME 2020-01-01"]


def problem_of(model, *rows, **columns):
    table = pd.DataFrame([{"name": "w", "value": 0.0, **columns, **row} for row in rows or [{}]])
    return aquifit.Problem(model, K, table)


def predict(model, *rows, **columns):
    return problem_of(model, *rows, **columns).predict([1])


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Two steady periods, a transient and a steady one. A rate Q lowers the last cell by Q / 5."""
    rates = "".join(block(f"PERIOD {i}", f"1 1 5 {-5 * i}") for i in (2, 3, 4))
    states = enumerate(["STEADY-STATE", "STEADY-STATE", "TRANSIENT", "STEADY-STATE"], 1)
    return write_model(
        tmp_path_factory.mktemp("model"),
        periods=["1000 1 1", "1000 2 1", "10 1 1", "100 1 1"],
        timing=DATED,
        sto=griddata(iconvert=0, ss=0.05) + "".join(block(f"PERIOD {i}", s) for i, s in states),
        wel=stress("1 1 5 -5", later=rates),
    )


@pytest.fixture(scope="module")
def model(folder):
    return aquifit.load(folder)


def test_a_reading_in_a_steady_period_takes_its_value(model):
    end = model.simulate().heads[3, 0, 0, 4]
    expected = {0: 19, 1: 19, 1000: 19, 1000.01: 18, 1700: 18, 2000: 18, 2010: end, 2011: 16}
    expected |= {2005: (18 + end) / 2, 1000.00006: 19}  # the latter is rounded to single precision
    times = [{"time": time} for time in expected]
    np.testing.assert_allclose(predict(model, *times, node=5), list(expected.values()))
    flows = predict(model, {"time": 1001}, {"time": 2011}, kind="flux", package="chd")
    np.testing.assert_allclose(flows, [10, 20])


def test_the_derivative_in_a_steady_period(model):
    problem = problem_of(model, {"time": 1}, {"time": 1001}, {"time": 2011}, node=5)
    np.testing.assert_allclose(problem.jacobian([1])[:, 0], [1, 2, 4], rtol=1e-6)


@pytest.mark.parametrize(
    "time", ["09:30", "9:30:00", "0930", "093000", "9:30 AM", "10:30 CET", datetime.time(9, 30)]
)
def test_a_time_beside_a_date_is_a_time_of_day(model, time):
    found = problem_of(model, date="2020-01-11", time=time, node=5).observations["time"]
    assert found[0] == pytest.approx(10 + 9.5 / 24)


@pytest.mark.parametrize("time", [930, "930", 1415, 0.5, "9.30", "0975", "25:00", "noon"])
def test_a_time_beside_a_date_is_never_model_time(model, time):
    try:
        found = problem_of(model, date="2020-01-11", time=time, node=5).observations["time"]
    except aquifit.InputError as error:
        assert "time" in str(error)
    else:
        assert found[0] == pytest.approx(10 + {930: 9.5, 1415: 14.25}[int(time)] / 24)


def test_rows_with_a_date_and_rows_with_a_time_share_a_table(model):
    rows = {"date": "2020-01-03", "time": "1200"}, {"date": "", "time": "1200"}
    problem = problem_of(model, *rows, node=5)
    assert problem.observations["time"].tolist() == [2.5, 1200]
    again = aquifit.Problem(model, K, problem.observations)
    assert again.observations["time"].tolist() == [2.5, 1200]


def test_depth(model):
    rows = {}, {"datum": 25.0}
    problem = problem_of(model, *rows, kind="depth", node=5, time=1500)
    np.testing.assert_allclose(problem.predict([1]), [10 - 18, 25 - 18])
    np.testing.assert_allclose(problem.jacobian([1])[:, 0], [-2, -2], rtol=1e-6)
    with pytest.raises(aquifit.InputError, match="an elevation, and not a name"):
        problem_of(model, kind="depth", datum="NAVD88", node=5, time=1)


@pytest.mark.parametrize("name", ["confined", "confined-disv", "barriers-disu"])
def test_a_depth_in_a_lower_layer_counts_from_the_top_of_the_model(cases, name):
    model = cases(name).model
    head, depth = predict(model, {"kind": "head"}, {"kind": "depth"}, node=68, time=20)
    assert head + depth == pytest.approx(model.grid.top[7])


@pytest.fixture(scope="module")
def wells(tmp_path_factory):
    """Two layers of two rows. Each well has a rate of its own power of two."""
    entries = "1 1 2 -1 a", "1 1 2 -2 b", "2 1 2 -4 a", "2 2 3 -8 b"
    folder = write_model(
        tmp_path_factory.mktemp("model"),
        periods=["1 1 1"] * 2,
        dis=dis(2, 2, 3, botm=np.repeat([0.0, -10.0], 6).reshape(4, 3)),
        wel=stress(*entries, options=["BOUNDNAMES"], later=block("PERIOD 2", *entries[:1:-1])),
    )
    return aquifit.load(folder)


@pytest.mark.parametrize(
    ("place", "flows"),
    [
        ({}, [15, 12]),
        ({"layer": 1, "row": 1, "col": 2}, [3, 0]),
        ({"node": 8}, [4, 4]),
        ({"row": 1, "col": 2}, [7, 4]),
        ({"layer": 2}, [12, 12]),
        ({"x": 25, "y": 5, "layer": 2}, [8, 8]),
        ({"node": 2, "boundname": "b"}, [2, 0]),
    ],
)
def test_a_flux_of_a_cell(wells, place, flows):
    found = predict(wells, {"time": 1}, {"time": 2}, kind="flux", package="wel", **place)
    np.testing.assert_allclose(-found, flows, atol=1e-12)


def test_the_flows_of_the_reaches_add_up(cases):
    model = cases("streams").model
    count = len(model.packages[model.package_index("sfr")].tables[0].cell)
    reaches = [{"reach": number + 1} for number in range(count)]
    problem = problem_of(model, {}, *reaches, kind="flux", package="sfr", time=20)
    total, *parts = problem.predict([1])
    assert len(set(parts)) > 2 and sum(parts) == pytest.approx(total)
    differences = (problem.predict([1 + 1e-5]) - problem.predict([1 - 1e-5])) / 2e-5
    np.testing.assert_allclose(problem.jacobian([1])[:, 0], differences, rtol=1e-4, atol=1e-5)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ({"kind": "flux", "package": "wel", "node": 3}, "no boundary in layer 1, row 1, column 3"),
        ({"kind": "flux", "package": "wel", "row": 1}, "a cell needs row and col"),
        ({"kind": "flux", "package": "wel", "reach": 1}, "no use for the column 'reach'"),
        ({"kind": "flux", "package": "wel", "screen_top": 1}, "no use for the column 'screen_top'"),
        ({"kind": "flux", "package": "wel", "zone": 1}, "but no zone"),
        *(
            ({"node": 1, column: value}, f"kind head has no use for the column '{column}'")
            for column, value in {
                "package": "wel",
                "boundname": "a",
                "reach": 1,
                "datum": 3,
            }.items()
        ),
        ({"node": 1, "z": 5}, "'z'. It is for a section of soil"),
    ],
)
def test_a_column_that_the_kind_cannot_use(wells, row, message):
    with pytest.raises(aquifit.InputError, match=message):
        problem_of(wells, row, time=1)


def test_a_zone_beside_a_head_is_named(wells, caplog):
    problem_of(wells, node=1, time=1, zone="north")
    assert "'zone' is not used" in caplog.text


READINGS = """name,x,y,date,value
good,45,5,2020-02-01,19
far,500,5,2020-02-01,1
early,45,5,2019-12-31,2
late,45,5,2030-01-01,3
good,45,5,2023-02-01,18
"""


def test_unusable_rows_are_listed_with_their_reasons(folder, tmp_path):
    (tmp_path / "heads.csv").write_text(READINGS)
    table = f"model = '{folder}'\n[[parameters]]\nname = 'k'\ntarget = 'k'\n"
    table += "[[observations]]\nfile = 'heads.csv'\n"
    (case := tmp_path / "case.toml").write_text(table)
    with pytest.raises(aquifit.InputError, match='unusable = "skip"'):
        aquifit.Problem.from_file(case)
    case.write_text(table + "unusable = 'skip'\n")
    problem = aquifit.Problem.from_file(case)
    np.testing.assert_allclose(problem.predict([1]), [19, 18])
    assert problem.skipped["name"].tolist() == ["far", "early", "late"]
    for reason, words in zip(
        problem.skipped["reason"], ["outside", "before", "after"], strict=True
    ):
        assert words in reason
    assert "Skipped: 3 rows, in 3 series" in command("check", case).output


def test_skipping_hides_no_other_error(model):
    good = {"node": 5, "time": 1}
    assert problem_of(model, good, unusable="skip").skipped.empty
    for row, message in (({"node": 5}, "time or the date is missing"), ({"time": 1}, "a place")):
        with pytest.raises(aquifit.InputError, match=message):
            problem_of(model, good, row, unusable="skip")
    with pytest.raises(aquifit.InputError, match="Every observation lies outside"):
        problem_of(model, node=9, time=1, unusable="skip")


def test_inactive_cells_and_screens_under_the_model_are_skipped(tmp_path):
    write_model(tmp_path, dis=dis(idomain=[1, 1, 1, 1, 0]))
    rows = {"node": 1}, {"node": 5}, {"row": 1, "col": 2, "screen_top": -5, "screen_bottom": -9}
    reasons = problem_of(tmp_path, *rows, unusable="skip").skipped["reason"]
    assert "inactive cell" in reasons[0] and "meets no active cell" in reasons[1]


def test_a_project_places_a_model_that_states_nothing(tmp_path):
    write_model(tmp_path / "model", ["24 1 1"] * 2, wel=stress(later=block("PERIOD 2", "1 1 5 -5")))
    (tmp_path / "heads.txt").write_text("a 995 2045 2021-06-02 06:00 1900\n")
    (case := tmp_path / "case.toml").write_text(
        "model = 'model'\norigin = [1000, 2000]\nrotation = 90\nstart_date = 2021-06-01\n"
        "time_units = 'hours'\n[[parameters]]\nname = 'k'\ntarget = 'k'\n"
        "[[observations]]\nfile = 'heads.txt'\nscale = 0.01\ndefault_layer = 1\n"
        "columns = ['name', 'x', 'y', 'date', 'time', 'value']\n"
    )
    problem = aquifit.Problem.from_file(case)
    assert problem.observations[["time", "value"]].to_numpy().tolist() == [[30, 19]]
    assert problem.predict([1]) == pytest.approx([19])


@pytest.mark.parametrize(
    "setting",
    [{"origin": 5}, {"rotation": "N"}, {"start_date": "03/04/2020"}, {"time_units": "weeks"}],
)
def test_bad_settings_of_place_and_time(folder, setting):
    with pytest.raises(aquifit.InputError, match=next(iter(setting))):
        aquifit.load(folder, **setting)


@pytest.mark.parametrize("name", ["streams", "streams-disv"])
def test_modflow_gives_the_same_parts_of_a_flow(cases, name):
    programs.need("mf6")
    model, edge = cases(name).model, {"kind": "flux", "package": "edge"}
    rows = [edge | {"node": 37}, edge | {"layer": 3}, {"kind": "depth", "node": 68}]
    rows.append({"kind": "flux", "package": "sfr", "reach": 2})
    table = pd.DataFrame(rows).assign(name="w", value=0, time=40)
    ours, theirs = (aquifit.Problem(model, K, table, engine=e) for e in ("native", "external"))
    np.testing.assert_allclose(ours.predict([1.5]), theirs.predict([1.5]), rtol=1e-4)
