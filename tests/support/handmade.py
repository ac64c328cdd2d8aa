"""MODFLOW 6 input as text, for tests that need to control every character."""

import numpy as np


def block(title, *lines):
    return "\n".join([f"BEGIN {title}", *map(str, lines), f"END {title.split()[0]}", ""])


TIGHT_SOLVER = block("NONLINEAR", "OUTER_DVCLOSE 1e-8", "OUTER_MAXIMUM 500") + block(
    "LINEAR", "INNER_DVCLOSE 1e-10", "INNER_MAXIMUM 300", "LINEAR_ACCELERATION BICGSTAB"
)


def array(name, values):
    if np.isscalar(values):
        return f"{name}\nCONSTANT {values}"
    rows = np.atleast_2d(values).tolist()
    return "\n".join([name, "INTERNAL", *(" ".join(map(repr, row)) for row in rows)])


def griddata(**arrays):
    return block("GRIDDATA", *(array(name, values) for name, values in arrays.items()))


def dis(layers=1, rows=1, columns=5, options=(), **arrays):
    return (
        block("OPTIONS", *options)
        + block("DIMENSIONS", f"NLAY {layers}", f"NROW {rows}", f"NCOL {columns}")
        + griddata(**{"delr": 10.0, "delc": 10.0, "top": 10.0, "botm": 0.0, **arrays})
    )


def stress(*rows, options=(), later=""):
    size = block("DIMENSIONS", f"MAXBOUND {len(rows) + 9}")
    return block("OPTIONS", *options) + size + block("PERIOD 1", *rows) + later


def write_model(folder, periods=("1 1 1",), newton=False, timing=(), files=(), **packages):
    """By default five confined cells in a row, with T = 20 and the head 20 in the first.

    A package's name starts with its type. None leaves a default package out.
    """
    defaults = {
        "dis": dis(),
        "ic": griddata(strt=20.0),
        "npf": griddata(icelltype=0, k=2.0),
        "chd": stress("1 1 1 20.0"),
        "oc": block("OPTIONS", "HEAD FILEOUT m.hds") + block("PERIOD 1", "SAVE HEAD ALL"),
    }
    packages = {name: text for name, text in (defaults | packages).items() if text is not None}
    entries = (f"{name.split('_')[0].upper()}6 m.{name} {name}" for name in packages)
    texts = {
        "mfsim.nam": block("OPTIONS")
        + block("TIMING", "TDIS6 m.tdis")
        + block("MODELS", "GWF6 m.nam m")
        + block("EXCHANGES")
        + block("SOLUTIONGROUP 1", "IMS6 m.ims m"),
        "m.tdis": block("OPTIONS", *timing)
        + block("DIMENSIONS", f"NPER {len(periods)}")
        + block("PERIODDATA", *periods),
        "m.ims": TIGHT_SOLVER,
        "m.nam": block("OPTIONS", *["NEWTON"] * newton) + block("PACKAGES", *entries),
        **{f"m.{name}": text for name, text in packages.items()},
        **dict(files),
    }
    for name, text in texts.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(text if isinstance(text, bytes) else text.encode())
    return folder


def transient(**arrays):
    return griddata(**{"iconvert": 0, "ss": 1e-3, **arrays}) + block("PERIOD 1", "TRANSIENT")


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}
