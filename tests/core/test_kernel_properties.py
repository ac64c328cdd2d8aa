"""The kernels on generated input, against dense algebra and their reference implementations.

Hypothesis chooses the sizes, the settings and a seed, from which NumPy draws the values. The sizes
lie on both sides of the widths of the vectors, the tiles and the panels.
"""

import logging

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, assume, given, settings
from hypothesis import strategies as st
from scipy import sparse

import aquifit
from aquifit import Problem, Zones, _core, reference
from aquifit.methods.optimisers.vector_step import RULES
from aquifit.model import engine
from aquifit.reference import optimize, reduction, zoned
from aquifit.zonation.strip import Strip
from support.handmade import dis, griddata, stress, transient, write_model
from support.pumped import SIDE, square
from support.soils import LOAM

seeded = settings(
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=50,
    suppress_health_check=list(HealthCheck),
)
RANDOM = st.integers(0, 2**32).map(np.random.default_rng)
THREADS = st.integers(1, 3)
DENSITY = st.sampled_from([0, 0.02, 0.05, 0.2, 1])


def assert_close(found, expected, share):
    np.testing.assert_allclose(found, expected, 0, share * np.abs(expected).max(initial=1e-300))


def graph_matrix(rng, size, density, symmetric):
    """Conductances on any graph, which may be in pieces. The columns are dominant."""
    joined = np.triu(rng.random((size, size)) < density, 1)
    links = joined * np.exp(rng.standard_normal((size, size)))
    links += links.T * (1 if symmetric else rng.uniform(0.7, 1.4, (size, size)))
    dense = np.diag(links.sum(axis=0) + rng.uniform(0.01, 1, size)) - links
    return dense, _core.Pattern(size, *np.int32(np.nonzero(joined)))


def any_order(rng, pattern):
    return _core.Symbolic(pattern, rng.permutation(pattern.size).astype(np.int32))


@seeded
@given(RANDOM, st.integers(1, 110), DENSITY, st.booleans(), st.integers(1, 70), st.booleans())
def test_factors_in_any_order(rng, size, density, symmetric, columns, transposed):
    dense, pattern = graph_matrix(rng, size, density, symmetric)
    symbolic, rhs = any_order(rng, pattern), rng.standard_normal((size, columns))
    expected = np.linalg.solve(dense.T if transposed else dense, rhs)
    for solve, share in ((_core.solve_in_double, 1e-12), (_core.solve_in_single, 1e-5)):
        assert_close(solve(symbolic, dense[dense != 0], rhs, transposed, 2), expected, share)


@seeded
@given(RANDOM, st.integers(1, 200), DENSITY, st.booleans(), st.booleans(), st.floats(0, 2))
def test_iteration_with_an_old_preconditioner(rng, size, density, symmetric, direct, shift):
    dense, pattern = graph_matrix(rng, size, density**2, symmetric)
    matrices, side = [dense, dense + shift * np.eye(size)], rng.standard_normal(size)
    symbolic, values = any_order(rng, pattern) if direct else None, [m[m != 0] for m in matrices]
    solutions = _core.solve_in_turn(pattern, symbolic, values, side, 1e-12, 2)[0]
    for matrix, found in zip(matrices, solutions, strict=True):
        assert_close(found, np.linalg.solve(matrix, side), 1e-8)


@seeded
@given(RANDOM, st.integers(1, 60), DENSITY)
def test_selected_inverse(rng, size, density):
    dense = graph_matrix(rng, size, density, True)[0]
    root = np.linalg.cholesky(dense)
    lower = sparse.csc_array(root / root.diagonal())
    found = _core.inverse_diagonal(lower.indptr, lower.indices, lower.data, root.diagonal() ** 2)
    np.testing.assert_allclose(found, np.linalg.inv(dense).diagonal(), 1e-11)


