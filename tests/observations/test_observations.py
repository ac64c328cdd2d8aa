"""Observation tables, and where and when they sample a run."""

from unittest import mock

import numpy as np
import pandas as pd
import pytest

import aquifit
from aquifit.model.engine import Engine
from support.handmade import dis, griddata, stress, transient, write_model

K = aquifit.Zones("k", "k")


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    """Four by three cells, turned so that the rows run north. The last cell is inactive."""
    placement = ["XORIGIN 100", "YORIGIN 200", "ANGROT 90"]
    idomain = (np.arange(12).reshape(3, 4) < 11).astype(int)
    folder = write_model(
        tmp_path_factory.mktemp("model"),
        periods=["4 2 1"],
        timing=["TIME_UNITS days", "START_DATE_TIME 2020-02-28"],
        dis=dis(1, 3, 4, placement, delr=[10.0, 30.0, 10.0, 10.0], idomain=idomain),
        sto=transient(),
        wel=stress("1 2 3 -20 Deep", "1 1 4 -5 shallow", options=["BOUNDNAMES"]),
    )
    return aquifit.load(folder)


def predict(model, **row):
    table = pd.DataFrame([{"name": "w", "value": 0, "time": 4, **row}])
    return aquifit.Problem(model, K, table).predict([1])[0]


def test_places(model):
    heads = model.simulate().heads[-1, 0]
    assert predict(model, layer=1, row=2, col=3) == heads[1, 2]
    assert predict(model, node=7) == heads[1, 2]
    assert predict(model, x=100 - 15, y=200 + 45, layer=1) == pytest.approx(heads[1, 2], rel=1e-14)
    between = np.array([0.25, 0.75]) @ heads[:2, :2] @ [0.6, 0.4]
    assert predict(model, x=100 - 17.5, y=200 + 13, layer=1) == pytest.approx(between, rel=1e-14)


def test_times_and_kinds(model):
    first, second = model.simulate().heads[:, 0, 1, 2]
    assert predict(model, node=7, time=2.5) == pytest.approx(0.75 * first + 0.25 * second)
    assert predict(model, node=7, time=1) == pytest.approx((20 + first) / 2)
    assert predict(model, node=7, time=None, date="2020-03-01") == pytest.approx(first)
    assert predict(model, node=7, kind="drawdown") == pytest.approx(20 - second)
    assert predict(model, kind="flux", package="WEL") == pytest.approx(-25)
    assert predict(model, kind="flux", package="wel", boundname="deep") == pytest.approx(-20)


def test_points_on_polygons_are_exact_for_a_plane(cases):
    plan = cases("confined-disv").model.grid.plan
    for point in np.random.default_rng(0).uniform(90, 380, (50, 2)):
        weights = plan.stencil(*point)[1]
        np.testing.assert_allclose(list(weights.values()) @ plan.centres[list(weights)], point)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ({"x": 0, "y": 0, "layer": 1}, "outside the grid"),
        ({"layer": 2, "row": 1, "col": 1}, "layer 2, row 1, column 1 lies outside"),
        ({"node": 12}, "inactive cell: layer 1, row 3, column 4"),
        ({"node": 1, "time": 4.1}, "4.1 is after the simulation"),
        ({"node": 1, "time": None}, "time or the date is missing"),
        ({"node": 1, "time": None, "date": "01/03/2020"}, "day_first"),
        ({"node": 1.5}, "node must be a whole number"),
        ({"node": 1, "sigma": 0}, "sigma must be above 0"),
        ({"node": 1, "kind": "haed"}, "Did you mean 'head'"),
        ({"node": 1, "kind": "pressure", "z": 1}, "pressure is for a section of soil"),
        ({}, "a place is missing"),
        ({"kind": "flux", "package": "riv"}, "no package 'riv'"),
        ({"kind": "flux", "package": "wel", "boundname": "x"}, "no boundname 'x'"),
        ({"kind": "stage", "reach": 1}, "no package 'sfr'"),
    ],
)
def test_errors_name_the_observation(model, row, message):
    with pytest.raises(aquifit.InputError, match=rf"'w'.*{message}"):
        predict(model, **row)


