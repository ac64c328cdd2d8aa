"""The zoned strip, and finding its zones. The cases are those of Chang, Yeh and Huang (2008)."""

import numpy as np
import pytest
from scipy.optimize import least_squares

import aquifit
from aquifit import InputError, ZonedAquifer, _core, identify_transects
from aquifit.reference import zoned as reference
from support.handmade import array, block, dis, griddata, stress, write_model

AQUIFER = ZonedAquifer(length=1000, left=11, right=10, recharge=3.4e-4)
A = [2513.2, 543.8, 50.86, 1023.5], [250.8, 601.9, 814.6]
B = [17.25, 3084.5, 201.53, 50.9], [124.32, 204.6, 912.1]
EVEN, DENSE = 125.0 * np.arange(1, 8), 62.5 * np.arange(1, 16)
SCATTERED = [160.34, 201.91, 291.54, 513.92, 752.34, 813.51, 945.35]
A1 = [10.99163475, 10.98307067, 10.94271308, 10.90110765, 10.78094333, 10.30018052, 10.02618541]
A2 = [10.98923369, 10.986389, 10.96990855, 10.89640916, 10.2908697, 10.04312117, 10.01152047]
B2 = [10.49465334, 10.49363522, 10.45998736, 10.36800148, 10.25943628, 10.22988563, 10.1133715]
NONE = np.empty(0)


def recovered(found, truth, tolerance=1e-3):
    structure = np.r_[found.k, found.edges]
    return found.zones == len(truth[0]) and np.allclose(structure, np.hstack(truth), tolerance, 0)


def survey(x, heads, bounds=(1e-4, 5000)):
    wells = np.c_[x, heads, np.ones(len(x))].ravel()
    return _core.Survey(AQUIFER.packed(), wells, NONE, NONE, *np.log(bounds))


@pytest.mark.parametrize(
    ("truth", "x", "heads"), [(A, EVEN, A1), (A, SCATTERED, A2), (B, SCATTERED, B2)]
)
def test_heads_match_the_table(truth, x, heads):
    assert AQUIFER.heads(x, *truth) == pytest.approx(heads, abs=1e-8)
    assert AQUIFER.heads([0, 1000], *truth) == pytest.approx([11, 10], abs=1e-12)


@pytest.mark.parametrize("recharge", [3.4e-4, 0, -1e-4])
def test_heads_and_flow_match_the_reference_and_darcy(recharge):
    aquifer, x = ZonedAquifer(1000, 11, 10, recharge), np.linspace(1, 999, 12).reshape(3, 4)
    heads, flow = reference.solve(aquifer, x, *B)
    assert aquifer.heads(x, *B) == pytest.approx(heads, rel=1e-13)
    assert aquifer.flow(x, *B) == pytest.approx(flow, rel=1e-11)
    slope = (aquifer.heads(x + 0.01, *B) - aquifer.heads(x - 0.01, *B)) / 0.02
    assert -np.take(B[0], np.searchsorted(B[1], x)) * heads * slope == pytest.approx(flow, rel=1e-6)


@pytest.mark.parametrize("truth", [A, B])
def test_the_native_solver_converges_to_the_heads(truth, tmp_path):
    errors = []
    for cells in (10, 100, 1000):  # in each zone; and a sliver at each end for the fixed head
        widths = np.r_[1e-6, np.repeat(np.diff(np.r_[0, truth[1], 1000]) / cells, cells), 1e-6]
        k, x = np.pad(np.repeat(truth[0], cells), 1, "edge"), widths.cumsum() - widths / 2 - 1e-6
        model = write_model(
            tmp_path / str(cells),
            dis=dis(columns=len(k), delr=widths, top=20.0),
            ic=griddata(strt=11.0),
            npf=griddata(icelltype=1, k=k),
            chd=stress("1 1 1 11.0", f"1 1 {len(k)} 10.0"),
            rch=block("OPTIONS", "READASARRAYS") + block("PERIOD 1", array("recharge", 3.4e-4)),
        )
        heads = aquifit.load(model).simulate().heads.ravel()
        errors.append(np.abs(heads[1:-1] - AQUIFER.heads(x[1:-1], *truth)).max())
    assert errors[2] < errors[1] / 30 < errors[0] / 900 and errors[2] < 1e-6


