"""What the benchmarks share: their cases, their clock and their tables."""

import argparse
import json
import resource
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

import rivals

HERE = Path(__file__).resolve().parent
Row = tuple[str, float, str, float | None, str]  # work, seconds, against, its seconds, remarks


class Bench:
    def __init__(self, options: argparse.Namespace, scratch: Path) -> None:
        self.options, self.scratch = options, scratch
        self._mf6: dict[str, float | None] = {}

    def case(self, name: str) -> Path:
        if (given := self.options.shared / "benchmarks" / name).is_dir():
            return given.resolve()
        folder = (self.options.cases or self.scratch).resolve() / name
        if not (folder / "sites.csv").exists():
            maker = self.options.shared / "benchmarks" / "make_case.py"
            subprocess.run([sys.executable, maker, name, folder], check=True)
        return folder

    def measure(self, task: str, *arguments: object) -> dict[str, Any]:
        """Call a function of tasks.py, or "module.function", in a process of its own."""
        command = [sys.executable, HERE / "tasks.py", task, *map(str, arguments)]
        return json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)

    def mf6(self, name: str) -> float | None:
        if name not in self._mf6:
            self._mf6[name] = rivals.time_mf6(
                self.case(name) / "model", self.scratch / f"{name}.mf6"
            )
        return self._mf6[name]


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


def print_table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """In Markdown, each row as soon as it is measured."""
    print(f"\n| {' | '.join(header)} |\n|{'---|' * len(header)}")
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
    )
