"""MODFLOW-2005 input in the many ways that it may be written."""

import struct

import flopy
import numpy as np
import pandas as pd
import pytest

import aquifit
from support.handmade import contents
from support.handmade_mf2005 import lpf, write

K = [1.0, 2.0, 2.0, 4.0, 0.5]
SITE = pd.DataFrame({"name": "w", "node": 5, "time": [1, 2], "value": 0.0})


BINARY = struct.pack("<2i2f16s3i5f", 1, 1, 1, 1, b"HK", 5, 1, 1, *K)


@pytest.mark.parametrize(
    ("hk", "names", "files"),
    [
        ("INTERNAL 0.5 (FREE) -1\n2 2*4\n8.0D0,1", [], {}),
        ("INTERNAL 0 (3F4.2) -1\n 1002.00 200\n 4.0  50", [], {}),
        (
            "        13       2.0(1P5E8.1)                   -1\n"
            " 5.0E-01 1.0E+00     10.     20.     2.5",
            [],
            {},
        ),
        ("OPEN/CLOSE K.TXT 1 (FREE) 0", [], {"k.txt": "1 2 2 4 .5\r\n"}),
        ("EXTERNAL 60 1 (FREE) 0", ["DATA 60 k.txt"], {"k.txt": "1 2 2 4 .5\n"}),
        ("EXTERNAL 60 1 (BINARY) 0", ["DATA(BINARY) 60 k.bin"], {"k.bin": BINARY}),
        ("OPEN/CLOSE k.bin 1 (BINARY) 0", [], {"k.bin": BINARY}),
    ],
)
def test_array_spellings(tmp_path, hk, names, files):
    folder = write(
        tmp_path / "in", lpf=lpf(hk), names=names, files=files, wel="1 0\n1\n1 1 5 -2\n-1\n"
    )
    np.testing.assert_array_equal(aquifit.load(folder).aquifer.arrays["k"], K)
    fit = aquifit.Problem(folder / "m.nam", aquifit.Zones("q", "wel.q"), SITE).solve(
        max_iterations=0
    )
    np.testing.assert_array_equal(
        aquifit.load(fit.write_model(tmp_path / "out")).aquifer.arrays["k"], K
    )


@pytest.fixture
def with_parameters(tmp_path):
    return write(
        tmp_path / "in",
        mult="3\nA\nINTERNAL 1 (FREE) 0\n1 2 2 1 1\nB\nCONSTANT 2\nC FUNCTION\nA * B - A\n",
        zone="1\nZ\nINTERNAL 1 (FREE) 0\n1 1 1 2 3\n",
        pval="2\nEAST 0.5\nRAIN 0.003\n",
        lpf=lpf(
            "0", ["WEST HK 1 2\n1 C Z 1\n1 NONE Z 2\n", "EAST HK 9 2\n1 NONE Z 3 2\n1 NONE Z 2 0\n"]
        ),
        wel="PARAMETER 1 2\n3 0\nQ Q 2 1 INSTANCES 2\ndry\n1 1 5 -1\nwet\n1 1 4 -.5\n"
        "1 1\nSFAC 10\n1 1 2 -.1\nq wet\n-1 1\nQ DRY\n",
        rch="PARAMETER 1\n3 0\nRAIN RCH 1 1\nA Z 1\n1\nrain\n-1\n",
    )


def test_parameters_become_values(with_parameters):
    model = aquifit.load(with_parameters)
    np.testing.assert_allclose(model.aquifer.arrays["k"], [1, 2, 2, 2, 0.5])
    budget = model.simulate().budget
    np.testing.assert_allclose([budget["wel"], budget["rch"]], [[-2, -3], [1.2, 1.2]])


@pytest.mark.parametrize("targets", [["k"], ["k", "rch.recharge", "wel.q", "chd.head"]])
def test_modflow_runs_a_written_model_that_had_parameters(
    with_parameters, modflow, tmp_path, targets
):
    problem = aquifit.Problem(
        with_parameters, [aquifit.Zones(t, t, initial=1.5) for t in targets], SITE
    )
    folder = problem.solve(max_iterations=0).write_model(tmp_path / "out")
    expected = problem.predict(problem.initial)
    np.testing.assert_allclose(aquifit.load(folder).simulate().heads[:, 0, 0, 4], expected)
    np.testing.assert_allclose(modflow(folder, "mf2005")[:, 0, 0, 4], expected, atol=1e-4)


