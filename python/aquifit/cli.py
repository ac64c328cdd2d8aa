"""The command line. Exit status: 0 done, 1 not converged, 2 bad input."""

import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import pandas as pd
import typer

from . import __version__
from .demo import TRUTH, write_demo
from .errors import AquifitError, ConvergenceError
from .methods import method_of
from .modflow import load
from .modflow.comparison import Comparison
from .modflow.external import External
from .modflow.heads import write_heads
from .problem import Problem
from .results import Fit
from .results.files import protect, write_table, writing

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

Output = Annotated[Path, typer.Option("--output", "-o", metavar="DIR", help="The folder to write.")]
Threads = Annotated[int | None, typer.Option(min=1, help="Default: the cores available.")]
Memory = Annotated[
    str | None, typer.Option(metavar="SIZE", help="Such as 4GB. Default: half of the machine's.")
]


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"aquifit {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Calibrate MODFLOW groundwater models, fast, with exact derivatives."""


@contextmanager
def _reporting() -> Iterator[None]:
    """Show log lines, and turn the errors that users can mend into a message and a status."""
    log, handler = logging.getLogger("aquifit"), logging.StreamHandler()
    level = log.level
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    try:
        yield
    except (AquifitError, OSError) as error:
        print(f"Error: {error}", file=sys.stderr)
        raise typer.Exit(1 if isinstance(error, ConvergenceError) else 2) from None
    finally:
        log.removeHandler(handler)
        log.setLevel(level)


def _show_iteration(row: dict[str, float]) -> None:
    if row["iteration"] == 0:
        print(f"{'iteration':>9} {'phi':>13} {'phi_prior':>13} {'simulations':>11} {'seconds':>8}")
    print(
        f"{row['iteration']:9d} {row['phi']:13.6g} {row['phi_prior']:13.6g} "
        f"{row['simulations']:11d} {row['seconds']:8.2f}",
        flush=True,
    )


def _calibrate(case: Path, output: Path, method: str | None, **resources: Any) -> Fit:
    if method is not None:
        method_of(method)
    problem = Problem.from_file(case, **resources)
    problem.check_output(output)
    with writing(output):  # fail now, rather than after the work
        print(
            f"Calibrating {len(problem.parameter_names)} parameters "
            f"to {len(problem.observations)} observations.",
            flush=True,
        )
    fit = problem.solve(method, progress=_show_iteration)
    fit.write(output)
    print(f"\n{fit.summary()}\n\nThe results and the calibrated model are in {output}.")
    return fit


@app.command()
def demo(output: Output = Path("aquifit-demo")) -> None:
    """Build a small model, calibrate it, and show the result."""
    with _reporting():
        case = write_demo(output)
        print(f"Wrote a synthetic valley aquifer and its project file, {case}.")
        fit = _calibrate(case, output / "results", None)
    table = pd.DataFrame({"true": TRUTH, "estimated": fit.parameters})
    print(f"\nThe measurements were made with known multipliers, and noise:\n{table.round(3)}")
    raise typer.Exit(0 if fit.converged else 1)


@app.command()
def run(
    model: Annotated[Path, typer.Argument(help="The model's folder, or its name file.")],
    output: Output = Path("aquifit-run"),
    threads: Threads = None,
    memory: Memory = None,
    compare: Annotated[
        bool, typer.Option("--compare", help="Run your MODFLOW too, and show the differences.")
    ] = False,
    executable: Annotated[
        str | None, typer.Option(help="For --compare. Default: mf6, mf2005 or mfnwt on PATH.")
    ] = None,
) -> None:
    """Simulate a MODFLOW model, and write its heads and its water budget."""
    with _reporting():
        loaded = load(model)
        heads, budget = output / f"{Path(loaded.name).name}.hds", output / "budget.csv"
        protect(loaded.source.paths, [heads, budget])
        comparison = Comparison(loaded, External(executable=executable)) if compare else None
        with writing(output):
            steps = len(loaded.timing.end)
            print(f"Simulating {loaded.grid.size} cells in {steps} time steps.", flush=True)
            result = loaded.simulate(threads, memory)
            write_heads(result, heads)
            write_table(pd.DataFrame({"time": result.times, **result.budget}), budget)
        print(f"Wrote {heads} and {budget}.", flush=True)
        if comparison:
            print(comparison.with_run(result))


@app.command()
def calibrate(
    case: Annotated[Path, typer.Argument(help="The project file.")],
    output: Output = Path("aquifit-results"),
    method: Annotated[
        str | None, typer.Option(help="lm, gn or lbfgs. Default: the project file's, or lm.")
    ] = None,
    threads: Threads = None,
    memory: Memory = None,
) -> None:
    """Calibrate a model, and write the results and the calibrated MODFLOW input."""
    with _reporting():
        fit = _calibrate(case, output, method, threads=threads, memory=memory)
    raise typer.Exit(0 if fit.converged else 1)


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a name that the terminal cannot show is no error
            stream.reconfigure(errors="backslashreplace")
    app(prog_name="aquifit")
