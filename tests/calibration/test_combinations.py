"""Features that are used together."""

import copy
import pickle

import numpy as np
import pytest
from scipy import optimize, sparse

import aquifit
from aquifit import Cells, ErrorModel, InputError, LinearConstraint, Problem, Zones
from aquifit._util.definite import Definite
from aquifit.methods import IES, LBFGS
from support import soils
from support.basin import HALVES, basin, readings, twin

K = Zones("k", "k", HALVES, bounds=(0.25, 4))
TIMES = np.linspace(0, 4, 60)
NOISE = 0.02 * np.random.default_rng(0).standard_normal(60)


def decay(p):
    return 5 + p[0] * np.exp(-p[1] * TIMES)


def decaying(sigma=0.02, **options):
    return Problem.from_function(decay, [1, 1], decay([2, 0.7]) + NOISE, sigma, (0.1, 5), **options)


def pickled(item):
    return pickle.loads(pickle.dumps(item))


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    return basin(tmp_path_factory.mktemp("basin"))


@pytest.fixture
def problem(model):
    return twin(model, [K], readings([30, 60, 120], sigma=0.01), [2, 0.5])


@pytest.mark.parametrize("copied", [pickled, copy.deepcopy])
def test_a_fit_with_an_error_model_can_be_copied(copied):
    fit = decaying(errors=ErrorModel(kind="ar1+noise", box_cox=0.5)).solve()
    assert copied(fit).summary() == fit.summary()
    assert copied(fit).summary() == fit.summary()  # now with its uncertainty


def test_sparse_factors_can_be_copied():
    matrix = sparse.diags_array([-1.0, 3, -1], offsets=[-1, 0, 1], shape=(400, 400)).tocsr()
    assert matrix @ pickled(Definite(matrix)).solve(np.ones(400)) == pytest.approx(1)


def test_the_uncertainty_takes_the_last_jacobian_only_at_its_own_point():
    calls = []

    def jacobian(p):
        calls.append(p)
        return np.c_[np.exp(-p[1] * TIMES), -p[0] * TIMES * np.exp(-p[1] * TIMES)]

    for limit, more in (None, 0), (1, 1):
        fit = decaying(jacobian=jacobian).solve(max_iterations=limit)
        before, found = len(calls), fit.uncertainty(rescale=False)
        assert len(calls) == before + more
        weighted = jacobian(fit.parameters.to_numpy()) / 0.02
        np.testing.assert_allclose(found.covariance, np.linalg.inv(weighted.T @ weighted))


@pytest.mark.parametrize(
    ("spacing", "bounds", "ordered", "target"),
    [(200, None, True, 100), (300, None, True, 400), (300, (0.3, 3), False, 2500)],
)
def test_a_target_phi_is_reached_under_bounds_and_constraints(
    model, spacing, bounds, ordered, target
):
    table = readings([15, 30, 60, 120], sigma=0.001)
    exact = twin(model, [K], table, [2, 0.5]).observations["value"]
    table["value"] = np.random.default_rng(0).normal(exact, 0.001)
    points = aquifit.PilotPoints("k", "k", spacing=spacing, prior_sigma=1, bounds=bounds)
    order = [LinearConstraint({"k:1": 1, "k:2": -1}, at_least=0.1)] * ordered
    fit = Problem(model, points, table, constraints=order, target_phi=target).solve()
    assert fit.converged
    assert fit.phi == pytest.approx(target, rel=0.01)


@pytest.mark.parametrize("bounds", [(0.4, 2), (0.3, 2.2), (0.2, 2.5)])
@pytest.mark.parametrize("method", ["lm", "sr3"])
def test_a_total_and_bounds_end_where_slsqp_finds_nothing_better(model, bounds, method):
    table = readings([15, 30, 60, 120], sigma=0.001)
    table["value"] = twin(model, [K], table, [2, 0.5]).observations["value"]
    points = aquifit.PilotPoints("k", "k", spacing=300, prior_sigma=1, bounds=bounds)
    problem = Problem(model, points, table, constraints=LinearConstraint({"k": 1}, total=15.75))
    fit = problem.solve(method)

    def share(p):
        misfit = (problem.predict(p) - table["value"]) / 0.001
        return (misfit @ misfit + np.log(p) @ np.log(p)) / (fit.phi + fit.phi_prior)

    total = {"type": "eq", "fun": lambda p: p.sum() - 15.75}
    start = fit.parameters.to_numpy()
    best = optimize.minimize(share, start, method="SLSQP", bounds=[bounds] * 9, constraints=total)
    assert share(start) == pytest.approx(1) and best.fun > 1 - 1e-5


