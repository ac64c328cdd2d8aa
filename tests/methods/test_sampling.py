"""The samplers, against posteriors that are known exactly."""

import arviz
import numpy as np
import pytest
from scipy import stats

from aquifit import ConvergenceError, ErrorModel, InputError, LinearConstraint, Problem
from aquifit.methods import DREAM, IES
from aquifit.methods.samplers.dream import _without_outliers
from aquifit.methods.samplers.mixing import mixing
from support.synthetic_errors import covariance, draw

QUICK = {"ess": 300, "r_hat": 1.03}


def linear(size=3, units=1.0, prior_sigma=None, **more):
    """Return a problem with correlated parameters, and its posterior's mean and covariance."""
    random = np.random.default_rng(size)
    matrix = (random.normal(size=(3 * size, size)) + 2 * random.normal(size=(3 * size, 1))) / units
    observed = matrix @ (np.ones(size) * units) + random.normal(size=3 * size)
    spread = np.linalg.inv(matrix.T @ matrix + np.eye(size) / (prior_sigma or np.inf) ** 2)
    problem = Problem.from_function(
        lambda p: matrix @ p, np.zeros(size), observed, prior_sigma=prior_sigma, **more
    )
    return problem, spread @ matrix.T @ observed, spread


def assert_moments(samples, mean, sd, centre=0.2, width=0.15):
    assert np.max(np.abs(samples.mean() - mean) / sd) < centre
    np.testing.assert_allclose(samples.std(), sd, rtol=width)


@pytest.mark.parametrize("method", ["dream", "ies"])
@pytest.mark.parametrize(
    "case", [{"units": np.array([1e-4, 1, 1e4])}, {"prior_sigma": 0.3}, {"bounds": (-20, 20)}]
)
def test_the_defaults_match_a_gaussian(method, case):
    problem, mean, spread = linear(**case)
    posterior, sd = problem.sample(method, seed=1), np.sqrt(np.diag(spread))
    assert posterior.converged and list(posterior.samples) == problem.parameter_names
    assert_moments(posterior.samples, mean, sd, *[0.02, 0.02] * (method == "ies"))
    np.testing.assert_allclose(posterior.samples.corr(), spread / np.outer(sd, sd), atol=0.1)


@pytest.mark.parametrize("bounds", [None, (-9, 9)])
def test_dream_weighs_two_distant_modes(bounds):
    problem = Problem.from_function(
        lambda p: [p[0] ** 2, p[0]], [1], [4, 2], sigma=[0.02, 2.7], bounds=bounds
    )
    values = problem.sample("dream", seed=1).samples["p:1"]
    assert (values > 0).mean() == pytest.approx(1 / (1 + np.exp(-8 / 2.7**2)), abs=0.05)
    assert_moments(values.abs(), 2, 0.005)


@pytest.mark.parametrize("bounds", [None, (-10, 10)])
def test_dream_needs_no_useful_jacobian(bounds):
    def root_of_misfit(p):  # of a mixture of a narrow and a wide normal, with equal masses
        narrow, wide = -((p - 4) ** 2).sum() / 0.18 + np.log(4), -((p + 3) ** 2).sum() / 0.72
        return np.sqrt(5 - 2 * np.logaddexp(narrow, wide))

    problem = Problem.from_function(root_of_misfit, [1, 1], [0], bounds=bounds)
    samples = problem.sample(seed=1, **QUICK).samples
    narrow = samples["p:1"] > 0
    assert narrow.mean() == pytest.approx(0.5, abs=0.1)
    assert_moments(samples[narrow], 4, 0.3)
    assert_moments(samples[~narrow], -3, 0.6)


def test_the_default_sampler_suits_the_size():
    assert linear(21)[0].sample(seed=1).method == linear()[0].sample(members=9).method == "ies"


