"""AR(1)-plus-noise errors, straight from their definition."""

import numpy as np
from scipy.signal import lfilter


def covariance(times, r, b, sigma):
    apart = np.abs(np.subtract.outer(times, times))
    return sigma**2 * (b * r**apart / (1 - r * r) + np.eye(len(times)))


def draw(random, size, r, b, sigma):
    innovations = np.sqrt(b) * random.standard_normal(size)
    innovations[0] /= np.sqrt(1 - r * r)
    return sigma * (lfilter([1], [1, -r], innovations) + random.standard_normal(size))
