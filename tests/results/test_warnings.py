"""A fit says what is wrong with it, and nothing that is untrue."""

import numpy as np
import pandas as pd
import pytest

import aquifit
from aquifit import Problem, Zones
from support import handmade, handmade_mf2005

METHODS = ["lm", "gn", "lbfgs", "sr3", "qlqp"]


def mean_of(observed, sigma, **options):
    def model(p):
        return np.full(len(observed), p[0])

    return Problem.from_function(model, [0], observed, sigma, names=["stage"], **options)


def said(fit, words):
    return [warning for warning in fit.warnings if words in warning]


@pytest.mark.parametrize("prior", [None, [100.0]])
def test_a_phi_far_above_what_the_sigmas_explain(prior):
    (warning,) = said(mean_of([1, -1] * 10, 0.1, prior_sigma=prior).solve(), "sigmas explain")
    assert "phi is 100 times" in warning
    assert not mean_of([1, -1] * 10, 0.9, prior_sigma=prior).solve().warnings


def test_a_parameter_far_from_its_prior():
    fit = mean_of([20.0] * 10, 0.1, prior_sigma=[1.0]).solve()
    assert "stage (20) ends" in said(fit, "standard deviations from the prior")[0]
    assert not mean_of([2.0] * 10, 0.1, prior_sigma=[1.0]).solve().warnings


def test_a_multiplier_far_from_its_prior(tmp_path):
    """The well lowers the last cell by 1 / k."""
    handmade.write_model(tmp_path, wel=handmade.stress("1 1 5 -5"))
    heads = pd.DataFrame({"name": ["a"], "node": 5, "value": 20 - np.exp(-2), "sigma": 1e-5})
    fit = Problem(tmp_path, Zones("k", "k", prior_sigma=0.25), heads).solve()
    assert "k (8) ends" in said(fit, "prior")[0]


def test_what_the_data_moved_far_is_not_called_unknown_to_them():
    """At the end the curve is flat, so the posterior is as wide as the prior."""
    problem = Problem.from_function(
        lambda p: [np.tanh(20 * p[0]), 1e-3 * p[1]], [0, 0], [1, 0], 0.01, names=["a", "b"]
    )
    assert not said(problem.solve(), "a is insensitive")
    far = Problem.from_function(
        lambda p: [p[0], 1e-3 * p[1]], [0, 0], [5000, 0], 20, names=["a", "b"], prior_sigma=1
    ).solve()
    assert far.parameters["a"] > 10
    assert said(far, "next to nothing") == [
        "The observations say next to nothing of b: only the prior does."
    ]


def with_a_jump(size, start=0.0):
    """phi falls towards p = 3, but the model jumps at p = 1."""
    return Problem.from_function(lambda p: [p[0] - size * (p[0] > 1)] * 2, [start], [3, 3], 1)


@pytest.mark.parametrize("start", [0.0, 0.37])
@pytest.mark.parametrize("method", METHODS)
def test_a_search_that_stops_at_a_jump(method, start, tmp_path):
    fit = with_a_jump(50, start).solve(method)
    assert fit.parameters.iloc[0] == pytest.approx(1, abs=1e-3)
    assert said(fit, "jump in phi")
    fit.save(tmp_path / "fit.npz")
    assert said(aquifit.Fit.load(tmp_path / "fit.npz"), "jump in phi")
    assert said(with_a_jump(50, start).load_fit(tmp_path / "fit.npz"), "jump in phi")
    assert not said(with_a_jump(0).solve(method), "jump")


@pytest.mark.parametrize("target", ["npf.k", "sto.ss", "oc.head", "dis.top", "ic.strt", "buy.x"])
def test_a_package_that_the_model_has_is_not_called_missing(tmp_path, target):
    handmade.write_model(tmp_path, sto=handmade.transient())
    heads = pd.DataFrame({"name": ["a"], "node": 5, "value": 20, "time": 1})
    try:
        Problem(tmp_path, Zones("p", target), heads)
    except aquifit.InputError as error:
        assert ("has no package" in str(error)) == (target == "buy.x")
    else:
        assert target in ("npf.k", "sto.ss")


@pytest.mark.parametrize("package", ["lpf", "bas6", "bas", "drt"])
def test_nor_is_one_of_an_older_model(tmp_path, package):
    model = aquifit.load(handmade_mf2005.write(tmp_path, drt="1 0 0 0\n0\n0\n"), strict=False)
    with pytest.raises(aquifit.InputError, match=f"(?i)of the model's {package}"):
        model.package_index(package)


def test_a_cell_that_dries_makes_a_jump(tmp_path):
    """With less K the last cell dries, its well stops, and the heads rise again."""
    handmade.write_model(
        tmp_path,
        dis=handmade.dis(botm=[0.0, 0.0, 0.0, 0.0, 6.0]),
        ic=handmade.griddata(strt=9.0),
        npf=handmade.griddata(icelltype=1, k=2.0),
        chd=handmade.stress("1 1 1 9.0"),
        wel=handmade.stress("1 1 5 -2"),
    )
    heads = pd.DataFrame({"name": ["a"], "node": 3, "value": 5.0})
    fit = Problem(tmp_path, Zones("k", "k"), heads).solve()
    assert said(fit, "jump in phi")
