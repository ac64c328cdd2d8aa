"""`aquifit sample`."""

from pathlib import Path

import click

from ..calibration.sampling import SAMPLERS, sampler_of
from ..errors import InputError
from ..io.output_files import writing
from ..io.output_folder import check_folder
from ..io.store import protect_foreign
from ..problem import Problem
from ..results.posterior import Posterior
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

_STATE = "sampling-state.npz"


@click.command(cls=Command)
@case_argument
@output_option("aquifit-samples")
@click.option("--method", help=f"{', '.join(SAMPLERS)}. Default: the project file's, or by size.")
@click.option(
    "--scheduler", metavar="ADDRESS", help="Of a Dask cluster. Default: this machine's cores."
)
@click.option(
    "--seed", type=click.IntRange(min=0), help="Default: 1, or that of the run that is resumed."
)
@click.option("--max-runs", type=int, help="The budget of dream.")
@click.option("--members", type=int, help="The size of the ensemble of ies.")
@click.option(
    "--resume/--restart",
    default=None,
    help="Go on from the state in the folder, or start afresh. Default: go on, if saved.",
)
@threads_option
@memory_option
@overwrite_option
def sample(
    case: Path,
    output: Path,
    method: str | None,
    scheduler: str | None,
    seed: int | None,
    max_runs: int | None,
    members: int | None,
    resume: bool | None,
    threads: int | None,
    memory: str | None,
    overwrite: bool,
) -> None:
    """Sample the posterior of the parameters, saving the state on the way."""
    given = {"max_runs": max_runs, "members": members}
    headed = False

    def show(row: dict[str, float]) -> None:
        nonlocal headed
        if not headed:
            print(*(f"{key:>11}" for key in row))
        headed = True
        print(*(f"{v:11{'d' if isinstance(v, int) else '.5g'}}" for v in row.values()), flush=True)

    with reporting(), resumable():
        problem = Problem.from_file(case, threads=threads, memory=memory)
        options = {key: value for key, value in given.items() if value is not None}
        sampler = sampler_of(method, options, problem.sampler, len(problem.parameter_names))
        state = output / _STATE
        check_folder(output, Posterior.FILES, problem._definition.inputs, overwrite)
        with writing(output):  # fail now, rather than after the work
            resume = state.exists() if resume is None else resume
        protect_foreign(state, overwrite or resume)
        print(
            f"{'Resuming' if resume else 'Starting'} {sampler.name} for "
            f"{len(problem.parameter_names)} parameters and {len(problem.observations)} "
            "observations.",
            flush=True,
        )
        try:
            posterior = problem.sample(
                sampler,
                1 if seed is None and not resume else seed,
                scheduler=scheduler,
                checkpoint=state,
                resume=resume,
                progress=show,
            )
        except InputError as error:
            hint = " --restart starts afresh." * (resume and str(state) in str(error))
            raise InputError(f"{error}{hint}") from None
        posterior.write(output, overwrite)
        print(f"\n{posterior.summary()}\n\nThe results are in {output}.")
    raise SystemExit(0 if posterior.converged else 1)
