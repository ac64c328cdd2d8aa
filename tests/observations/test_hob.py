"""HOB files, against the values that MODFLOW gives for them."""

import numpy as np
import pytest

import aquifit
from support import programs
from support.handmade_mf2005 import write

HOB = """# Wells
11 3 2 60 -999.  NOPRINT
2.0  # days in a unit of time
centre 1 2 2 1 0.25 0 0 19.1
four 1 2 2 1 0.5 0.3 0.4 19.2 0.1 0 1
edge 2 1 4 3 0 -0.4 -0.2 19.3
three 1 3 3 2 2.0 -0.25 0.45 19.4
plane,1,1,3,1,3.5,0.2,0.3,19.5
series 2 3 2 -3 0 -0.1 0.2 0
1
s1 1 0.1 19.6
s2 2 1.25 19.7
s3 3 1 19.8
both -2 2 2 -3 0 0.2 -0.3 0
1 0.25
2 0.75
2
b1 1 0.5 19.9
b2 2 5 18.1
b3 3 0.5 18.2
"""
# As MODFLOW-NWT 1.3 prints them, with the first reading added to the changes of the last well.
SIMULATED = [19.06983, 18.93623, 19.50649, 17.7547, 17.69298]
SIMULATED += [18.34275, 17.46748, 19.58569, 18.66346, 16.83328, 19.66587]


@pytest.fixture
def folder(tmp_path):
    """Two layers of three by four uneven cells, of which one is inactive. Period 2 is transient."""
    grid = "2 3 4 3 4 2\n0 0\nINTERNAL 1 (FREE) 0\n10 30 20 15\nINTERNAL 1 (FREE) 0\n12 20 8\n"
    layer = "CONSTANT 2\nCONSTANT 0.1\nCONSTANT 0.002\n"
    return write(
        tmp_path,
        names=["DATA 60 heads.out"],
        dis=grid + "CONSTANT 10\nCONSTANT 0\nCONSTANT -10\n1 1 1 SS\n10 4 1.2 TR\n5 1 1 SS\n",
        bas6="FREE\nINTERNAL 1 (FREE) 0\n-1 1 1 1\n1 1 1 0\n1 1 1 1\nCONSTANT 1\n-999\n"
        + "CONSTANT 20\n" * 2,
        lpf="0 -1e30 0\n0 0\n0 0\n1 1\n0 0\n0 0\n" + layer * 2,
        wel="1 0\n" + "".join(f"1\n2 3 4 {rate}\n" for rate in (-20, -60, -5)),
        hob=HOB,
    )


def predicted(folder):
    return aquifit.Problem(folder, aquifit.Zones("k", "k"), folder / "m.hob").predict([1])


def test_the_values_are_those_of_modflow(folder, caplog):
    np.testing.assert_allclose(predicted(folder), SIMULATED, rtol=0, atol=2e-5)
    assert "ITT = 2 are fitted by their heads" in caplog.text


def test_modflow_gives_these_values(folder):
    programs.need("mfnwt")
    programs.run("mfnwt", folder)
    found = np.loadtxt(folder / "heads.out", skiprows=1, usecols=0)
    found[-2:] += found[-3]
    np.testing.assert_allclose(found, SIMULATED, rtol=0, atol=2e-5)


def test_the_readings_of_a_well_are_one_series(folder):
    table = aquifit.read_observations(folder / "m.hob", sigma=0.5, scale=2)
    assert table["name"].tolist()[4:] == ["plane", *["series"] * 3, *["both"] * 3]
    assert table["value"].tolist()[-3:] == [39.8, 36.2, 36.4] and set(table["sigma"]) == {1}


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("11 3 2", "12 3 2", "ends before observation 12 of 12"),
        ("11 3 2", "10 3 2", "but NH is 10"),
        ("0 0 19.1", "0 19.1", "line 4.*needs 9 values"),
        ("centre 1", "centre one", "line 4.*layer"),
        ("19.7", "dry", "line 12.*HOBS"),
        ("2 0.75", "2 0.5", "add up to 1"),
        ("s3 3 1", "s3 4 1", "stress period is not among the model's 3"),
        ("0.3 0.4", "0.3 0.9", "at most 0.5"),
    ],
)
def test_errors(folder, old, new, message):
    (folder / "m.hob").write_text(HOB.replace(old, new))
    with pytest.raises(aquifit.InputError, match=message):
        predicted(folder)
