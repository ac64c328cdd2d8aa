"""The external engine on MODFLOW-2005 and MODFLOW-NWT: their head files, and how their runs end."""

import struct
import sys

import numpy as np
import pandas as pd
import pytest

import aquifit
from aquifit import External, Problem, Zones
from aquifit.errors import DryCellError
from support.handmade_mf2005 import lpf, write, write_newton
from support.programs import need

WELL = "1 0\n1\n1 1 5 -30\n-1\n"
NORMAL, FAILED = "Normal termination of simulation", "FAILED TO MEET SOLVER CONVERGENCE CRITERIA"
# Two layers of five cells. With XSECTION, one array holds both.
SECTION = {
    "dis": "2 1 5 2 4 2\n0 0\nCONSTANT 10\nCONSTANT 10\nCONSTANT 10\nCONSTANT 0\nCONSTANT -10\n"
    + "1 1 1 SS\n" * 2,
    "bas6": "XSECTION FREE\nINTERNAL 1 (5I2) 0\n-1 1 1 1 1\n 1 1 1 1 1\n-999.99\nCONSTANT 20\n",
    "lpf": "0 -1e30 0\n0 0\n0 0\n1 1\n0 0\n0 0\n" + "CONSTANT 2\nCONSTANT 1\n" * 2,
    "wel": WELL,
}


def head_file(records, real="f", framed=False):
    """Return two periods of the same records. Each is a layer's number and its rows."""
    parts = []
    for period in (1, 2):
        for layer, rows in records:
            sizes = *np.shape(rows)[::-1], layer
            parts += [
                struct.pack(f"<2i2{real}16s3i", 1, period, 1, period, b"HEAD".rjust(16), *sizes),
                np.array(rows, f"<{real}").tobytes(),
            ]
    frames = [struct.pack("<i", len(part)) * framed for part in parts]
    return b"".join(frame + part + frame for frame, part in zip(frames, parts, strict=True))


@pytest.fixture
def saving(tmp_path):
    """Returns an engine whose program leaves this head file, screen and listing."""

    def make(heads, screen=NORMAL, listing=""):
        (path := tmp_path / "program").write_text(
            f"#!{sys.executable} -S\nimport pathlib, shutil\n"
            f"pathlib.Path('aquifit-trial.hds').write_bytes({heads!r})\n"
            f"pathlib.Path('m.lst').write_text({listing!r})\n"
            f"shutil.copytree('.', {str(tmp_path / 'seen')!r})\nprint({screen!r})\n"
        )
        path.chmod(0o755)
        return External(executable=path, retries=0, scratch=tmp_path / "trials")

    return make


def predict(folder, nodes, engine):
    sites = pd.DataFrame({"name": map(str, nodes), "node": nodes, "time": 2, "value": 0.0})
    return Problem(folder, Zones("k", "k"), sites, engine=engine).predict([1])


@pytest.mark.parametrize("framed", [False, True])
@pytest.mark.parametrize("real", ["f", "d"])
@pytest.mark.parametrize("as_section", [False, True])
def test_head_files(tmp_path, saving, as_section, real, framed):
    rows = 10.5 + np.arange(10).reshape(2, 5)
    records = [(-1, rows)] if as_section else [(1, rows[:1]), (2, rows[1:])]
    engine = saving(head_file(records, real, framed))
    assert predict(write(tmp_path / "m", **SECTION), [2, 9], engine).tolist() == [11.5, 18.5]


@pytest.mark.parametrize(
    "heads",
    [
        b"",
        head_file([(1, [[1] * 5])])[:-4],
        head_file([(1, [[1] * 5])])[:64],
        head_file([(1, [[1] * 4])]),
        head_file([(1, [[1] * 5])]).replace(b"    HEAD", b"DRAWDOWN"),
    ],
    ids=["empty", "cut in a record", "cut after a step", "another grid", "drawdowns"],
)
def test_a_head_file_that_does_not_fit_is_a_failed_run(tmp_path, saving, heads):
    with pytest.raises(aquifit.ConvergenceError, match="left no usable results"):
        predict(write(tmp_path / "m"), [2], saving(heads))


@pytest.mark.parametrize("mark", [-888, -999.99])
@pytest.mark.parametrize("newton", [False, True])
def test_hdry_and_hnoflo_are_no_heads(tmp_path, saving, newton, mark):
    folder = tmp_path / "m"
    write_newton(folder) if newton else write(folder, lpf=lpf().replace("-1e30", "-888"))
    with pytest.raises(DryCellError):
        predict(folder, [5], saving(head_file([(1, [[8, 7, 6, 5, mark]])])))


