"""Rules of MODFLOW-2005 and MODFLOW-NWT: options, lists, paths, and what a written model keeps."""

import shutil
import struct

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq

import aquifit
from aquifit import Problem, Zones
from support.handmade_mf2005 import lpf, write, write_newton

SITE = pd.DataFrame({"name": "w", "node": 5, "time": [1, 2], "value": 0.0})
PERIODS = "1\n1 1 5 -30\n-1\n"


def written(folder, groups, out, **settings):
    return Problem(folder, groups, SITE, **settings).solve(max_iterations=0).write_model(out)


def head_at_the_well(ramp):
    """Solve the five cells by hand: upstream thickness between cells, and a cubic ramp."""

    def surplus(head):
        share = min(head / (10 * ramp), 1)
        rate = 30 * share**2 * (3 - 2 * share)
        for _ in range(4):  # rate = 2 * upstream * (upstream - head)
            head = (head + np.sqrt(head**2 + 2 * rate)) / 2
        return head - 8

    return brentq(surplus, 0, 8)


RAMPS = [
    ("1 0\n", 0.1),
    ("1\n", 0.1),
    ("1 0\nSPECIFY 0.01 0\n", 0.1),
    ("1 0\nSPECIFY\n", 0.1),
    ("1 0\nSPECIFY 0.6 0\n", 0.6),
    ("1 0 NOPRINT\n# a note\nspecify 0.6 2  PHIRAMP IUNITRAMP\n", 0.6),
    ("# a note\nSPECIFY 0.6\n# another\n1 0\n", 0.6),
    ("OPTIONS\n# a note\n  PHIRAMP 0.6 0\nEND\n# another\n1 0\n", 0.6),
    ("PARAMETER 0 0\nOPTIONS\nSPECIFY 0.3 0\nEND\n1 0\nSPECIFY 0.6 0\n", 0.6),
    ("OPTIONS\nTABFILES 0 1 SPECIFY 0.6 0\nEND\n1 0\n", 0.1),
    ("1 0 SPECIFY 0.6 0\n", 0.1),
]


@pytest.mark.parametrize(("head", "ramp"), RAMPS)
def test_phiramp(tmp_path, head, ramp):
    folder = write_newton(tmp_path / "in", wel=head + PERIODS)
    for each in (folder, written(folder, Zones("q", "wel.q"), tmp_path / "out")):
        heads = aquifit.load(each).simulate().heads[:, 0, 0, 4]
        np.testing.assert_allclose(heads, head_at_the_well(ramp), atol=1e-3)


@pytest.mark.parametrize(("head", "ramp"), RAMPS)
def test_phiramp_in_modflow(tmp_path, modflow, head, ramp):
    folder = write_newton(tmp_path / "in", wel=head + PERIODS)
    for each in (written(folder, Zones("q", "wel.q"), tmp_path / "out"), folder):
        heads = modflow(each, "mfnwt")[:, 0, 0, 4]
        np.testing.assert_allclose(heads, head_at_the_well(ramp), atol=1e-3)


@pytest.mark.parametrize(
    ("packages", "warning"),
    [
        ({"wel": "1 0 SPECIFY 0.6 0\n" + PERIODS}, "line 1: MODFLOW-NWT ignores SPECIFY"),
        ({"wel": "1 0\nSPECIFY 0.01 0\n" + PERIODS}, "raised from 0.01 to 0.1"),
        ({"hfb6": "0 0 1\n1 1 2 1 3 -9\n0\n"}, "negative HYDCHR"),
        ({"rch": "1 0\n1\n\n-1\n"}, "line 3: recharge starts with a blank line"),
    ],
)
def test_surprising_rules_are_pointed_out(tmp_path, caplog, packages, warning):
    aquifit.load(write_newton(tmp_path, **packages))
    assert warning in caplog.text


