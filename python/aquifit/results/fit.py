"""The result of a calibration."""

import json
import os
from functools import cached_property
from pathlib import Path
from typing import Any

from ..engines.definition import Definition, model_files, write_models
from ..errors import InputError
from ..io.output_files import protect, write_table, writing
from ..io.output_folder import staged
from ..io.store import Store
from .dataset import to_dataset, write_netcdf
from .estimate import Estimate
from .pest import write_pest
from .plots import Plots
from .report.page import render_overview, render_report
from .saved import pack, unpack

_RESULTS = ("parameters.csv", "residuals.csv", "history.csv", "report.html", "run.json", "fit.npz")

_KIND, _VERSION = "saved fit", 1
_FACTS = ("method", "converged", "stop_reason", "phi", "phi_prior", "prior_weight", "provenance")
_TABLES = ("estimates", "residuals", "history", "error_models")


def result_files(definition: Definition) -> list[str | Path]:
    """Return what `Fit.write` may replace in its folder."""
    return [*_RESULTS, *model_files(definition.forward, Path("model"))]


class Fit(Estimate):
    """A calibration: its estimates, residuals and history. `Problem.solve` returns it.

    >>> fit = problem.solve()
    >>> fit.converged, round(float(fit.parameters["k:1"]), 1)
    (True, 0.4)
    >>> fit.write_model("calibrated")

    Attributes:
        parameters: the estimates, by name, in natural units.
        parameter_table: with each its initial value, bounds, relative sensitivity and status.
        phi: the sum of ((simulated - observed) / sigma)^2.
        phi_prior: the prior's part of the objective.
        converged, stop_reason: whether the search found a minimum, and why it stopped.
        history: a row for the start and for each iteration, with running totals of the work.
        residuals: the observations, with `simulated`, `residual` (simulated - observed) and
            `weighted_residual`.
        prior_weight: what the prior's precision was multiplied by, to reach a target phi.
        error_models: the settings of each group's error model, given or estimated.
        provenance: aquifit's version, the settings, the seed and the hashes of the input files.
    """

    @cached_property
    def plot(self) -> Plots:
        """The report's plots, on matplotlib's axes: ``fit.plot.hydrograph("well3")``."""
        return Plots(self)

    def report(self, path: str | os.PathLike[str]) -> Path:
        """Write the summary and its plots as one HTML file."""
        with self._blas_threads():
            path, page = self._writable(path), render_report(self)
        with writing(path.parent):
            path.write_text(page, encoding="utf-8", errors="backslashreplace")
        return path

    def write_model(self, folder: str | os.PathLike[str], overwrite: bool = False) -> Path:
        """Write the MODFLOW input with the calibrated values in it, ready to run."""
        optimum = self._live("Writing the model")
        definition, folder = optimum.definition, Path(folder)
        if not definition.forward.models():
            raise InputError("This fit is of a plain function, so it has no model to write.")
        with staged(
            folder, model_files(definition.forward, Path()), definition.inputs, overwrite
        ) as stage:
            write_models(definition.forward, stage, optimum.point.values)
        return folder

    def write_pest(self, folder: str | os.PathLike[str], overwrite: bool = False) -> Path:
        """Write a control file, the Jacobian, the residuals and the prior, for pyEMU."""
        write_pest(self._live("An export to PEST"), self.uncertainty(), Path(folder), overwrite)
        return Path(folder)

    def to_xarray(self, heads: bool = False) -> Any:
        """Return the tables and the calibrated arrays as a Dataset; with `heads`, those too."""
        return to_dataset(self, heads)

    def to_netcdf(self, path: str | os.PathLike[str], heads: bool = False) -> Path:
        """Write what `to_xarray` returns."""
        write_netcdf(self.to_xarray(heads), path := self._writable(path))
        return path

    def write(self, folder: str | os.PathLike[str], overwrite: bool = False) -> Path:
        """Write the tables, report.html, run.json, fit.npz and model/, all or none of them.

        Without `overwrite`, it replaces only files that are as an earlier call left them.
        """
        definition = self._live("Writing all results").definition
        with staged(Path(folder), result_files(definition), definition.inputs, overwrite) as stage:
            self._write_in(stage)
        return Path(folder)

    def _write_in(self, stage: Path) -> None:
        optimum = self._live("Writing all results")
        parameters, residuals, history, report, run, fit = (stage / name for name in _RESULTS)
        write_table(self.estimates.reset_index(), parameters)
        write_table(self.residuals, residuals)
        write_table(self.history, history)
        run.write_text(json.dumps({"format": 1} | self.provenance, indent=2) + "\n")
        self.report(report)
        self.save(fit)
        write_models(optimum.definition.forward, stage / "model", optimum.point.values)

    def _writable(self, path: str | os.PathLike[str]) -> Path:
        protect(map(Path, self.provenance["inputs"]), [Path(path)])
        return Path(path)

    def save(self, path: str | os.PathLike[str]) -> Path:
        """Write one file for `Fit.load` and `Problem.load_fit`."""
        state = {name: getattr(self, name) for name in (*_FACTS, "warnings", "_problem")}
        for name in _TABLES:
            state |= pack(name, getattr(self, name))
        Store(path := self._writable(path), _KIND, _VERSION).save(state)
        return path

    @cached_property
    def _problem(self) -> str:
        return self._live("A fingerprint").definition.fingerprint()

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Fit":
        """Read a saved fit, with its tables and warnings: ``Fit.load("out/fit.npz")``."""
        state, fit = Store(Path(path), _KIND, _VERSION).load(), cls.__new__(cls)
        try:
            vars(fit).update({name: state[name] for name in (*_FACTS, "warnings", "_problem")})
            vars(fit).update({name: unpack(name, state) for name in _TABLES})
            fit.parameter_table = fit.estimates.drop(columns=["sd", "lower_95", "upper_95"])
            fit.parameters = fit.parameter_table["value"].copy()
        except (KeyError, IndexError, TypeError, ValueError) as error:
            raise InputError(f"{path} is no complete {_KIND} ({error!r}).") from None
        fit._optimum, fit._uncertainty = None, {}
        return fit

    def _repr_html_(self) -> str:
        return render_overview(self)

    def __repr__(self) -> str:
        return f"<Fit: {' '.join(self.verdict()[:2])}>"
