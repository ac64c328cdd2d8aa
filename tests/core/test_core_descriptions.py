"""The core takes a model's description on trust in no part."""

from contextlib import contextmanager
from types import SimpleNamespace

import numpy as np
import pytest

from aquifit import _core
from support.descriptions import aquifer, section

ONE = np.ones(1, np.int32)
FLAGS = "cell_type", "convertible", "transient", "staggered", "vertical"
MAY_BE_NONE = "weights", "observed", "saturation", "resistance"


def parts(whole, path=""):
    """Yield the path of each part, what holds it, and its key there."""
    holder = vars(whole) if isinstance(whole, SimpleNamespace) else whole
    if isinstance(holder, dict | list):
        for key in list(holder) if isinstance(holder, dict) else range(len(holder)):
            yield f"{path}/{key}", holder, key
            if not (path.endswith("tables") and key):  # which repeats the first
                yield from parts(holder[key], f"{path}/{key}")


@contextmanager
def replaced(holder, key, value):
    kept, holder[key] = holder[key], value
    yield
    holder[key] = kept


def ending_with(array, value):
    return np.append(array[:-1], array.dtype.type(value))


def run(description):
    model, zeros = _core.Model(description), np.zeros(2)
    symbolic = _core.Symbolic(model.pattern, np.arange(model.pattern.size, dtype=np.int32))
    if description["medium"] == "soil":
        done = _core.simulate_soil(model, symbolic, zeros, ONE, [0, 1], ONE, [1], 1e3, 1, 0, 1, 1)
    else:
        done = _core.simulate(model, symbolic, zeros, 2, ONE, 1, None, 1)
    _core.jacobian(done, 2, ONE, ONE, ONE, [1], "auto", symbolic, 1e6, 1e9, 0, 1)
    return done


def never_right(key, value, unchecked):
    yield "text"
    if isinstance(value, np.ndarray):
        yield from (value[:-1], np.r_[value, value], value[None], value + 1j)
        if value.dtype == float:
            yield from (ending_with(value, np.nan), ending_with(value, np.inf))
        elif key not in unchecked:
            yield from (ending_with(value, -2), ending_with(value, 2**31 - 1))
    elif isinstance(value, float):
        yield from (np.nan, np.inf)
    elif type(value) is int:
        yield from (-1, 2**31 - 1)
    if key not in MAY_BE_NONE and not isinstance(value, bool | None):
        yield None


@pytest.mark.parametrize("make", [aquifer, section])
def test_every_spoilt_part_is_refused(make):
    description = make()
    assert np.isfinite(run(description).states).all()
    for path, holder, key in parts(description):
        for bad in never_right(key, holder[key], FLAGS + ("layer",) * (make is section)):
            refusals = ValueError, TypeError, AttributeError, KeyError, RuntimeError
            with replaced(holder, key, bad), pytest.raises(refusals):
                _core.Model(description)
                pytest.fail(f"it took {path} = {bad!r}")


@pytest.mark.parametrize("make", [aquifer, section])
def test_zeros_give_finite_heads_or_a_failure(make):
    description = make()
    for path, holder, key in parts(description):
        if not isinstance(value := holder[key], np.ndarray) or value.dtype != float:
            continue
        with replaced(holder, key, 0 * value):
            try:
                assert not np.isinf(run(description).states).any(), path
            except (ValueError, _core.StepFailure) as failure:
                assert failure.args[0]


def test_a_guide_changes_no_head_and_one_of_another_model_is_ignored():
    description = aquifer() | {"newton": True, "rounding": 1e-6}
    model, other = _core.Model(description), _core.Model(section())
    foreign = _core.simulate_soil(other, None, [0, 0], ONE, [0, 1], ONE, [1], 1e3, 1, 0, 1, 1)
    near, short = (_core.simulate(model, None, [0.1, 0], n, ONE, 1, None, 1) for n in (2, 1))
    plain, *guided = (
        _core.simulate(model, None, [0, 0], 2, ONE, 1, guide, 1).results
        for guide in (None, near, short, foreign)
    )
    np.testing.assert_allclose(guided, [plain] * 3, 1e-10)


def test_a_model_without_a_solution_fails_after_every_continuation():
    description = aquifer() | {"newton": True, "rounding": 1e-6}
    description["packages"] = description["packages"][-1:]  # the pump alone
    with pytest.raises(_core.StepFailure, match="balance cannot close"):
        run(description)


def borrow_arrays(packages):
    packages[0]["arrays"] = packages[3]["arrays"]


def borrow_an_option(packages):
    packages[0]["options"] = {"storage": 1.0}


def add_a_column(packages):
    packages[0]["columns"].append("cond")


def lose_a_column(packages):
    packages[3]["columns"].remove("man")


def vary_the_section(packages):
    columns = packages[3]["tables"][0]["columns"]
    columns["section"]["weights"] = columns["rhk"]["weights"]


def move_the_reaches(packages):
    first = packages[3]["tables"][0]
    packages[3]["tables"] = [first, first | {"place": first["place"][::-1]}]


def route_upstream(packages):
    packages[3]["arrays"]["downstream_order"][:] = 1, 0


def repeat_a_reach(packages):
    packages[3]["arrays"]["downstream_order"][:] = 0


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (borrow_arrays, "chd has no array across"),
        (borrow_an_option, "chd has no option storage"),
        (add_a_column, "chd has no column cond"),
        (lose_a_column, "sfr needs the column man"),
        (vary_the_section, "no parameter can act on section"),
        (move_the_reaches, "must keep its entries"),
        (route_upstream, "not downstream"),
        (repeat_a_reach, "not a permutation"),
    ],
)
def test_parts_that_do_not_fit_together(spoil, message):
    description = aquifer()
    spoil(description["packages"])
    with pytest.raises(ValueError, match=message):
        _core.Model(description)


def test_the_search_for_a_depth_ends_in_a_channel_that_conveys_nothing():
    description = aquifer()
    description["packages"][3]["arrays"] |= {"across": np.zeros(3), "height": np.zeros(3)}
    with pytest.raises(_core.StepFailure):
        run(description)
