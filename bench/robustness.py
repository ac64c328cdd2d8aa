"""Compare aquifit with mf6 on hard models: at random parameter values, and in time.

python bench/robustness.py [--shared DIR] [--only random wide]
"""

import argparse
import re
import shutil
import subprocess
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd

import aquifit
import rivals


def mf6_converges(problem: aquifit.Problem, values: np.ndarray) -> bool:
    adjustments = problem._forward.adjusted.adjustments
    with tempfile.TemporaryDirectory() as folder:
        problem.model.source.write(Path(folder), adjustments.changes(np.log(values)))
        screen = subprocess.run(
            ["mf6"], cwd=folder, capture_output=True, text=True, check=False
        ).stdout
    return "Normal termination" in screen and not re.search("(?i)convergence failure", screen)


def random_sets(name: str, problem: aquifit.Problem, count: int) -> None:
    lower, upper = np.log(problem.bounds)
    failed = []
    for values in np.exp(np.random.default_rng(1).uniform(lower, upper, (count, len(lower)))):
        try:
            problem.predict(values)
        except aquifit.ConvergenceError:
            failed.append(values)
    with ThreadPoolExecutor(2) as pool:
        missed = sum(pool.map(lambda values: mf6_converges(problem, values), failed))
    print(
        f"{name}: {len(failed)} of {count} sets fail; mf6 converges on {missed} of those",
        flush=True,
    )


def drying_problem(folder: Path) -> aquifit.Problem:
    """K in 16 blocks, within a factor of 10, and recharge within one of 3."""
    model = aquifit.load(folder)
    rows, columns = np.indices(model.grid.shape[1:])
    blocks = 1 + 4 * (4 * rows // len(rows)) + 4 * columns // rows.shape[1]
    groups = [
        aquifit.Zones("k", "k", blocks, bounds=(0.1, 10)),
        aquifit.Zones("recharge", "rch.recharge", bounds=(1 / 3, 3)),
    ]
    site = {"name": "w", "node": model.grid.nodes[0] + 1, "time": model.timing.end[-1], "value": 0}
    return aquifit.Problem(model, groups, pd.DataFrame([site]))


def wide_models(folder: Path) -> None:
    print("\n| model | load and simulate, s | mf6, s | ratio |\n|---|--:|--:|--:|")
    for model in sorted(path for path in folder.iterdir() if path.is_dir()):
        with tempfile.TemporaryDirectory() as scratch:
            copy = shutil.copytree(model, Path(scratch) / "model", copy_function=shutil.copyfile)
            theirs = rivals.time_command(["mf6"], copy)
        if theirs > 1:
            start = time.perf_counter()
            aquifit.load(model).simulate()
            ours = time.perf_counter() - start
            print(
                f"| `{model.name}` | {ours:.2f} | {theirs:.1f} | {theirs / ours:.1f} |", flush=True
            )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--shared", type=Path, default=Path(__file__).resolve().parents[2] / "shared"
    )
    parser.add_argument("--only", nargs="+", choices=("random", "wide"), default=("random", "wide"))
    options = parser.parse_args()
    wide = options.shared / "modflow" / "wide"
    if not (shutil.which("mf6") and wide.is_dir()):
        parser.error(f"this needs mf6 on PATH, and the models in {wide}")
    if "random" in options.only:
        freyberg = aquifit.Problem.from_file(options.shared / "benchmarks/freyberg/case.toml")
        random_sets("freyberg", freyberg, 200)
        random_sets("test014_NWTP3Low", drying_problem(wide / "test014_NWTP3Low"), 50)
    if "wide" in options.only:
        wide_models(wide)


if __name__ == "__main__":
    main()