def test_fixed_format_lists(tmp_path):
    wel = "         1         0\n         1\n"
    wel += "         1         1         5-2.0000000 note\n        -1\n"
    problem = aquifit.Problem(
        write(tmp_path / "in", False, wel=wel), aquifit.Zones("q", "wel.q"), SITE
    )
    np.testing.assert_allclose(problem.predict([1]), 19.6)
    folder = problem.solve(initial=[np.pi], max_iterations=0).write_model(tmp_path / "out")
    np.testing.assert_allclose(aquifit.load(folder).simulate().budget["wel"], -2 * np.pi, rtol=1e-7)


def test_flopy_objects_and_their_coordinates(cases, tmp_path):
    case = cases("lpf_stresses-mf2005")
    before = contents(case.folder)
    np.testing.assert_array_equal(
        aquifit.load(case.simulation).simulate().heads, case.model.simulate().heads
    )
    assert contents(case.folder) == before

    loaded = flopy.modflow.Modflow.load("m.nam", model_ws=case.folder, check=False)
    loaded.modelgrid.set_coord_info(500.0, 800.0, 30.0)
    x, y = (each[2, 3] for each in loaded.modelgrid.xyzcellcenters[:2])
    site = pd.DataFrame([{"name": "w", "x": x, "y": y, "layer": 2, "time": 76, "value": 0}])
    found = aquifit.Problem(loaded, aquifit.Zones("k", "k"), site).predict([1])
    assert found[0] == pytest.approx(case.model.simulate().heads[-1, 1, 2, 3], abs=1e-5)


def test_unsupported_input_is_named(tmp_path):
    wetting = "0 -1e30 0\n1\n0\n1.0\n0\n1\n1.0 1 0\nCONSTANT 2\nCONSTANT 1\nCONSTANT 1\n"
    with pytest.raises(aquifit.UnsupportedError, match=r"(?s)SFR.*UZF.*LAYWET.*external"):
        aquifit.load(write(tmp_path, lpf=wetting, sfr="", uzf=""))


@pytest.mark.parametrize(
    ("packages", "message"),
    [
        ({"lpf": lpf("INTERNAL 1 (FREE) 0\n1 2")}, "m.lpf.*ends before"),
        ({"lpf": lpf("EXTERNAL 77 1 (FREE) 0")}, "m.lpf, line 8.*no unit 77"),
        ({"lpf": lpf("CONSTANT -1")}, "k must be at least 0"),
        ({"lpf": lpf("0", ["P HK 1 1\n1 GONE ALL\n"])}, "no multiplier array 'GONE'"),
        ({"wel": "1 0\n1\n1 1 6 -2\n-1\n"}, "m.wel, line 3.*outside the grid"),
        ({"wel": "1 0\n1\n1 1 5 -2\n"}, "m.wel ends before period 2"),
    ],
)
def test_errors_are_named(tmp_path, packages, message):
    with pytest.raises(aquifit.InputError, match=message):
        aquifit.load(write(tmp_path, **packages))


@pytest.mark.parametrize(
    ("group", "message"),
    [({"target": "k22"}, "TRPY"), ({"target": "hfb.hydchr", "per_period": True}, "all periods")],
)
def test_what_the_format_cannot_hold_is_refused_early(cases, group, message):
    with pytest.raises(aquifit.InputError, match=message):
        aquifit.Problem(cases("bcf_convertible-mf2005").model, aquifit.Zones("p", **group), SITE)


@pytest.mark.parametrize(
    ("encoding", "end"), [("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("ascii", "\r")]
)
def test_a_model_saved_on_another_system(tmp_path, encoding, end):
    write(tmp_path, lpf=lpf(r"OPEN/CLOSE .\k.txt 1 (FREE) 0"), files={"k.txt": "1 2 2 4 .5\n"})
    for file, data in contents(tmp_path).items():
        file.unlink()
        text = data.decode().replace("\n", end).replace(" m.", " .\\m.")
        file.with_name(file.name.upper()).write_bytes(text.encode(encoding))
    np.testing.assert_array_equal(aquifit.load(tmp_path).aquifer.arrays["k"], K)