def test_a_dry_cell_is_named(tmp_path):
    start = griddata(strt=[20.0, 20, 20, 20, -1])
    model = aquifit.load(write_model(tmp_path, npf=griddata(icelltype=1, k=2.0), ic=start))
    with pytest.raises(aquifit.InputError, match=r"'w'.*column 5, is dry in period 1, step 1"):
        predict(model, node=5, time=1)


def test_a_logger_costs_no_more_derivatives_than_its_steps(model):
    times = np.linspace(0, 4, 5001)
    table = pd.DataFrame({"name": "w", "time": np.r_[times, times], "value": 0})
    problem = aquifit.Problem(model, K, table.assign(node=np.repeat([3, 7], len(times))))
    real = Engine.differentiate
    with mock.patch.object(Engine, "differentiate", autospec=True, side_effect=real) as spy:
        jacobian = problem.jacobian([1])[:, 0]
    assert [call.args[2].outputs for call in spy.call_args_list] == [2 * 3]
    differences = (problem.predict([1 + 1e-5]) - problem.predict([1 - 1e-5])) / 2e-5
    np.testing.assert_allclose(jacobian, differences, atol=1e-7)


def three_layers(folder, water=20.0, **packages):
    """From 10 down to 0, -10 and -30, with K of 1, 4 and 2. The deepest is pumped."""
    by_layer = {"botm": [0.0, -10, -30], "k": [1.0, 4, 2]}
    botm, k = (np.repeat(values, 5).reshape(3, 5) for values in by_layer.values())
    defaults = {
        "dis": dis(3, botm=botm),
        "npf": griddata(icelltype=1, k=k, k33=0.05),
        "ic": griddata(strt=water),
        "chd": stress(f"2 1 1 {water}"),
        "wel": stress("3 1 5 -20"),
    }
    return aquifit.load(write_model(folder, **defaults | packages))


@pytest.mark.parametrize(
    ("water", "top", "bottom", "transmissivities"),
    [
        (20.0, 5, -15, [5, 40, 10]),
        (20.0, 99, -99, [10, 40, 40]),
        (20.0, 0, -10, [0, 1, 0]),
        (20.0, -12, -12, [0, 0, 1]),
        (6.0, 10, -5, [6, 20, 0]),  # only what is under water
    ],
)
def test_a_screen_weighs_heads_by_transmissivity(tmp_path, water, top, bottom, transmissivities):
    model = three_layers(tmp_path, water)
    heads = np.average(model.simulate().heads[0, :, 0], 0, transmissivities)
    screen = {"screen_top": top, "screen_bottom": bottom, "time": 1}
    assert predict(model, row=1, col=4, **screen) == pytest.approx(heads[3], rel=1e-12)
    between = 0.25 * heads[3] + 0.75 * heads[4]
    assert predict(model, x=42.5, y=5, **screen) == pytest.approx(between, rel=1e-12)


def test_a_screen_has_exact_derivatives_and_outlasts_its_top_cell(tmp_path):
    model = three_layers(tmp_path, 0.5)
    heads = model.simulate().heads[0, :, 0, 4]
    assert np.isnan(heads[0])
    row = {"name": "w", "value": 0, "x": 45, "y": 5, "screen_top": 5, "screen_bottom": -20}
    problem = aquifit.Problem(model, aquifit.Zones("k", "k", zones="layers"), pd.DataFrame([row]))
    assert problem.predict([1, 1, 1])[0] == pytest.approx(np.average(heads[1:], weights=[40, 20]))
    assert problem.check_derivatives() < 1e-6


@pytest.mark.parametrize(
    ("screen", "message"),
    [
        ({"screen_top": 2, "screen_bottom": 8}, "elevations, not depths"),
        ({"screen_top": 40, "screen_bottom": 30}, "meets no active cell.*from 10 to 0"),
        ({"screen_top": 5}, "needs both"),
    ],
)
def test_errors_of_a_screen(model, screen, message):
    with pytest.raises(aquifit.InputError, match=message):
        predict(model, row=1, col=1, **screen)


def test_a_start_date_in_an_open_order_is_not_guessed(tmp_path):
    timing = ["TIME_UNITS days", "START_DATE_TIME 03/04/2020"]
    with pytest.raises(aquifit.InputError, match=r"written as 2020-03-31.*03/04/2020"):
        predict(write_model(tmp_path, timing=timing), node=1, time=None, date="2020-03-04")
