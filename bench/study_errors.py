"""Error models and samplers: the likelihood's speed, the paper's sine test, known posteriors."""

import math
import shutil
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import product
from typing import Any

import numpy as np
from scipy import linalg, signal

import rivals
from aquifit import AR1Noise, ErrorModel, Problem
from aquifit._util.resources import Resources
from aquifit.reference import noise as reference
from harness import Bench, print_ratios, print_table, timed

R, B, SIGMA = 0.9, 4.0, 0.02
PAPER = {3142: 1.71, 6283: 3.01, 9424: 5.61, 12565: 9.33, 15706: 13.84}  # its table 1, in seconds
CRITERIA = {
    "least squares": [],
    "AR(1), R known": [ErrorModel("y", "ar1", r=R)],
    "AR(1) plus noise, R and b known": [ErrorModel("y", "ar1+noise", r=R, b=B)],
    "AR(1), R estimated": [ErrorModel("y", "ar1")],
    "AR(1) plus noise, R and b estimated": [ErrorModel("y", "ar1+noise")],
}


def draw(seed: int, size: int) -> np.ndarray:
    innovations, noise = np.random.default_rng(seed).standard_normal((2, size))
    innovations[0] /= math.sqrt(1 - R * R)
    return SIGMA * (signal.lfilter([math.sqrt(B)], [1, -R], innovations) + noise)


def density(size: int, squares: float, log_determinant: float) -> float:
    return -(size * math.log(2 * math.pi * SIGMA**2) + log_determinant + squares / SIGMA**2) / 2


def by_reference(errors: np.ndarray) -> float:
    return density(len(errors), *reference.terms(errors, np.empty(0), R, B, 1))


def by_dense_matrix(errors: np.ndarray) -> float:
    column = B / (1 - R * R) * np.maximum(R ** np.arange(len(errors)), 1e-100)  # no slow denormals
    column[0] += 1
    lower = linalg.cholesky(linalg.toeplitz(column).T, True, overwrite_a=True, check_finite=False)
    white = linalg.solve_triangular(lower, errors, lower=True, check_finite=False)
    return density(len(errors), white @ white, 2 * np.log(np.diag(lower)).sum())


def by_python_loop(errors: np.ndarray) -> float:
    mean, predicted, squares, log_determinant = 0.0, B / (1 - R * R), 0.0, 0.0
    for error in errors.tolist():
        innovation, gain = error - mean, predicted / (predicted + 1)
        squares += innovation * innovation / (predicted + 1)
        log_determinant += math.log(predicted + 1)
        mean, predicted = R * (mean + gain * innovation), R * R * gain + B
    return density(len(errors), squares, log_determinant)


def likelihoods() -> Iterator[tuple]:
    noise = AR1Noise(R, B, SIGMA)
    for size, published in PAPER.items():
        errors = draw(0, size)
        ways = (
            (noise.log_likelihood, 50),
            (by_reference, 20),
            (by_python_loop, 3),
            (by_dense_matrix, 1),
        )
        seconds, values = zip(*(timed(partial(f, errors), n) for f, n in ways), strict=True)
        difference = f"{np.ptp(values) / abs(values[0]):.0e}"
        yield f"{size:,}", *(1e3 * each for each in (*seconds, published)), difference


def two_million() -> Iterator[tuple]:
    errors = draw(0, 2_000_000)
    times = np.cumsum(np.random.default_rng(0).uniform(0.5, 1.5, len(errors)))
    cumsum, noise = timed(partial(np.cumsum, errors), 9)[0], AR1Noise(R, B, SIGMA)
    for name, work in {
        "log-likelihood": partial(noise.log_likelihood, errors),
        "profiled": partial(AR1Noise(R, B).log_likelihood, errors),
        "log-likelihood, R = 0.9999, b = 1e-6": partial(
            AR1Noise(0.9999, 1e-6).log_likelihood, errors
        ),
        "whitening": partial(noise.whiten, errors),
        "split": partial(noise.split, errors),
        "log-likelihood, no two steps alike": partial(noise.log_likelihood, errors, times),
        "log-likelihood, reference implementation": partial(by_reference, errors),
    }.items():
        seconds = timed(work, 5)[0]
        yield name, 1e3 * seconds, seconds / cumsum


