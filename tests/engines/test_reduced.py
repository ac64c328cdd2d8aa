"""The reduced forward model."""

import pickle
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from threadpoolctl import ThreadpoolController

import aquifit
from aquifit import InputError, Problem, UnsupportedError, Zones
from aquifit.engines.reduced.affine import AffineEquations
from aquifit.engines.reduced.projected import ProjectedModel
from support.handmade import block, dis, griddata, stress, transient, write_model
from support.pumped import EVERY_KIND, HEADS, ZONES, every_target, measured, square

TIMES = [0.5, 2.5, 6, 12, 20, 21, 24, 30]
K = Zones("k", "k", ZONES, bounds=(0.5, 2))


def assert_exact_on_a_complete_basis(problem, error):
    forward, at = problem._forward, problem._estimated(problem.initial)
    equations = AffineEquations(forward, at - 1, at + 1)
    model = ProjectedModel.of(equations, np.eye(equations.cells)[:, equations.free], 1)
    at = at + np.random.default_rng(0).uniform(-1, 1, len(at))
    for reduced, full in ((model.predict, forward.predict), (model.jacobian, forward.jacobian)):
        np.testing.assert_allclose(reduced(at), full(at), atol=error * np.abs(full(at)).max())


@pytest.mark.parametrize("periods", [("20 20 1", "10 10 1"), ("20 7 1.3", "10 5 1.1")])
def test_the_affine_equations_are_the_full_ones(tmp_path, periods):
    problem = measured(square(tmp_path, periods), every_target(), EVERY_KIND, TIMES)
    assert_exact_on_a_complete_basis(problem, 1e-7)


@pytest.mark.parametrize(
    "name",
    ["confined-disv", "anisotropy_as_ratios", "npf_thickstrt-newton", "lpf_thickstrt-mf2005"],
)
def test_the_affine_equations_of_other_grids_and_options(cases, name):
    assert_exact_on_a_complete_basis(cases(name).problem, 1e-6)


def test_a_closed_basin_and_a_steady_model(tmp_path):
    closed = square(tmp_path / "closed", chd=None, ghb=None)
    assert_exact_on_a_complete_basis(measured(closed, [Zones("ss", "ss")], HEADS, TIMES), 1e-9)
    steady = measured(square(tmp_path / "steady", ["1 1 1"], sto=None), [K], HEADS, [1])
    assert_exact_on_a_complete_basis(steady, 1e-6)
    at = [0.6, 1.9, 1, 1.5]
    np.testing.assert_allclose(steady.reduced().predict(at), steady.predict(at), atol=0.02)


@pytest.fixture(scope="module")
def full(tmp_path_factory):
    folder = square(tmp_path_factory.mktemp("square"))
    groups = [K, Zones("ss", "ss", prior_sigma=0.2)]
    constraint = aquifit.LinearConstraint({"k:1": 1, "k:2": 1}, at_most=2.5)
    sites, truth = [*HEADS, {"kind": "flux", "package": "ghb"}], [0.7, 1.9, 1.3, 0.6, 1.1]
    return measured(folder, groups, sites, TIMES, truth, constraints=constraint)


@pytest.fixture(scope="module")
def reduced(full):
    return full.reduced()


@pytest.mark.parametrize("call", ["predict", "jacobian"])
def test_runs_use_one_blas_thread_and_restore_the_rest(reduced, monkeypatch, call):
    blas = ThreadpoolController().select(user_api="blas")
    if not blas.info():
        pytest.skip("this BLAS cannot be limited")
    real, together, seen = getattr(ProjectedModel, call), threading.Barrier(3), set()

    def spy(*arguments):
        together.wait(60)
        seen.update(each["num_threads"] for each in blas.info())
        together.wait(60)
        return real(*arguments)

    monkeypatch.setattr(ProjectedModel, call, spy)
    before = blas.info()
    with ThreadPoolExecutor(3) as pool:
        list(pool.map(getattr(reduced, call), np.outer([0.9, 1, 1.1], reduced.initial)))
    assert seen == {1} and blas.info() == before


def test_the_error_holds_at_other_points(full, reduced):
    accuracy = reduced.reduction
    assert full.reduction is None and accuracy.rank < 70 and 0 < accuracy.error < 0.01
    np.testing.assert_allclose(np.array(accuracy.bounds)[:, -1], np.exp([-0.6, 0.6]))
    heads = (full.observations["kind"] == "head").to_numpy()
    for at in np.random.default_rng(9).uniform(*accuracy.bounds, (10, 5)):
        exact = full.predict(at)
        error = np.abs(reduced.predict(at) - exact)
        assert error[heads].max() < 0.01 * np.ptp(exact[heads])
        assert error.max() < 2 * accuracy.weighted_error
    assert full.reduced(tolerance=1e-4).reduction.rank > accuracy.rank


