"""The readers on generated input: what was written is read back, and nothing else gets out."""

import csv
import datetime
import io
import re
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import aquifit
from aquifit.parameters.zone_arrays import zones_by_cell
from support.handmade import dis, stress, write_model

seeded = settings(
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
ENCODINGS = st.sampled_from(["utf-8", "utf-8-sig", "utf-16"])
LINE_ENDS = st.sampled_from(["\n", "\r\n", "\r"])
NAMES = st.text("aZü水 7,;'\"-.", min_size=1, max_size=6).map(lambda name: f"w{name}".strip())
DATES = st.datetimes(datetime.datetime(1970, 1, 1), datetime.datetime(2060, 1, 1))
FORMATS = [
    "%Y-%m-%dT%H:%M",
    "%d/%m/%Y %H:%M",
    "%m/%d/%y %I:%M %p",
    "%d.%m.%Y %H:%M",
    "%d-%b-%y %H:%M",
]
VALUES = st.floats(-1e20, 1e20) | st.integers(-(10**7), 10**7).map(lambda i: i / 1000)
SLIPS = ["", "-1", "0", "2000000000", "1e308", "nan", "1,5", '"', "'", "\0", "\n", "é", "[", "true"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("project")
    timing = ["TIME_UNITS days", "START_DATE_TIME 2020-01-01"]
    write_model(
        folder / "model",
        timing=timing,
        dis=dis(2, 3, 4, botm=np.repeat([0, -9], 12).reshape(6, 4)),
        wel=stress("1 1 4 -2"),
    )
    (folder / "h.csv").write_text("name,x,y,layer,date,value,sigma\na,15,5,1,2020-01-02,19.5,0.1\n")
    (folder / "z.txt").write_text("1 1 2 2\n" * 3)
    (folder / "case.toml").write_text(
        'model = "model"\n[[observations]]\nfile = "h.csv"\nno_data = -9999\n[[parameters]]\n'
        'name = "k"\ntarget = "k"\nzones = "z.txt"\nlayers = [1]\nbounds = [0.1, 10]\n'
    )
    assert aquifit.Problem.from_file(folder / "case.toml").parameter_names == ["k:1", "k:2"]
    return folder


@seeded
@given(
    st.lists(st.tuples(NAMES, DATES, VALUES), min_size=1, max_size=5),
    st.permutations(range(3)),
    st.tuples(st.sampled_from(",;\t"), st.sampled_from(".,"), st.sampled_from(FORMATS)),
    ENCODINGS,
    LINE_ENDS,
)
def test_a_table_is_read_right_or_asks_for_a_setting(folder, rows, order, style, encoding, end):
    (delimiter, decimal, form), text = style, io.StringIO()
    cells = [[n, d.strftime(form), repr(v).replace(".", decimal)] for n, d, v in rows]
    writer = csv.writer(text, delimiter=delimiter, lineterminator=end)
    writer.writerows([row[i] for i in order] for row in [["Name", "date", "VALUE "], *cells])
    (folder / "t.csv").write_bytes(text.getvalue().encode(encoding))
    try:
        table = aquifit.read_observations(folder / "t.csv")
    except aquifit.InputError as error:
        assert re.search("setting (decimal|day_first)", str(error))
        table = aquifit.read_observations(
            folder / "t.csv", decimal=decimal, day_first=form[1] == "d"
        )
    expected = [[n, d.replace(second=0, microsecond=0), v] for n, d, v in rows]
    assert table[["name", "date", "value"]].to_numpy().tolist() == expected


@seeded
@given(
    st.lists(st.integers(0, 999), min_size=24, max_size=24),
    st.sampled_from([1, 2, 4, 12, 24]),
    st.sampled_from([" ", "\t", ",", ", ", ";"]),
    st.sampled_from(["{}", "{:5d}", "{}.0", '"{}"']),
    ENCODINGS,
    LINE_ENDS,
)
def test_a_zone_file_is_read_right(folder, zones, width, delimiter, form, encoding, end):
    lines = (delimiter.join(map(form.format, zones[i : i + width])) for i in range(0, 24, width))
    (folder / "t.txt").write_bytes(end.join(lines).encode(encoding))
    grid = aquifit.load(folder / "model").grid
    if width == grid.layers:  # that may be a row for each cell, and a column for each layer
        with pytest.raises(aquifit.InputError, match="table of cells"):
            zones_by_cell(folder / "t.txt", grid)
    else:
        assert zones_by_cell(folder / "t.txt", grid).tolist() == zones


@seeded
@given(
    st.binary(max_size=60) | st.text('name,value;date\n"#1.-/:( \t', max_size=60).map(str.encode)
)
def test_no_bytes_give_another_error(folder, data):
    for start in (b"", b"name,date,value\n"):
        (folder / "t.csv").write_bytes(start + data)
        with suppress(aquifit.InputError):
            assert np.isfinite(aquifit.read_observations(folder / "t.csv")["value"]).all()


@settings(seeded, max_examples=150)
@given(st.data())
def test_no_slip_in_a_project_gives_another_error(folder, data):
    names = [
        "case.toml",
        "h.csv",
        "z.txt",
        *(f"model/m.{e}" for e in ("dis", "tdis", "wel", "nam")),
    ]
    path = folder / data.draw(st.sampled_from(names))
    valid = path.read_text()
    start, end = data.draw(st.sampled_from([m.span() for m in re.finditer(r"[\w.-]+|\S", valid)]))
    path.write_bytes((valid[:start] + data.draw(st.sampled_from(SLIPS)) + valid[end:]).encode())
    try:
        problem = aquifit.Problem.from_file(folder / "case.toml")
        assert np.isfinite(problem.predict(problem.initial)).all()
    except aquifit.AquifitError as error:
        assert str(error)
    finally:
        path.write_bytes(valid.encode())
