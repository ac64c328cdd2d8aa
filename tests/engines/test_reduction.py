"""The kernels of model reduction, against dense algebra and their reference implementations."""

import numpy as np
import pytest
from scipy import sparse
from scipy.linalg import expm

from aquifit import Zones, _core
from aquifit.engines.reduced.affine import AffineEquations, Stack
from aquifit.engines.reduced.basis import pod, snapshot_steps
from aquifit.engines.reduced.long_steps import LongSteps
from aquifit.engines.reduced.projected import Sum, sample_slopes
from aquifit.engines.reduced.stepping import Modes, step_implicitly
from aquifit.model.timing import Period, Timing
from aquifit.reference import ReferenceRun
from aquifit.reference import reduction as reference
from support.handmade import block, griddata, stress
from support.pumped import EVERY_KIND, HEADS, ZONES, every_target, measured, square


def indices(*values):
    return np.array(values, np.int32)


@pytest.fixture
def rng():
    return np.random.default_rng(4)


@pytest.fixture
def snapshots(rng):
    left, right = (np.linalg.qr(rng.standard_normal((n, 37)))[0] for n in (5000, 37))
    return (left * 0.6 ** np.arange(37)) @ right.T * 10.0 ** rng.uniform(-6, 6, 37)


@pytest.mark.parametrize("energy", [0.5, 0.99, 1 - 1e-6, 1 - 1e-10])
def test_the_basis_is_orthonormal_and_misses_what_it_discards(snapshots, energy):
    basis = pod(snapshots, energy, 2)
    vectors, unit = basis.vectors, snapshots / np.linalg.norm(snapshots, axis=0)
    np.testing.assert_allclose(vectors.T @ vectors, np.eye(basis.rank), atol=1e-9)
    squares = np.linalg.svd(unit, compute_uv=False) ** 2
    np.testing.assert_allclose(basis.singular_values**2, squares, atol=1e-13)
    missed = np.sum((unit - vectors @ (vectors.T @ unit)) ** 2)
    assert missed == pytest.approx(squares[basis.rank :].sum(), rel=1e-5)
    assert missed <= (1 - energy) * 37 < squares[basis.rank - 1 :].sum()


def test_the_basis_against_its_reference_and_on_any_threads(snapshots):
    basis = pod(snapshots, 0.9999, 1)
    overlap = reference.pod(snapshots, basis.rank).T @ basis.vectors
    np.testing.assert_allclose(np.abs(overlap), np.eye(basis.rank), atol=1e-9)
    np.testing.assert_array_equal(basis.vectors, pod(snapshots, 0.9999, 3).vectors)


def test_snapshots_that_are_zero_or_repeated_add_nothing(rng):
    shape = rng.standard_normal(20)
    assert pod(np.c_[shape, 0 * shape, -3 * shape], 1, 1).rank == 1
    assert pod(np.zeros((20, 3)), 1, 1).rank == 0
    with pytest.raises(ValueError, match="not finite"):
        pod(np.c_[shape, shape * np.nan], 1, 1)


@pytest.mark.parametrize("rank", [1, 7, 8, 43])
def test_projection(rng, rank):
    basis = rng.standard_normal((900, rank))
    drops = sparse.csr_array(sparse.random(2000, 900, 0.003, random_state=1))
    factor = 2 * rng.integers(0, 3, 2000)
    stack = Stack.of(factor, drops, drops)
    expected = [(g := drops[factor == k] @ basis).T @ g for k in (0, 2, 4)]
    np.testing.assert_allclose(Sum.projected(stack, basis, 2).matrices, expected, atol=1e-10)
    by_reference = reference.project(stack.factor, stack.row, stack.entries, basis)
    np.testing.assert_allclose(by_reference, expected, atol=1e-10)