@pytest.mark.parametrize(("layer_type", "node"), [(0, 5), (1, 1)])
def test_a_head_of_0_counts_where_a_cell_cannot_dry(tmp_path, saving, layer_type, node):
    flow = f"0 0 0\n{layer_type}\n0\n1.0\n0\n0\nCONSTANT 2\nCONSTANT 1\n"
    engine = saving(head_file([(1, [[0] * 5])]))
    assert predict(write(tmp_path / "m", lpf=flow), [node], engine) == 0


def test_a_trial_saves_the_heads_under_a_cell(tmp_path, saving):
    folder = write_newton(tmp_path / "m", iphdry=1)
    assert predict(folder, [5], saving(head_file([(1, [[8, 5, 2, 1, -3]])]))) == -3
    assert (tmp_path / "seen" / "m.upw").read_text().split()[:4] == ["0", "-888", "0", "0"]


@pytest.mark.parametrize(
    ("option", "listing", "goes_on"),
    [
        ("CONTINUE", "CONTINUING EXECUTION", True),
        ("continue", "", True),
        ("", "STOPPING SIMULATION", False),
        ("0 0 no CONTINUE here", "STOPPING SIMULATION", False),
    ],
)
def test_continue(tmp_path, saving, caplog, option, listing, goes_on):
    folder = write_newton(tmp_path / "m", option=option)
    engine = saving(head_file([(1, [[8, 7, 6, 5, 4]])]), f" {FAILED} 2 TIME(S)", listing)
    if goes_on:
        assert predict(folder, [5], engine) == 4 and "did not converge" in caplog.text
    else:
        with pytest.raises(aquifit.ConvergenceError, match=listing):
            predict(folder, [5], engine)


@pytest.mark.parametrize("program", ["mf2005", "mfnwt"])
def test_a_section_in_modflow(tmp_path, program):
    need(program)
    folder, nodes = write(tmp_path, **SECTION), [3, 5, 6, 10]
    theirs = predict(folder, nodes, External(executable=program))
    np.testing.assert_allclose(theirs, predict(folder, nodes, "native"), atol=1e-4)


def test_iphdry_in_modflow(tmp_path):
    need("mfnwt")
    dis = "1 1 5 2 4 2\n0\nCONSTANT 10\nCONSTANT 10\nCONSTANT 10\nINTERNAL 1 (FREE) 0\n0 0 0 0 9\n"
    folder = write_newton(tmp_path, iphdry=1, dis=dis + "1 1 1 SS\n" * 2)
    assert 0 < predict(folder, [5], "external") < 9.01


def test_continue_in_modflow(tmp_path, caplog):
    need("mfnwt")
    stops = write_newton(tmp_path / "stops", iterations=2, wel=WELL)
    with pytest.raises(aquifit.ConvergenceError, match="STOPPING SIMULATION"):
        predict(stops, [5], External(retries=0, scratch=tmp_path))
    goes_on = write_newton(tmp_path / "goes on", iterations=2, option="CONTINUE", wel=WELL)
    assert predict(goes_on, [2], "external") < 8 and "did not converge" in caplog.text


@pytest.mark.parametrize(
    ("packages", "feature"),
    [
        (
            {"lpf": "0 -888 0\n1\n0\n1\n0\n1\n1 1 0\nCONSTANT 2\nCONSTANT 1\nCONSTANT -1\n"},
            "LAYWET",
        ),
        (
            {"lpf": None, "bcf6": "0 -888 1 1 1 0\n1\nCONSTANT 1\nCONSTANT 2\nCONSTANT 1\n"},
            "IWDFLG",
        ),
        ({"drt": "1 0 0 0\n1\n1 1 5 19 10\n-1\n"}, "DRT"),
    ],
)
@pytest.mark.parametrize("program", ["a stand-in", "mfnwt"])
def test_what_is_refused_runs_there(tmp_path, saving, packages, feature, program):
    folder = write(tmp_path / "m", **packages)
    with pytest.raises(aquifit.UnsupportedError, match=rf'(?s){feature}.*"external"'):
        aquifit.load(folder)
    # Without a boundary, the heads are level. The drain has a conductance of 10, the cells of 5.
    expected = 58 / 3 if feature == "DRT" else 20
    if program == "mfnwt":
        need(program)
    engine = External(executable=program)
    engine = engine if program == "mfnwt" else saving(head_file([(1, [[expected] * 5])]))
    assert predict(folder, [5], engine) == pytest.approx(expected, abs=1e-4)


def test_a_cell_that_is_dry_at_first_can_be_observed_once_it_is_wet(tmp_path, saving):
    packages = {
        "bas6": "FREE\nINTERNAL 1 (5I2) 0\n-1 1 1 1 0\n-999.99\nCONSTANT 8\n",
        "lpf": "0 -888 0\n1\n0\n1\n0\n1\n1 1 0\nCONSTANT 2\nCONSTANT 1\nCONSTANT 1\n",
    }
    engine = saving(head_file([(1, [[8] * 5])]))
    assert predict(write(tmp_path / "m", **packages), [5], engine) == 8
