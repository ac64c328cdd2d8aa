"""Running the user's own MODFLOW."""

import logging
import os
import shutil
import subprocess
import tempfile
import time
from concurrent.futures import Executor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .._util.arrays import Floats, is_number, is_whole
from .._util.workers import check_scheduler
from ..errors import ConvergenceError, InputError
from ..model.adjustments import Changes
from .outputs import Outputs

log = logging.getLogger("aquifit")

_TAIL = 20  # lines of the listing
_MOST_KEPT = 10  # folders of failed runs; a sampler may meet thousands


@dataclass(frozen=True, kw_only=True)
class External:
    """The external engine: MODFLOW itself runs every trial, and derivatives are differences.

    >>> engine = aquifit.External(executable="mf6", central=True)
    >>> slow = aquifit.Problem("model", aquifit.Zones("k", "k"), "heads.csv", engine=engine)

    Attributes:
        executable: by default mf6, mf2005 or mfnwt, as the model needs, from PATH.
        step: of the differences: a share of a multiplier, or a length for an offset.
        central: whether differences take two runs a parameter, rather than one.
        timeout: seconds after which a run counts as hung. By default that is ten times the longest
            run so far plus a minute, and the first run has no limit.
        retries: how often a failed run is tried again.
        scratch: the folder that takes the trials' folders; by default the temporary one.
        executor: a concurrent.futures.Executor for the runs of a Jacobian. By default as many run
            at once as the problem has threads.
        scheduler: instead, the address of a Dask scheduler, or a Client. Its workers need MODFLOW
            at the same path, or on their PATH.
    """

    executable: str | os.PathLike[str] | None = None
    step: float = 0.01
    central: bool = True
    timeout: float | None = None
    retries: int = 1
    scratch: str | os.PathLike[str] | None = None
    executor: Executor | None = None
    scheduler: Any = None

    def __post_init__(self) -> None:
        check_scheduler(self.scheduler)
        check_scheduler(self.executor)
        if self.executor is not None and self.scheduler is not None:
            raise InputError("Give an executor or a scheduler, and not both.")
        for name, good, rule in (
            ("step", is_number(self.step) and 0 < self.step < 1, "between 0 and 1"),
            ("central", isinstance(self.central, bool), "true or false"),
            (
                "timeout",
                self.timeout is None or (is_number(self.timeout) and self.timeout > 0),
                "above 0",
            ),
            ("retries", is_whole(self.retries) and self.retries >= 0, "a whole number"),
        ):
            if not good:
                raise InputError(f"{name} must be {rule}, not {getattr(self, name)!r}.")


class Runner:
    """Runs trials of one model, each in a folder of its own. It can be sent to other processes."""

    def __init__(self, outputs: Outputs, settings: External) -> None:
        name = os.fspath(settings.executable or outputs.program)
        self._outputs, self._executable = outputs, _located(name)
        self._retries, self._scratch = settings.retries, settings.scratch
        self._warned, self._kept = False, 0

    def __call__(self, changes: Changes, timeout: float | None) -> tuple[Floats, float]:
        """Return the results, and the seconds that MODFLOW took."""
        if not self._executable.exists():  # on another machine
            self._executable = _located(self._executable.name)
        if self._scratch:
            Path(self._scratch).mkdir(parents=True, exist_ok=True)
        for left in range(self._retries, -1, -1):
            folder, keep = Path(tempfile.mkdtemp(prefix="aquifit-trial-", dir=self._scratch)), False
            try:
                command = [self._executable, *self._outputs.write(folder, changes)]
                start = time.perf_counter()
                failure, screen = self._execute(command, folder, timeout)
                seconds = time.perf_counter() - start
                if not failure:
                    try:
                        return self._outputs.read(folder), seconds
                    except (OSError, ValueError) as error:
                        failure = f"left no usable results ({error})"
                listing, keep = _listing(folder, screen), left == 0 and self._kept < _MOST_KEPT
                self._kept += keep
            finally:
                if not keep:
                    shutil.rmtree(folder, ignore_errors=True)
        kept = f" Its folder is kept: {folder}" * keep
        raise ConvergenceError(
            f"{self._executable.name} {failure}.{kept}\nThe end of its listing:\n{listing}"
        )

    def _execute(self, command: list, folder: Path, timeout: float | None) -> tuple[str, str]:
        """Return what went wrong, if anything did, and what MODFLOW printed."""
        # Into a file, as a pipe would keep us waiting for anything that a hung run has started.
        with tempfile.TemporaryFile() as screen:
            try:
                status = subprocess.run(
                    command,
                    cwd=folder,
                    stdin=subprocess.DEVNULL,
                    stdout=screen,
                    stderr=subprocess.STDOUT,
                    timeout=timeout,
                    check=False,
                ).returncode
                failure = f"ended with the status {status}" if status else ""
            except subprocess.TimeoutExpired:
                failure = f"was stopped after {timeout:g} s"
            screen.seek(0)
            text = screen.read().decode(errors="replace")
        went_on = "failed to meet solver" in text.lower() and self._outputs.went_on(folder)
        if not (failure or went_on or "normal termination" in text.lower()):
            failure = "did not end normally"
        if not failure and (went_on or "convergence failure" in text.lower()) and not self._warned:
            self._warned = True
            log.warning(
                "MODFLOW did not converge in every step, and went on as CONTINUE or STOPERROR "
                "allows. Its heads may be no solution: check the budget in its listing."
            )
        return failure, text


def _located(name: str) -> Path:
    found = shutil.which(name)
    if found is None:
        raise InputError(
            f"The executable '{name}' was not found. Put MODFLOW on PATH, or give its path as "
            "`executable` in the project file's [external] table, or as --executable of run."
        )
    return Path(found).absolute()


def _listing(folder: Path, screen: str) -> str:
    listings = [p for p in folder.rglob("*") if p.suffix.lower() in (".lst", ".list", ".out")]
    chosen = max(listings, key=lambda p: (p.name == "mfsim.lst", p.stat().st_size), default=None)
    text = chosen.read_bytes()[-20000:].decode(errors="replace") if chosen else ""
    return "\n".join([line for line in (text or screen).splitlines() if line.strip()][-_TAIL:])
