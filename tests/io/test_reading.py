"""MODFLOW 6 input in the many ways that it may be written."""

import logging
import struct

import flopy
import numpy as np
import pytest

import aquifit
from aquifit.model.adjustments import Changes
from support.handmade import block, contents, dis, griddata, stress, transient, write_model

K = np.array([1.0, 2.0, 2.0, 4.0, 0.5])


def load(folder, **model):
    return aquifit.load(write_model(folder, **model))


def binary(values, dtype="<f8"):
    header = struct.pack("<2i2d16s3i", 1, 1, 1, 1, b"K", len(values), 1, 1)
    return header + np.array(values, dtype).tobytes()


def npf(*lines):
    return block("GRIDDATA", "icelltype", "CONSTANT 0", *lines)


@pytest.mark.parametrize(
    ("lines", "files"),
    [
        (["K", "internal factor 0.5 iprn 3", "2 4", "4 8 1"], {}),
        (["k", "INTERNAL FACTOR 0", "1,2,2,4,.5"], {}),
        (["# note", "k layered", "INTERNAL", "1.0D0 2*2.0 4e0 5.0d-1 99 99"], {}),
        (["k", "OPEN/CLOSE 'my data\\K.TXT' FACTOR 2"], {"my data/k.txt": ".5 1 1\r\n2 .25\r\n"}),
        (["k", "OPEN/CLOSE k.bin FACTOR 2 (BINARY)"], {"k.bin": binary(K / 2)}),
    ],
)
def test_array_spellings(tmp_path, lines, files):
    model = load(tmp_path, npf=npf(*lines), files=files)
    np.testing.assert_array_equal(model.aquifer.arrays["k"], K)


def test_binary_whole_numbers_and_lists(tmp_path):
    files = {"i.bin": binary([1, 1, 1, 1, 0], "<i4"), "w.bin": struct.pack("<3id", 1, 1, 3, -2.0)}
    grid = dis().replace("botm", "idomain\nOPEN/CLOSE i.bin (BINARY)\nbotm")
    run = load(tmp_path, dis=grid, wel=stress("OPEN/CLOSE w.bin (BINARY)"), files=files).simulate()
    np.testing.assert_allclose(run.heads.ravel(), [20, 19.9, 19.8, 19.8, np.nan])


def test_an_omitted_period_repeats_and_an_empty_block_ends(tmp_path):
    later = block("PERIOD 3") + block("PERIOD 4", "1 1 2 -1", "1 1 2 -4")
    model = load(
        tmp_path,
        periods=["1 1 1"] * 5,
        wel=stress("1 1 5 -2", later=later),
        wel_more=block("DIMENSIONS", "MAXBOUND 1") + block("PERIOD 5", "1 1 2 0.5"),
    )
    np.testing.assert_allclose(model.simulate().budget["wel"], [-2, -2, 0, -5, -4.5])


def test_options_in_an_included_file_count(tmp_path):
    wel = stress("1 1 5 -2 3", options=["OPEN/CLOSE options.txt"])
    run = load(tmp_path, wel=wel, files={"options.txt": "AUXILIARY m\nAUXMULTNAME m\n"}).simulate()
    assert run.budget["wel"][0] == pytest.approx(-6)


def test_array_recharge_for_an_inactive_cell_is_dropped(tmp_path):
    idomain, botm = np.array([[1, 1, 0, 1, 1], [1] * 5]), np.repeat([[0.0], [-5.0]], 5, axis=1)
    rch = block("OPTIONS", "READASARRAYS") + block("PERIOD 1", "recharge", "CONSTANT 0.01")
    run = load(tmp_path, dis=dis(2, idomain=idomain, botm=botm), rch=rch).simulate()
    assert run.budget["rch"][0] == pytest.approx(3.0)  # nor does the constant head get any


@pytest.mark.parametrize(
    ("method", "expected"),
    [("STEPWISE", [0, 4, 8]), ("LINEAR", [8 / 3, 85 / 12, 6]), ("LINEAREND", [16 / 3, 7, 5])],
)
def test_time_series(tmp_path, method, expected):
    series = block("ATTRIBUTES", "NAME q", f"METHOD {method}", "SFAC 2")
    series += block("TIMESERIES", "0 0", "1.5 4", "3.5 2")
    wel = stress("1 1 5 Q", options=["TS6 FILEIN q.ts"])
    run = load(tmp_path, periods=["3 3 1"], wel=wel, files={"q.ts": series}).simulate()
    np.testing.assert_allclose(run.budget["wel"], expected, atol=1e-12)


def test_growing_time_steps(tmp_path):
    run = load(tmp_path, periods=["7 3 2", "3 2 0.5"], sto=transient()).simulate()
    np.testing.assert_allclose(run.times, [1, 3, 7, 9, 10])


@pytest.mark.parametrize("name", ["time_series", "streams-disv", "arrays_by_period"])
def test_flopy_objects(cases, name):
    case = cases(name)
    before = contents(case.folder)
    loaded = flopy.mf6.MFSimulation.load(sim_ws=case.folder, verbosity_level=0)
    expected = case.model.simulate().heads
    for source in (case.simulation, case.simulation.get_model()):
        np.testing.assert_allclose(aquifit.load(source).simulate().heads, expected, atol=1e-4)
    if name != "time_series":  # FloPy itself loses the times of an array series
        np.testing.assert_allclose(aquifit.load(loaded).simulate().heads, expected, atol=1e-9)
    assert contents(case.folder) == before