def test_an_ensemble_holds_a_parameter_that_changes_nothing():
    problem = Problem.from_function(decay, [1, 1, 3], decay([2, 0.7]) + NOISE, 0.02)
    posterior = problem.sample("ies", seed=1)
    fit = decaying().solve()
    sd = fit.uncertainty(rescale=False).sd
    assert posterior.converged
    assert posterior.warnings == ["p:3 is insensitive and has no prior, so it stays as it was."]
    assert (posterior.samples.pop("p:3") == 3).all()
    assert (abs(posterior.samples.mean() - fit.parameters) < 0.2 * sd).all()
    np.testing.assert_allclose(posterior.samples.std(), sd, rtol=0.15)


def test_an_ensemble_moves_a_parameter_that_acts_only_later():
    def late(p):
        return [p[0], p[1] * min(max(p[0] - 2, 0), 1)]

    posterior = Problem.from_function(late, [0, 1], [5, 4], 0.1).sample("ies", seed=1)
    assert not any("insensitive" in each for each in posterior.warnings)
    assert posterior.samples["p:2"].agg(["mean", "std"]).tolist() == pytest.approx([4, 0.1], 0.1)


def test_an_ensemble_warns_of_members_that_heap_up_at_a_bound():
    posterior = Problem.from_function(lambda p: p, [1], [0], bounds=(0, 9)).sample("ies", seed=1)
    assert "of the members have p:1 at a bound" in posterior.warnings[0]


def test_annealing_is_not_repeated_when_the_weights_adapt():
    plain = decaying().solve("anneal")
    fit = decaying(errors=ErrorModel()).solve("anneal")
    assert fit.parameters.to_numpy() == pytest.approx(plain.parameters.to_numpy())
    assert len(fit.history) < len(plain.history) + 5
    assert ["changed its scale" in each.summary() for each in (plain, fit)] == [False, True]


def test_sigmas_that_are_too_small_draw_a_warning(model):
    assert not decaying(prior_sigma=1).solve().warnings
    for prior in ({}, {"prior_sigma": 1}):
        assert "times what the sigmas explain" in decaying(0.002, **prior).solve().warnings[0]

    table = readings([120], sigma=0.01)
    table["value"] = twin(model, [K], table, [2, 0.5]).observations["value"]
    cells = Cells("k", "k", prior_sigma=1)
    fit = Problem(model, cells, table, errors=ErrorModel()).solve()
    assert any("take up 100% of the errors of 'head'" in each for each in fit.warnings)


def test_a_reduced_fit_has_the_maps_and_the_budget_of_the_full_model(problem):
    rough = problem.reduced().solve()
    full = problem.solve(initial=rough.parameters, max_iterations=0)
    maps = [fit.uncertainty(rescale=False).head_sd(60) for fit in (rough, full)]
    np.testing.assert_allclose(*maps, rtol=0.05, atol=1e-9)
    np.testing.assert_allclose(*(fit.to_xarray()["budget"] for fit in (rough, full)), atol=1e-6)


def test_experiments_report_all_their_errors(model):
    def messages(models, groups, **tables):
        with pytest.raises(InputError) as caught:
            Problem(models, groups, tables)
        return caught.value.args

    table = readings([30], [(2, 2)])
    both = {"a": model, "b": model}
    assert len(messages({"a": "absent", "b": "missing"}, K, a=table, b=table)) == 2
    groups = [K, Zones("x", "kk"), Zones("y", "c/k")]
    found = messages(both, groups, a=table.assign(row=99), b=table.assign(time=999))
    for message, word in zip(found, ("'kk'", "'c'", "row 99", "time 999"), strict=True):
        assert word in message


