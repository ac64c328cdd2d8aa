"""MODFLOW 6.8's rules, by values worked out by hand, and the warnings where releases differ."""

import re

import numpy as np
import pytest

import aquifit
from support.handmade import array, block, dis, griddata, stress, transient, write_model
from support.programs import assert_heads_agree

NONE = 3e30
TWO_LAYERS = dis(2, columns=1, botm=[0.0, -10.0])


def periods(*blocks, options=()):
    texts = (block(f"PERIOD {p}", *lines) for p, lines in enumerate(blocks, 1))
    return block("OPTIONS", *options) + "".join(texts)


def gridded(*blocks, options=()):
    return periods(*blocks, options=["READARRAYGRID", *options])


def barriers(*rows):
    return block("DIMENSIONS", f"MAXHFB {len(rows)}") + block("PERIOD 1", *rows)


def well(*settings, options=(), screen="10 0 1 1", equation="SPECIFIED", angles=()):
    """A well in the second cell, with the area 1 and its bottom at 0."""
    return (
        block("OPTIONS", *options)
        + block("DIMENSIONS", "NMAWWELLS 1")
        + block("PACKAGEDATA", f"1 {np.pi**-0.5!r} 0 20 {equation} 1")
        + block("CONNECTIONDATA", f"1 1 1 1 2 {screen}")
        + (block("ANGLEDATA", *angles) if angles else "")
        + block("PERIOD 1", *settings)
    )


RAIN = block("ATTRIBUTES", "NAME rain", "METHOD STEPWISE") + "".join(
    block(f"TIME {time}", "CONSTANT 0.01") for time in (0, 9)
)
MULTIPLIED = ["READASARRAYS", "AUXILIARY m", "AUXMULTNAME m"]
# The model, a term of its budget with its rates, and the warning.
RATES = {
    "a multiplier lasts": (
        {
            "rch": periods(
                [array("recharge", 0.01), array("m", 0.5)],
                [array("recharge", 0.02)],
                options=MULTIPLIED,
            )
        },
        ("rch", [2, 4], "6.4.3 to 6.7"),
    ),
    "a series ends": (
        {
            "rch": periods(
                ["recharge TIMEARRAYSERIES rain"], [], options=["READASARRAYS", "TAS6 FILEIN r"]
            ),
            "files": {"r": RAIN},
        },
        ("rch", [4, 0], "RECHARGE has followed a series, and is 0 from here on"),
    ),
    "a series takes no late factor": (
        {
            "rch": periods(
                ["recharge TIMEARRAYSERIES rain"], options=["READASARRAYS", "TAS6 FILEIN r"]
            ),
            "files": {"r": RAIN.replace("CONSTANT ", "INTERNAL IPRN 1 FACTOR 3\n5*", 1)},
        },
        ("rch", [4, 4], "FACTOR counts only if it comes first"),
    ),
    "a decimal comma in a list": (
        {"wel": stress("# 1 2,3", "1,1,2 -1", "1 1 5 -2,5")},
        ("wel", [-3, -3], "line 9: '-2,5' is read as several numbers"),
    ),
    "decimal commas in an array": (
        {"rch": periods(["recharge", "INTERNAL", "0,1 0,2 0,3"], options=["READASARRAYS"])},
        ("rch", [300, 300], "line 7: '0,2' is read as several numbers"),
    ),
    "commas between all values": (
        {"wel": stress("1,1,2,-1", "1, 1, 5, -2")},
        ("wel", [-3, -3], ""),
    ),
    "an empty block ends grid arrays": (
        {"wel": gridded([array("q", [NONE, -1, NONE, 0.25, NONE])], [])},
        ("wel", [-0.75, 0], ""),
    ),
    "grid arrays last in their order": (
        {
            "wel": gridded(
                [array("q", [NONE, -1, -1, NONE, NONE]), array("m", [0, 2, 3, 0, 0])],
                [array("q", [NONE, NONE, -1, -10, -100])],
                options=MULTIPLIED[1:],
            )
        },
        ("wel", [-5, -32], "M has not been given for the cells of this block"),
    ),
    "a later grid array stands in for an empty one": (
        {
            "wel": gridded(
                [array("q", [NONE, -1, NONE, NONE, NONE]), array("m", 1.0)],
                [array("q", NONE), array("m", [NONE, NONE, 7, NONE, NONE])],
                options=MULTIPLIED[1:],
            )
        },
        ("wel", [-1, -7], "Q has not been given for the cells of this block"),
    ),
    "a well stores nothing under its bottom": (
        {"maw": well("1 RATE -100"), "sto": transient()},
        ("maw", [-80, -100], "Well 1 of maw falls under its bottom"),
    ),
}