def test_all_unsupported_input_is_named_at_once(tmp_path):
    options = block("OPTIONS", "OPEN/CLOSE o.txt")
    files = {"o.txt": "XT3D\nREWET WETFCT 1 IWETIT 1 IHDWET 0\n"}
    with pytest.raises(aquifit.UnsupportedError) as error:
        load(tmp_path, npf=options + griddata(icelltype=1, k=1), uzf="", lak="", files=files)
    assert all(word in str(error.value) for word in ("XT3D", "REWET", "UZF", "LAK"))


def test_transport_is_ignored_with_a_log_line(tmp_path, caplog):
    names = write_model(tmp_path) / "mfsim.nam"
    text = names.read_text().replace("END MODELS", "GWT6 t.nam t\nEND MODELS")
    names.write_text(text.replace("END EXCHANGES", "GWF6-GWT6 x.exg m t\nEND EXCHANGES"))
    with caplog.at_level(logging.INFO, "aquifit"):
        np.testing.assert_allclose(aquifit.load(names).simulate().heads, 20)
    assert "GWT6 t.nam" in caplog.text


@pytest.mark.parametrize(
    ("model", "message"),
    [
        ({"npf": npf("k", "OPEN/CLOSE gone.txt")}, r"m.npf, line 5.*gone.txt does not exist"),
        ({"npf": npf("k", "INTERNAL", "1 2 3")}, r"m.npf, line 5.*needs 5 values.*has 3"),
        ({"npf": npf("k", "INTERNAL", "1 2 3x 4 5")}, r"m.npf.*'3x' is not a number"),
        ({"npf": npf("kk", "CONSTANT 1")}, "unknown array 'kk'. Did you mean 'k'"),
        ({"npf": griddata(icelltype=0, k=K - 1)}, r"K must be above 0.*column 1"),
        ({"npf": "BEGIN GRIDDATA\nk\nCONSTANT 1"}, "GRIDDATA has no END"),
        ({"wel": ""}, "m.wel is no MODFLOW 6 input"),
        ({"ic": None}, "one IC6 package, not 0"),
        ({"dis": dis(botm=10.0)}, "top must be over its bottom"),
        ({"wel": stress("1 1 6 -1")}, r"m.wel, line 7.*column 6 lies outside the grid"),
        ({"wel": stress("1 1 2")}, r"m.wel, line 7.*has 3 values"),
        ({"wel": stress("1 1 2 lots")}, r"m.wel, line 7.*'lots'"),
        ({"dis": dis(idomain=[1, 1, 1, 1, 0]), "wel": stress("1 1 5 1")}, "column 5 is inactive"),
        ({"chd": stress("1 1 1 20", "1 1 1 21")}, "two constant heads"),
        ({"periods": ["0 1 1"], "sto": transient()}, "PERLEN must be above 0"),
    ],
)
def test_errors_are_named(tmp_path, model, message):
    with pytest.raises(aquifit.InputError, match=message):
        load(tmp_path, **model)


def test_a_missing_model_is_named(tmp_path):
    with pytest.raises(aquifit.InputError, match="nowhere does not exist"):
        aquifit.load(tmp_path / "nowhere")
    with pytest.raises(aquifit.InputError, match=r"has no mfsim\.nam"):
        aquifit.load(tmp_path)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("path", [r"ARRAYS\k.TXT", r".\arrays\K.txt", r"C:\Users\me\Arrays\k.txt"])
def test_a_model_saved_on_windows(tmp_path, encoding, path):
    npf = "# für K\n" + block("GRIDDATA", "icelltype", "CONSTANT 0", "k", f"OPEN/CLOSE {path}")
    folder = write_model(tmp_path / "in", npf=npf, files={"Arrays/k.txt": "1 2 3 4 5\n"})
    for file in [file for file in folder.iterdir() if file.is_file()]:
        text = file.read_bytes().decode().replace("\n", "\r\n")
        file.unlink()
        file.with_name(file.name.upper()).write_bytes(text.encode(encoding))
    model = aquifit.load(folder)
    model.source.write(tmp_path / "out", Changes())
    assert "\\" not in (tmp_path / "out" / "m.npf").read_text("latin-1")
    for each in (model, aquifit.load(tmp_path / "out")):
        assert each.aquifer.arrays["k"].tolist() == [1, 2, 3, 4, 5]


def test_a_name_that_fits_two_files_is_not_guessed(tmp_path):
    npf = block("GRIDDATA", "icelltype", "CONSTANT 0", "k", "OPEN/CLOSE k.txt")
    write_model(tmp_path, npf=npf, files={"K.txt": "1 1 1 1 1", "k.TXT": "2 2 2 2 2"})
    if (tmp_path / "k.txt").exists():
        pytest.skip("this file system ignores letter case")
    with pytest.raises(aquifit.InputError, match=r"may be K\.txt or k\.TXT"):
        aquifit.load(tmp_path)


@pytest.mark.parametrize("checked", ["by its value", "by MODFLOW"])
def test_of_an_array_that_is_given_twice(tmp_path, caplog, modflow, checked):
    """The first counts in GRIDDATA, and the last in a PERIOD block."""
    npf = block("GRIDDATA", "icelltype", "CONSTANT 0", "k", "CONSTANT 2", "K", "CONSTANT 5")
    rates = block("PERIOD 1", "recharge", "CONSTANT 0.01", "recharge", "CONSTANT 0.03")
    model = load(tmp_path, npf=npf, rch=block("OPTIONS", "READASARRAYS") + rates)
    assert "line 6: K is given twice" in caplog.text
    heads = modflow(tmp_path) if checked == "by MODFLOW" else model.simulate().heads
    assert heads[0, 0, 0, 4] == pytest.approx(20 + 3 * (4 + 3 + 2 + 1) / 20)