def test_constraints_and_error_models_report_all_their_errors(model):
    constraints = [LinearConstraint({name: 1}, total=1) for name in ("x", "y")]
    errors = [ErrorModel("x"), ErrorModel("y")]
    with pytest.raises(InputError) as caught:
        Problem(model, K, readings([30]), constraints=constraints, errors=errors, target_phi=-1)
    assert len(caught.value.args) == 5


def test_a_constraint_names_a_group_that_experiments_share(model, problem):
    tables = dict.fromkeys("ab", problem.observations)
    total = LinearConstraint({"k": 1}, total=3)
    fit = Problem(dict.fromkeys("ab", model), K, tables, constraints=total).solve()
    assert fit.parameters.sum() == pytest.approx(3)


def test_refinement_refuses_soil():
    with pytest.raises(InputError, match="not of a section of soil"):
        aquifit.refine_zones(soils.box(), Zones("k", "filter.k"), soils.readings(soils.box()))


def test_an_empty_sample_table_leaves_the_choice_to_the_size(tmp_path):
    basin(tmp_path / "model", steady=True)
    readings([1], value=20.0).to_csv(tmp_path / "h.csv", index=False)
    (tmp_path / "case.toml").write_text(
        'model = "model"\nobservations = [{ file = "h.csv" }]\n'
        'parameters = [{ name = "k", target = "k", type = "cells", prior_sigma = 1 }]\n[sample]\n'
    )
    assert Problem.from_file(tmp_path / "case.toml").sample(seed=1).method == "ies"


def test_edited_sigmas_and_weights_follow_each_other(problem):
    phi = problem.solve(max_iterations=0).phi
    problem.observations["sigma"] *= 2
    assert problem.solve(max_iterations=0).phi == pytest.approx(phi / 4)
    problem.observations["weight"] = 1.0
    with pytest.raises(InputError, match="weight must be 1 / sigma"):
        problem.solve()
    problem.observations["sigma"] = 0.01
    assert problem.solve(max_iterations=0).residuals["sigma"].tolist() == [1] * 18


def test_edits_that_the_model_would_not_see_are_refused(problem):
    table = problem.observations
    for message, problem.observations in {
        "must keep its 18 rows": table[1:],
        "'time' of problem.observations has changed": table.assign(time=30),
        "has changed": table[::-1],
        "the value is no number": table.assign(value=np.nan),
    }.items():
        with pytest.raises(InputError, match=message):
            problem.solve()


def test_parameters_may_be_a_dict(problem):
    assert problem.predict({"k:2": 0.5, "k:1": 2}) == pytest.approx(problem.predict([2, 0.5]))


@pytest.mark.parametrize(
    ("message", "call"),
    [
        ("progress must be a function", lambda: decaying().solve(progress=True)),
        ("progress must be a function", lambda: decaying().sample(progress=True)),
        ("checkpoint must be the path", lambda: decaying().solve(checkpoint=True)),
        ("of memory", lambda: decaying().sample(IES(members=10**12))),
        ("of memory", lambda: decaying().sample("dream", chains=10**12)),
        ("past_steps is at most", lambda: LBFGS(past_steps=2**62)),
        ("names must have one", lambda: decaying(names=["a"])),
        ("real numbers", lambda: Problem.from_function(lambda p: p + 1j, [1], [1]).solve()),
        ("real numbers", lambda: Problem.from_function(lambda p: "a", [1], [1]).solve()),
        ("not True", lambda: decaying(constraints=LinearConstraint({"p:1": 1}, total=True))),
    ],
)
def test_wrong_arguments_are_named(message, call):
    with pytest.raises(InputError, match=message):
        call()


def test_numpy_integers_count_zones():
    aquifer, x = aquifit.ZonedAquifer(1000, 11, 10, 3e-4), [200, 400, 600, 800]
    found = aquifer.identify(x, aquifer.heads(x, [5], []), zones=np.arange(1, 4))
    assert found.k == pytest.approx([5])