@seeded
@given(RANDOM, st.integers(1, 3), st.integers(2, 7), st.integers(2, 7), st.integers(1, 600))
def test_secant_update(rng, tables, times, wells, parameters):
    table, row, column = np.indices((tables, times, wells), np.int32).reshape(3, -1)
    places = table, row + times * table, column + wells * table
    model = rng.standard_normal((len(row), parameters))
    step, gradient = rng.standard_normal((2, parameters))
    noise, residuals = rng.standard_normal((2, len(row)))
    # A clear leading part, which the power method and the reference implementation's SVD agree on.
    change = model @ step + 0.3 * noise + (2 + np.sin(row)) * (2 + np.cos(column))
    for adjoint in ((), (residuals, gradient)):
        found, expected, given = model.copy(), model.copy(), adjoint or ([], [])
        left, right, _ = _core.update_secant(found, step, 0 * step + 1, change, *given, *places, 2)
        optimize.update_secant(expected, step, change, places, *adjoint)
        assert_close(found, expected, 1e-9)
        assert_close(model + np.transpose(left) @ np.array(right), found, 1e-13)
        if adjoint:
            np.testing.assert_allclose(residuals @ found, gradient, 0, 1e-10)
        else:
            assert_close(found @ step, change, 1e-12)


@seeded
@given(
    RANDOM,
    st.lists(st.sampled_from(list(RULES)), min_size=1, unique=True),
    st.booleans(),
    st.floats(0.3, 6),
    st.floats(0.01, 1),
)
def test_false_position_keeps_its_roots(rng, rules, safeguard, power, ratio):
    roots, signs = rng.uniform(0.2, 1.8, 9), rng.choice([-1, 1], 9)

    def function(x):
        return signs * (x**power - roots**power)

    ends = np.zeros(9), np.full(9, 2.0)
    arguments = *ends, *map(function, ends), rng.uniform(0.1, 1, 9), rules, safeguard
    core, by_numpy = _core.Brackets(*arguments), optimize.Brackets(*arguments)
    for turn in range(24):
        before, points = core.widths, core.propose(ratio)
        core.update(function(points))
        assert (np.abs(points - roots) <= core.widths + 1e-14).all()
        assert (core.widths <= before + 1e-15).all()
        if turn < 3:  # after which rounding may decide between the rules
            np.testing.assert_allclose(points, expected := by_numpy.propose(ratio), 1e-7)
            by_numpy.update(function(expected))
    assert not safeguard or core.widths.max() <= 2 / 2**6


@seeded
@given(RANDOM, st.integers(1, 700), st.integers(1, 40), st.integers(1, 40), THREADS)
def test_products_of_tall_matrices(rng, rows, width, rank, threads):
    snapshots, weights = rng.standard_normal((rows, width)), rng.standard_normal((width, rank))
    assert_close(_core.gram(snapshots, threads), snapshots.T @ snapshots, 1e-13)
    assert_close(_core.combine(snapshots, weights, threads), snapshots @ weights, 1e-13)


@seeded
@given(RANDOM, st.integers(1, 90), st.integers(1, 30), st.lists(DENSITY, min_size=1, max_size=3))
def test_galerkin_projection(rng, size, rank, densities):
    basis = rng.standard_normal((size, rank))
    matrices = [graph_matrix(rng, size, density, True)[0] for density in densities]
    for matrix in matrices:  # rows that are zero are not stored
        matrix[absent := rng.random(size) < 0.3] = matrix[:, absent] = 0
    rows = [np.flatnonzero(matrix.any(axis=1)).astype(np.int32) for matrix in matrices]
    stored = sparse.csr_array(np.vstack([m[r] for m, r in zip(matrices, rows, strict=True)]))
    first = np.cumsum([0, *map(len, rows)], dtype=np.int32)
    parts = stored.indptr, stored.indices, stored.data
    found = _core.project(first, np.concatenate(rows), *parts, basis, 2)
    assert_close(found, basis.T @ np.array(matrices) @ basis, 1e-12)


@seeded
@given(RANDOM, st.integers(1, 12), st.integers(1, 4), st.integers(1, 35))
def test_reduced_steps(rng, steps, rhs, size):
    dense = (rng.standard_normal((size, size)) / size,), (steps, size)
    modes = rng.random((2, steps, size)), (steps, rhs, size)
    for name, (arguments, shape) in {"step_dense": dense, "step_modes": modes}.items():
        expected = (found := rng.standard_normal(shape)).copy()
        getattr(_core, name)(*arguments, found)
        getattr(reduction, name)(*arguments, expected)
        assert_close(found, expected, 1e-13)