@pytest.mark.parametrize("name", RATES)
def test_rates_and_warnings(tmp_path, caplog, name):
    model, (term, rates, warning) = RATES[name]
    run = aquifit.load(write_model(tmp_path, ["1 1 1"] * 2, **model)).simulate()
    np.testing.assert_allclose(run.budget[term], rates, atol=1e-9)
    assert warning in caplog.text and len(caplog.messages) == bool(warning)


@pytest.mark.parametrize("name", RATES)
def test_modflow_has_the_same_rules(tmp_path, modflow, name):
    folder = write_model(tmp_path, ["1 1 1"] * 2, **RATES[name][0])
    assert_heads_agree(aquifit.load(folder).simulate().heads, modflow(folder), "mf6")


def test_a_grid_array_leaves_out_inactive_cells(tmp_path, caplog):
    wel = gridded([array("q", -1.0)], [array("q", -2.0)])
    folder = write_model(tmp_path, ["1 1 1"] * 2, dis=dis(idomain=[1, 1, 1, 1, 0]), wel=wel)
    np.testing.assert_allclose(aquifit.load(folder).simulate().budget["wel"], [-3, -6])
    assert "column 5 is inactive" in caplog.text and len(caplog.messages) == 1


@pytest.mark.parametrize(("hydchr", "drop"), [(0.01, 2.1), (-0.25, 0.4)])
def test_a_barrier_between_layers(tmp_path, hydchr, drop):
    hfb = barriers(f"2 1 1 1 1 1 {hydchr}")
    model = aquifit.load(write_model(tmp_path, dis=TWO_LAYERS, hfb=hfb, wel=stress("2 1 1 -2")))
    np.testing.assert_allclose(model.simulate().heads.ravel(), [20, 20 - drop])


@pytest.mark.parametrize(
    ("rows", "drop", "warning"),
    [
        (["1 1 4 1 1 5 0.5", "1 1 2 1 1 3 0.01"], 2.1, "line 5: 1 barriers.*inactive cell"),
        (["1 1 2 1 1 3 0.01", "1 1 3 1 1 2 0.02"], 3.1, "line 6: these cells have a barrier"),
    ],
)
def test_barriers_that_releases_treat_differently(tmp_path, caplog, rows, drop, warning):
    grid, wel = dis(idomain=[1, 1, 1, 1, 0]), stress("1 1 4 -2")
    run = aquifit.load(write_model(tmp_path, dis=grid, hfb=barriers(*rows), wel=wel)).simulate()
    np.testing.assert_allclose(-np.diff(run.heads.ravel()[:4]), [0.1, drop, 0.1])
    assert re.search(warning, caplog.text) and len(caplog.messages) == 1


@pytest.mark.parametrize(
    ("options", "height"),
    [
        (["AUTO_FLOW_REDUCE 0.8"], 8),
        (["AUTO_FLOW_REDUCE 12", "FLOW_REDUCTION_LENGTH"], 12),
        (["AUTO_FLOW_REDUCE 0.1", "AUTO_FLOW_REDUCE_AUXNAME share"], 9),
        (["AUTO_FLOW_REDUCE 1", "AUTO_FLOW_REDUCE_AUXNAME length", "FLOW_REDUCTION_LENGTH"], 7),
    ],
)
def test_the_height_over_which_pumping_fades(tmp_path, options, height):
    wel = stress("1 1 2 -2 0.9 7", options=["AUXILIARY share length", *options])
    npf, chd = griddata(icelltype=1, k=2.0), stress("1 1 1 5")
    run = aquifit.load(write_model(tmp_path, npf=npf, chd=chd, wel=wel)).simulate()
    share = run.heads.flat[1] / height
    assert run.budget["wel"][0] == pytest.approx(-2 * (3 * share**2 - 2 * share**3))