def test_annealing_takes_the_path_of_its_reference():
    schedule, temperatures = _core.Schedule(1, 0.5, 300, 10, 0, 99), 0.5 ** np.arange(10)
    structure, energy, trials, _ = survey(EVEN, A1).anneal_directly(4, schedule, 7)
    settings = (1e-4, 5000), temperatures, 300, reference.split_mix(7).__next__
    k, edges, least = reference.anneal_zones(AQUIFER, EVEN, A1, 4, *settings)
    assert structure == pytest.approx(np.r_[np.log(k), edges], rel=1e-9)
    assert (energy, trials) == (pytest.approx(least, rel=1e-7), 3000)


def test_projection_and_polish_match_dense_least_squares():
    k, edges = np.array([20.0, 200, 50]), np.array([310.0, 690])
    heads = np.random.default_rng(0).normal(AQUIFER.heads(DENSE, k, edges), 1e-3)
    inflow, ends = AQUIFER.flow(0, k, edges), np.r_[0, edges, 1000]
    reached = np.clip(np.r_[DENSE, 1000][:, None], ends[:-1], ends[1:])
    rises = -(2 * inflow + 3.4e-4 * (reached + ends[:-1])) * (reached - ends[:-1])
    weights = np.r_[1 / heads, 1e5]  # the last holds the right end
    target = (np.r_[heads, 10] ** 2 - 11**2) * weights
    resistivity = np.linalg.lstsq(rises * weights[:, None], target, rcond=None)[0]
    start, _ = survey(DENSE, heads).project(edges, inflow)
    assert np.exp(-start[:3]) == pytest.approx(resistivity, rel=1e-6)

    def residuals(structure):
        return (
            reference.solve(AQUIFER, DENSE, np.exp(structure[:3]), structure[3:])[0] - heads
        ) / 1e-3

    best = least_squares(residuals, start, x_scale="jac", ftol=1e-13)
    assert AQUIFER.identify(DENSE, heads, 3, 1e-3).phi == pytest.approx(2 * best.cost, abs=0.05)


@pytest.mark.parametrize(
    ("truth", "x", "heads", "zones"),
    [(A, EVEN, A1, 4), (A, SCATTERED, A2, 4), (B, DENSE, AQUIFER.heads(DENSE, *B), range(1, 9))],
)
def test_the_cases_are_recovered_for_every_seed(truth, x, heads, zones):
    for seed in range(20):
        found = AQUIFER.identify(x, heads, zones, seed=seed)
        assert recovered(found, truth) and found.unresolved == []
    assert found.misfit["exact"].to_dict() == {n: n >= 4 for n in np.atleast_1d(zones)}


def test_the_papers_schedule_recovers_a1():
    assert recovered(AQUIFER.identify(EVEN, A1, 4, schedule="paper"), A)


def test_b_fits_and_names_what_no_well_sees():
    found = AQUIFER.identify(SCATTERED, B2, 4)
    assert found.heads(SCATTERED) == pytest.approx(B2, abs=1e-8)
    assert found.unresolved == ["k:1", "edge:1"]
    assert np.r_[found.k[1:], found.edges[1:]] == pytest.approx(B[0][1:] + B[1][1:], rel=1e-3)
    assert np.all(found.intervals["lower"] <= np.hstack(B))
    assert np.all(found.intervals["upper"] >= np.hstack(B))


def test_random_structures_are_recovered_or_flagged():
    random, good = np.random.default_rng(3), 0
    for seed in range(100):
        n = random.integers(2, 6)
        ends = np.r_[0, np.cumsum(50 + (1000 - 50 * n) * random.dirichlet(np.ones(n)))]
        truth = np.exp(random.uniform(np.log(10), np.log(4000), n)), ends[1:-1]
        x = random.uniform(ends[:-1], ends[1:], (2, n)).ravel()
        found = AQUIFER.identify(x, AQUIFER.heads(x, *truth), seed=seed)
        good += recovered(found, truth)
        assert recovered(found, truth) or found.unresolved
    assert good >= 95