@seeded
@given(
    RANDOM,
    st.lists(st.sampled_from([0, 1, 2, 7, np.inf]) | st.floats(0, 5), min_size=1, max_size=30),
    st.floats(-0.99, 0.99),
    st.just(0) | st.floats(0.01, 10),
    st.floats(0.01, 10),
)
def test_ar1_against_the_dense_covariance(rng, lags, r, structural, noise):
    lags = np.floor(lags) if r < 0 else np.array(lags, float)
    series, times = np.cumsum(np.isinf(lags)), np.cumsum(np.where(np.isinf(lags), 0, lags))
    correlation = (series == series[:, None]) * r ** np.abs(times - times[:, None])
    if abs(r) < 1e-3:  # at which the rounding of a time would show
        lags, correlation = np.empty(0), r ** np.abs(np.subtract.outer(*[range(len(lags))] * 2))
    covariance = structural / (1 - r * r) * correlation + noise * np.eye(len(series))
    errors, model = rng.standard_normal(len(series)), (lags, r, structural, noise)
    solved = np.linalg.solve(covariance, errors)
    expected = errors @ solved, np.linalg.slogdet(covariance)[1]
    np.testing.assert_allclose(_core.ar1_terms(errors, *model), expected, 1e-9, 1e-9)
    assert_close(_core.ar1_observational(errors, *model), noise * solved, 1e-9)
    whitening = np.linalg.inv(np.linalg.cholesky(covariance))
    for transposed in (False, True):
        _core.ar1_whiten(found := np.eye(len(series)), *model, transposed)
        assert_close(found, whitening.T if transposed else whitening, 1e-9)


STRIPS = st.builds(
    Strip, st.floats(10, 2000), st.floats(5, 20), st.floats(5, 20), st.floats(1e-5, 1e-3)
)


@seeded
@given(RANDOM, STRIPS, st.integers(1, 8))
def test_zoned_heads(rng, strip, zones):
    k, edges = 10 ** rng.uniform(-1, 2, zones), np.sort(rng.uniform(0, strip.length, zones - 1))
    x = np.r_[0, strip.length, edges, rng.uniform(0, strip.length, 9)]
    heads, flows = zoned.solve(strip, x, k, edges)
    assert_close(strip.heads(x, k, edges), heads, 1e-11)
    assert_close(strip.flow(x, k, edges), flows, 1e-10)


@seeded
@given(RANDOM, STRIPS, st.integers(1, 4), st.integers(0, 2**63))
def test_zoned_searches_report_the_misfit_of_their_structure(rng, strip, zones, seed):
    assume(abs(strip.left - strip.right) > 0.1)  # or the heads at the edges say nothing of K
    k = 10 ** rng.uniform(0, 2, zones)
    edges = strip.length * (np.arange(1, zones) + rng.uniform(-0.2, 0.2, zones - 1)) / zones
    x = np.linspace(0, strip.length, 4 * zones + 2)[1:-1]
    heads, flows = zoned.solve(strip, x, k, edges)
    survey = _core.Survey(strip.packed(), np.c_[x, heads, 0 * x + 1].ravel(), [], [], -3, 7)

    def misfit(structure):
        found = zoned.solve(strip, x, np.exp(structure[:zones]), structure[zones:])[0]
        return pytest.approx(np.sum((found - heads) ** 2), rel=1e-6, abs=1e-12)

    projected, left = survey.project(edges, flows[0] - strip.recharge * x[0])
    assert left == misfit(projected) and left < 1e-9
    schedule = _core.Schedule(1.0, 0.5, 20, 3, 0.0, 2)
    start, energy, *_ = survey.anneal_directly(zones, schedule, seed)
    assert energy == misfit(start)
    polished, lower = survey.polish(start, -1, 1e-4)
    assert lower == misfit(polished) and lower <= energy * (1 + 1e-9) + 1e-12
    start, energy, *_ = survey.anneal_projected(zones, 0.0, 0.1, 3.0, schedule, seed)
    assert np.expm1(energy) == misfit(start)