SLANTED = {"options": ["NON_VERTICAL_WELLS"], "equation": "MEAN"}


@pytest.mark.parametrize(
    ("angle", "length"), [("0", 10), ("60", 2 * (10 - (3 / np.pi) ** 0.5)), ("90 35", 35)]
)
def test_a_slanted_screen_conducts_by_its_length(tmp_path, angle, length):
    maw = well("1 STATUS CONSTANT", "1 WELL_HEAD 15", angles=[f"1 1 {angle}"], **SLANTED)
    run = aquifit.load(write_model(tmp_path, maw=maw)).simulate()
    conductance = np.pi * length * (1 + np.pi**-0.5) / (1 - np.pi**-0.5)
    assert run.budget["maw"][0] == pytest.approx(-5 / (1 / conductance + 1 / 20))


OWN = ["AUXILIARY a", "AUTO_FLOW_REDUCE 0.1", "AUTO_FLOW_REDUCE_AUXNAME a"]


@pytest.mark.parametrize(
    ("model", "message"),
    [
        ({"maw": well(angles=["1 1 30"])}, "needs the option NON_VERTICAL_WELLS"),
        ({"maw": well(angles=["1 1 90"], **SLANTED)}, "needs a CONN_LENGTH"),
        ({"maw": well(angles=["1 1 95"], **SLANTED)}, "from 0 to 90"),
        ({"maw": well(angles=["1 2 30"], **SLANTED)}, "well 1 has no connection 2"),
        ({"maw": well(angles=["1 1 30"] * 2, **SLANTED)}, "given twice"),
        ({"wel": stress(options=["AUTO_FLOW_REDUCE 0", "FLOW_REDUCTION_LENGTH"])}, "above 0"),
        ({"wel": stress("1 1 2 -1 1.5", options=OWN)}, "column 2 has 1.5.*at most 1"),
        ({"wel": gridded([array("q", 1e30)])}, "Only exactly 3e30"),
        ({"ghb": gridded([array("bhead", 9.0), array("cond", NONE)])}, "has a boundary, but"),
        ({"ic": block("GRIDDATA", "strt NETCDF")}, "line 2: neither engine reads NETCDF"),
    ],
)
def test_errors_are_named(tmp_path, model, message):
    with pytest.raises(aquifit.InputError, match=message):
        aquifit.load(write_model(tmp_path, npf=griddata(icelltype=1, k=2.0), **model))


@pytest.mark.parametrize("strict", [True, False])
def test_netcdf_input_is_refused_for_both_engines(tmp_path, strict):
    names = write_model(tmp_path, ic=block("GRIDDATA", "strt NETCDF")) / "m.nam"
    names.write_text(names.read_text().replace("END OPTIONS", "NETCDF FILEIN m.nc\nEND OPTIONS"))
    with pytest.raises(aquifit.UnsupportedError, match="neither engine reads NETCDF") as error:
        aquifit.load(tmp_path, strict)
    assert "external" not in str(error.value).partition("m.nam")[2]


def test_a_barrier_under_perched_water_needs_the_external_engine(tmp_path):
    npf = block("OPTIONS", "PERCHED") + griddata(icelltype=1, k=2.0)
    write_model(tmp_path, dis=TWO_LAYERS, npf=npf, hfb=barriers("1 1 1 2 1 1 0.01"))
    with pytest.raises(aquifit.UnsupportedError, match="a barrier on top of a convertible cell"):
        aquifit.load(tmp_path)
    assert aquifit.load(tmp_path, strict=False).grid.size == 2
