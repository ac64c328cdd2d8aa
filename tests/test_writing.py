"""The written model is the calibrated one: to aquifit, and to MODFLOW 6 where that is installed."""

import shutil

import numpy as np

import aquifit


def written(case, folder):
    return case.problem.solve(initial=case.moved(), max_iterations=0).write_model(folder)


def test_written_model_predicts_what_the_parameters_did(case, tmp_path):
    again = aquifit.Problem(written(case, tmp_path), case.parameters, case.observations)
    expected = case.problem.predict(case.moved())
    assert np.abs(expected - case.problem.predict(case.problem.initial)).max() > 1e-3
    np.testing.assert_allclose(again.predict(again.initial), expected, rtol=1e-9, atol=1e-8)


def test_modflow_agrees_on_the_original(case, modflow, tmp_path):
    shutil.copytree(case.simulation.sim_path, tmp_path, dirs_exist_ok=True)
    heads = case.model.simulate().heads
    np.testing.assert_allclose(heads, modflow(tmp_path).reshape(heads.shape), rtol=0, atol=1e-6)


def test_modflow_agrees_on_the_written_model(case, modflow, tmp_path):
    heads = aquifit.load(written(case, tmp_path)).simulate().heads
    np.testing.assert_allclose(heads, modflow(tmp_path).reshape(heads.shape), rtol=0, atol=1e-6)
