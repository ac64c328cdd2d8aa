"""ZONEBUDGET's files, and tables that have a row for each cell."""

import numpy as np
import pandas as pd
import pytest

import aquifit
from aquifit.parameters.zone_arrays import zones_by_cell
from support.handmade import block, dis, write_model

ZONES = [1, 1, 2, 3, 12, 2, *[4] * 6]
ROWS = "1 1 2\n3 12 2\n"
CELLS = [(k + 1, i + 1, j + 1, ZONES[n]) for n, (k, i, j) in enumerate(np.ndindex(2, 2, 3))]


def lines(rows):
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


def version_6(*records, cells=12):
    return block("DIMENSIONS", f"NCELLS {cells}") + block("GRIDDATA", *records)


@pytest.fixture(scope="module")
def grid(tmp_path_factory):
    text = dis(2, 2, 3, botm=np.repeat([0.0, -10.0], 6).reshape(4, 3))
    return aquifit.load(write_model(tmp_path_factory.mktemp("model"), dis=text)).grid


@pytest.fixture
def read(grid, tmp_path):
    (tmp_path / "upper.txt").write_text(ROWS)
    (tmp_path / "both.txt").write_text(ROWS + "4 4 4\n" * 2)

    def read(text):
        (tmp_path / "zones").write_text(text)
        return zones_by_cell(tmp_path / "zones", grid).tolist()

    return read


FORMS = {
    "6, layered": version_6("IZONE LAYERED", "INTERNAL FACTOR 1 IPRN 3", ROWS, "CONSTANT 4"),
    "6, at once": "# zones\n" + version_6("izone", "internal", ROWS, "6*4").lower(),
    "6, wrapped": version_6("IZONE LAYERED", "INTERNAL", "1 1 2 3", "12 2", "CONSTANT 4"),
    "6, a factor": version_6("IZONE LAYERED", "INTERNAL", ROWS, "INTERNAL FACTOR 2", "2 " * 6),
    "6, a file": version_6("IZONE LAYERED", "OPEN/CLOSE upper.txt", "CONSTANT 4"),
    "3, free": f"2 2 3\nINTERNAL ()\n{ROWS}CONSTANT 4\n",
    "3, no format": f"2, 2, 3  NLAY NROW NCOL\ninternal\n{ROWS}constant 4\n",
    "3, touching": "2 2 3\nINTERNAL (3I2) 1\n 1 1 2\n 312 2\nCONSTANT 4\n",
    "3, wrapped": "2 2 3\nINTERNAL (2I3)\n  1  1\n  2\n  3 12\n  2\nCONSTANT 4\n",
    "3, repeats": "2 2 3\nINTERNAL (FREE) -1\n2*1 2\n3 12 2\nINTERNAL ()\n3*4\n3*4\n",
    "3, a file": "2 2 3\nEXTERNAL ()\nupper.txt\nCONSTANT 4\n",
    "3, a file on the line": "2 2 3\nEXTERNAL upper.txt\nCONSTANT 4\n",
    "3, one file": "2 2 3\n" + "EXTERNAL () 0\nboth.txt\n" * 2,
    "3, composites": f"2 2 3\nINTERNAL ()\n{ROWS}CONSTANT 4\nNORTH 1 2 0\n3 4 0\n",
    "1": f"2 2 3\n{10:10}{1:10}(3I3)\n  1  1  2\n  3 12  2\n{0:10}{4:10}\n",
    "no counts": f"INTERNAL 1 (FREE) 0\n{ROWS}CONSTANT 4\n",
    "titles": f"Zone number of each cell\nZone layer 1\n{ROWS}Zone layer 2\n4 4 4\n4 4 4\n",
    "by cell": "layer,row,column,zone\n" + lines(CELLS[::-1]),
    "by node": "zone,node\n" + lines((zone, n) for n, zone in enumerate(ZONES, 1)),
    "by layer": "Layer 2,Layer 1\n" + lines(zip(ZONES[6:], ZONES[:6], strict=True)),
    "one column": "zone\n" + lines(zip(ZONES)),
}


@pytest.mark.parametrize("form", FORMS)
def test_forms(read, form):
    assert read(FORMS[form]) == ZONES


@pytest.mark.parametrize(
    "text", [version_6("IZONE", "CONSTANT 7"), "2 2 3\nCONSTANT 7\nCONSTANT 7\n", "CONSTANT 7\n"]
)
def test_constants_alone(read, text):
    assert read(text) == [7] * 12


def test_a_factor_is_applied(read):
    assert read(f"INTERNAL 2 (FREE) 0\n{ROWS}CONSTANT 4\n")[:6] == [2, 2, 4, 6, 24, 4]
    assert read(f"INTERNAL 2 (FREE) 0\n{ROWS}") == [2, 2, 4, 6, 24, 4] * 2


def test_cells_that_a_table_leaves_out_have_no_zone(read):
    assert read("row,col,zone\n2,1,5\n") == [0, 0, 0, 5, 0, 0] * 2


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (version_6("IZONE", "CONSTANT 1", cells=10), "NCELLS is 10"),
        (version_6("IZONE LAYERED", "CONSTANT 1"), "line 5: the array needs 2"),
        ("2 3 2\nCONSTANT 1\nCONSTANT 2\n", "3 rows and 2 columns"),
        (f"2 2 3\nINTERNAL ()\n{ROWS}", "1 of its 2 layers"),
        ("2 2 3\nINTERNAL ()\n1 1 2 2\n3 12\nCONSTANT 4\n", "line 3.*4 values"),
        ("2 2 3\nEXTERNAL ()\nnowhere.txt\nCONSTANT 4\n", "nowhere.txt"),
        # Each of these has as many values as the grid has cells, or as a layer has.
        ("a,b\n" + "1,2\n" * 6, "table of cells"),
        ("1,2\n" * 6, "table of cells"),
        ("x,y,zone\n" + "5,15,1\n" * 4, "row and col"),
        ("id,zone\n" + "1,2\n" * 3, "table of cells"),
        ("layer,zone\n" + "1,2\n" * 6, "row and col"),
        ("row,col,unit\n1,1,1\n1,2,1\n2,1,2\n2,2,2\n", "'zone' is missing"),
        ("node,zone\n1,1\n1,2\n", "earlier row has this cell"),
        ("node,zone\n1,1\n#REF!,2\n", "line 3.*#REF!"),
        ("layer1,layer2\n" + "1,\n" * 6, "several layers, but one column"),
        ("node,zone\n0,1\n", "outside the grid"),
    ],
)
def test_errors(read, text, message):
    with pytest.raises(aquifit.InputError, match=f"(?i){message}"):
        read(text)


def test_data_frames_and_arrays(grid):
    by_cell = pd.DataFrame(CELLS, columns=["layer", "row", "col", "zone"])
    by_layer = pd.DataFrame({"layer1": ZONES[:6], "layer2": ZONES[6:]})
    for frame in (by_cell, by_layer, pd.DataFrame(np.reshape(ZONES, (4, 3)))):
        assert zones_by_cell(frame, grid).tolist() == ZONES
    with pytest.raises(aquifit.InputError, match=r"shape \(6, 2\)"):
        zones_by_cell(by_layer.to_numpy(), grid)