def test_a_negative_hydchr_is_a_resistance_in_series(tmp_path):
    # Each connection has the resistance 1/20, and the barrier adds 1 / (-0.5 * 10 * 10).
    folder = write(tmp_path, hfb6="0 0 1\n1 1 2 1 3 -0.5\n0\n", wel="1 0\n" + PERIODS)
    assert aquifit.load(folder).simulate().heads[0, 0, 0, 4] == pytest.approx(20 - 30 * 0.18)


@pytest.mark.parametrize("checked", ["by its value", "by MODFLOW"])
@pytest.mark.parametrize(
    ("form", "text"),
    [
        ("(2(F4.1,1X),F3.0)", " 1.0  2.0  3.\n 4.0  5.0"),
        ("(1P,5E9.2E2)", " 1.00E+00 2.00E+00     30.0 4.00E+00     5000"),
        ("(T5,F4.1,T1,F4.1)", " 2.0 1.0\n 4.0 3.0\n 9.9 5.0"),
        ("(2X,3F1.0,TL5,2F1.0)", "45123"),
        ("(BZ,5F3.2)", "1  2  3  4  5  "),
        ("(5F10.0)", "1.,2.,3.,4.,5."),
        ("(F4.0,X,4F4.0)", "   19   2   3   4   5"),
        ("(RN,DP,5F4.0,A4)", "   1   2   3   4   5 end"),
    ],
)
def test_formats(tmp_path, modflow, form, text, checked):
    folder = write(tmp_path, lpf=lpf(f"INTERNAL 1 '{form}' -1\n{text}"), wel="1 0\n" + PERIODS)
    np.testing.assert_array_equal(aquifit.load(folder).aquifer.arrays["k"], [1, 2, 3, 4, 5])
    if checked == "by MODFLOW":
        resistance = (1 / 1 + 2 / 2 + 2 / 3 + 2 / 4 + 1 / 5) / 20
        assert modflow(folder, "mfnwt")[0, 0, 0, 4] == pytest.approx(20 - 30 * resistance, abs=1e-4)


def test_binary_whole_numbers_may_have_a_header(tmp_path):
    header = struct.pack("<2i2f16s3i", 1, 1, 1, 1, b"IBOUND", 5, 1, 1)
    bas = "FREE\nOPEN/CLOSE b 1 (BINARY) 0\n-999\nCONSTANT 20\n"
    for start in (b"", header):
        folder = write(tmp_path, bas6=bas, files={"b": start + struct.pack("<5i", -1, 1, 1, 1, 0)})
        assert aquifit.load(folder).grid.nodes.tolist() == [0, 1, 2, 3]


@pytest.mark.parametrize(
    ("table", "rates"),
    [
        ("0 -1\n0.25 -3\n1.5 -5\n9 0\n", [-2.5, -4]),
        ("0.5 -1\n0.75 -3\n1 -2\n", [-1, -2]),  # The first and the last rate reach beyond.
        ("0 -1\n1.5 -3\n", [-1, -0.5]),  # except within the step that the table ends in
    ],
)
def test_tab_files(tmp_path, table, rates):
    rows = table.count("\n")
    wel = f"TABFILES 1 {rows}\n1 0\n1\n60 {rows} 1 1 5\n"
    folder = write_newton(tmp_path / "in", wel=wel, names=["DATA 60 q"], files={"q": table})
    np.testing.assert_allclose(aquifit.load(folder).simulate().budget["wel"], rates)
    out = written(folder, Zones("q", "wel.q", periods=2, initial=0.5), tmp_path / "out")
    np.testing.assert_allclose(
        aquifit.load(out).simulate().budget["wel"], np.multiply(rates, [1, 0.5])
    )


