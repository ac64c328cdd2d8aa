"""AR(1) plus noise, against published values, dense algebra and its reference implementation."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import multivariate_normal

from aquifit import AR1Noise, InputError, _core
from aquifit.reference import noise as reference
from support.synthetic_errors import covariance, draw

E = np.array([0.05, 0.08, 0.03, -0.02, -0.06, -0.01])


def test_the_check_values():
    noise = AR1Noise(r=0.9, b=4.0, sigma=0.02)
    assert noise.log_likelihood(E) == pytest.approx(9.878101503408452, abs=1e-12)
    assert AR1Noise(0.9, 4).log_likelihood(list(E)) == pytest.approx(10.01316479138947, abs=1e-12)
    assert AR1Noise.fit(E, r=0.9, b=4).sigma == pytest.approx(0.01707820461685294, abs=1e-14)
    expected = [-0.002165, 0.012418, 0.001438, -0.003467, -0.013598, 0.006352]
    np.testing.assert_allclose(noise.split(E), [E - expected, expected], atol=5e-7)
    assert noise.log_likelihood(E, [0, 1, 2, 7, 8, 20]) == pytest.approx(9.627, abs=5e-4)


@pytest.mark.parametrize("seed", range(24))
def test_it_equals_the_dense_normal(seed):
    random = np.random.default_rng(seed)
    size = [1, 2, 7, 60][seed % 4]
    r = [0, 0.9999, *random.uniform(size=4)][seed // 4]
    b = [0, 1e6, *10 ** random.uniform(-3, 3, 3)][seed % 5]
    times, series = random.uniform(0, 50, size), random.choice(list("abc"), size)
    dense = covariance(times / 0.7, r, b, 0.3) * (series == series[:, None])
    errors = np.linalg.cholesky(dense) @ random.standard_normal(size)
    noise, where = AR1Noise(r, b, 0.3, step=0.7), (times, series)
    solved = np.linalg.solve(dense, errors)
    expected = -(np.linalg.slogdet(2 * np.pi * dense)[1] + errors @ solved) / 2
    assert noise.log_likelihood(errors, *where) == pytest.approx(expected, rel=1e-9)
    np.testing.assert_allclose(noise.split(errors, *where)[1], 0.09 * solved, atol=1e-9)
    assert (noise.whiten(errors, *where) ** 2).sum() == pytest.approx(errors @ solved, rel=1e-9)


@pytest.mark.parametrize("variances", [(4.0, 1.0), (1.0, 0.0), (0.0, 1.0)])
@pytest.mark.parametrize("size", [1, 3000])
@pytest.mark.parametrize("even", [True, False])
def test_the_kernels_agree_with_their_reference(variances, size, even):
    random = np.random.default_rng(1)
    lags = np.empty(0) if even else random.choice([1, 1, 1, 1, 0.3, 12, np.inf], size)
    errors, model = random.standard_normal(size), (lags, 0.95, *variances)
    for ours, theirs in (
        (_core.ar1_terms, reference.terms),
        (_core.ar1_observational, reference.observational),
    ):
        np.testing.assert_allclose(ours(errors, *model), theirs(errors, *model), 1e-11, 1e-11)
    for transposed in (False, True):
        matrix = random.standard_normal((size, 3))
        expected = reference.whitened(matrix, *model, transposed)
        _core.ar1_whiten(matrix, *model, transposed)
        np.testing.assert_allclose(matrix, expected, atol=1e-11)


def test_gaps_dates_repeats_and_a_negative_r():
    noise, days = AR1Noise(0.9, 4, 0.02), np.array([0, 1, 2, 7, 8, 20])
    gappy = np.full(21, np.nan)
    gappy[days] = E
    expected = noise.log_likelihood(E, days)
    assert noise.log_likelihood(gappy) == pytest.approx(expected, abs=1e-12)
    assert np.array_equal(np.isnan(noise.split(gappy)[0]), np.isnan(gappy))
    dates = pd.Timestamp("2020-02-20") + pd.to_timedelta(days, "D")
    for form in (dates, dates.to_numpy(), list(dates.date), dates.tz_localize("UTC")):
        assert noise.log_likelihood(E, form) == pytest.approx(expected, abs=1e-12)
    for r, times in ((0.9, np.array([0, 1, 1, 2, 3, 3])), (-0.6, days)):
        expected = multivariate_normal(cov=covariance(times, r, 4, 0.02)).logpdf(E)
        assert AR1Noise(r, 4, 0.02).log_likelihood(E, times) == pytest.approx(expected, abs=1e-11)


@pytest.mark.parametrize("b", [1e14, 1e305])
def test_a_huge_b_is_pure_ar1(b):
    innovations = np.r_[E[0] * np.sqrt(1 - 0.9999**2), E[1:] - 0.9999 * E[:-1]]
    expected = np.log(1 - 0.9999**2) / 2 - 3 * (np.log(2 * np.pi * np.mean(innovations**2)) + 1)
    assert AR1Noise(0.9999, b).log_likelihood(E) == pytest.approx(expected, abs=1e-10)


@pytest.mark.parametrize(("r", "b"), [(0.9, 4), (0.995, 0.02), (0.6, 1)])
def test_fit_recovers_the_settings(r, b):
    errors = draw(np.random.default_rng(2), 40000, r, b, 0.02)
    found = AR1Noise.fit(errors)
    assert (1 - found.r, found.b, found.sigma) == pytest.approx((1 - r, b, 0.02), rel=0.2)
    assert found.log_likelihood(errors) >= AR1Noise(r, b, 0.02).log_likelihood(errors)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: AR1Noise(1.0, 1), "r must"),
        (lambda: AR1Noise(0.5, -1), "b must"),
        (lambda: AR1Noise(0.5, 1, 0), "sigma must"),
        (lambda: AR1Noise(0.5, 1).split([]), "at least one"),
        (lambda: AR1Noise(0.5, 1).split([1, np.inf]), "value 2 is infinite"),
        (lambda: AR1Noise(0.5, 1).split([[1, 2]]), "flat sequence"),
        (lambda: AR1Noise(0.5, 1).split(["a"]), "numbers"),
        (lambda: AR1Noise(0.5, 1).split(E, times=[1, 2]), "6 values"),
        (lambda: AR1Noise(0.5, 1).split(E, series="a"), "6 labels"),
        (lambda: AR1Noise(-0.5, 1).split(E[:3], [0, 1, 2.5]), "whole steps"),
        (lambda: AR1Noise.fit(np.zeros(9)), "all 0"),
        (lambda: AR1Noise.fit([1.0]), "cannot give"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_the_bindings_check_their_arrays():
    for errors, lags in ((E, np.ones(2)), (E * np.nan, np.ones(6)), (E, np.full(6, np.nan))):
        with pytest.raises(ValueError, match=r"lag|finite"):
            _core.ar1_terms(errors, lags, 0.5, 1, 1)
        with pytest.raises(ValueError, match=r"lag|finite"):
            _core.ar1_whiten(errors.copy(), lags, 0.5, 1, 1, False)