def test_snapshot_times():
    even = snapshot_steps(Timing([Period(1000, 1000, 1, True)]), 1000, 10)
    assert len(even) == 10 and even[0] == 0 and even[-1] == 999
    gaps = np.diff(even)
    assert gaps[5] / gaps[2] == pytest.approx(gaps[2] / gaps[0], rel=0.1) and gaps[2] > 5
    spun_up = Timing([Period(1e6), Period(50, 50, 1, True)])
    assert snapshot_steps(spun_up, 41, 6)[[0, 1, 2, -1]].tolist() == [0, 1, 2, 40]
    for timing in (Timing([Period(1, 30, growth, True)]) for growth in (0.7, 1.5)):
        for count in (2, 3, 10, 50):
            steps = snapshot_steps(timing, 30, count)
            assert (steps[0], steps[-1]) == (0, 29) and len(steps) <= count


@pytest.fixture(params=[False, True], ids=["confined", "unconfined"])
def pumped(request, tmp_path):
    groups = [Zones("k", "k", ZONES), Zones("ss", "ss"), Zones("q", "wel.q", per_period=True)]
    folder = square(tmp_path, ("20 20 1", "10 10 1.2"), request.param)
    return lambda **options: measured(folder, groups, HEADS, [3, 12.5, 30], **options)


def run_of(problem):
    return problem._forward.run(problem._estimated(problem.initial))


@pytest.mark.parametrize(
    "options", [{}, {"solver": "multigrid"}, {"solver": "direct", "memory": "50 kB"}]
)
def test_snapshots_against_their_reference(pumped, options):
    problem, ends, changes = pumped(**options), indices(0, 1, 4, 7, 24, 29), indices(19, 29)
    expected = reference.snapshots(ReferenceRun(problem, problem.initial), ends, changes)
    np.testing.assert_allclose(
        _core.snapshots(run_of(problem), ends, changes, 2), expected, atol=1e-6
    )
    np.testing.assert_allclose(
        _core.changes(run_of(problem), ends, 1), expected[..., -1], atol=1e-8
    )


def test_snapshots_of_every_step_are_the_sensitivities(tmp_path):
    groups = [Zones("k", "k", ZONES), Zones("ss", "ss")]
    problem = measured(square(tmp_path), groups, [{"node": 66}], np.arange(1, 31))
    taken = _core.snapshots(run_of(problem), indices(*range(30)), indices(), 1)
    np.testing.assert_allclose(taken[65, :, :-1], problem.jacobian(problem.initial), atol=1e-9)


def long_steps(problem, at):
    equations = AffineEquations(problem._forward, at - 1, at + 1)
    return LongSteps(problem._forward, equations), equations.free


@pytest.mark.parametrize("options", [{"threads": 1}, {"threads": 2}, {"solver": "multigrid"}])
@pytest.mark.parametrize("steady", [False, True])
def test_long_steps_of_one_step_each_are_those_of_the_full_model(tmp_path, rng, options, steady):
    first = block("PERIOD 1", "STEADY-STATE") + block("PERIOD 2", "TRANSIENT")
    packages = {"sto": griddata(iconvert=0, ss=1e-4) + first} if steady else {}
    folder = square(tmp_path, ("3 3 1", "39 3 3"), **packages)
    problem = measured(folder, every_target(), EVERY_KIND, [42], **options)
    at = rng.uniform(-0.5, 0.5, len(problem.initial))
    steps, free = long_steps(problem, at)
    every = indices(*range(6))
    expected = _core.snapshots(problem._forward.run(at), every, indices(), 1)
    expected[~free] = 0
    np.testing.assert_allclose(steps.take(at, every), expected, atol=1e-4, rtol=1e-4)


def test_a_long_step_is_a_step_of_that_length_with_the_mean_stresses(tmp_path):
    def problem(name, periods, rates):
        later = "".join(block(f"PERIOD {k}", f"1 4 4 {q}") for k, q in enumerate(rates[1:], 2))
        packages = {"wel": stress(f"1 4 4 {rates[0]}", later=later), "chd": stress("1 1 1 20")}
        (tmp_path / name).mkdir()
        folder = square(tmp_path / name, periods, ghb=stress("1 9 9 19 5"), **packages)
        return measured(folder, [Zones("k", "k", ZONES), Zones("ss", "ss")], HEADS, [4])

    fine, coarse = (
        problem("fine", ["1 5 1", "3 5 1"], [-200, -40]),
        problem("one", ["4 1 1"], [-80]),
    )
    steps, free = long_steps(fine, np.zeros(5))
    expected = _core.snapshots(run_of(coarse), indices(0), indices(), 1)
    np.testing.assert_allclose(steps.take(np.zeros(5), indices(9))[free], expected[free], atol=1e-9)


