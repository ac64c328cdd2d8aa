"""The origin, the rotation and the start that ModelMuse, FloPy and usgs.model.reference state."""

import flopy
import numpy as np
import pandas as pd
import pytest

import aquifit
from support.handmade import dis, write_model
from support.older_text import write_older

ORIGIN = (612200.0, 4410000.0)


def corners(rotation, width=560, height=360):
    """Return FloPy's corners of a grid, by name."""
    sizes = np.array([height], float), np.array([width], float)
    grid = flopy.discretization.StructuredGrid(*sizes, angrot=rotation)
    grid.set_coord_info(*ORIGIN, rotation)
    names = ("Upper left", "Upper right", "Lower left", "Lower right")
    return dict(zip(names, np.c_[grid.xvertices.ravel(), grid.yvertices.ravel()], strict=True))


def modelmuse(rotation, point=".", **size):
    lines = ["# Discretization File created on 5/6/2021 by ModelMuse version 4.3.0.0."]
    for name, place in corners(rotation, **size).items():
        x, y = (f"{value:.15g}".replace(".", point) for value in place)
        lines.append(f"# {name} corner: ({x}, {y})")
    return "\n".join([*lines, f"# Grid angle (in degrees counterclockwise): {rotation}", ""])


def reference(rotation, **size):
    return "xul {}\nyul {}\nrotation {}\n".format(
        *corners(rotation, **size)["Upper left"], rotation
    )


def statements(rotation):
    x, y = corners(rotation)["Upper left"]
    upper = f"xul:{x}; yul:{y}; rotation:{rotation}; proj4_str:+init=EPSG:4326; units:meters"
    return {
        "ModelMuse": {"comments": {"DIS": modelmuse(rotation)}},
        "decimal commas": {"comments": {"DIS": modelmuse(rotation, ",")}},
        "ModelMuse, saved by FloPy": {
            "comments": {"DIS": modelmuse(rotation), "NAM": "#xll:0.0; yll:0.0; rotation:0.0\n"}
        },
        "reference": {"reference": reference(rotation)},
        "reference with notes": {
            "reference": "# Hmm\r\n" + reference(rotation).upper().replace("\n", "\t# m\r\n")
        },
        "FloPy": {"comments": {"NAM": "#xll:{}; yll:{}; rotation:{}\n".format(*ORIGIN, rotation)}},
        "earlier FloPy": {"comments": {"NAM": f"# Name file\n#{upper}\n"}},
        "FloPy in DIS": {"comments": {"DIS": f"# by Flopy. #{upper.replace(';', ',')}\n"}},
    }


@pytest.mark.parametrize("rotation", [0, -30, 112.5])
@pytest.mark.parametrize("source", statements(0))
def test_the_place(tmp_path, caplog, source, rotation):
    grid = aquifit.load(write_older(tmp_path, **statements(rotation)[source])).grid
    np.testing.assert_allclose([*grid.origin, grid.rotation], [*ORIGIN, rotation], 0, 1e-6)
    assert "WARNING" not in caplog.text


@pytest.mark.parametrize(
    ("given", "start"),
    [
        ({"comments": {"NAM": "#units:meters; start_datetime:10-1-2019\n"}}, "2019-10-01"),
        ({"comments": {"NAM": "#lenuni:2 ;start_datetime:3/4/2019\n"}}, "2019-03-04"),
        ({"comments": {"NAM": "#start_datetime:2019-03-04 06:30:00\n"}}, "2019-03-04T06:30:00"),
        ({"comments": {"NAM": "#start_datetime:25-3-2019\n"}}, "2019-03-25"),
        ({"comments": {"DIS": "# by Flopy ,start_datetime:3/4/2019\n"}}, "2019-03-04"),
        ({"reference": "start_date 2/1/1900\nstart_time 12:00:00\n"}, "1900-02-01T12:00:00"),
        (
            {"reference": "start_date 2/1/2000", "comments": {"NAM": "#start_datetime:1-1-1970\n"}},
            "2000-02-01",
        ),
        ({}, None),
    ],
)
def test_the_start_has_its_month_first(tmp_path, given, start):
    assert aquifit.load(write_older(tmp_path, **given)).timing.start_date == start


@pytest.mark.parametrize(("unit", "expected"), [(0, "years"), (3, "hours")])
def test_the_reference_gives_a_unit_of_time_where_dis_has_none(tmp_path, unit, expected):
    folder = write_older(tmp_path, unit, reference="time_units Year\n")
    assert aquifit.load(folder).timing.units == expected


@pytest.mark.parametrize(
    ("given", "origin", "warning"),
    [
        ({"reference": "xul 12,5\nyul 400\n"}, (0, 0), "xul is '12,5', which is no number"),
        ({"reference": "xul 125\n"}, (0, 0), "only xul of a corner"),
        ({"reference": reference(0) + "length_units feet\n"}, ORIGIN, "unit of length"),
        ({"comments": {"DIS": modelmuse(0, width=170)}}, ORIGIN, "do not fit a grid of 560"),
        (
            {"reference": reference(0), "comments": {"NAM": "#xll:5; yll:7\n"}},
            ORIGIN,
            "place the grid differently",
        ),
    ],
)
def test_a_doubtful_place_is_pointed_out(tmp_path, caplog, given, origin, warning):
    assert aquifit.load(write_older(tmp_path, **given)).grid.origin == pytest.approx(origin)
    assert warning in caplog.text


@pytest.mark.parametrize(("options", "origin"), [((), ORIGIN), (("XORIGIN 5",), (5, 0))])
def test_modflow_6_has_its_own_word_first(tmp_path, options, origin):
    text = reference(0, width=50, height=10) + "start_date 2/1/2000\ntime_units days\n"
    folder = write_model(tmp_path, dis=dis(options=options), files={"usgs.model.reference": text})
    model = aquifit.load(folder)
    assert model.grid.origin == origin and model.timing.start_date == "2000-02-01"


@pytest.mark.parametrize("source", ["ModelMuse", "reference", "FloPy"])
def test_a_written_model_lies_in_the_same_place(tmp_path, source):
    (folder := tmp_path / "in").mkdir()
    write_older(folder, **statements(-30)[source])
    site = pd.DataFrame([{"name": "w", "node": 5, "time": 10, "value": 19.0}])
    fit = aquifit.Problem(folder, aquifit.Zones("k", "k"), site).solve(max_iterations=0)
    grid = aquifit.load(fit.write_model(tmp_path / "out")).grid
    np.testing.assert_allclose([*grid.origin, grid.rotation], [*ORIGIN, -30], 0, 1e-6)
