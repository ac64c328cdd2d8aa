"""A calibration problem: a model, its parameters and the observations."""

import logging
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from copy import copy
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from ._util.arrays import Floats, require_count, require_positive
from ._util.collector import ErrorCollector, collecting
from ._util.resources import Resources, blas_threads
from .calibration.assembly import define_on_function, define_on_model
from .calibration.costs import Costs, estimate_costs, require_room
from .calibration.derivatives import derivative_error
from .calibration.recharge import RechargeEstimate, estimate_recharge
from .calibration.sampling import sample_posterior, sampler_of
from .engines.definition import Definition
from .engines.reduced import Accuracy, Training, reduction_of, train
from .errors import InputError, choices
from .io.external import External
from .io.output_folder import check_folder
from .methods import BY_NAME, DREAM, Method, method_of
from .methods.objective import Objective, Structure
from .methods.optimisers.journal import Journal, State
from .methods.optimisers.rounds import minimise_in_rounds
from .methods.samplers.density import SamplingMethod
from .methods.weighting import Weighting
from .model.model import Model
from .observations.balance import balanced
from .observations.edits import edited
from .observations.error_groups import error_groups
from .observations.error_models import ErrorModel
from .observations.hydrographs import table_places
from .parameters import Group
from .parameters.constraints import Setting, limits_of
from .project.file import read_project
from .results.fit import Fit, result_files
from .results.optimum import Optimum
from .results.posterior import Posterior
from .results.saved import check_running, open_checkpoint, provenance

log = logging.getLogger("aquifit")
_SWEEPS = ("auto", "tangent", "adjoint")


