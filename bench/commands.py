"""Whole commands against whole commands: from the start of a process to its files on disk."""

import re
import shutil
import sys
from collections.abc import Iterator
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import aquifit
import rivals
from aquifit._util.resources import Resources
from harness import HERE, Bench, Unavailable, figure, print_table
from one_gradient import MEASURE, READINGS, TARGETS
from rivals import Cost, cost_of, median, repeated

AQUIFIT = sys.executable, "-m", "aquifit"
ROWS = (  # real models first
    ("neversink", "run"),
    ("shellmound", "run"),
    ("neversink", "calibrate"),
    ("freyberg", "calibrate"),
    ("freyberg", "gradient"),
    ("regional", "run"),
    ("fan", "calibrate"),
    ("demo", "run"),
    ("demo", "calibrate"),
)


class Comparison(NamedTuple):
    ours: Cost
    result: str
    rival: str = ""
    theirs: Cost | None = None
    in_runs: bool = False  # the rival is a unit of time, and does not do the same work


def _aquifit(command: str, given: Path, output: Path, finished: Path | None = None) -> Cost:
    def once() -> Cost:
        shutil.rmtree(output, ignore_errors=True)
        return cost_of([*AQUIFIT, command, given, "-o", output], output.parent, finished)

    return median(repeated(once))


def run(bench: Bench, name: str) -> Comparison:
    output = bench.scratch / f"{name}.run"
    ours = _aquifit("run", bench.case(name) / "model", output)
    if not (theirs := bench.mf6_runs(name)):
        return Comparison(ours, "")
    differences, unmatched = rivals.head_differences(output, bench.mf6_folder(name))
    result = f"heads differ by at most {differences.max():.1g}"
    result += f", 99 % of them by {np.percentile(differences, 99):.1g}"
    if unmatched:
        result += f"; {unmatched:,} are dry on one side only"
    return Comparison(ours, result, "`mf6`", median(theirs))


def calibrate(bench: Bench, name: str) -> Comparison:
    output = bench.scratch / f"{name}.calibrated"
    # A search that does not converge ends with status 1, and is reported.
    ours = _aquifit("calibrate", bench.case(name) / "case.toml", output, output / "fit.npz")
    fit = aquifit.Fit.load(output / "fit.npz")
    result = (
        f"phi + phi_prior {fit.phi + fit.phi_prior:,.5g} (phi {fit.phi:,.4g}); "
        f"{'converged' if fit.converged else 'not converged'} in {len(fit.history) - 1} iterations"
    )
    if name == "freyberg":
        if bench.options.pest and shutil.which("pestpp-glm") and shutil.which("mf6"):
            theirs, runs, phi = rivals.time_pest(bench.options.pest, bench.scratch / "pest")
            result += f"; PEST++, with its own prior, reaches a phi of {phi:.3g} in {runs} runs"
            return Comparison(ours, result, "`pestpp-glm`", theirs)
        bench.leave_out("PEST++", "it needs pestpp-glm and mf6 on PATH, and --pest")
    if not (one_run := bench.mf6_runs(name)):
        return Comparison(ours, result)
    return Comparison(ours, result, "one `mf6` run", median(one_run), in_runs=True)


def _suit_mf6adj(folder: Path) -> None:
    """Make the steady first period a very long transient one, and tighten MODFLOW's solver.

    mf6adj 1.4 carries nothing back from a transient step into a steady one, so its gradient by K
    would be 15 % off. The model's own tolerance of 1 cm is too loose to compare gradients by.
    """
    for suffix, old, new in (
        ("sto", "STEADY-STATE", "TRANSIENT"),
        ("tdis", r"(BEGIN PERIODDATA\s+)\S+", r"\g<1>1e8"),
        ("ims", r"(DVCLOSE\s+)\S+", r"\g<1>1e-6"),
    ):
        (path,) = folder.glob(f"*.{suffix}")
        path.write_text(re.sub(old, new, path.read_text()))


