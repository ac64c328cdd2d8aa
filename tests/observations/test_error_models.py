"""Error models in the optimisers, and the diagnostics."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import linalg, optimize, special, stats

from aquifit import ErrorModel, InputError, Problem, Zones
from support.handmade import stress, write_model
from support.synthetic_errors import covariance, draw

X = np.linspace(0, 1, 120)
LINE = np.c_[np.ones(len(X)), X]
Y = LINE @ [3, 2] + draw(np.random.default_rng(3), len(X), 0.8, 2, 0.05)


def line(*errors, observed=Y, **more):
    return Problem.from_function(lambda p: LINE @ p, [1, 1], observed, errors=errors, **more)


@pytest.mark.parametrize("method", ["lm", "gn", "lbfgs", "sr3"])
def test_known_errors_give_generalised_least_squares(method):
    sigma = np.where(X < 0.3, 3.0, 1.0)
    fit = line(ErrorModel("y", "ar1+noise", r=0.8, b=2, sigma=0.05), sigma=sigma).solve(method)
    dense = covariance(np.arange(len(X)), 0.8, 2, 0.05) * np.outer(sigma, sigma)
    inverse = np.linalg.inv(dense)
    best = np.linalg.solve(LINE.T @ inverse @ LINE, LINE.T @ inverse @ Y)
    np.testing.assert_allclose(fit.parameters, best, rtol=1e-6)
    assert fit.phi == pytest.approx((LINE @ best - Y) @ inverse @ (LINE @ best - Y))
    expected = stats.multivariate_normal(LINE @ best, dense).logpdf(Y)
    assert fit.diagnostics().error_models["log_likelihood"].item() == pytest.approx(expected)


@pytest.mark.parametrize("kind", ["independent", "ar1", "ar1+noise"])
def test_estimates_maximise_the_dense_likelihood(kind):
    fit = line(ErrorModel("y", kind)).solve()
    found = fit.diagnostics().error_models.loc["y"]

    def cost(z):
        r, b, sigma = special.expit(z[2]), np.exp(z[3]) * (kind != "independent"), np.exp(z[4])
        dense = covariance(np.arange(len(X)), r, b, sigma)
        lower = np.linalg.cholesky(dense - (kind == "ar1") * sigma**2 * np.eye(len(X)))
        white = linalg.solve_triangular(lower, LINE @ z[:2] - Y, lower=True)
        return np.log(np.diag(lower)).sum() - stats.norm.logpdf(white).sum()

    best = optimize.minimize(cost, [3, 2, 1, 0, -3])
    assert fit.converged and fit.phi == pytest.approx(len(X), rel=1e-3)
    assert found["log_likelihood"] == pytest.approx(-best.fun, abs=1e-4)
    np.testing.assert_allclose(fit.parameters, best.x[:2], rtol=1e-3)
    assert kind in fit.summary()


@pytest.mark.parametrize("sign", [1, -1])
def test_box_cox_finds_its_power_through_the_jacobian_term(sign):
    flows = np.exp(np.random.default_rng(0).normal(2, 0.7, 300))
    errors = [ErrorModel(box_cox="estimate")]
    fit = Problem.from_function(lambda p: p[0] + 0 * flows, [5 * sign], sign * flows, errors=errors)
    found = fit.solve().diagnostics().error_models.loc["y"]
    transformed, power = stats.boxcox(flows)
    assert found["box_cox"] == pytest.approx(power, abs=2e-3)
    assert found["sigma"] == pytest.approx(transformed.std(), rel=5e-3)


@pytest.mark.parametrize("power", [None, 0, 0.4])
def test_the_derivatives_of_whitened_residuals(power):
    problem = line(ErrorModel("y", "ar1+noise", r=0.8, b=2, sigma=0.05, box_cox=power))
    objective, at = problem._objective(), np.array([2.5, 1.0])
    point = objective.evaluate(at)
    moved = [[objective.evaluate(at + s * h).residuals for h in np.eye(2)] for s in (1e-6, -1e-6)]
    expected = np.subtract(*moved).T / 2e-6
    np.testing.assert_allclose(objective.jacobian(point), expected, atol=1e-6)
    np.testing.assert_allclose(problem.gradient(at), 2 * point.residuals @ expected, rtol=1e-6)


def test_data_without_noise_are_fitted():
    fit = line(ErrorModel("y", "ar1+noise"), observed=LINE @ [3, 2]).solve()
    assert fit.converged and not fit.warnings
    np.testing.assert_allclose(fit.parameters, [3, 2], rtol=1e-8)


def test_series_in_a_project_file(tmp_path):
    model = write_model(tmp_path / "model", wel=stress("1 1 5 -2"))
    random = np.random.default_rng(0)
    table = pd.DataFrame({"name": np.repeat(["a", "b", "c"], 8), "node": np.repeat([3, 5, 4], 8)})
    table = table.assign(time=random.uniform(0, 1, 24), value=random.normal(19.4, 0.1, 24))
    table = table.assign(group=["logger"] * 16 + ["dip"] * 8, weight=[0] + [2] * 23)
    table = table.sample(frac=1, random_state=1).reset_index(drop=True)
    table.to_csv(tmp_path / "h.csv", index=False)
    (tmp_path / "case.toml").write_text(
        'model = "model"\n[[observations]]\nfile = "h.csv"\n[[parameters]]\nname = "k"\n'
        'target = "k"\n[[errors]]\ngroup = "logger"\nkind = "ar1+noise"\nr = 0.7\nb = 3\n'
        "sigma = 0.1\nstep = 0.1\n"
    )
    fit = Problem.from_file(tmp_path / "case.toml").solve()
    residual, names = fit.residuals["residual"].to_numpy(), table["name"].to_numpy()
    dense = covariance(table["time"].to_numpy() / 0.1, 0.7, 3, 0.1) * (names == names[:, None])
    rows = ((table["group"] == "logger") & (table["weight"] > 0)).to_numpy()
    solved = np.linalg.solve(dense[rows][:, rows], residual[rows])
    assert fit.phi == pytest.approx(
        residual[rows] @ solved + 4 * (residual[names == "c"] ** 2).sum()
    )
    np.testing.assert_allclose(fit.diagnostics().split["observational"][rows], 0.01 * solved)
    with pytest.raises(InputError, match="Name a group"):
        fit.diagnostics().quantiles()

    for change, errors, message in (
        ({"time": 1.0}, ErrorModel("dip", "ar1", r=0.5), "two readings at one time"),
        ({"name": list(map(str, range(24)))}, ErrorModel("dip", "ar1"), "readings at two times"),
    ):
        with pytest.raises(InputError, match=message):
            Problem(model, Zones("k", "k"), table.assign(**change), errors=errors)


def test_the_summary_warns_of_autocorrelation():
    assert "autocorrelated, but are treated as independent" in line().solve().summary()
    assert not line(ErrorModel("y", "ar1+noise")).solve().warnings
    assert "after whitening" in line(ErrorModel("y", "ar1", r=0.1)).solve().summary()
    white = LINE @ [3, 2] + np.random.default_rng(0).standard_normal(len(X))
    assert not line(observed=white).solve().warnings


def test_autocorrelation_and_plots():
    fit = line().solve()
    checks, errors = fit.diagnostics(), fit.residuals["residual"].to_numpy()
    table = checks.autocorrelation(lags=6)
    acf = np.correlate(errors, errors, "full")[len(X) - 1 :][:7] / (errors @ errors)
    pacf = [linalg.solve_toeplitz(acf[:k], acf[1 : k + 1])[-1] for k in range(1, 7)]
    np.testing.assert_allclose(table[["acf", "pacf"]].T, [acf[1:], pacf], atol=1e-7)
    np.testing.assert_allclose(table["band"], 1.96 / np.sqrt(len(X)), rtol=0.03)
    split, bars, quantiles = Figure().subplots(3)
    np.testing.assert_allclose(fit.plot.split_residuals(ax=split).lines[0].get_ydata(), errors)
    fit.plot.autocorrelation(partial=True, lags=6, ax=bars)
    np.testing.assert_allclose([bar.get_height() for bar in bars.patches], pacf, atol=1e-7)
    drawn = fit.plot.quantiles(ax=quantiles).lines[1].get_data()
    np.testing.assert_allclose(drawn, stats.probplot(errors, fit=False), atol=0.05)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: ErrorModel("y", "ar2"), "Did you mean 'ar1'"),
        (lambda: ErrorModel("y", r=0.5), "has no r"),
        (lambda: ErrorModel("y", "ar1", b=1), "has no b"),
        (lambda: ErrorModel("y", box_cox=True), "box_cox must"),
        (lambda: ErrorModel("y", box_cox="estimate", sigma=1), "estimate both"),
        (lambda: ErrorModel("y", shift=1), "needs box_cox"),
        (lambda: line(ErrorModel("head")), "Choose from: y"),
        (lambda: line(ErrorModel("y"), ErrorModel("y")), "two error models"),
        (lambda: line("ar1"), "list of aquifit.ErrorModel"),
        (lambda: line(ErrorModel(box_cox=0), observed=Y - 4), "Give a shift above"),
    ],
)
def test_bad_input_is_named(make, message):
    with pytest.raises(InputError, match=message):
        make()
