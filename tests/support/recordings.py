"""What the real MODFLOW programs computed for each scenario: one file in tests/recordings."""

import csv
import hashlib
import re
import shutil
import tempfile
from dataclasses import asdict, dataclass
from pathlib import Path

import flopy
import numpy as np

from support import programs

FOLDER = Path(__file__).resolve().parents[1] / "recordings"
FORMAT = 1


class RecordingError(Exception):
    """A scenario has no recording that belongs to its present input."""


@dataclass
class Recording:
    program: str
    version: str
    fingerprint: str
    heads: np.ndarray  # by step, with NaN in inactive and dry cells
    terms: list[str]  # of the budget: "ghb(edge)" in MODFLOW 6, "head_dep_bounds" in the others
    rates: np.ndarray  # net, into the aquifer, by term and step

    def save(self, name, folder=FOLDER):
        np.savez_compressed(folder / f"{name}.npz", format=FORMAT, **asdict(self))


def load(name, model_folder, folder=FOLDER):
    """Return the recording of the scenario whose input is in `model_folder`."""

    def unusable(reason):
        return RecordingError(f"{name} {reason}. Record it: python tests/record.py {name}")

    path = folder / f"{name}.npz"
    if not path.exists():
        raise unusable("has no recording")
    with np.load(path) as file:
        stored = {key: v.tolist() if v.dtype.kind != "f" else v for key, v in file.items()}
    if stored.pop("format") != FORMAT:
        raise unusable("was recorded in another format")
    if stored["fingerprint"] != fingerprint(model_folder):
        raise unusable("has changed since it was recorded")
    return Recording(**stored)


def record(program, model_folder):
    """Run the program on a copy of the model, and return what it computed."""
    with tempfile.TemporaryDirectory() as scratch:
        copy = shutil.copytree(model_folder, Path(scratch) / "model")
        control = next(copy.glob("*.oc"))
        if program == "mf6":  # Its listing has too few digits.
            place, request, read = "begin options", "BUDGETCSV FILEOUT budget.csv", read_budget_csv
        else:
            place, request, read = r"period +\d+ +step +\d+", "PRINT BUDGET", read_listing
        control.write_text(re.sub(f"(?i){place}", rf"\g<0>\n  {request}", control.read_text()))
        version = programs.run(program, copy)
        budget = read(copy)
        heads, rates = programs.read_heads(copy), np.array(list(budget.values()))
    return Recording(program, version, fingerprint(model_folder), heads, list(budget), rates)


def read_budget_csv(folder):
    """Return the net rate of each term in each step, from MODFLOW 6's budget table."""
    header, *rows = csv.reader((folder / "budget.csv").read_text().lower().splitlines())
    columns = dict(zip(header, np.array(rows, float).T, strict=True))
    terms = [title.removesuffix("_in") for title in header if title.endswith(")_in")]
    return {term: columns[f"{term}_in"] - columns[f"{term}_out"] for term in terms}


def read_listing(folder):
    """Return the same from the listing of MODFLOW-2005 or MODFLOW-NWT."""
    table = flopy.utils.MfListBudget(next(folder.glob("*.list"))).get_incremental()
    terms = [title.removesuffix("_IN") for title in table.dtype.names if title.endswith("_IN")]
    return {t.lower(): table[f"{t}_IN"] - table[f"{t}_OUT"] for t in terms if t != "TOTAL"}


def fingerprint(model_folder):
    """Return a hash of a model's words and numbers.

    It ignores what differs between two runs, machines or releases of FloPy: comments, which hold
    the date, spacing, letter case, and a number's notation and its digits after the sixth.
    """
    digest = hashlib.sha256()
    for path in sorted(filter(Path.is_file, model_folder.rglob("*"))):
        words = re.sub("#.*", "", path.read_text("latin-1").lower()).split()
        name = path.relative_to(model_folder).as_posix()
        digest.update(" ".join([name, *map(plain, words), "\n"]).encode())
    return digest.hexdigest()[:16]


def plain(word):
    try:
        # The factor moves a round number such as 0.1234565 off the point where rounding turns.
        return f"{float(word) * (1 + 1e-9) + 0:.5e}"
    except ValueError:
        return word
