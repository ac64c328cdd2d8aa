"""The derivative by every input in the registry, whether users can estimate it or not."""

import numpy as np
import pytest

from aquifit.model.registry import package_types
from support.builder import SCENARIOS
from support.every_input import EveryInput

INPUTS = {(kind, each.name) for kind, known in package_types().items() for each in known.inputs}


def test_derivatives_by_every_input_equal_differences(case):
    EveryInput(case.model).check()


def test_every_input_acts_in_some_scenario(cases):
    idle = set(INPUTS)
    for name in sorted(SCENARIOS, key=lambda name: "-" in name):
        if idle:
            idle -= EveryInput(cases(name).model).acting()
    assert not idle, "Add a scenario in which they change the heads or the flows."


def test_the_core_and_the_registry_know_the_same_inputs(case):
    for package, inputs in zip(case.model.packages, case.model.numbering.inputs, strict=True):
        known = package_types()[package.kind]
        found = {known.input(name) for name in inputs}
        assert found | {each for each in known.inputs if each.segmented} == set(known.inputs)


@pytest.mark.parametrize("sweep", ["tangent", "adjoint"])
@pytest.mark.parametrize("name", ["stream_storage", "varying_storage", "well_head_limit"])
def test_every_way_to_sweep_carries_the_last_state(cases, name, sweep):
    """Multigrid takes one right-hand side at a time, and little memory has steps solved again."""
    every = EveryInput(cases(name).model)
    expected = every.jacobian("tangent")
    for settings in {"solver": "multigrid"}, {"stride": 4}, {"memory": 2e4}:
        found = every.jacobian(sweep, **settings)
        np.testing.assert_allclose(found, expected, 1e-6, 1e-7 * np.abs(expected).max())
