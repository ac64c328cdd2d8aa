"""What the benchmarks share: their cases, their clock and their tables."""

import argparse
import json
import resource
import subprocess
import sys
import time
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

import rivals

HERE = Path(__file__).resolve().parent
Row = tuple[str, float, str, float | None, str]  # work, seconds, against, its seconds, remarks


class Unavailable(Exception):
    """A measurement needs a model or a program that is not here."""


class Bench:
    def __init__(self, options: argparse.Namespace, scratch: Path) -> None:
        self.options, self.scratch = options, scratch
        self.left_out: dict[str, str] = {}  # what, and why
        self.failed = False
        self._mf6: dict[str, list[rivals.Cost]] = {}

    def leave_out(self, what: str, why: str) -> None:
        self.left_out[what] = why

    @contextmanager
    def attempting(self, what: str) -> Iterator[None]:
        """Note a measurement that cannot be made, or that fails, and go on to the next."""
        try:
            yield
        except Unavailable as error:
            self.leave_out(what, str(error))
        except subprocess.CalledProcessError as error:
            self.leave_out(what, f"`{error.cmd}` failed")
            self.failed = True

    def wants(self, name: str) -> bool:
        return not self.options.models or name in self.options.models

    def case(self, name: str) -> Path:
        workloads = self.options.shared / "benchmarks"
        if name == "demo":
            if not (folder := self.scratch / name).exists():
                rivals.cost_of([sys.executable, "-m", "aquifit", name, "-o", name], self.scratch)
            return folder
        if (given := workloads / name).is_dir():
            return given.resolve()
        folder = (self.options.cases or self.scratch).resolve() / name
        if not (folder / "sites.csv").exists():
            if not (maker := workloads / "make_case.py").exists():
                raise Unavailable(f"the workloads are not in {workloads} (see --shared)")
            subprocess.run([sys.executable, maker, name, folder], check=True, stdout=sys.stderr)
        return folder

    def cases(self, *names: str) -> Iterator[tuple[str, Path]]:
        """Return those of the cases that are wanted and at hand."""
        for name in filter(self.wants, names):
            with self.attempting(name):
                yield name, self.case(name)

    def measure(self, task: str, *arguments: object) -> dict[str, Any]:
        """Call a function of tasks.py, or "module.function", in a process of its own."""
        command = [sys.executable, HERE / "tasks.py", task, *map(str, arguments)]
        return json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)

    def mf6_folder(self, name: str) -> Path:
        return self.scratch / f"{name}.mf6"

    def mf6_runs(self, name: str) -> list[rivals.Cost]:
        """Return the costs of mf6 on a case. All rows share them."""
        if name not in self._mf6:
            self._mf6[name] = rivals.run_mf6(self.case(name) / "model", self.mf6_folder(name))
        return self._mf6[name]

    def mf6(self, name: str) -> float | None:
        return min((cost.seconds for cost in self.mf6_runs(name)), default=None)


def timed(work: Callable[[], Any], repeats: int = 1) -> tuple[float, Any]:
    """Return the best time, and the last result."""
    best, result = np.inf, None
    for _ in range(repeats):
        del result
        start = time.perf_counter()
        result = work()
        best = min(best, time.perf_counter() - start)
    return best, result


def peak_gigabytes() -> float:
    status = Path("/proc/self/status")
    if status.exists():  # getrusage would count the parent's peak too
        return 1024e-9 * int(status.read_text().split("VmHWM:")[1].split()[0])
    return 1e-9 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def print_table(
    header: Sequence[str], rows: Iterable[Sequence[Any]], right: Collection[str] = ()
) -> None:
    """In Markdown, each row as soon as it is measured."""
    rule = "".join("--:|" if name in right else "---|" for name in header)
    print(f"\n| {' | '.join(header)} |\n|{rule}", flush=True)
    for row in rows:
        cells = (figure(cell) if isinstance(cell, float) else str(cell) for cell in row)
        print(f"| {' | '.join(cells)} |", flush=True)


def print_ratios(rows: Iterable[Row]) -> None:
    print_table(
        ("work", "seconds", "against", "its seconds", "ratio", ""),
        (
            (work, ours, *((against, theirs, theirs / ours) if theirs else ("",) * 3), remarks)
            for work, ours, against, theirs, remarks in rows
        ),
        right=("seconds", "its seconds", "ratio"),
    )