def test_it_is_the_same_problem(full, reduced, tmp_path):
    assert reduced.parameter_names == full.parameter_names
    assert reduced.observations.equals(full.observations)
    assert reduced.check_derivatives() < 1e-6
    fit = reduced.solve()
    np.testing.assert_allclose(fit.parameters, full.solve().parameters, rtol=0.03)
    assert fit.phi_prior > 0 and fit.parameters.iloc[:2].sum() == pytest.approx(2.5)
    assert aquifit.load(fit.write_model(tmp_path)).grid.size == 144


def test_it_never_runs_the_full_model_and_can_be_pickled(reduced, monkeypatch):
    monkeypatch.delattr(aquifit._core, "simulate")
    again, at = pickle.loads(pickle.dumps(reduced)), 1.2 * reduced.initial
    np.testing.assert_array_equal(again.predict(at), reduced.predict(at))
    np.testing.assert_array_equal(again.gradient(at), reduced.gradient(at))


def test_the_seed_decides(full, reduced):
    assert full.reduced().reduction.error == reduced.reduction.error
    assert full.reduced(seed=1).reduction.error != reduced.reduction.error


def test_it_warns_once_outside_its_range(full, caplog):
    narrow = full.reduced((0.9, 1.1))
    narrow.predict([0.9, 1.1, 1, 1, 1])
    assert "has left" not in caplog.text
    for _ in range(2):
        narrow.predict([1, 1, 1.5, 1, 1])
    assert caplog.text.count("'k:3' has left") == 1


def test_the_matrix_exponential_is_exact_in_time(tmp_path):
    """One cell drains to a fixed head as exp(-conductance t / storage), in steps of any length."""
    write_model(tmp_path, ["0.2 4 1"], dis=dis(columns=2), ic=griddata(strt=25.0), sto=transient())
    times = np.array([0.05, 0.1, 0.2])
    problem = measured(tmp_path, [Zones("k", "k", bounds=(0.5, 2))], [{"node": 2}], times)
    exact = problem.reduced(stepping="exponential")
    rise = 5 * np.exp(-20 * 1.5 * times)
    np.testing.assert_allclose(exact.predict([1.5]), 20 + rise, rtol=1e-12)
    np.testing.assert_allclose(exact.jacobian([1.5])[:, 0], -20 * times * rise, rtol=1e-6)
    assert exact.reduction.error > 0.05 and problem.reduced().reduction.error < 1e-10


@pytest.mark.parametrize(
    ("model", "reason"),
    [
        ({"unconfined": True}, "unconfined"),
        ({"drn": stress("1 5 5 19 10")}, "DRN package"),
        ({"chd": stress("1 1 1 20", later=block("PERIOD 2", "1 2 1 20"))}, "CHD.*period 2"),
        ({"ghb": stress("1 5 5 20 9", later=block("PERIOD 2", "1 5 5 20 8"))}, "GHB.*period 2"),
    ],
)
def test_what_is_not_linear_is_refused(tmp_path, model, reason):
    with pytest.raises(UnsupportedError, match=reason):
        measured(square(tmp_path, **model), [K], HEADS, TIMES).reduced()


def test_other_refusals(tmp_path, full, reduced):
    for problem in (Problem.from_function(np.sin, [1], [0]), reduced):
        with pytest.raises(UnsupportedError, match="native engine"):
            problem.reduced()
    with pytest.raises(UnsupportedError, match="after 24 runs its error"):
        full.reduced(tolerance=1e-13, max_runs=36)
    write_model(tmp_path, dis=dis(rows=30, columns=30), wel=stress("1 9 9 -1"))
    with pytest.raises(UnsupportedError, match="far from affine"):
        measured(tmp_path, [aquifit.Cells("k", "k", prior_sigma=1)], HEADS, [1]).reduced()
    with pytest.raises(InputError, match="'k' has an endless range"):
        measured(tmp_path, [Zones("k", "k")], HEADS, [1]).reduced()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"bounds": 2}, "bounds must be"),
        ({"bounds": (3, 4)}, "'k:1' has no values"),
        ({"bounds": ([1, 1], 2)}, "5 values"),
        ({"tolerance": 0}, "tolerance"),
        ({"stepping": "exact"}, "stepping"),
        ({"max_runs": 5}, "max_runs"),
        ({"seed": -1}, "seed"),
    ],
)
def test_bad_arguments(full, arguments, message):
    with pytest.raises(InputError, match=message):
        full.reduced(**arguments)