@pytest.mark.parametrize(
    ("wel", "names", "files"),
    [
        ("1 0\n\n1\n1 1 5 -2\n\n\n-1 / the same\n", [], {}),
        ("1 0 AUX A AUX AUXSFAC\n1\nSFAC 4\n1 1 5 -1 9 0.5\n-1\n", [], {}),
        ("1 0  no AUX AUXSFAC here\n1\n1 1 5 -2 0.5\n-1\n", [], {}),
        ("1 0\n1\n'OPEN/CLOSE' 'a q'\n-1\n", [], {"a q": "1 1 5 -2\n"}),
        ("1 0\n1\nOPEN/CLOSE q (BINARY)\n-1\n", [], {"q": struct.pack("<4f", 1, 1, 5, -2)}),
        (
            "1 0 AUX A\n1\nEXTERNAL 60\n1\nEXTERNAL 60\n",
            ["DATA(BINARY) 60 q"],
            {"q": struct.pack("<5d", 1, 1, 5, -2, 7) * 2},
        ),
    ],
)
def test_list_spellings(tmp_path, wel, names, files):
    folder = write(tmp_path / "in", wel=wel, names=names, files=files)
    np.testing.assert_allclose(aquifit.load(folder).simulate().budget["wel"], -2)
    for target, rate in (("wel.q", -6), ("k", -2)):
        out = written(folder, Zones("p", target, initial=3), tmp_path / target)
        np.testing.assert_allclose(aquifit.load(out).simulate().budget["wel"], rate)


def test_a_blank_line_before_hnoflo_is_passed_over(tmp_path):
    bas = "FREE\nINTERNAL 1 (5I2) 0\n-1 1 1 1 1\n\n0\nCONSTANT 20\n"
    np.testing.assert_array_equal(aquifit.load(write(tmp_path, bas6=bas)).initial_head, 20)


def test_packages_take_turns_on_one_unit(tmp_path):
    bas = "FREE\nEXTERNAL 60 1 (5I2) 0\n-999\nEXTERNAL 60 1 (FREE) 0\n"
    data = {"names": ["DATA 60 all"], "files": {"all": "-1 1 1 1 1\n5*20\n1 2 3 4 5\n"}}
    folder = write(tmp_path / "in", bas6=bas, lpf=lpf("EXTERNAL 60 1 (FREE) 0"), **data)
    model = aquifit.load(written(folder, Zones("k", "k", initial=2), tmp_path / "out"))
    np.testing.assert_allclose(
        [model.aquifer.arrays["k"], model.initial_head], [[2, 4, 6, 8, 10], [20] * 5]
    )


@pytest.mark.parametrize(
    ("packages", "message"),
    [
        ({"lpf": lpf("INTERNAL 1 (FREE) 0\n1,,2,3,4,5")}, "line 9: value 2 of 5"),
        ({"lpf": lpf("INTERNAL 1 (FREE) 0\n1 2 / 3 4 5")}, "line 9: a slash"),
        ({"lpf": lpf("INTERNAL 1 (5F10.0) 0\n1\t2\t3\t4\t5")}, "line 9.*fixed widths"),
        ({"lpf": lpf("INTERNAL 1 (1X,5F4.0) 0\n 1 2 3 4 5")}, "line 8.*must be in quotes"),
        ({"lpf": lpf("INTERNAL 1 '(2F2.0,A2)' 0\n 1 2 3 4 5")}, "line 8.*no Fortran format for"),
        ({"lpf": lpf("2.5")}, "line 8: HK must start with CONSTANT"),
        ({"wel": "1 0\n1\n1 1 4.5 -2\n-1\n"}, "line 3.*whole numbers"),
        ({"wel": "OPTIONS\nSPECIFI 0.2\nEND\n1 0\n" + PERIODS}, "Did you mean 'SPECIFY'"),
        ({"names": ["DATA 11 other"]}, "unit 11 is given twice"),
        (
            {"lpf": lpf("EXTERNAL 60 1 (FREE) 0"), "names": ["DATA 60 ../k"]},
            r"\.\./k does not exist",
        ),
    ],
)
def test_what_modflow_cannot_read_is_named(tmp_path, packages, message):
    with pytest.raises(aquifit.InputError, match=message):
        aquifit.load(write(tmp_path, **packages))