def test_reduced_sensitivities_against_their_reference(pumped, rng):
    problem, basis = pumped(), np.linalg.qr(rng.standard_normal((144, 21)))[0]
    basis[::12] = (
        0  # the fixed cells, which the reference implementation keeps in its neighbours' equations
    )
    expected = reference.step_tangent(ReferenceRun(problem, problem.initial), basis)
    np.testing.assert_allclose(_core.step_tangent(run_of(problem), basis, 2), expected, atol=1e-10)


@pytest.mark.parametrize("name", ["constant_heads", "dry_cells", "streams-newton", "well_status"])
def test_a_complete_basis_gives_the_exact_jacobian(cases, name, rng):
    problem = cases(name).problem
    forward, run = problem._forward, run_of(problem)
    basis = np.linalg.qr(rng.standard_normal((run.states.shape[1],) * 2))[0]
    reduced = sample_slopes(forward.observer, run.results, _core.step_tangent(run, basis, 1))
    exact = forward.jacobian(problem._estimated(problem.initial))
    np.testing.assert_allclose(reduced, exact, atol=1e-10 * np.abs(exact).max())


@pytest.mark.parametrize("closed", [False, True])
def test_stepping_against_dense_algebra(rng, closed):
    size, rate = 11, np.array([0.0 + closed, 2, 2, 2, 0.5, 0.5])
    conduction, storage = (
        (root := rng.standard_normal((size, rank))) @ root.T for rank in (size - closed, 30)
    )
    loads, implicit, exact = rng.standard_normal((6, size)), [np.zeros(size)], [np.zeros(size)]
    for r, load in zip(rate, loads, strict=True):
        implicit.append(
            np.linalg.solve(conduction + r * storage, r * storage @ implicit[-1] + load)
        )
        slopes = np.vstack([np.linalg.solve(storage, np.c_[-conduction, load]), np.zeros(size + 1)])
        exact.append((expm(slopes / r) @ np.r_[exact[-1], 1])[:-1] if r else implicit[-1])
    np.testing.assert_allclose(
        step_implicitly(conduction, storage, rate, loads), implicit[1:], 1e-8
    )
    for exponential, expected in ((False, implicit), (True, exact)):
        modes = Modes(conduction, storage, rate, exponential)
        np.testing.assert_allclose(
            modes.step(loads[:, None])[:, 0] @ modes.shapes.T, expected[1:], 1e-7
        )


@pytest.mark.parametrize("size", [1, 4, 19])
def test_recurrences_against_their_references(rng, size):
    for name, arguments, values in (
        ("step_dense", [rng.random((size, size)) / size], rng.random((9, size))),
        ("step_modes", rng.random((2, 9, size)), rng.random((9, 3, size))),
    ):
        expected = values.copy()
        getattr(reference, name)(*arguments, expected)
        getattr(_core, name)(*arguments, values)
        np.testing.assert_allclose(values, expected, rtol=1e-13)


def test_the_core_checks_its_arguments(cases):
    problem, ones = cases("confined").problem, np.ones((3, 2))
    run, conductances = run_of(problem), _core.Conductances(problem._forward.engine._core)
    for call in (
        lambda: _core.snapshots(run, indices(2, 1), indices(), 1),
        lambda: _core.snapshots(run, indices(99), indices(), 1),
        lambda: _core.changes(run, indices(-1), 1),
        lambda: _core.gram(np.ones(3), 1),
        lambda: _core.combine(ones, ones, 1),
        lambda: _core.project(
            indices(0, 1), indices(0), indices(0, 1), indices(3), np.ones(1), ones, 1
        ),
        lambda: _core.step_tangent(run, ones, 1),
        lambda: _core.step_dense(ones, ones),
        lambda: _core.step_modes(ones, ones, np.ones((3, 1, 3))),
        lambda: conductances.values(indices(10**6), 0 * problem.initial),
        lambda: conductances.slopes(indices(0), np.nan * problem.initial),
    ):
        with pytest.raises(ValueError):
            call()
