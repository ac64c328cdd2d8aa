"""The result of sampling."""

import os
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..engines.definition import Definition
from ..errors import import_extra
from ..io.output_files import write_table
from ..io.output_folder import staged
from ..methods.samplers.density import Draws, State
from ..methods.samplers.mixing import mixing


class Posterior:
    """Samples of the parameters, given the observations. `Problem.sample` returns them.

    >>> posterior = problem.sample("ies", seed=1, members=20)
    >>> posterior.samples["k:1"].quantile([0.025, 0.975])

    Attributes:
        samples: a column for each parameter, in natural units, and a row for each draw, chain
            after chain. The warm-up is left out.
        error_samples: the same for the error models' estimated settings, such as "head:r".
        simulated: for "ies", each member's prediction of each observation; otherwise None.
        converged, stop_reason: whether the sampler met its criterion, and why it stopped.
        history: a row for each check of convergence, or for each iteration.
        chains: how many; an ensemble counts as one.
        runs, failures: of the full model, and how many of them failed.
        dropped: the members of an ensemble that were given up.
        seed: which gives these samples again.
        warnings: sentences on what deserves a second look.
    """

    FILES = ("samples.csv", "posterior.csv", "sampling.csv", "simulated.csv")

    def __init__(self, method: str, draws: Draws, state: State, parts: Definition) -> None:
        self.method, self.converged, self.stop_reason = method, draws.converged, draws.reason
        self.runs, self.failures, self.seed = state["runs"], state["failures"], state["seed"]
        self.chains, self.dropped = len(draws.values), draws.dropped
        self.history = pd.DataFrame(state["history"])
        self._statistics, self._inputs, space = draws.statistics, parts.inputs, parts.space
        values = draws.values.reshape(-1, len(space.names))
        natural = np.clip(
            np.exp(values, out=values.copy(), where=space.log), space.lower, space.upper
        )
        self.samples = pd.DataFrame(natural, columns=space.names)
        errors = {name: each.ravel() for name, each in draws.errors.items()}
        self.error_samples = pd.DataFrame(errors, self.samples.index)
        self.simulated = None if draws.simulated is None else pd.DataFrame(draws.simulated)
        self._observations = parts.observations.filter(["name", "group", "time", "value"])
        self.warnings = list(draws.warnings)
        if self.failures:
            self.warnings.append(
                f"The model failed in {self.failures} of {self.runs} runs, and the samples leave "
                f"such points out. The last failure: {state['failure']}"
            )

    @property
    def _all(self) -> pd.DataFrame:
        errors = self.error_samples.rename(
            columns=lambda name: f"error:{name}" if name in self.samples else name
        )
        return pd.concat([self.samples, errors], axis=1)

    @cached_property
    def table(self) -> pd.DataFrame:
        """Each column's mean, standard deviation and quantiles, and of chains its R-hat and ESS."""
        samples = self._all
        quantiles = samples.quantile([0.025, 0.5, 0.975]).set_axis(["2.5%", "median", "97.5%"])
        table = pd.DataFrame({"mean": samples.mean(), "sd": samples.std()}).join(quantiles.T)
        if self.chains > 1:
            table[["r_hat", "ess"]] = [
                mixing(column.reshape(self.chains, -1)) if np.ptp(column) else (np.nan, np.nan)
                for column in samples.to_numpy().T
            ]
        return table.rename_axis("name")

    def _verdict(self) -> str:
        state = "converged" if self.converged else "did NOT converge"
        return f"{self.method} {state}: {self.stop_reason}."

    def summary(self, rows: int | None = 40) -> str:
        """Return the verdict, the warnings and the first `rows` of the table; None shows all."""
        shown = self.table.iloc[:rows]
        parts = [
            f"{self._verdict()}\n{len(self.samples)} samples from {self.runs} runs, with the seed "
            f"{self.seed}.",
            "\n".join(f"Warning: {warning}" for warning in self.warnings),
            shown.reset_index().to_string(index=False, float_format="{:.5g}".format),
            f"These are the first {len(shown)} of {len(self.table)}."
            * (len(shown) < len(self.table)),
        ]
        return "\n\n".join(filter(None, parts))

    def to_arviz(self) -> Any:
        """Return the samples for ArviZ: a variable for each parameter and each error setting."""
        arviz = import_extra("arviz", "to_arviz", "sampling")
        # ArviZ keeps these two names for its dimensions.
        columns = self._all.rename(columns={"chain": "chain_", "draw": "draw_"}).items()
        groups = {
            "posterior": {name: each.to_numpy().reshape(self.chains, -1) for name, each in columns},
            "sample_stats": self._statistics,
        }
        if int(arviz.__version__.partition(".")[0]) >= 1:
            return arviz.from_dict({name: group for name, group in groups.items() if group})
        return arviz.from_dict(**groups)

    def write(self, folder: str | os.PathLike[str], overwrite: bool = False) -> Path:
        """Write samples.csv, posterior.csv (the table), sampling.csv (the history), and for an
        ensemble simulated.csv, with a row for each observation and a column for each member.
        """
        with staged(Path(folder), self.FILES, self._inputs, overwrite) as stage:
            samples, table, history, simulated = (stage / name for name in self.FILES)
            write_table(self._all, samples)
            write_table(self.table.reset_index(), table)
            write_table(self.history, history)
            if self.simulated is not None:
                members = self.simulated.T.rename(columns=lambda i: f"member:{i + 1}")
                write_table(self._observations.join(members), simulated)
        return Path(folder)

    def __repr__(self) -> str:
        return f"<Posterior of {len(self.samples)} samples: {self._verdict()}>"
