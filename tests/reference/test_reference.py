"""The C++ against the reference implementation in NumPy."""

import numpy as np
import pytest

import aquifit
from aquifit import reference
from support.builder import SCENARIOS

WITHOUT_REFERENCE = ("stream", "dry_", "diversion", "npf_", "well_", "lpf_", "bcf", "varying_")
WITHOUT_REFERENCE += ("upw_", "vertical_barriers", "highest_cell")


@pytest.mark.parametrize(
    "name",
    [name for name in SCENARIOS if not name.startswith(WITHOUT_REFERENCE) and "disu" not in name],
)
def test_heads_and_jacobian(cases, name):
    case = cases(name)
    np.testing.assert_allclose(reference.simulate(case.model), case.model.simulate().heads, 1e-10)
    heads = case.observations.query("kind != 'flux'")
    problem, at = aquifit.Problem(case.model, case.parameters, heads), case.moved()
    linearised, expected = reference.ReferenceRun(problem, at), problem.jacobian(at)
    np.testing.assert_allclose(linearised.predict(), problem.predict(at), rtol=0, atol=1e-9)
    np.testing.assert_allclose(linearised.jacobian(), expected, rtol=0, atol=1e-8)
    np.testing.assert_allclose(linearised.jacobian([1, 3]), expected[:, [1, 3]], rtol=0, atol=1e-8)


@pytest.mark.parametrize(
    ("name", "lacking"),
    [("streams", "streams"), ("dry_cells", "dry cells"), ("varying_storage", "change with time")],
)
def test_it_refuses_what_it_lacks(cases, name, lacking):
    with pytest.raises(aquifit.UnsupportedError, match=lacking):
        reference.simulate(cases(name).model)
