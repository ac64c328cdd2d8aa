"""R-hat and the effective sample size, rank-normalised (Vehtari et al. 2021, Bayesian Anal. 16).

A sampler needs them to know when to stop, with or without ArviZ. Arrays are chains by draws.
"""

import numpy as np

from ..._util.arrays import Floats


def mixing(draws: Floats) -> tuple[float, float]:
    """Return R-hat, and the effective size for the centre or for the spread, whichever is less."""
    half = draws.shape[1] // 2
    if half < 2 or not np.ptp(draws, axis=1).any():
        return np.inf, 0.0
    split = np.vstack([draws[:, :half], draws[:, -half:]])
    folded = np.abs(split - np.median(split))
    r_hats, sizes = zip(*(_of_scores(_normal_scores(x)) for x in (split, folded)), strict=True)
    return max(r_hats), min(sizes)


def _normal_scores(draws: Floats) -> Floats:
    from scipy.special import ndtri

    _, which, counts = np.unique(draws, return_inverse=True, return_counts=True)
    ranks = np.cumsum(counts) - (counts - 1) / 2
    return ndtri((ranks - 0.375) / (draws.size + 0.25))[which].reshape(draws.shape)


def _of_scores(scores: Floats) -> tuple[float, float]:
    length, means = scores.shape[1], scores.mean(axis=1)
    padded = 1 << (2 * length - 1).bit_length()
    spectra = np.abs(np.fft.rfft(scores - means[:, None], padded)) ** 2
    covariance = np.fft.irfft(spectra.mean(axis=0))[:length] / length
    within, total = covariance[0] * length / (length - 1), covariance[0] + means.var(ddof=1)
    if within < 1e-20:
        return np.inf, 0.0
    # Geyer's sequence: sums of neighbouring correlations, while they are positive and falling.
    correlation = np.r_[1, 1 - (within - covariance[1:]) / total]
    pairs = np.minimum.accumulate(correlation[: length // 2 * 2].reshape(-1, 2).sum(axis=1))
    time = max(2 * pairs[pairs > 0].sum() - 1, 1 / np.log10(scores.size))
    return float(np.sqrt(total / within)), float(scores.size / time)
