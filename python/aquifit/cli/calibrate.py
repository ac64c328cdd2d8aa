"""`aquifit calibrate` and `aquifit demo`."""

from pathlib import Path
from typing import Any

import click
import pandas as pd

from ..io.output_files import writing
from ..io.store import protect_foreign
from ..methods import BY_NAME, method_of
from ..problem import Problem
from ..results import Fit
from .common import (
    Command,
    case_argument,
    memory_option,
    output_option,
    overwrite_option,
    reporting,
    resumable,
    threads_option,
)


def _show_iteration(row: dict[str, float]) -> None:
    if row["iteration"] == 0:
        print(f"{'iteration':>9} {'phi':>13} {'phi_prior':>13} {'simulations':>11} {'seconds':>8}")
    print(
        f"{row['iteration']:9d} {row['phi']:13.6g} {row['phi_prior']:13.6g} "
        f"{row['simulations']:11d} {row['seconds']:8.2f}",
        flush=True,
    )


def _calibrate(
    case: Path,
    output: Path,
    method: str | None = None,
    resume: bool = False,
    overwrite: bool = False,
    **resources: Any,
) -> Fit:
    if method is not None:
        method_of(method)
    problem = Problem.from_file(case, **resources)
    problem.check_output(output, overwrite)
    state = output / "calibration-state.npz"
    protect_foreign(state, overwrite or resume)
    with writing(output):  # fail now, rather than after the work
        print(
            f"Calibrating {len(problem.parameter_names)} parameters "
            f"to {len(problem.observations)} observations.",
            flush=True,
        )
    with resumable():
        fit = problem.solve(method, progress=_show_iteration, checkpoint=state, resume=resume)
        fit.write(output, overwrite)
    print(f"\n{fit.summary()}\n\nThe results and the calibrated model are in {output}.")
    return fit


@click.command(cls=Command)
@output_option("aquifit-demo")
def demo(output: Path) -> None:
    """Build a small model, calibrate it, and show the result."""
    from .demo import TRUTH, write_demo

    with reporting():
        case = write_demo(output)
        print(f"Wrote a synthetic valley aquifer and its project file, {case}.")
        fit = _calibrate(case, output / "results")
    table = pd.DataFrame({"true": TRUTH, "estimated": fit.parameters})
    print(f"\nThe measurements were made with known multipliers, and noise:\n{table.round(3)}")
    raise SystemExit(0 if fit.converged else 1)


@click.command(cls=Command)
@case_argument
@output_option("aquifit-results")
@click.option("--method", help=f"{', '.join(BY_NAME)}. Default: the project file's, or lm.")
@threads_option
@memory_option
@click.option("--resume", is_flag=True, help="Go on after an interruption.")
@overwrite_option
def calibrate(
    case: Path,
    output: Path,
    method: str | None,
    threads: int | None,
    memory: str | None,
    resume: bool,
    overwrite: bool,
) -> None:
    """Calibrate a model, and write the results and the calibrated MODFLOW input."""
    with reporting():
        fit = _calibrate(case, output, method, resume, overwrite, threads=threads, memory=memory)
    raise SystemExit(0 if fit.converged else 1)