@settings(seeded, max_examples=20)
@given(
    RANDOM,
    st.tuples(st.integers(1, 3), st.integers(1, 4), st.integers(2, 5)),
    st.sampled_from(["confined", "standard", "newton"]),
    st.sampled_from(["3 3 1", "3 4 1.3", "3 1 1"]),
    st.sampled_from(["direct", "multigrid"]),
    st.sampled_from(["tangent", "adjoint"]),
)
def test_flow_and_its_derivatives(tmp_path_factory, rng, shape, kind, period, solver, sweep):
    def rows(*values):
        cells = np.argwhere(rng.random(shape) < 0.4).tolist() or [[0, 0, 1]]
        return stress(*(" ".join(map(str, [*np.add(cell, 1), *values])) for cell in cells))

    layer = np.indices(shape)[0].reshape(-1, shape[2])
    convertible = (layer == 0) * int(kind != "confined")
    folder = write_model(
        tmp_path_factory.mktemp("flow"),
        [period],
        kind == "newton",
        dis=dis(*shape, top=30.0, botm=-10.0 * layer, delr=rng.uniform(20, 90, shape[2])),
        npf=griddata(icelltype=convertible, k=np.exp(rng.normal(1, 1, layer.shape)), k33=0.1),
        sto=transient(iconvert=convertible, ss=1e-4, sy=0.05),
        wel=rows(-rng.uniform(1, 9)),
        ghb=rows(21, rng.uniform(1, 9)),
        riv=rows(22, rng.uniform(1, 9), 20.1),
        drn=rows(19.9, rng.uniform(1, 9)),
    )
    groups = [Zones("k", "k", rng.integers(1, 4, shape))]
    groups += [Zones(t[:3], t) for t in ("k33", "ss", "wel.q", "ghb.bhead", "riv.cond", "drn.cond")]
    nodes = rng.integers(1, layer.size + 1, 6)
    sites = pd.DataFrame({"name": "w", "node": nodes, "time": rng.uniform(0.1, 3, 6), "value": 0})
    problem = Problem(aquifit.load(folder), groups, sites, solver=solver)
    at = problem.initial + rng.uniform(-0.3, 0.3, len(problem.initial))
    by_numpy = reference.ReferenceRun(problem, at)
    np.testing.assert_allclose(problem.predict(at), by_numpy.predict(), 0, 1e-8)
    np.testing.assert_allclose(problem.jacobian(at, sweep), by_numpy.jacobian(), 0, 1e-8)


@pytest.fixture(scope="module")
def linear(tmp_path_factory):
    return aquifit.load(square(tmp_path_factory.mktemp("linear"), ["16 16 1"]))


@settings(seeded, max_examples=3)
@pytest.mark.parametrize(
    ("method", "sweep", "resources", "much_work"),
    [
        ("one at a time", "tangent", {"solver": "multigrid"}, np.inf),
        ("shifts", "adjoint", {}, np.inf),
        ("blocks", "adjoint", {"solver": "direct", "memory": 20_000}, np.inf),  # from checkpoints
        ("single blocks", "tangent", {}, 0),
    ],
)
@given(rng=RANDOM, zones=st.integers(2, 5), threads=THREADS)
def test_each_way_to_sweep(
    linear, caplog, method, sweep, resources, much_work, rng, zones, threads
):
    groups = [Zones("k", "k", rng.integers(1, zones + 1, (SIDE, SIDE))), Zones("ss", "ss")]
    nodes, times = rng.choice(SIDE**2, 8, replace=False) + 1, np.arange(1, 17)
    sites = pd.DataFrame(
        {"name": "w", "node": n, "time": t, "value": 0} for n in nodes for t in times
    )
    problem = Problem(linear, groups, sites, threads, **resources)
    with pytest.MonkeyPatch.context() as patch, caplog.at_level(logging.DEBUG, "aquifit"):
        patch.setattr(engine, "MUCH_WORK", much_work)
        found = problem.jacobian(problem.initial, sweep)
    assert f"'{method}'" in caplog.messages[-1]
    expected = reference.ReferenceRun(problem, problem.initial).jacobian()
    assert_close(found, expected, 1e-8 if much_work else engine.ALLOWED_ERROR)


@settings(seeded, max_examples=2)
@given(st.integers(40, 43), st.integers(45, 48), st.floats(-2, -0.5))
def test_the_cycle_over_columns_of_soil(rows, columns, pressure):
    """A section of this size is not factorised. With even rain, it is one column many times."""
    wide, narrow = (
        aquifit.SoilSection(
            [0.05] * n, [0.03] * rows, LOAM, pressure, [10], [aquifit.Rain("top", 1e-6)]
        ).simulate(threads=2)
        for n in (columns, 1)
    )
    assert wide.factorisations == 0 and np.ptp(narrow.pressure) > 1e-3
    assert_close(wide.pressure, np.broadcast_to(narrow.pressure, wide.pressure.shape), 1e-6)
