"""Zone identification against Chang, Yeh and Huang (2008), and zone refinement on 2-D twins."""

import random
import runpy

import numpy as np

from aquifit import ZonedAquifer, _core
from aquifit.reference import zoned as reference
from harness import HERE, print_ratios, print_table, timed

AQUIFER = ZonedAquifer(length=1000, left=11, right=10, recharge=3.4e-4)
A = [2513.2, 543.8, 50.86, 1023.5], [250.8, 601.9, 814.6]
B = [17.25, 3084.5, 201.53, 50.9], [124.32, 204.6, 912.1]
SCATTERED = [160.34, 201.91, 291.54, 513.92, 752.34, 813.51, 945.35]
CASES = {
    "A1": (A, 125 * np.arange(1, 8), 4),
    "A2": (A, SCATTERED, 4),
    "C": (B, 62.5 * np.arange(1, 16), range(1, 9)),
}


def _error(found, truth):
    if found.zones != len(truth[0]):
        return np.inf
    return np.abs(np.r_[found.k, found.edges] / np.concatenate(truth) - 1).max()


def _identify(truth, x, zones, **options):
    return AQUIFER.identify(x, AQUIFER.heads(x, *truth), zones, **options)


def _recovery():
    for schedule in ("fast", "paper"):
        for name, (truth, x, zones) in CASES.items():
            seconds, found = timed(
                lambda case=(truth, x, zones), schedule=schedule: [
                    _identify(*case, seed=seed, schedule=schedule) for seed in range(20)
                ]
            )
            good = sum(_error(each, truth) < 1e-3 for each in found)
            yield name, schedule, f"{good} of 20", seconds / 20, ""
    for lowest in (10, 1):
        draws = np.random.default_rng(lowest)
        truths = [_random_structure(draws, lowest) for _ in range(300)]
        seconds, found = timed(lambda t=truths: [_identify(*each, range(1, 9)) for each in t])
        missed = [f for f, (truth, _) in zip(found, truths, strict=True) if _error(f, truth) > 1e-3]
        named = sum(bool(each.unresolved or each.ambiguous) for each in missed)
        work, remark = f"2 to 5 zones, K from {lowest} to 4000", f"{named} misses are flagged"
        yield work, "fast", f"{300 - len(missed)} of 300", seconds / 300, remark


def _random_structure(draws, lowest):
    """Zones at least 50 wide, each with two wells anywhere in it."""
    zones = draws.integers(2, 6)
    ends = np.r_[0, np.cumsum(50 + (1000 - 50 * zones) * draws.dirichlet(np.ones(zones)))]
    k = np.exp(draws.uniform(np.log(lowest), np.log(4000), zones))
    return (k, ends[1:-1]), draws.uniform(ends[:-1], ends[1:], (2, zones)).ravel()


def _speed():
    truth, x, zones = CASES["C"]
    seconds, found = timed(lambda: _identify(truth, x, zones), 3)
    yield "case C", seconds, "the paper", 12.5 * 3600, f"error {_error(found, truth):.0e}"
    truth = np.linspace(20, 1000, 50), 20.0 * np.arange(1, 50) + 2
    for wells in (100, 200):
        x = (np.arange(wells) + 0.5) * 1000 / wells
        seconds, found = timed(lambda x=x: _identify(truth, x, 50))
        remark = f"error {_error(found, truth):.0e}"
        yield f"50 zones, {wells} wells", seconds, "the paper, at most", 18 * 3600, remark

    truth, x, zones = CASES["A1"]
    heads, none, bounds, stages = AQUIFER.heads(x, *truth), np.empty(0), (1e-4, 5000), 100
    wells = np.c_[x, heads, np.ones(len(x))].ravel()
    survey = _core.Survey(AQUIFER.packed(), wells, none, none, *np.log(bounds))
    schedule = _core.Schedule(100, 0.85, 8100, stages, 0, stages)
    ours, _ = timed(lambda: survey.anneal_directly(zones, schedule, 1), 3)
    # The reference gets Python's own generator, which is faster there than the core's.
    temperatures = (100 * 0.85 ** np.arange(stages)).tolist()
    settings = zones, bounds, temperatures, 8100, random.Random(1).random
    x = x.astype(float).tolist()
    theirs, _ = timed(lambda: reference.anneal_zones(AQUIFER, x, heads.tolist(), *settings))
    yield f"{8100 * stages:,} trials of annealing", ours, "pure Python", theirs, ""


def _refinement(bench):
    example = runpy.run_path(HERE.parent / "examples" / "zone_refinement.py")
    x, y = example["centres"](40)

    def box(east, north):
        return (abs(x - east) < 0.15) & (abs(y - north) < 0.15)

    fields = {
        "three blocks that meet": example["blocks"](x, y),
        "three bands": np.select([x < 0.3, x < 0.65], [30.0, 4.0], 12.0),
        "three at a slant": np.select([x + 0.4 * y < 0.55, y - 0.3 * x > 0.35], [6.0, 60.0], 18.0),
        "two islands": np.select([box(0.3, 0.65), box(0.7, 0.3)], [3.0, 60.0], 15.0),
        "three islands": np.select(
            [box(0.25, 0.7), box(0.7, 0.25), box(0.7, 0.75)], [3.0, 60.0, 5.0], 15.0
        ),
    }
    for name, k in fields.items():
        folder = bench.scratch / "zones" / name
        seconds, runs = timed(lambda f=folder, k=k: [example["twin"](f, k, s) for s in (1, 2, 3)])
        counts = ", ".join(str(found.count) for found, _ in runs)
        yield name, counts, ", ".join(f"{share:.1%}" for _, share in runs), seconds / 3


def report(bench):
    print_table(("case", "schedule", "within 0.1 %", "seconds each", ""), _recovery())
    print_ratios(_speed())
    header = "twin, with three seeds", "zones found", "cells within a factor of 1.5", "seconds each"
    print_table(header, _refinement(bench))
