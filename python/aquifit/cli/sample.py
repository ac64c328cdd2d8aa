"""`aquifit sample`."""

from pathlib import Path
from typing import Annotated

import typer

from ..calibration.sampling import SAMPLERS, sampler_of
from ..errors import InputError
from ..io.output_files import writing
from ..io.output_folder import check_folder
from ..io.store import protect_foreign
from ..problem import Problem
from ..results.posterior import Posterior
from .common import Case, Memory, Output, Overwrite, Threads, reporting, resumable

_STATE = "sampling-state.npz"


def sample(
    case: Case,
    output: Output = Path("aquifit-samples"),
    method: Annotated[
        str | None,
        typer.Option(help=f"{', '.join(SAMPLERS)}. Default: the project file's, or by size."),
    ] = None,
    scheduler: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS", help="Of a Dask cluster. Default: this machine's cores."),
    ] = None,
    seed: Annotated[
        int | None, typer.Option(min=0, help="Default: 1, or that of the run that is resumed.")
    ] = None,
    max_runs: Annotated[int | None, typer.Option(help="The budget of dream.")] = None,
    members: Annotated[int | None, typer.Option(help="The size of the ensemble of ies.")] = None,
    resume: Annotated[
        bool | None,
        typer.Option(
            "--resume/--restart",
            help="Go on from the state in the folder, or start afresh. Default: go on, if saved.",
        ),
    ] = None,
    threads: Threads = None,
    memory: Memory = None,
    overwrite: Overwrite = False,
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
    raise typer.Exit(0 if posterior.converged else 1)
