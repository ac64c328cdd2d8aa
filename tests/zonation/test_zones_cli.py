"""`aquifit zones` and `aquifit refine`, and the example of the strip."""

import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from test_zoned import A1, AQUIFER, DENSE, EVEN, A, B

from aquifit import Problem
from support.commands import command
from support.handmade import contents, dis, stress, write_model

STRIP = "--length", 1000, "--left", 11, "--right", 10, "--recharge", 3.4e-4


def zones(folder, text, *options):
    (folder / "heads.csv").write_text(text)
    return command("zones", folder / "heads.csv", *STRIP, "-o", folder / "out", *options)


def values(folder):
    return pd.read_csv(folder / "zones.csv")["value"].to_numpy()


def test_the_example_and_the_command_agree_with_the_truth(tmp_path):
    runpy.run_path(Path(__file__).parents[2] / "examples" / "zoned_strip.py")["main"](tmp_path)
    assert values(tmp_path / "exact") == pytest.approx(np.hstack(B))
    assert values(tmp_path / "noisy") == pytest.approx([2500, 500, 50, 280, 650], rel=0.1)
    assert values(tmp_path / "transects")[-5:] == pytest.approx([20, 300, 40, 460, 720])
    result = command("zones", tmp_path / "heads.csv", *STRIP, "-o", tmp_path / "out")
    assert result.exit_code == 0 and "Found 4 zones" in result.output
    assert values(tmp_path / "out") == pytest.approx(np.hstack(B), rel=1e-3)


def test_a_table_as_a_spreadsheet_saves_it(tmp_path):
    rows = "".join(f"{x:g};{h}\n" for x, h in zip(EVEN, A1, strict=True)).replace(".", ",")
    text = f"Survey of May\nX;Level\n{rows}900;\n"
    result = zones(tmp_path, text, "--rename", "Level=head", "--zones", 4, "--known-k", "5=2513.2")
    assert "Skipped 1 rows" in result.output
    assert values(tmp_path / "out") == pytest.approx(np.hstack(A), rel=1e-3)


def test_a_column_y_gives_transects(tmp_path):
    heads = [AQUIFER.heads(DENSE, [k]) for k in (20, 50)]
    table = pd.DataFrame(
        {"x": np.tile(DENSE, 2), "y": np.repeat([0, 9], 15), "head": np.ravel(heads)}
    )
    flow = f"0,9={AQUIFER.flow(0, [50])}"
    zones(tmp_path, table.to_csv(), "--sigma", 0.001, "--zones", "1-2", "--flow", flow)
    assert values(tmp_path / "out") == pytest.approx([20, 50], rel=1e-3)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("x,head\n500,10.6\n1200,10\n", (), "line 3: x = 1200 lies outside"),
        ("x,head\n,10.6\n", (), "line 2: x is missing"),
        ("x,head\n500,-3\n", (), "line 2: the head must be above 0"),
        ("x,level\n500,10.6\n", (), "'head' is missing"),
        ("x,head\n500,10.6\n", ("--zones", 2), "Too few wells"),
        ("x,head\n500,10.6\n", ("--zones", "3-1"), "--zones takes"),
        ("x,head\n500,10.6\n", ("--flow", "3"), "Write --flow as in"),
        ("x,head\n500,10.6\n", ("--strips", 2), "needs the column 'y'"),
    ],
)
def test_bad_input_has_the_status_2(tmp_path, text, options, message):
    result = zones(tmp_path, text, *options)
    assert result.exit_code == 2 and message in result.output


def test_the_table_is_not_written_over(tmp_path):
    (tmp_path / "zones.csv").write_text("x,head\n500,10.6\n")
    result = command("zones", tmp_path / "zones.csv", *STRIP, "-o", tmp_path)
    assert result.exit_code == 2 and "would replace the input" in result.output


def test_refine_writes_zones_that_a_project_file_can_use(tmp_path):
    folder = tmp_path / "in"
    write_model(folder / "model", dis=dis(columns=12), wel=stress("1 1 12 -2"))
    resistance = 1 / (20 * np.repeat([1, 0.25], [7, 5]))
    heads = 20 - np.cumsum(resistance[:-1] + resistance[1:])
    table = pd.DataFrame({"name": "w", "node": range(2, 13), "value": heads, "sigma": 0.001})
    table.to_csv(folder / "h.csv", index=False)
    text = 'model = "model"\n[[observations]]\nfile = "h.csv"\n'
    text += '[[parameters]]\nname = "k"\ntarget = "k"\n'
    (case := folder / "case.toml").write_text(text)
    before, result = contents(folder), command("refine", case, "-o", tmp_path / "out")
    assert result.exit_code == 0 and "Found 2 zones" in result.output
    assert contents(folder) == before

    case.write_text(text + 'zones = "../out/zones.txt"\n')
    assert list(Problem.from_file(case).solve().parameters) == pytest.approx([1, 0.25])
    assert "would replace the input" in command("refine", case, "-o", tmp_path / "out").output
    case.write_text('engine = "external"\n' + text)
    assert "cannot work with the external engine" in command("refine", case, "-o", folder).output
