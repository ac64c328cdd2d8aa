"""Time aquifit beside mf6, pestpp-glm, mf6adj and its own reference implementation.

    python bench/run.py [--only commands loading ...] [--models neversink ...] [--pest FOLDER]

`commands` sets whole commands against whole commands. The workloads after it time single calls,
each in a process of its own, which also gives its peak memory. Each study_*.py compares a method
with its paper. What needs a model or a program that is not here is left out, and listed at the end.
"""

import argparse
import os
import platform
import shutil
import sys
import tempfile
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path

import numpy as np

import commands
import rivals
import synthetic
from harness import HERE, Bench, Row, print_ratios


class Workloads(Bench):
    def simulation(self, name: str) -> Iterator[Row]:
        case, theirs, saved = self.case(name), self.mf6(name), self.scratch / "heads.npy"
        ours = self.measure("simulate", case, saved)
        remarks = f"first call {ours['cold']:.2f} s; {ours['peak']:.2f} GB"
        if theirs:
            error = np.nanmax(np.abs(rivals.heads(self.mf6_folder(name)) - np.load(saved)))
            remarks += f"; heads differ by {error:.0e}"
        yield f"`{name}`: simulate", ours["seconds"], "one mf6 run", theirs, remarks
        if name != "regional":
            numpy = self.measure("simulate_reference", case, saved)
            remarks = f"heads differ by {numpy['error']:.0e}"
            yield f"`{name}`: simulate", ours["seconds"], "reference", numpy["seconds"], remarks
        yield from self.gradient(name)

    def gradient(self, name: str) -> Iterator[Row]:
        ours = self.measure("gradient", self.case(name))
        remarks = f"{ours['seconds'] / ours['simulation']:.2f} simulations; {ours['peak']:.2f} GB"
        yield f"`{name}`: gradient, with its simulation", ours["seconds"], "", None, remarks

    def plain(self) -> Iterator[Row]:
        yield from self.simulation("plain")

    def regional(self) -> Iterator[Row]:
        yield from self.simulation("regional")

    def fan(self) -> Iterator[Row]:
        yield from self.simulation("fan")
        case = self.case("fan")
        work = "`fan`: Jacobian, with its simulation"
        one_run = self.mf6("fan")
        ours = self.measure("jacobian", case, self.scratch / "jacobian.npy", 2)
        runs, seconds = ours["parameters"] + 1, ours["seconds"]
        remarks = f"first call {ours['cold']:.1f} s; {ours['peak']:.2f} GB"
        yield (
            work,
            seconds,
            f"{runs:,} mf6 runs on two cores, extrapolated from one",
            one_run and one_run * runs / 2,
            remarks,
        )
        by_numpy = self.measure("jacobian_reference", case, self.scratch / "jacobian.npy")
        remarks = f"extrapolated from every {by_numpy['every']}th column; "
        remarks += f"rows differ by {by_numpy['error']:.0e}"
        yield work, seconds, "reference", by_numpy["seconds"], remarks
        alone = self.measure("jacobian", case, self.scratch / "jacobian.npy", 1)
        yield work, seconds, "one thread", alone["seconds"], ""

    def freyberg(self) -> Iterator[Row]:
        ours, one_run = self.measure("solve", self.case("freyberg"), 3), self.mf6("freyberg")
        remarks = f"first call {ours['cold']:.2f} s; {ours['verdict']}"
        if one_run:
            remarks = f"{ours['seconds'] / one_run:.1f} mf6 runs; {remarks}"
        yield "`freyberg`: solve", ours["seconds"], "", None, remarks

    def draws(self) -> Iterator[Row]:
        name = self.options.draws_of
        ours = self.measure("prior_draws", self.case(name), 20)
        times, counts = zip(*ours["draws"], strict=True)
        solved, median = [count for count in counts if count is not None], float(np.median(times))
        remarks = f"{len(solved)} converge; the slowest takes {max(times):.3g} s, "
        remarks += f"{max(times) / median:.1f} times the median"
        if solved:
            remarks += f"; median {np.median(solved):g} iterations, at most {max(solved)}"
        remarks += "; the start takes {:.3g} s and {}".format(*ours["start"])
        work = f"`{name}`: {len(times)} draws from the prior, each from the last, median"
        yield work, median, "", None, remarks

    def loading(self) -> Iterator[Row]:
        for name, case in self.cases("neversink", "regional", "fan", "plain"):
            copy = self.scratch / f"{name}.validated"
            theirs = rivals.time_mf6(case / "model", copy, "-m", "validate")
            ours = self.measure("load", case)
            script = f"import aquifit; aquifit.load({str(case / 'model')!r})"
            whole = rivals.time_command([sys.executable, "-c", script], self.scratch)
            remarks = f"{whole:.2f} s with Python's start; {ours['peak']:.2f} GB"
            yield f"`{name}`: load", ours["seconds"], "mf6 -m validate", theirs, remarks
        if not self.wants("daily"):
            return
        case = synthetic.daily(self.scratch / "daily")
        theirs = rivals.time_mf6(case / "model", self.scratch / "daily.mf6")
        ours = self.measure("load", case)
        yield "900 cells, 3,650 periods: load", ours["seconds"], "one mf6 run", theirs, ""

    def kernels(self) -> Iterator[Row]:
        for work, (ours, rival, theirs, error) in self.measure("kernels")["rows"].items():
            yield work, ours, rival, theirs, f"residual {error:.0e}"

    def scaling(self) -> Iterator[Row]:
        found: dict[int, float] = {}
        for side in (50, 89, 158, 281, 500):
            case, cells = synthetic.write(self.scratch / f"size{side}", side), 4 * side**2
            ours = self.measure("simulate", case, self.scratch / "heads.npy")
            tenth = [seconds for size, seconds in found.items() if 9.5 < cells / size < 10.5]
            remarks = (
                f"{ours['seconds'] / tenth[0]:.1f} times that of a tenth the cells" if tenth else ""
            )
            found[cells] = ours["seconds"]
            yield f"{cells:,} cells: simulate", ours["seconds"], "", None, remarks
        if self.options.plot:
            synthetic.plot(found, self.options.plot)

    def rows(self, workloads: list[str]) -> Iterator[Row]:
        for name in workloads:
            with self.attempting(name):
                yield from getattr(self, name)()


