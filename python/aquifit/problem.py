"""A calibration problem: a model, its parameters and the observations."""

import os
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .arrays import Floats, as_vector, is_whole
from .errors import InputError, choices
from .external_forward import ExternalForward
from .forward import FunctionForward, ModelForward, difference
from .methods import Method, method_of
from .methods.objective import Forward, Objective, Structure
from .methods.weighting import Weighting
from .models.engine import Engine
from .models.model import Adjusted, Model
from .modflow import load
from .modflow.external import External
from .observations import Sampler, gather_observations
from .observations.hydrographs import table_places
from .parameters import Limits, ParameterSpace, Zones, parameterise
from .project import ENGINES, read_project
from .resources import Resources, blas_threads
from .results.files import protect
from .results.fit import Fit, result_files

_SWEEPS = ("auto", "tangent", "adjoint")


class Problem:
    """Predicts the observations from a vector of parameters, and finds the vector that fits best.

    >>> problem = Problem(model, [Zones("k", target="k", zones=array)], read_observations("h.csv"))
    >>> fit = problem.solve()

    `model` is a Model, or anything that `aquifit.load` takes. `observations` is a DataFrame, a
    file, or a list of them. `threads` defaults to the cores available. `memory`, such as "4 GB",
    is the budget for factors, stored heads and derivative sweeps; it defaults to half of the
    machine's. `solver` is "direct", "multigrid", or "auto" for whichever is less work. `engine`
    is "native", or "external" or an `aquifit.External` to have MODFLOW itself run the model.

    Attributes:
        parameter_names: in the order of the groups.
        observations: a DataFrame, in the order of the tables and their rows.
        method, max_iterations: what `solve` uses unless told otherwise.
    """

    def __init__(
        self,
        model: Model | Any,
        parameters: Iterable[Zones] | Zones,
        observations: Any,
        threads: int | None = None,
        memory: float | str | None = None,
        solver: str = "auto",
        engine: str | External = "native",
    ) -> None:
        if not isinstance(engine, External) and engine not in ENGINES:
            raise InputError(f"Unknown engine {engine!r}. {choices(str(engine), ENGINES)}")
        resources = Resources.of(threads, memory, solver)
        model = model if isinstance(model, Model) else load(model, strict=engine == "native")
        groups = list(parameters) if isinstance(parameters, Iterable) else [parameters]
        space, adjustments = parameterise(model, groups)
        sampler = Sampler(model, gather_observations(observations))
        if engine == "native":
            core = Engine(model, adjustments, sampler.gauges)
            forward = ModelForward(core, sampler, resources)
            self._set_up(forward, space, sampler.table, core, resources.threads)
        else:
            settings = engine if isinstance(engine, External) else External()
            outside = ExternalForward(
                model, adjustments, sampler, space, settings, resources.threads
            )
            self._set_up(outside, space, sampler.table, outside, resources.threads)
        files = [*sampler.table["file"].unique(), *(group.zones for group in groups)]
        self._inputs += [Path(f).resolve() for f in files if isinstance(f, str | os.PathLike)]
        self._inputs += model.source.paths

    def _set_up(
        self,
        forward: Forward,
        space: ParameterSpace,
        observations: pd.DataFrame,
        engine: Adjusted | None,
        threads: int,
    ) -> None:
        self._forward, self._space, self._engine, self._threads = forward, space, engine, threads
        self._inputs: list[Path] = []
        self._limits = Limits(space, [], np.empty((0, len(space.names))), np.empty(0), np.empty(0))
        self.model = engine.model if engine else None
        self.observations = observations
        self.parameter_names = list(space.names)
        self.method: str | Method = "lm"
        self.max_iterations: int | None = None

    @classmethod
    def from_file(
        cls,
        path: str | os.PathLike[str],
        threads: int | None = None,
        memory: float | str | None = None,
        solver: str | None = None,
    ) -> "Problem":
        """Read a project file: ``Problem.from_file("case.toml")``. Arguments override its own."""
        project = read_project(Path(path))
        model = load(project.model, strict=project.engine == "native")
        try:
            _check_iterations(project.max_iterations)
            given: dict[str, Any] = {"threads": threads, "memory": memory, "solver": solver}
            resources = project.resources | {k: v for k, v in given.items() if v is not None}
            problem = cls(
                model, project.parameters, project.observations, engine=project.engine, **resources
            )
        except InputError as error:
            raise type(error)(f"{path}: {error}") from None
        problem.method, problem.max_iterations = project.method, project.max_iterations
        problem._inputs.append(Path(path).resolve())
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
    ) -> "Problem":
        """Fit any function that takes an array of parameters and returns the predictions.

        >>> Problem.from_function(lambda p: p[0] * np.exp(p[1] * t), [1, -1], observed).solve()

        The parameters are estimated as they are, with a flat prior inside `bounds`, which are
        (lower, upper). Without `jacobian`, derivatives are central differences. The function marks
        a point as unusable by returning NaN, or by raising ConvergenceError.
        """
        if not callable(function) or not (jacobian is None or callable(jacobian)):
            raise InputError("function and jacobian must be callable.")
        start, values = as_vector(initial, "initial"), as_vector(observed, "observed")
        sigmas = as_vector(sigma, "sigma", len(values), repeat=True)
        if not (len(start) and len(values) and np.isfinite(values).all()):
            raise InputError("initial and observed must each hold at least one value, all finite.")
        if not (sigmas > 0).all():
            raise InputError("sigma must be above 0.")
        labels = [f"p:{i + 1}" for i in range(len(start))] if names is None else list(names)
        space = ParameterSpace.joined([ParameterSpace.of(labels, start, bounds, log=False)])
        table = pd.DataFrame(
            {
                "name": [f"y:{i + 1}" for i in range(len(values))],
                "group": "y",
                "value": values,
                "sigma": sigmas,
                "weight": 1 / sigmas,
            }
        )
        problem = cls.__new__(cls)
        forward = FunctionForward(function, jacobian, space, len(values))
        problem._set_up(forward, space, table, None, Resources.of().threads)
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

    def _objective(self, progress: Any = None) -> Objective:
        observed, weights = (self.observations[c].to_numpy(float) for c in ("value", "weight"))
        adjoint, places = isinstance(self._engine, Engine), partial(table_places, self.observations)
        structure = Structure(adjoint, places, self._threads)
        weighting = Weighting(observed, weights)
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
        objective = self._objective()
        point = objective.evaluate(at)
        magnitude = objective.magnitude(point)
        exact = self._forward.jacobian(at) * magnitude
        chosen = np.unique(np.linspace(0, len(at) - 1, min(most, len(at))).round().astype(int))
        chosen = chosen[objective.lower[chosen] < objective.upper[chosen]]
        # Differences cannot resolve a derivative that is lost in the rounding of the prediction.
        size = np.maximum(np.abs(exact).max(axis=1), 1e-3 * np.abs(point.simulated))
        worst = 0.0
        for j in chosen:
            column = difference(self._forward.predict, self._space, at, j, step) * magnitude[j]
            scale = np.maximum(np.maximum(size, np.abs(column)), 1e-6 * size.max() or 1e-300)
            worst = max(worst, float(np.max(np.abs(column - exact[:, j]) / scale)))
        return worst

    def solve(
        self,
        method: str | Method | None = None,
        initial: ArrayLike | None = None,
        max_iterations: int | None = None,
        progress: Callable[[dict[str, float]], None] | None = None,
    ) -> Fit:
        """Minimise phi + phi_prior inside the bounds.

        `method` is "lm", "gn", "lbfgs", or an object from `aquifit.methods`; by default that of the
        project file, or else "lm". `initial` moves the start, but not the prior. `progress` is
        called with each new row of the history.
        """
        chosen = method_of(self.method if method is None else method)
        if isinstance(method, str) and chosen.name == method_of(self.method).name:
            chosen = method_of(self.method)  # with the options of the project file
        limit = self.max_iterations if max_iterations is None else max_iterations
        _check_iterations(limit)
        objective = self._objective(progress)
        if not (objective.weighting.weights > 0).any():
            raise InputError("Every observation has the weight 0, so there is nothing to fit.")

        with blas_threads(self._threads, len(self.observations) * len(self.parameter_names)):
            start = objective.evaluate(self._space.start(initial))
            objective.record(start)
            if limit == 0:
                objective.estimate_sensitivity(start)
            outcome = chosen.minimise(
                objective, start, chosen.default_iterations if limit is None else limit
            )
        table, engine = self.observations, self._engine
        return Fit(chosen.name, outcome, objective, self._space, table, engine, self._inputs)

    def check_output(self, folder: str | os.PathLike[str]) -> None:
        """Raise InputError if `Fit.write` to this folder would replace a file of the input."""
        protect(self._inputs, result_files(Path(folder), self._engine))

    def __repr__(self) -> str:
        sizes = len(self.parameter_names), len(self.observations)
        return "<Problem: {} parameters, {} observations>".format(*sizes)


def _check_iterations(limit: Any) -> None:
    if limit is not None and not (is_whole(limit) and limit >= 0):
        raise InputError(f"max_iterations must be a whole number of at least 0, not {limit!r}.")
