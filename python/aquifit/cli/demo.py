"""A small synthetic calibration that needs nothing but aquifit.

A valley aquifer has three zones of conductivity, a river, seasonal recharge and a well that is
pumped in summer. The "measurements" are its heads and river flows at known values, plus noise.
"""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from ..errors import InputError
from ..io.mf6.blocks import format_block as block
from ..io.output_files import writing
from ..problem import Problem

TRUTH = {"k:1": 0.4, "k:2": 3.0, "k:3": 1.5, "sy": 1.6, "riverbed": 0.5, "recharge": 1.3}
_ROWS, _COLUMNS, _MONTHS = 20, 30, 12
_WELLS = [
    (350, 450),
    (650, 1650),
    (1250, 850),
    (1550, 1550),
    (1850, 250),
    (2250, 1250),
    (2750, 650),
]

_PROJECT = """\
model = "model"

[[observations]]
file = "heads.csv"
sigma = 0.02

[[observations]]
file = "flows.csv"
kind = "flux"
package = "riv"
sigma = 30.0

[[parameters]]
name = "k"
target = "k"
zones = "zones.txt"
bounds = [0.01, 100]

[[parameters]]
name = "sy"
target = "sy"
bounds = [0.1, 3]

[[parameters]]
name = "riverbed"
target = "riv.cond"

[[parameters]]
name = "recharge"
target = "rch.recharge"
prior_sigma = 0.5
"""


def _model() -> dict[str, str]:
    def arrays(**values: float) -> str:
        return block("GRIDDATA", (f"{name}\n    CONSTANT {v}" for name, v in values.items()))

    season = 1 + 0.8 * np.cos(2 * np.pi * np.arange(_MONTHS) / 12)
    river = [f"1 {row} 1 {30 + 0.05 * row:g} 400 28" for row in range(1, _ROWS + 1)]
    packages = {
        "dis": block("DIMENSIONS", ["NLAY 1", f"NROW {_ROWS}", f"NCOL {_COLUMNS}"])
        + arrays(delr=100, delc=100, top=60, botm=0),
        "ic": arrays(strt=35),
        "npf": arrays(icelltype=1, k=10),
        "sto": arrays(iconvert=1, ss=1e-5, sy=0.1)
        + block("PERIOD 1", ["STEADY-STATE"])
        + block("PERIOD 2", ["TRANSIENT"]),
        "riv": block("DIMENSIONS", [f"MAXBOUND {_ROWS}"]) + block("PERIOD 1", river),
        "wel": block("DIMENSIONS", ["MAXBOUND 1"])
        + block("PERIOD 5", ["1 10 16 -2500"])
        + block("PERIOD 10", []),
        "rch": block("OPTIONS", ["READASARRAYS"])
        + "".join(
            block(f"PERIOD {period}", ["recharge", f"  CONSTANT {4e-4 * factor:.3e}"])
            for period, factor in enumerate([1, *season], 1)
        ),
        "oc": block("OPTIONS", ["HEAD FILEOUT valley.hds"]) + block("PERIOD 1", ["SAVE HEAD ALL"]),
    }
    return {
        "mfsim.nam": block("OPTIONS", [])
        + block("TIMING", ["TDIS6 valley.tdis"])
        + block("MODELS", ["GWF6 valley.nam valley"])
        + block("EXCHANGES", [])
        + block("SOLUTIONGROUP 1", ["IMS6 valley.ims valley"]),
        "valley.tdis": block("OPTIONS", ["TIME_UNITS days"])
        + block("DIMENSIONS", [f"NPER {_MONTHS + 1}"])
        + block("PERIODDATA", ["1 1 1", *["30 2 1"] * _MONTHS]),
        "valley.ims": block("OPTIONS", ["COMPLEXITY MODERATE"])
        + block("NONLINEAR", ["OUTER_DVCLOSE 1e-7"])
        + block("LINEAR", ["INNER_DVCLOSE 1e-8"]),
        "valley.nam": block("OPTIONS", ["NEWTON"])
        + block("PACKAGES", (f"{kind.upper()}6 valley.{kind}" for kind in packages)),
        **{f"valley.{kind}": text for kind, text in packages.items()},
    }


def _write(folder: Path, files: dict[str, str]) -> None:
    for name, text in files.items():
        if (folder / name).is_file() and (folder / name).read_bytes() != text.encode():
            raise InputError(f"The demo would replace {folder / name}. Choose another folder.")
    with writing(folder / "model"):
        for name, text in files.items():
            (folder / name).write_bytes(text.encode())


def write_demo(folder: Path) -> Path:
    """Write the model, its measurements and the project file, and return the last."""
    row, column = np.indices((_ROWS, _COLUMNS))
    zones = 1 + (column + row // 4 > 10) + (column - row // 3 > 18)
    times = 1 + 30 * np.arange(_MONTHS + 1)
    wells = pd.DataFrame(
        [(f"well{i}", x, y, 1, t, 0.0) for i, (x, y) in enumerate(_WELLS, 1) for t in times],
        columns=["name", "x", "y", "layer", "time", "value"],
    )
    flows = pd.DataFrame({"name": "baseflow", "time": times, "value": 0.0})

    def files() -> dict[str, str]:
        return {
            **{f"model/{name}": text for name, text in _model().items()},
            "zones.txt": "".join(" ".join(map(str, line)) + "\n" for line in zones),
            "heads.csv": wells.to_csv(index=False, lineterminator="\n"),
            "flows.csv": flows.to_csv(index=False, lineterminator="\n"),
            "case.toml": _PROJECT,
        }

    with tempfile.TemporaryDirectory(prefix="aquifit-") as scratch:
        _write(Path(scratch), files())
        problem = Problem.from_file(Path(scratch) / "case.toml")
    exact = problem.predict([TRUTH[name] for name in problem.parameter_names])
    measured = np.random.default_rng(1).normal(exact, problem.observations["sigma"])
    wells["value"], flows["value"] = measured[: len(wells)].round(3), measured[len(wells) :].round()
    _write(folder, files())
    return folder / "case.toml"