WORKLOADS = (
    "plain",
    "fan",
    "regional",
    "freyberg",
    "draws",
    "loading",
    "kernels",
    "scaling",
)
STUDIES = tuple(sorted(path.stem.removeprefix("study_") for path in HERE.glob("study_*.py")))
PARTS = ("commands", *WORKLOADS, *STUDIES)
MODELS = sorted({name for name, _ in commands.ROWS} | {"plain", "daily"})


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument(
        "--models", nargs="+", choices=MODELS, help="only these rows of `commands` and `loading`"
    )
    parser.add_argument(
        "--commands",
        nargs="+",
        choices=commands.WORK,
        default=commands.WORK,
        help="only this work of `commands`",
    )
    parser.add_argument("--shared", type=Path, default=HERE.parents[1] / "shared")
    parser.add_argument("--cases", type=Path, help="keep the generated cases in this folder")
    parser.add_argument("--pest", type=Path, help="PEST++'s benchmarks/mf6_freyberg/template")
    parser.add_argument("--plot", type=Path, help="draw time against size in this file")
    parser.add_argument("--draws-of", default="neversink", help="the case for `--only draws`")
    return parser.parse_args()


def main() -> None:
    options = parse_arguments()
    # An installed package has its bytecode, so the commands must be free to keep theirs.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    found = [name for name in ("mf6", "pestpp-glm") if shutil.which(name)]
    print(f"{platform.machine()}, {os.cpu_count()} cores; on PATH: {', '.join(found) or '-'}")
    with tempfile.TemporaryDirectory(prefix="aquifit-bench-") as scratch:
        bench = Workloads(options, Path(scratch))
        if "mf6" not in found:
            bench.leave_out("every comparison with MODFLOW", "it needs mf6 on PATH")
        if "commands" in options.only:
            commands.report(bench)
        if workloads := [name for name in options.only if name in WORKLOADS]:
            print_ratios(bench.rows(workloads))
        for name in (name for name in options.only if name in STUDIES):
            print(f"\n## {name}")
            with bench.attempting(f"the rest of {name}"):
                import_module(f"study_{name}").report(bench)
    for reason in dict.fromkeys(bench.left_out.values()):
        parts = (what for what, why in bench.left_out.items() if why == reason)
        print(f"\nLeft out {', '.join(parts)}: {reason}.")
    sys.exit(bench.failed)


if __name__ == "__main__":
    main()