@pytest.mark.parametrize(
    "packages",
    [
        {"lpf": None, "bcf6": "0 -1e30 1 1.0 1 0\n0\nCONSTANT 1\nCONSTANT 20\n"},
        {"lpf": "0 -1e30 0\n0\n0\n1.0\n0\n1\n1.0 1 0\nCONSTANT 2\nCONSTANT 1\n"},
    ],
)
def test_a_wetting_flag_without_a_convertible_layer_is_harmless(tmp_path, packages):
    model = aquifit.load(write(tmp_path, wel="1 0\n" + PERIODS, **packages))
    assert model.simulate().heads[0, 0, 0, 4] == pytest.approx(14)


@pytest.mark.parametrize(
    ("home", "prefix"),
    [("data/ex", ".\\ex\\"), ("data/ex", "data/ex/"), ("ex/input", "..\\input\\")],
)
def test_paths_start_where_modflow_is_run(tmp_path, home, prefix):
    (tmp_path / home).parent.mkdir()
    hk, files = f"OPEN/CLOSE {prefix}k.txt 1 (FREE) 0", {"k.txt": "1 2 3 4 5\n"}
    names = write(tmp_path / home, lpf=lpf(hk), files=files) / "m.nam"
    names.write_text(names.read_text().replace(" m.", f" {prefix}m."))
    out = written(names, Zones("h", "chd.head"), tmp_path / "out")
    np.testing.assert_array_equal(aquifit.load(names).aquifer.arrays["k"], [1, 2, 3, 4, 5])
    shutil.rmtree((tmp_path / home).parent)
    np.testing.assert_array_equal(aquifit.load(out).aquifer.arrays["k"], [1, 2, 3, 4, 5])


def test_a_written_model_keeps_its_output_and_its_files_apart(tmp_path):
    for name, value in (("a", 2), ("b", 7)):
        (tmp_path / name).mkdir()
        (tmp_path / name / "v.txt").write_text(f"5*{value}\n")
    flow = lpf("OPEN/CLOSE ../a/v.txt 1 (FREE) 0").replace("CONSTANT 1", "EXTERNAL 60 1 (FREE) 0")
    names = ["DATA 60 ../b/v.txt", r"DATA 61 .\results\gage.txt", "DATA 62 ../a/later.txt"]
    folder = write(tmp_path / "in", lpf=flow, names=names)
    out = written(folder, Zones("h", "chd.head"), tmp_path / "deep" / "out")
    arrays = aquifit.load(out).aquifer.arrays
    np.testing.assert_array_equal([arrays["k"], arrays["k33"]], [[2] * 5, [7] * 5])
    text = (out / "m.nam").read_text()
    assert "'results/gage.txt'" in text and ".." not in text and (out / "results").is_dir()


def test_a_comment_does_not_make_a_package_an_output(tmp_path):
    names = write(tmp_path) / "m.nam"
    names.write_text(names.read_text().replace("m.lpf", "m.lpf  replace this later"))
    np.testing.assert_array_equal(aquifit.load(names).aquifer.arrays["k"], 2)


@pytest.mark.parametrize("checked", ["by its value", "by MODFLOW"])
@pytest.mark.parametrize(
    ("target", "row"), [("ghb.bhead", "2 50"), ("drn.elev", "2 50"), ("riv.stage", "2 50 -9")]
)
def test_nwt_takes_no_level_under_a_confined_cell(tmp_path, modflow, target, row, checked):
    confined = "0 -888 0 0\n0\n0\n1.0\n0\n0\nCONSTANT 2\nCONSTANT 1\n"
    package = {target[:3]: f"1 0\n1\n1 1 5 {row}\n-1\n"}
    folder = write_newton(tmp_path / "in", upw=confined, **package)
    fit = Problem(folder, Zones("z", target), SITE.assign(value=-3.0)).solve()
    assert -2 < fit.parameters["z"] < -1.999
    if checked == "by MODFLOW":
        heads = modflow(fit.write_model(tmp_path / "out"), "mfnwt")
        np.testing.assert_allclose(heads[:, 0, 0, 4], 8 / 11, atol=1e-4)
