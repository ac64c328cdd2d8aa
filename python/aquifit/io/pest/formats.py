"""The text of PEST's files, and its binary Jacobian. Tables have PEST's own column names."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from ..._util.arrays import Floats
from .names import OBSERVATION, PARAMETER

_RECORD = np.dtype([("place", "<i4"), ("value", "<f8")])


def _rows(table: pd.DataFrame) -> list[str]:
    """Return a table's lines, with all digits of the numbers."""
    columns = [map(str, column.tolist()) for _, column in table.items()]
    return list(map("  ".join, zip(*columns, strict=True)))


def control_file(parameters: pd.DataFrame, observations: pd.DataFrame) -> list[str]:
    """Return a control file with NOPTMAX 0, and the usual values for the other controls."""
    kinds = parameters.drop_duplicates("pargp")
    groups = observations["obgnme"].unique().tolist()
    forecasts = observations.loc[observations["weight"] == 0, "obsnme"]
    columns = ["parnme", "partrans", "parchglim", "parval1", "parlbnd", "parubnd", "pargp"]
    return [
        "pcf",
        "* control data",
        "norestart estimation",
        f"{len(parameters)} {len(observations)} {len(kinds)} 0 {len(groups)}",
        "1 1 double point 1 0 0",
        "10.0 -3.0 0.3 0.03 10",
        "10.0 10.0 0.001",
        "0.1",
        "0 0.005 4 4 0.005 4",
        "1 1 1",
        "* parameter groups",
        *(
            f"{group} relative 0.01 {0.0 if limit == 'factor' else 1e-6} switch 2.0 parabolic"
            for group, limit in zip(kinds["pargp"], kinds["parchglim"], strict=True)
        ),
        "* parameter data",
        *_rows(parameters[columns].assign(scale=1.0, offset=0.0, dercom=1)),
        "* observation groups",
        *groups,
        "* observation data",
        *_rows(observations[["obsnme", "obsval", "weight", "obgnme"]]),
        "* model command line",
        "model",
        "* model input/output",
        "case.tpl parameters.txt",
        "case.ins simulated.txt",
        *[f"++forecasts({','.join(forecasts)})"] * bool(len(forecasts)),
    ]


def template_file(names: Iterable[str]) -> list[str]:
    return ["ptf ~", *(f"~{name:<22}~" for name in names)]


def instruction_file(names: Iterable[str]) -> list[str]:
    return ["pif ~", *(f"l1 !{name}!" for name in names)]


def parameter_file(parameters: pd.DataFrame) -> list[str]:
    return ["double point", *_rows(parameters[["parnme", "parval1"]].assign(scale=1.0, offset=0.0))]


def residual_file(observations: pd.DataFrame) -> list[str]:
    """Return a residual file. PEST's residual is measured minus modelled."""
    table = observations.assign(residual=observations["obsval"] - observations["modelled"])
    columns = ["obsnme", "obgnme", "obsval", "modelled", "residual", "weight"]
    return ["Name  Group  Measured  Modelled  Residual  Weight", *_rows(table[columns])]


def uncertainty_file(sd: pd.Series, matrix: str | None) -> list[str]:
    lines = []
    if len(sd):
        lines += ["START STANDARD_DEVIATION", *_rows(sd.reset_index()), "END STANDARD_DEVIATION"]
    if matrix:
        lines += ["START COVARIANCE_MATRIX", f"file {matrix}", "END COVARIANCE_MATRIX"]
    return lines


def matrix_file(matrix: Floats, names: Sequence[str]) -> list[str]:
    lines = [f"{len(names)} {len(names)} 1"]
    for row in matrix.tolist():
        lines += [" ".join(map(str, row[i : i + 8])) for i in range(0, len(row), 8)]
    return [*lines, "* row and column names", *names]


def write_jacobian(path: Path, matrix: Floats, rows: Sequence[str], columns: Sequence[str]) -> None:
    """Write the entries that are not 0, each with its place: counted from 1, column by column."""
    with path.open("wb") as file:
        file.write(np.array([-len(columns), -len(rows), np.count_nonzero(matrix)], "<i4").tobytes())
        for j, column in enumerate(matrix.T):
            places = np.flatnonzero(column)
            records = np.empty(len(places), _RECORD)
            records["place"], records["value"] = j * len(rows) + places + 1, column[places]
            file.write(records.tobytes())
        for names, length in ((columns, PARAMETER), (rows, OBSERVATION)):
            file.write("".join(name.ljust(length) for name in names).encode("ascii"))