def test_dream_keeps_to_bounds_constraints_and_where_the_model_works():
    problem = Problem.from_function(
        lambda p: [p[0], p[1] if p[1] < 0.5 else np.nan, p[2] + p[3], p[2] - p[3]],
        [0.5, 0, 1, 1, 7, 3],
        [0, 0, 0, 0],
        bounds=([0, *[-np.inf] * 3, 7, -np.inf], [1.5, *[np.inf] * 3, 7, np.inf]),
        constraints=[LinearConstraint({"p:3": 1, "p:4": 1}, at_least=1)],
    )
    posterior = problem.sample(seed=1, **QUICK)
    p = posterior.samples.to_numpy().T
    for values, ends in ((p[0], (0, 1.5)), (p[1], (-np.inf, 0.5)), (p[2] + p[3], (1, np.inf))):
        assert ends[0] <= values.min() and values.max() <= ends[1]
        assert_moments(values, stats.truncnorm.mean(*ends), stats.truncnorm.std(*ends))
    assert (p[4] == 7).all() and (p[5] == 3).all() and posterior.failures > 0
    assert "p:6 is insensitive" in posterior.summary() and "failed in" in posterior.summary()


def test_dream_samples_the_error_model():
    observed, times = 3 + draw(np.random.default_rng(1), 25, 0.6, 2, 0.5), np.arange(25)
    errors = [ErrorModel("y", "ar1+noise", b=2)]
    problem = Problem.from_function(lambda p: p[0] + 0 * times, [0], observed, errors=errors)
    # The mean and sigma integrate out exactly, which leaves a sum over r.
    grid, mass, variance = np.linspace(0.0005, 0.9995, 1000), [], []
    for r in grid:
        inverse = np.linalg.inv(covariance(times, r, 2, 1))
        squares = observed @ inverse @ observed - (inverse @ observed).sum() ** 2 / inverse.sum()
        mass.append(np.sqrt(np.linalg.det(inverse) / inverse.sum()) * squares**-12)
        variance.append(squares / 22)
    found = problem.sample(seed=1, starts=2, **QUICK).error_samples
    mean = np.average(grid, weights=mass)
    assert list(found) == ["y:r", "y:sigma"]
    assert_moments(found["y:r"], mean, np.sqrt(np.average((grid - mean) ** 2, weights=mass)))
    assert (found["y:sigma"] ** 2).mean() == pytest.approx(np.average(variance, weights=mass), 0.05)


def test_a_wrong_reduced_model_saves_runs_and_leaves_the_posterior():
    full = Problem.from_function(lambda p: p, [0, 0], [1, 2])
    wrong = Problem.from_function(lambda p: np.where(p[0] > 2, np.nan, 1.3 * p + 5), [0, 0], [1, 2])
    posterior = full.sample(seed=1, reduced=wrong)
    assert_moments(posterior.samples, [1, 2], 1, 0.1, 0.07)
    assert posterior.runs < 0.7 * 8 * posterior.history["generations"].iloc[-1]


def test_dream_says_when_its_budget_is_spent():
    posterior = linear()[0].sample(DREAM(max_runs=640, starts=1), seed=1)
    assert not posterior.converged and "did NOT converge: its budget of 640" in posterior.summary()
    assert posterior.runs < 700


def test_only_a_chain_below_every_mode_is_an_outlier():
    rows = np.c_[np.arange(12.0), [0, -1, -0.5, -1, 0, -0.2, -1, -0.7, -0.3, -0.6, -12, -90]]
    state = {"moving": [True], "kept": rows[None], "rows": rows, "lowest_peak": -11, "resets": 0}
    np.testing.assert_equal(_without_outliers(state)["rows"], rows[[*range(11), 0]])


def test_arviz_takes_the_samples_and_agrees_on_their_mixing():
    posterior = linear()[0].sample(seed=2, **QUICK)
    data = posterior.to_arviz().posterior
    for name in posterior.samples:
        chains = data[name].to_numpy()
        np.testing.assert_equal(chains.ravel(), posterior.samples[name].to_numpy())
        folded = np.abs(chains - np.median(chains))
        assert len(chains) == 8 and mixing(chains)[0] == pytest.approx(arviz.rhat(chains), abs=1e-4)
        assert mixing(chains)[1] == pytest.approx(min(map(arviz.ess, (chains, folded))), rel=0.03)


def test_localisation_keeps_the_spread_of_thousands_of_parameters():
    seen = np.arange(0, 2000, 25)
    observed = np.random.default_rng(0).normal(size=len(seen))
    problem = Problem.from_function(lambda p: p[seen], np.zeros(2000), observed, 0.3, prior_sigma=1)
    mean, sd = np.zeros(2000), np.ones(2000)
    mean[seen], sd[seen] = observed / 1.09, np.sqrt(0.09 / 1.09)

    def errors(**options):
        samples = problem.sample(IES(members=200, iterations=4, **options), seed=1).samples
        misses, widths = (samples.mean() - mean) / sd, samples.std() / sd
        return (
            np.sqrt((misses**2).mean()),
            abs(widths.mean() - 1),
            abs(widths.iloc[seen].mean() - 1),
        )

    assert np.all(np.less(errors(), (0.2, 0.1, 0.15)))
    assert np.all(np.greater(errors(localise=False)[:2], (0.4, 0.15)))


