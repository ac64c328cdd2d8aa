"""A model with a parameter on each input of each package, and with all its results observed."""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from aquifit import _core
from aquifit._util.resources import Resources
from aquifit.model.adjustments import Adjustments
from aquifit.model.description import FlowObservation
from aquifit.model.engine import Engine, Samples
from aquifit.model.registry import package_types


class EveryInput:
    def __init__(self, model):
        types, rng = package_types(), np.random.default_rng(5)
        arrays = [
            (kind, each.name)
            for kind, known in types.items()
            for each in known.inputs
            if known.form == "grid" and each.name in model.aquifer.arrays
        ]
        columns = [(i, name) for i, names in enumerate(model.numbering.inputs) for name in names]
        count = len(arrays) + len(columns)
        self.inputs, adjustments = list(arrays), Adjustments(count)

        def weights(size, parameter):
            places = np.full(size, parameter, np.int32), np.arange(size + 1, dtype=np.int32)
            return csr_array((rng.uniform(0.5, 1.5, size), *places), (size, count))

        for parameter, (_, name) in enumerate(arrays):
            adjustments.arrays[name] = weights(model.grid.size, parameter)
        for parameter, (index, name) in enumerate(columns, len(arrays)):
            package = model.packages[index]
            sizes = [len(package.tables[step].cell) for step in model.timing.first_step[:-1]]
            adjustments.columns[index, name] = [weights(size, parameter) for size in sizes]
            declared = types[package.kind].input(name)
            self.inputs.append((package.kind, declared.name))
            if declared.elevation:
                adjustments.elevations.add((index, name))

        flows = [FlowObservation(i) for i, terms in enumerate(model.numbering.terms) if terms]
        self.engine, self.steps = Engine(model, adjustments, flows), len(model.timing.end)
        self.columns = np.arange(model.numbering.first_flow + len(flows), dtype=np.int32)
        # Off the kinks that round numbers lie on, and away from the jumps of dry and perched cells.
        self.at = rng.uniform(0.012, 0.02, count)

    def run(self, at, resources=None, stride=1):
        symbolic = self.engine._analysis.symbolic(resources or Resources.of(1, None, "direct"))
        core, steps = self.engine._core, self.steps
        return _core.simulate(core, symbolic, at, steps, self.columns, stride, None, 1)

    def jacobian(self, sweep, solver="direct", stride=1, memory=1e9):
        """Return the derivatives of all results, of which those of dry cells are 0."""
        resources = replace(Resources.of(1, None, solver), memory=memory)
        step, column = np.indices((self.steps, len(self.columns))).reshape(2, -1)
        samples = Samples(len(step), np.arange(len(step)), step, column, np.ones(len(step)))
        return self.engine.differentiate(
            self.run(self.at, resources, stride), samples, sweep, resources
        )

    def acting(self):
        sizes = np.abs(self.jacobian("tangent")).max(axis=0)
        return {each for each, size in zip(self.inputs, sizes, strict=True) if size > 1e-5}

    def check(self, step=1e-5, sweeps=("tangent", "adjoint")):
        """Compare the sweeps with central differences."""

        def results(at):
            return np.nan_to_num(self.run(at).results[1:].ravel())

        moves = step * np.eye(len(self.at))
        expected = np.column_stack([results(self.at + m) - results(self.at - m) for m in moves])
        expected /= 2 * step
        noise = 1e-8 * (1 + np.abs(results(self.at)))[:, None]
        allowed = 1e-6 * np.abs(expected).max(axis=1, keepdims=True) + noise
        for sweep in sweeps:
            excess = (np.abs(self.jacobian(sweep) - expected) / allowed).max(axis=0)
            assert excess.max() <= 1, (sweep, self.inputs[excess.argmax()], excess.max())
