"""Observation tables, and where and when they sample a run."""

import numpy as np
import pandas as pd
import pytest

import aquifit
from handmade import dis, griddata, stress, transient, write_model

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
        ({"node": 1, "kind": "pressure", "z": 1}, "pressure is for a soil section"),
        ({}, "a place is missing"),
        ({"kind": "flux", "package": "riv"}, "no package 'riv'"),
        ({"kind": "flux", "package": "wel", "boundname": "x"}, "no boundname 'x'"),
        ({"kind": "stage", "reach": 1}, "no package 'sfr'"),
    ],
)
def test_faults_name_the_observation(model, row, message):
    with pytest.raises(aquifit.InputError, match=rf"'w'.*{message}"):
        predict(model, **row)


def test_a_dry_cell_is_named(tmp_path):
    start = griddata(strt=[20.0, 20, 20, 20, -1])
    model = aquifit.load(write_model(tmp_path, npf=griddata(icelltype=1, k=2.0), ic=start))
    with pytest.raises(aquifit.InputError, match=r"'w'.*column 5, is dry in period 1, step 1"):
        predict(model, node=5, time=1)


@pytest.mark.parametrize(
    "data",
    [
        "name,node,value,weight\nNA,3,1.5,2\n007,4,-2,0\n".encode("utf-8-sig"),
        "name\tnode\tvalue\tweight\r\nNA\t3\t1.5\t2\r\n007\t4\t-2\t0".encode("utf-16"),
        b"Heads of 2020\n\n Name ;NODE;Value;Weight;;\nNA;3;1,5;2;;\n;;;\n007;4,0;-2;0\n",
        b'name,note,node,value,weight\nNA,"a, b",3,15e-1,2\ngap,,5,,1\n"007",,4,-2,0\n',
    ],
)
def test_tables_as_people_save_them(tmp_path, data):
    (tmp_path / "t.csv").write_bytes(data)
    table = aquifit.read_observations(tmp_path / "t.csv")
    assert table[["name", "node", "value", "sigma", "group"]].to_numpy().tolist() == [
        ["NA", 3, 1.5, 0.5, "head"],
        ["007", 4, -2, np.inf, "head"],
    ]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"name;node;value\na;1;1,234\n", "line 2.*decimals or thousands"),
        (b"name,node,value\na,1,1,5\n", "line 2.*4 values"),
        (b"name,node,value\na,1,1\nb,1,dry\n", "line 3.*not 'dry'"),
        (b"name,node\na,1\n", "'value' is missing"),
        (b"", "no header"),
    ],
)
def test_ambiguous_tables_are_refused(tmp_path, data, message):
    (tmp_path / "t.csv").write_bytes(data)
    with pytest.raises(aquifit.InputError, match=message):
        aquifit.read_observations(tmp_path / "t.csv")