def _write_readings(case: Path, model: Any, folder: Path) -> None:
    """Give each of the case's wells a reading of 0 in every step, so that both sweep them all."""
    wells = pd.read_csv(case / "heads.csv")[["name", "layer", "row", "col"]].drop_duplicates()
    timing = model.timing
    within = np.arange(len(timing.end)) - timing.first_step[timing.period]
    steps = pd.DataFrame({"period": timing.period + 1, "step": within + 1, "time": timing.end})
    table = wells.merge(steps, how="cross").assign(value=0.0, weight=1.0)
    table.drop(columns=["period", "step"]).to_csv(folder / READINGS, index=False)
    lines = "".join(
        f"{r.period} {r.step} {r.layer} {r.row} {r.col} head residual {r.weight} {r.value}\n"
        for r in table.itertuples()
    )
    (folder / MEASURE).write_text(
        f"begin performance_measure phi\n{lines}end performance_measure\n"
    )


def _cell_values(folder: Path, nodes: Any) -> Any:
    import flopy

    gwf = flopy.mf6.MFSimulation.load(sim_ws=folder, verbosity_level=0).get_model()
    arrays = {"k": gwf.npf.k, "k33": gwf.npf.k33, "ss": gwf.sto.ss}
    return np.array([arrays[target].array.ravel()[nodes] for target in TARGETS])


def gradient(bench: Bench, name: str) -> Comparison:
    case, library = bench.case(name), rivals.mf6_library()
    if not (find_spec("mf6adj") and library):
        raise Unavailable("it needs the package mf6adj, and libmf6 beside the mf6 on PATH")
    folder = rivals.writable_copy(case / "model", bench.scratch / f"{name}.gradient")
    _suit_mf6adj(folder)
    model = aquifit.load(folder)
    _write_readings(case, model, folder)
    script = sys.executable, HERE / "one_gradient.py"
    ours, theirs = (
        median(repeated(partial(cost_of, [*script, *arguments], folder)))
        for arguments in (["aquifit"], ["mf6adj", library])
    )
    with np.load(folder / "aquifit.npz") as first, np.load(folder / "mf6adj.npz") as second:
        found = first["by_multipliers"]
        difference = second["by_values"] * _cell_values(folder, model.grid.nodes) - found
        inner = f"{first['seconds']:.2g} s and {second['seconds']:.2g} s"
    shares = 100 * np.linalg.norm(difference, axis=1) / np.linalg.norm(found, axis=1)
    each = ", ".join(f"{share:.2g} % for {t}" for t, share in zip(TARGETS, shares, strict=True))
    result = f"{found.size:,} derivatives, which differ by {each}; {inner} without the imports"
    return Comparison(ours, result, "`mf6adj`", theirs)


WORK = {"run": run, "calibrate": calibrate, "gradient": gradient}


def _cells(cost: Cost, cores: int) -> list[Any]:
    return [cores, cost.seconds, cost.cpu, f"{cost.gigabytes:.2f}"]


def _rows(bench: Bench) -> Iterator[list[Any]]:
    for name, work in ROWS:
        if work not in bench.options.commands or not bench.wants(name):
            continue
        label = "one gradient" if work == "gradient" else f"`aquifit {work}`"
        with bench.attempting(f"{work} on {name}"):
            ours, result, rival, theirs, in_runs = WORK[work](bench, name)
            against = [""] * 6
            if theirs:
                ratio = f"{figure(theirs.seconds / ours.seconds)} times as fast"
                if in_runs:
                    ratio = f"the time of {figure(ours.seconds / theirs.seconds)} runs"
                against = [rival, *_cells(theirs, 1), ratio]
            yield [f"`{name}`", label, *_cells(ours, Resources.of().threads), *against, result]


def report(bench: Bench) -> None:
    # Making the demo, which calibrates it, and one run leave the bytecode that an installation has.
    cost_of([*AQUIFIT, "run", bench.case("demo") / "model", "-o", "first"], bench.scratch)
    cost = "cores", "seconds", "CPU s", "GB"
    header = "model", "work", *cost, "against", *cost, "ratio", "result"
    print_table(header, _rows(bench), right=cost)