@pytest.mark.parametrize("sigma", [0.002, None])
def test_noisy_heads_give_the_number_of_zones_and_intervals(sigma):
    truth, x = ([20, 200, 50], [310, 690]), np.linspace(25, 975, 39)
    heads = np.random.default_rng(1).normal(AQUIFER.heads(x, *truth), 0.002)
    found = AQUIFER.identify(x, heads, range(1, 6), sigma)
    assert found.misfit["bic"].idxmin() == 3 and recovered(found, truth, 0.15)
    assert np.all(found.intervals["lower"] < np.hstack(truth))
    assert np.all(found.intervals["upper"] > np.hstack(truth))
    assert ("taken as noisy" in found.summary()) == (sigma is None)


@pytest.mark.parametrize("recharge", [3.4e-4, 0])
def test_a_flow_or_a_known_k_fixes_the_common_scale(recharge):
    aquifer, truth = ZonedAquifer(1000, 11, 10, recharge), ([2500, 500], [420])
    heads = np.random.default_rng(2).normal(aquifer.heads(DENSE, *truth), 0.002)
    assert aquifer.identify(DENSE, heads, 2, 0.002).unresolved == ["k:1", "k:2"]
    for given in ({"flow": {900: aquifer.flow(900, *truth)}}, {"known_k": {700: 500}}):
        found = aquifer.identify(DENSE, heads, 2, 0.002, **given)
        assert recovered(found, truth, 0.05) and found.unresolved == []


def test_the_order_of_the_wells_and_the_units_do_not_matter():
    aquifer = ZonedAquifer(1000, 11, 10, 3.4e-4 / 86400)
    found = aquifer.identify(SCATTERED[::-1], A2[::-1])
    assert recovered(found, (np.divide(A[0], 86400), A[1]))


def test_transects_are_joined_into_a_map(tmp_path):
    def aquifer(y):
        return ZonedAquifer(1000, 11 + y / 100, 10, 3.4e-4)

    heads = [aquifer(0).heads(DENSE, [20, 200], [400]), aquifer(100).heads(DENSE, [80, 50], [600])]
    x, y = np.tile(DENSE, 2), np.repeat([0, 100], 15)
    found = identify_transects(aquifer, x, y, np.ravel(heads))
    assert found.k([100, 500, 500, 100], [0, 0, 100, 50]) == pytest.approx([20, 200, 80, 40])
    assert found.k(400, 0, smoothing=20) == pytest.approx(4000**0.5)
    assert (found.write(tmp_path) / "map.png").read_bytes().startswith(b"\x89PNG")
    with pytest.raises(InputError, match="transect at y = 0: Too few wells"):
        identify_transects(aquifer, x, y, np.ravel(heads), zones=9)
    with pytest.raises(InputError, match="alone on its line"):
        identify_transects(aquifer, x, y + np.arange(30), np.ravel(heads))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: AQUIFER.identify(EVEN[:6], A1[:6], 4), "Too few wells.*at least 7"),
        (lambda: AQUIFER.identify([0, 500, 500, 1000], A1[:4], 2), "there are 1"),
        (lambda: AQUIFER.identify(EVEN + 200, A1), "x = 1075 lies outside"),
        (lambda: AQUIFER.identify(EVEN, A1[:6]), "7 values"),
        (lambda: AQUIFER.identify(EVEN, [np.nan, *A1[1:]]), "not a number"),
        (lambda: AQUIFER.identify(EVEN, np.negative(A1)), "above 0"),
        (lambda: AQUIFER.identify(EVEN, A1, 0), "zones must be"),
        (lambda: AQUIFER.identify(EVEN, A1, sigma=0), "sigma must be"),
        (lambda: AQUIFER.identify(EVEN, A1, seed=-1), "seed must be"),
        (lambda: AQUIFER.identify(EVEN, A1, flow=3), "map positions"),
        (lambda: AQUIFER.identify(EVEN, A1, schedule="papre"), "Did you mean 'paper'"),
        (lambda: AQUIFER.heads(5, [1, 2, 3], [600, 300]), "increasing order"),
        (lambda: AQUIFER.heads(5, [1, 2], []), "1 for 2 values"),
        (lambda: AQUIFER.heads(5, [0]), "above 0"),
        (lambda: AQUIFER.heads(-5, [1]), "outside"),
        (lambda: ZonedAquifer(1000, 11, 10, -0.01).heads(1, [1]), "h squared negative"),
        (lambda: ZonedAquifer(0, 11, 10), "length must be"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()