def sine_test(repeats: int = 500) -> Iterator[tuple]:
    """The paper does not list its 33 points. These span one period."""
    x, truth = np.linspace(0, 2 * np.pi, 33), np.array([1.0, 0.0])
    for name, errors in CRITERIA.items():
        misses, covered = [], []
        for seed in range(repeats):
            problem = Problem.from_function(
                lambda p: np.sin(p[0] * x + p[1]), truth, np.sin(x) + draw(seed, 33), errors=errors
            )
            found = problem.solve().uncertainty().intervals(0.95)
            misses.append(found["value"] - truth)
            covered.append((found["lower"] <= truth) & (truth <= found["upper"]))
        yield name, *np.sqrt(np.mean(np.square(misses), axis=0)), *100 * np.mean(covered, axis=0)


def gaussians() -> Iterator[tuple]:
    for size, method in product((2, 5, 10), ("dream", "ies")):
        random = np.random.default_rng(size)
        matrix = random.normal(size=(3 * size, size)) + 2 * random.normal(size=(3 * size, 1))
        observed = matrix.sum(axis=1) + random.normal(size=3 * size)
        covariance = np.linalg.inv(matrix.T @ matrix)
        mean, sd = covariance @ matrix.T @ observed, np.sqrt(np.diag(covariance))
        problem = Problem.from_function(matrix.dot, np.zeros(size), observed)
        found = [problem.sample(method, seed) for seed in range(3)]
        centre = max(np.max(np.abs(each.samples.mean() - mean) / sd) for each in found)
        width = max(np.max(np.abs(each.samples.std() / sd - 1)) for each in found)
        yield method, size, max(each.runs for each in found), centre, 100 * width


def freyberg(bench: Bench, measured: int = 20) -> Iterator[Any]:
    """MODFLOW's time is that of `measured` runs on each core at once, scaled to the same count."""
    case, cores = bench.case("freyberg"), Resources.of().threads
    ours, posterior = timed(lambda: Problem.from_file(case / "case.toml").sample("ies", seed=1))
    theirs = None
    if shutil.which("mf6"):
        copies = [bench.scratch / f"freyberg.ies{i}" for i in range(cores)]
        for copy in copies:
            shutil.copytree(case / "model", copy, copy_function=shutil.copyfile).chmod(0o755)
        start = time.perf_counter()
        with ThreadPoolExecutor(cores) as pool:
            list(
                pool.map(
                    lambda c: [rivals.time_command(["mf6"], c) for _ in range(measured)], copies
                )
            )
        theirs = (time.perf_counter() - start) * posterior.runs / (measured * cores)
    phi = posterior.history["phi"]
    remarks = f"mean phi {phi.iloc[0]:.0f} to {phi.iloc[-1]:.0f}; {posterior.dropped} dropped"
    yield f"freyberg: IES, {posterior.runs} runs, {cores} cores", ours, "mf6", theirs, remarks


def report(bench: Bench) -> None:
    ways = "aquifit", "reference implementation", "Python loop", "dense", "as published"
    print_table(("readings", *(f"{way}, ms" for way in ways), "difference"), likelihoods())
    print_table(("two million readings", "ms", "times numpy.cumsum"), two_million())
    print_table(
        ("sine test, 500 repeats", "rms error of c", "of d", "c covered, %", "d covered, %"),
        sine_test(),
    )
    print_table(
        ("worst of 3 seeds", "parameters", "runs", "error of a mean, sd", "of a width, %"),
        gaussians(),
    )
    print_ratios(freyberg(bench))