def test_ies_follows_a_curved_model_with_correlated_errors():
    x = np.linspace(0, 4, 80)
    observed = 5 * np.exp(-0.7 * x) + draw(np.random.default_rng(0), 80, 0.8, 2, 0.02)
    errors = [ErrorModel("y", "ar1+noise")]
    problem = Problem.from_function(
        lambda p: p[0] * np.exp(-p[1] * x), [1, 2], observed, errors=errors
    )
    posterior, fit = problem.sample("ies", seed=1), problem.solve()
    assert posterior.converged and "held at its calibrated r" in posterior.summary()
    assert_moments(posterior.samples, fit.parameters, fit.uncertainty().sd)
    np.testing.assert_equal(
        posterior.simulated.iloc[3].to_numpy(), problem.predict(posterior.samples.iloc[3])
    )


@pytest.mark.parametrize("localise", [None, True])
def test_ies_drops_and_counts_failed_members(localise):
    def function(p):
        return [p[0] if p[1] < 1 else np.nan]

    problem = Problem.from_function(function, [0, 0], [0.5], prior_sigma=1, bounds=(-2, 2))
    posterior = problem.sample("ies", seed=1, localise=localise)
    assert 20 < posterior.dropped == 200 - len(posterior.samples) < 60
    assert posterior.samples["p:2"].max() < 1 and posterior.samples.abs().max().max() <= 2
    assert f"{posterior.dropped} of 200 members were dropped" in posterior.summary()


@pytest.mark.parametrize("method", ["dream", "ies"])
def test_a_model_that_always_fails_is_reported(method):
    with pytest.raises(ConvergenceError, match="returned NaN"):
        Problem.from_function(lambda p: p * np.nan, [1], [1]).sample(method)


def test_ies_warns_of_what_it_cannot_determine_or_fit():
    problem = Problem.from_function(lambda p: [p[0], p[0], p[1] + p[2]], [1, 1, 1], [0, 50, 1])
    text = problem.sample("ies", 1).summary()
    assert "p:2 has neither a prior" in text and "p:1 has" not in text and "mean phi" in text


def test_a_seed_is_reported_and_global_state_left_alone():
    problem, before = linear()[0], np.random.get_state()[1].copy()  # noqa: NPY002
    first = problem.sample("ies")
    assert first.samples.equals(problem.sample("ies", first.seed).samples)
    assert not first.samples.equals(problem.sample("ies").samples)
    np.testing.assert_equal(np.random.get_state()[1], before)  # noqa: NPY002


@pytest.mark.parametrize(
    ("case", "call", "message"),
    [
        ({}, {"method": "dreams"}, "Did you mean 'dream'"),
        ({}, {"method": "dream", "members": 9}, "dream has no option 'members'"),
        ({}, {"chains": 1}, "chains must"),
        ({}, {"seed": -1}, "seed must"),
        ({}, {"workers": 0}, "workers must"),
        ({}, {"scheduler": ""}, "scheduler must"),
        ({}, {"resume": True}, "needs the checkpoint"),
        ({}, {"reduced": linear(2)[0]}, "same parameters"),
        ({}, {"method": "ies", "reduced": linear()[0]}, "cannot use a reduced"),
        ({}, {"method": "ies", "localise": True}, "neither a prior nor two bounds"),
        ({"bounds": (0, 0)}, {}, "nothing to sample"),
        ({"bounds": (0, 0)}, {"method": "ies"}, "nothing to sample"),
        ({"constraints": [LinearConstraint({"p:1": 1}, total=1)]}, {}, "inequalities only"),
        (
            {"constraints": [LinearConstraint({"p:1": 1}, at_most=1)]},
            {"method": "ies"},
            "constraints",
        ),
    ],
)
def test_bad_input_is_named(case, call, message):
    with pytest.raises(InputError, match=message):
        linear(**case)[0].sample(**call)
