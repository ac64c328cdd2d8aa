"""Tests that need the packages of the recipe and of odd.cpp. test_extending.py runs them."""

import numpy as np
import pytest

import aquifit
from support.every_input import EveryInput
from support.handmade import dis, stress, transient, write_model


def test_a_capped_head_is_a_river_with_its_bottom_where_the_cap_acts(tmp_path):
    others = {"periods": ["1 6 1"], "sto": transient(), "wel": stress("1 1 4 -40")}
    capped, river = (
        aquifit.load(write_model(tmp_path / kind, **others, **{kind: stress(row)})).simulate()
        for kind, row in (("cap", "1 1 5 21 2 8"), ("riv", "1 1 5 21 2 17"))
    )
    assert capped.budget["cap"][0] < 8 and capped.budget["cap"][-1] == pytest.approx(8)
    np.testing.assert_allclose(capped.heads, river.heads, 0, 1e-10)


CELLS, LAG, BOOST = [1, 3, 5, 6, 8], np.array([1.0, 2, 3, 4, 5]), 3.0
GAINS = {
    "plain": np.array([3.0, 9, 1, 20, 6]),
    # These take the diagonal to 0, so a factorisation without pivoting fails.
    "no diagonal": -1.25 * (np.array([40, 40, 40, 40, 20]) + 6 + LAG) * (1 - 1e-13),
}


def mixed(folder, gains):
    rows = (f"1 1 {c + 1} {g} {lag} {BOOST}" for c, g, lag in zip(CELLS, gains, LAG, strict=True))
    packages = {"dis": dis(columns=9), "sto": transient(), "wel": stress("1 1 8 -40")}
    return aquifit.load(write_model(folder, ["1 6 1"], mix=stress(*rows), **packages))


def by_dense_algebra(gains):
    """Return the heads by step, and which entries are boosted."""
    difference = np.diff(np.eye(9), axis=0)
    matrix, carry = 20 * difference.T @ difference + 6 * np.eye(9), 6 * np.eye(9)
    matrix[np.ix_(CELLS, CELLS)] += np.diag(gains + LAG) - gains[:, None] / 5
    carry[CELLS, np.roll(CELLS, -1)] += LAG
    matrix[0] = carry[0] = np.eye(9)[0]
    heads, boosted = [np.full(9, 20.0)], [np.zeros(5, bool)]
    for _ in range(6):
        on, before = boosted[-1], None
        while not np.array_equal(on, before):
            inflow = carry @ heads[-1] - 40 * np.eye(9)[7]
            inflow[CELLS] += BOOST * on
            found = np.linalg.solve(matrix, inflow)
            on, before = on | (found[CELLS] < 18), on
        heads.append(found)
        boosted.append(on)
    return np.array(heads[1:]), np.array(boosted[1:])


@pytest.mark.parametrize("name", GAINS)
def test_a_wide_unsymmetric_term_with_memory_and_modes(tmp_path, name):
    model, (heads, boosted) = mixed(tmp_path, GAINS[name]), by_dense_algebra(GAINS[name])
    assert boosted[-1].sum() > boosted[0].sum()
    np.testing.assert_allclose(model.simulate().heads.reshape(6, 9), heads, 0, 1e-9)
    every = EveryInput(model)
    every.check()
    expected = every.jacobian("tangent")
    for sweep in ("tangent", "adjoint"):
        found = every.jacobian(sweep, stride=4)  # which solves steps again, in their modes
        np.testing.assert_allclose(found, expected, 1e-6, 1e-8 * np.abs(expected).max())


@pytest.mark.parametrize("sweep", ["tangent", "adjoint"])
def test_a_sweep_does_not_trust_unstable_factors(tmp_path, sweep):
    every = EveryInput(mixed(tmp_path, GAINS["no diagonal"]))
    every.at[:] = 0
    every.check(sweeps=[sweep])


def test_an_entry_outside_the_pattern_is_an_error(tmp_path):
    packages = {"stray": stress("1 1 5 1", "1 1 2 1"), "wel": stress("1 1 5 -9")}
    with pytest.raises(RuntimeError, match="not in its pattern"):
        aquifit.load(write_model(tmp_path, **packages)).simulate()
