"""The written model is the calibrated one: to aquifit, and to MODFLOW where that is installed."""

import shutil

import numpy as np
import pytest

import aquifit
from support.programs import assert_heads_agree


def written(case, folder):
    return case.problem.solve(initial=case.moved(), max_iterations=0).write_model(folder)


def test_written_model_predicts_what_the_parameters_did(case, tmp_path):
    again = aquifit.Problem(written(case, tmp_path), case.parameters, case.observations)
    expected = case.problem.predict(case.moved())
    assert np.abs(expected - case.problem.predict(case.problem.initial)).max() > 1e-3
    np.testing.assert_allclose(again.predict(again.initial), expected, rtol=1e-9, atol=1e-8)


def assert_modflow_agrees(modflow, folder):
    model = aquifit.load(folder)
    heads, program = model.simulate().heads, model.aquifer.code
    assert_heads_agree(heads, modflow(folder, program), program)


def test_modflow_agrees_on_the_original(case, modflow, tmp_path):
    assert_modflow_agrees(modflow, shutil.copytree(case.folder, tmp_path / "model"))


def test_modflow_agrees_on_the_written_model(case, modflow, tmp_path):
    assert_modflow_agrees(modflow, written(case, tmp_path))


def test_a_spring_draws_a_warning(cases, caplog):
    cases("stream_springs").model.simulate()
    assert "Reach 1 of sfr starts to flow with no water from upstream" in caplog.text


@pytest.mark.parametrize(
    ("name", "warning"),
    [
        ("npf_dewatered", "DEWATERED follows MODFLOW 6.8 here, and releases before 6.7"),
        ("well_flowing", "FLOWING_WELL follows MODFLOW 6.8 here, and releases before 6.8"),
        ("well_flow_correction", ""),
    ],
)
def test_equations_that_later_releases_changed_draw_a_warning(cases, caplog, name, warning):
    folder = cases(name).folder
    caplog.clear()
    aquifit.load(folder)
    assert warning in caplog.text and len(caplog.messages) == bool(warning)