class Problem:
    """A model, its parameters and the observations that they are to fit.

    >>> k = aquifit.Zones("k", target="k", zones="zones.txt")
    >>> problem = aquifit.Problem("model", [k], aquifit.read_observations("heads.csv", sigma=0.02))
    >>> problem.parameter_names
    ['k:1', 'k:2', 'k:3']
    >>> fit = problem.solve()

    Args:
        model: a Model, a SoilSection or anything that `aquifit.load` takes; or a dict of them,
            for experiments that share parameters.
        parameters: the groups of parameters.
        observations: a DataFrame, a file, or a list of them, in the model's units.
        threads: by default the cores available.
        memory: the budget for factors, stored heads and derivative sweeps, in bytes or as "4 GB".
            By default it is half of the machine's memory.
        solver: "direct", "multigrid", or "auto" for whichever is less work.
        engine: "native"; or "external" or an `aquifit.External`, to have MODFLOW run the model.
        constraints: a list of LinearConstraint and VolumeConstraint.
        errors: a list of ErrorModel, for groups whose errors are correlated or of unknown size.
        balance: the groups' shares of the starting phi, as in {"head": 3, "flux": 1}, or "equal".
        target_phi: if given, `solve` adapts the weight of the prior until phi comes to this.

    Attributes:
        parameter_names: in the order of the groups.
        observations: a DataFrame, in the order of the tables and their rows. Its values, sigmas,
            weights, names and groups may be changed.
        skipped: the rows that the setting unusable = "skip" has left out, each with its `reason`.
        method, max_iterations: what `solve` uses unless told otherwise.
        sampler: the same for `sample`.
        reduction: the measured error of a problem from `reduced`.
    """

    def __init__(
        self,
        model: Model | Any,
        parameters: Iterable[Group] | Group,
        observations: Any,
        threads: int | None = None,
        memory: float | str | None = None,
        solver: str = "auto",
        engine: str | External = "native",
        *,
        constraints: Any = (),
        errors: Any = (),
        balance: Mapping[str, float] | str | None = None,
        target_phi: float | None = None,
    ) -> None:
        with collecting() as found:
            machine, weighing = (threads, memory, solver, engine), (errors, balance, target_phi)
            self._define(found, model, parameters, observations, *machine, constraints, *weighing)

    def _define(
        self,
        found: ErrorCollector,
        model: Any,
        parameters: Any,
        observations: Any,
        threads: Any = None,
        memory: Any = None,
        solver: Any = "auto",
        engine: Any = "native",
        constraints: Any = (),
        errors: Any = (),
        balance: Any = None,
        target_phi: float | None = None,
    ) -> None:
        """Do the constructor's work. `found` collects the errors of the input."""
        resources = Resources.of()
        with found.catching():
            resources = Resources.of(threads, memory, solver)
        definition = define_on_model(model, parameters, observations, resources, engine, found)
        self._set_up(definition, constraints, errors, found)
        self.target_phi = target_phi
        self._check_target()
        if balance is not None:
            if self._errors:
                raise InputError("balance and error models both set the weights. Choose one.")
            found.stop_if_any()
            predict = partial(definition.forward.predict, self._start(None))
            table = balanced(definition.observations, balance, predict)
            self._definition = replace(definition, observations=table)
            self.observations = table.copy()

    def _set_up(
        self, definition: Definition, constraints: Any, errors: Any, found: ErrorCollector
    ) -> None:
        self._definition = definition
        self._forward, self._space = definition.forward, definition.space
        self.model = definition.forward.adjusted.model if definition.forward.adjusted else None
        setting = Setting(
            definition.space, definition.layouts, self.model, dict(definition.members)
        )
        self._limits = limits_of(constraints, setting, found)
        self.observations, self.skipped = definition.observations.copy(), definition.skipped
        groups = error_groups(errors, definition.observations, found)
        self._errors: list[ErrorModel] = [group.model for group in groups]
        self.parameter_names = list(definition.space.names)
        self.method: str | Method = "lm"
        self.max_iterations: int | None = None
        self.sampler: SamplingMethod | None = None
        self.reduction: Accuracy | None = None
        self.target_phi = None

    @classmethod
    def from_file(
        cls,
        path: str | os.PathLike[str],
        threads: int | None = None,
        memory: float | str | None = None,
        solver: str | None = None,
    ) -> "Problem":
        """Read a project file: ``Problem.from_file("case.toml")``. Arguments override its own."""
        with collecting() as errors:
            project = read_project(Path(path), errors)
            given: dict[str, Any] = {"threads": threads, "memory": memory, "solver": solver}
            options = project.options | {k: v for k, v in given.items() if v is not None}
            arguments = project.model, project.parameters, project.observations
            with errors.within(path):
                if errors:  # look for more, without those that only follow from these
                    cls.__new__(cls)._define(errors, *arguments, engine=project.engine, **options)
                    errors.stop_if_any()
                problem = cls(*arguments, engine=project.engine, **options)
        problem.method, problem.max_iterations = project.method, project.max_iterations
        problem.sampler = project.sampler
        problem._definition.inputs.append(Path(path).resolve())
        return problem

    @classmethod
    def from_function(
        cls,
        function: Callable[[Floats], ArrayLike],
        initial: ArrayLike,
        observed: ArrayLike,
        sigma: ArrayLike = 1.0,
        bounds: Any = None,
        jacobian: Callable[[Floats], ArrayLike] | None = None,
        names: Sequence[str] | None = None,
        *,
        prior_sigma: ArrayLike | None = None,
        constraints: Any = (),
        errors: Any = (),
    ) -> "Problem":
        """Fit any function that takes an array of parameters and returns the predictions.

        >>> t = np.arange(5.0)
        >>> decay = aquifit.Problem.from_function(lambda p: p[0] * p[1] ** t, [1, 1], 8 / 2**t)
        >>> decay.solve().parameters.round(4).tolist()
        [8.0, 0.5]

        The parameters are estimated as they are, with a flat prior inside `bounds`, which are
        (lower, upper), or a normal one of `prior_sigma` around `initial`. Without `jacobian`,
        derivatives are central differences. The function marks a point as unusable by returning
        NaN, or by raising ConvergenceError.
        """
        problem = cls.__new__(cls)
        settings = initial, observed, sigma, bounds, jacobian, names, prior_sigma
        with collecting() as found:
            problem._set_up(define_on_function(function, *settings), constraints, errors, found)
        return problem

    @property
    def initial(self) -> Floats:
        """The starting values. Every parameter vector is in natural units, never logarithms."""
        return self._space.initial.copy()

    @property
    def bounds(self) -> tuple[Floats, Floats]:
        return self._space.lower.copy(), self._space.upper.copy()

    def _estimated(self, parameters: ArrayLike) -> Floats:
        return self._space.estimated(self._space.checked(parameters))

    def _start(self, initial: ArrayLike | None) -> Floats:
        return self._limits.start(self._space.start(initial))

    def _check_target(self) -> None:
        if self.target_phi is not None:
            require_positive(self.target_phi, "target_phi")
            if any(model.sigma is None for model in self._errors):
                raise InputError("target_phi needs a known sigma in every error model.")
            if not self._space.prior.given.any():
                raise InputError(
                    "target_phi adapts the weight of the prior, but there is none. Give a group "
                    "a prior_sigma, a difference_sigma or a covariance_prior."
                )

    def _objective(self, progress: Any = None) -> Objective:
        table = self._present_definition().observations
        observed, weights = (table[name].to_numpy(float) for name in ("value", "weight"))
        places = partial(table_places, table)
        with collecting() as errors:
            weighting = Weighting(observed, weights, error_groups(self._errors, table, errors))
        reduce = partial(reduction_of, self._forward)
        structure = Structure(
            self._forward.cheap_gradients, places, self._definition.threads, reduce
        )
        return Objective(self._forward, self._space, weighting, self._limits, structure, progress)

    def predict(self, parameters: ArrayLike) -> Floats:
        """Return the simulated value of each observation."""
        return self._forward.predict(self._estimated(parameters))

    def jacobian(self, parameters: ArrayLike, sweep: str = "auto") -> Floats:
        """Return d predict / d parameters, as observations by parameters.

        `sweep` is "tangent", "adjoint", or "auto" for whichever is less work.
        """
        if sweep not in _SWEEPS:
            raise InputError(f"Unknown sweep {sweep!r}. {choices(str(sweep), _SWEEPS)}")
        jacobian = self._forward.jacobian(self._estimated(parameters), sweep)
        jacobian *= self._space.slope(self._space.checked(parameters))
        return jacobian

    def gradient(self, parameters: ArrayLike) -> Floats:
        """Return d phi / d parameters, without the prior's part, by one adjoint sweep."""
        objective = self._objective()
        gradient = objective.phi_gradient(objective.evaluate(self._estimated(parameters)))
        return gradient * self._space.slope(self._space.checked(parameters))

    def check_derivatives(
        self, parameters: ArrayLike | None = None, step: float = 1e-5, most: int = 25
    ) -> float:
        """Return the largest difference between the Jacobian and central differences.

        It is relative to the largest entry in its row, over the `most` parameters that are checked,
        which are spread evenly. About 1e-6 or less is agreement; a boundary that switches on within
        `step`, which is relative, gives more.
        """
        at = self._estimated(self.initial if parameters is None else parameters)
        return derivative_error(self._definition, self._objective(), at, step, most)

    def solve(
        self,
        method: str | Method | None = None,
        initial: ArrayLike | None = None,
        max_iterations: int | None = None,
        progress: Callable[[dict[str, float]], None] | None = None,
        *,
        checkpoint: str | os.PathLike[str] | None = None,
        resume: bool = False,
    ) -> Fit:
        """Minimise phi + phi_prior inside the bounds.

        >>> fit = problem.solve("lm", max_iterations=20)

        Args:
            method: a name or an object from `aquifit.methods`; by default that of the project
                file, or else "lm".
            initial: the start, in natural units. It does not move the prior.
            max_iterations: by default that of the project file, or else the method's own.
            progress: is called with each new row of the history.
            checkpoint: a file in which the state is saved after each iteration.
            resume: whether to go on from that state.
        """
        chosen = method_of(self.method if method is None else method)
        if isinstance(method, str) and chosen.name == method_of(self.method).name:
            chosen = method_of(self.method)  # with the options of the project file
        limit = self.max_iterations if max_iterations is None else max_iterations
        if limit is not None:
            require_count(limit, "max_iterations", 0)
        check_running(progress, checkpoint, resume)
        self._check_target()
        if len(self._limits) and not chosen.takes_constraints:
            able = ", ".join(name for name, kind in BY_NAME.items() if kind.takes_constraints)
            raise InputError(f"{chosen.name} cannot keep to constraints. Choose from: {able}.")
        require_room(self._definition, chosen)
        objective = self._objective(progress)
        if not (objective.weighting.weights > 0).any():
            raise InputError("Every observation has the weight 0, so there is nothing to fit.")

        definition, values = self._present_definition(), self._start(initial)
        limit = chosen.default_iterations if limit is None else int(limit)
        settings = {"max_iterations": limit, "target_phi": self.target_phi}
        made = provenance(
            definition, chosen, settings | {"errors": list(map(asdict, self._errors))}
        )
        save, saved = None, State()
        if checkpoint is not None:
            limits = self._limits.matrix, self._limits.low, self._limits.high
            given = chosen, values, self.target_phi, self._errors, limits
            save, saved = open_checkpoint(Path(checkpoint), definition, given, resume)
        journal = Journal(objective, limit, save, saved)

        with blas_threads(definition.threads, len(self.observations) * len(self.parameter_names)):
            start = objective.evaluate(values)
            if not saved:
                objective.record(start)
            if limit == 0:
                objective.estimate_sensitivity(start)
            outcome = minimise_in_rounds(chosen, objective, start, journal, self.target_phi)
        return Fit(outcome, Optimum(definition, objective, outcome.point), made)

    def sample(
        self,
        method: str | SamplingMethod | None = None,
        seed: int | None = None,
        *,
        reduced: "Problem | None" = None,
        workers: int | None = None,
        scheduler: Any = None,
        checkpoint: str | os.PathLike[str] | None = None,
        resume: bool = False,
        progress: Callable[[dict[str, float]], None] | None = None,
        **options: Any,
    ) -> Posterior:
        """Draw samples of the posterior.

        >>> problem.sample("ies", seed=1, members=20).samples

        Args:
            method: "dream", "ies" or an object from `aquifit.methods`.
            seed: the same one gives the same samples.
            reduced: a cheaper problem that screens DREAM's jumps.
            workers: how many local workers run the model.
            scheduler: instead, the address of a Dask scheduler, or a Client.
            checkpoint: a file in which the state is saved on the way.
            resume: whether to go on from that state.
            progress: is called with each new row of the history.
            options: those of the method.
        """
        usual = self.sampler or (None if reduced is None else DREAM())
        chosen = sampler_of(method, options, usual, len(self.parameter_names))
        if self.target_phi is not None:
            log.warning("target_phi acts on calibration only. Samples follow the prior as given.")
        definition = self._present_definition()
        how = workers, scheduler, checkpoint, resume, progress
        return sample_posterior(chosen, definition, self._objective(), seed, reduced, *how)

    def reduced(
        self,
        bounds: Any = None,
        tolerance: float = 0.01,
        stepping: str = "implicit",
        max_runs: int = 120,
        seed: int = 0,
    ) -> "Problem":
        """Return the same problem on a reduced model, whose cost is free of the grid's size.

        It is trained for parameters inside `bounds`, which are (lower, upper), to an error of
        `tolerance`. The result's `reduction` has the error that was measured. A model that is not
        linear raises UnsupportedError. See docs/reduction.md.
        """
        training = Training(bounds, tolerance, stepping, max_runs, seed)
        definition, other = self._present_definition(), copy(self)
        other._forward = forward = train(definition, training)
        other._definition = replace(definition, forward=forward, inputs=list(definition.inputs))
        other.reduction = forward.accuracy
        other.observations = definition.observations.copy()
        return other

    def costs(self) -> Costs:
        """Simulate once, and estimate the time and the memory of `solve`."""
        require_room(self._definition, method := method_of(self.method))
        return estimate_costs(self._definition, method, self._start(None))

    def _present_definition(self) -> Definition:
        """Return the definition with the observations as the user may have changed them."""
        table = edited(self._definition.observations, self.observations)
        return replace(self._definition, observations=table)

    def load_fit(self, path: str | os.PathLike[str]) -> Fit:
        """Read a saved fit of this problem, which can then do all that a new one can."""
        fit, definition, objective = Fit.load(path), self._present_definition(), self._objective()
        if fit._problem != definition.fingerprint():
            raise InputError(f"{path} is a fit of another model, parameters or observations.")
        simulated = fit.residuals["simulated"].to_numpy()
        objective.weigh_prior(fit.prior_weight)
        objective.weighting = objective.weighting.refitted(simulated) or objective.weighting
        point = objective.score(self._estimated(fit.parameters), simulated)
        fit._optimum = Optimum(definition, objective, point)
        return fit

    def estimate_recharge(self, groups: str | Sequence[str]) -> RechargeEstimate:
        """Estimate per-period groups of rch.recharge or wel.q from the measured change of storage.

        It takes one run. The result's `initial` is a start for `solve`, and its `totals` can serve
        a VolumeConstraint.
        """
        return estimate_recharge(self._present_definition(), groups)

    def check_output(self, folder: str | os.PathLike[str], overwrite: bool = False) -> None:
        """Raise InputError now if `Fit.write` to this folder is going to."""
        check_folder(
            Path(folder), result_files(self._definition), self._definition.inputs, overwrite
        )

    def __repr__(self) -> str:
        sizes = len(self.parameter_names), len(self.observations)
        return "<Problem: {} parameters, {} observations>".format(*sizes)
