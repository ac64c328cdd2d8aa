"""Every function of the extension refuses bad arguments, and lets other threads run."""

import sys
import threading
from pathlib import Path

import numpy as np
import pytest

import aquifit
from aquifit import _core
from support.descriptions import aquifer, section

REFUSAL = ValueError, TypeError
MOST = 2**31 - 1


def floats(*values):
    return np.array(values, float)


def indices(*values):
    return np.array(values, np.int32)


def good_calls():
    """Return each function by name, with arguments that it takes."""
    calls = {}

    def call(name, owner=None, /, **arguments):
        function = getattr(owner or _core, name)
        calls[f"{type(owner).__name__}.{name}" if owner else name] = function, arguments
        return function(**arguments)

    call("instructions")
    pattern = call("Pattern", size=2, rows=indices(0), columns=indices(1))
    call("widest_level", pattern)
    symbolic = call("Symbolic", pattern=pattern, order=indices(1, 0))
    matrix, pair, one = floats(2, -1, -1, 2), floats(1, 2), {"threads": 1}
    for name in ("solve_in_double", "solve_in_single"):
        call(name, symbolic=symbolic, values=matrix, rhs=np.ones((2, 3)), transposed=False, **one)
    system = {"pattern": pattern, "symbolic": None, "matrices": [matrix], "rhs": pair}
    call("solve_in_turn", **system, reduction=1e-6, **one)
    factor = {"start": indices(0, 2, 3), "row": indices(0, 1, 1), "lower": floats(1, 0.5, 1)}
    call("inverse_diagonal", **factor, pivots=pair)

    text = {"data": b"k\n1 2 a", "start": 0, "stop": 7}
    call("find_keywords", **text)
    call("scan_array", **text | {"start": 2}, row_length=2, whole=False, values=np.zeros(2))
    call("format_array", values=pair, row_length=2, most=1)
    call("scan_rows", **text, most=2, named=True)

    call("layout", medium="aquifer", cells=3, outlines=aquifer()["packages"])
    model = call("Model", description=aquifer())
    shared = {"symbolic": None, "parameters": floats(0, 0), "watched": indices(1), **one}
    run = call("simulate", model=model, steps=2, stride=1, guide=None, **shared)
    times = {"stops": floats(0, 1), "shown": indices(1), "plan": floats(0.5)}
    limits = {"tolerance": 1e3, "max_step": 1.0, "memory": 1e6, "columns": 1}
    call("simulate_soil", model=_core.Model(section()), **shared, **times, **limits)
    sample = {"output": indices(0), "step": indices(1), "column": indices(2), "weight": floats(1)}
    limits = {"memory": 1e6, "much_work": 1e9, "allowed_error": 1e-4}
    call("jacobian", run=run, outputs=1, **sample, sweep="auto", symbolic=None, **limits, **one)

    vectors = dict.fromkeys(["step", "metric", "change", "residuals", "gradient"], pair)
    places = {"table": indices(0, 0), "row": indices(0, 1), "column": indices(0, 0)}
    call("update_secant", model=np.ones((2, 2)), **vectors, **places, **one)
    ends = {"lower": -pair, "upper": pair, "at_lower": -pair, "at_upper": 2 * pair}
    brackets = call("Brackets", **ends, weights=pair, rules=["plain"], safeguard=True)
    call("propose", brackets, objective_ratio=0.5)
    call("update", brackets, values=pair)

    noise = {"lags": pair, "r": 0.5, "structural": 1.0, "noise": 1.0}
    call("ar1_terms", errors=pair, **noise)
    call("ar1_observational", errors=pair, **noise)
    call("ar1_whiten", matrix=np.ones((2, 3)), **noise, transposed=True)

    call("snapshots", run=run, ends=indices(1), changes=indices(0), **one)
    call("changes", run=run, steps=indices(1), **one)
    call("gram", snapshots=np.ones((3, 2)), **one)
    call("combine", snapshots=np.ones((3, 2)), weights=np.ones((2, 2)), **one)
    stack = {"first": indices(0, 2), "row": indices(0, 1), "start": indices(0, 1, 2)}
    call("project", **stack, column=indices(0, 1), value=pair, basis=np.eye(2), **one)
    call("step_tangent", run=run, basis=np.ones((model.pattern.size, 1)), **one)
    call("step_dense", carry=np.eye(2), values=np.ones((3, 2)))
    call("step_modes", decay=np.eye(2), gain=np.eye(2), values=np.ones((2, 3, 2)))
    step = call("StepMatrix", pattern=pattern, symbolic=None, values=matrix, **one)
    call("solve", step, columns=np.ones((2, 3)), **one)
    conductances = call("Conductances", model=model)
    for name in ("values", "slopes"):
        call(name, conductances, connections=indices(1), parameters=pair)

    strip = floats(10, 5, 4, 0.01)
    call("zoned_heads", strip=strip, x=pair, k=pair, edges=floats(4))
    cooling = {"temperature": 1.0, "cooling": 0.5, "trials": 3, "stages": 2}
    search = {"schedule": call("Schedule", **cooling, tolerance=0.0, patience=1), "seed": 1}
    box = {"start": pair, "lower": -pair, "upper": 2 * pair}
    call("anneal", energy=max, **box, **search, after_stage=list)
    measured = {"heads": floats(3, 5, 1), "flows": floats(0, 1, 1), "log_k": floats(9, 0, 1)}
    survey = call("Survey", strip=strip, **measured, lowest=-5.0, highest=5.0)
    call("project", survey, edges=floats(4), inflow=0.1)
    call("polish", survey, structure=floats(0, 1, 4), held=0, enough=0.0)
    call("anneal_directly", survey, zones=2, **search)
    call("anneal_projected", survey, zones=2, middle=0.0, spread=1.0, reach=1.0, **search)
    return calls


CALLS = good_calls()
# A trial of the reduced model may overflow, and its caller looks for that in the result.
PASS_NAN_ON = "step_dense", "step_modes"


def changed(name, **changes):
    function, arguments = CALLS[name]
    copies = {k: v.copy() for k, v in arguments.items() if isinstance(v, np.ndarray)}
    return function(**arguments | copies | changes)


def ending_with(array, value):
    copy = array.copy()
    copy.flat[-1] = value
    return copy


def never_right(name, argument, value):
    """Yield what no argument of this type can be."""
    yield from ("text", object())
    if isinstance(value, np.ndarray):
        yield from (None, 1, value[None, None], value + 1j, value.astype(str), [[1], [2, 3]])
        if value.dtype == np.int32:
            yield from (ending_with(value, -2), ending_with(value, MOST), (value + 0.5).tolist())
            yield from (value.astype(np.int64) + 2**32, value * 1.0)
        elif name not in (*PASS_NAN_ON, "scan_array", "format_array"):
            yield from (ending_with(value, np.nan), ending_with(value, -np.inf))
    elif isinstance(value, float):
        yield from (None, np.nan, -np.inf) if argument != "enough" else (None, np.nan)
    elif type(value) is int:
        yield from (None, -2, 1.5, 2**64)
    elif not isinstance(value, bool | None):
        yield None


def test_every_function_is_tried():
    names = {name for name in vars(_core) if not name.startswith("_")}
    for owner in list(names):
        if isinstance(kind := getattr(_core, owner), type):
            methods = (name for name, value in vars(kind).items() if callable(value))
            names |= {f"{owner}.{name}" for name in methods if not name.startswith("_")}
    assert names - set(CALLS) == {"Run", "SoilRun", "StepFailure"}
    stubs = Path(aquifit.__file__).with_name("_core.pyi").read_text()
    assert all(f" {name.split('.')[-1]}" in stubs for name in names)


@pytest.mark.parametrize("name", CALLS)
def test_wrong_types_shapes_indices_and_nan(name):
    for argument, value in CALLS[name][1].items():
        for bad in never_right(name, argument, value):
            with pytest.raises(REFUSAL):
                changed(name, **{argument: bad})
                pytest.fail(f"it took {argument} = {bad!r}")


ANY_LENGTH = {
    *("watched", "shown", "plan", "ends", "changes", "steps", "connections", "x", "first"),
    *("gram:snapshots", "combine:snapshots", "step_dense:values", "Survey.project:edges"),
    *("simulate_soil:stops", "project:basis"),
}


@pytest.mark.parametrize("name", CALLS)
def test_wrong_lengths(name):
    for argument, value in CALLS[name][1].items():
        if not isinstance(value, np.ndarray) or {argument, f"{name}:{argument}"} & ANY_LENGTH:
            continue
        for bad in (value[:-1], np.concatenate([value, value[-1:]])):
            with pytest.raises(ValueError):
                changed(name, **{argument: bad})
                pytest.fail(f"it took {argument} = {bad!r}")


@pytest.mark.parametrize("name", CALLS)
def test_extreme_values_give_a_result_or_a_refusal(name):
    """What this looks for is a crash, a hang, or a finding of the sanitizers."""
    expected = type(changed(name))
    for argument, value in CALLS[name][1].items():
        extremes = []
        if isinstance(value, np.ndarray):
            extremes = [value[:0], value[..., :0], 0 * value, -value, value[::-1].copy()]
            if value.dtype == float:
                extremes += [np.sign(value) * size for size in (1e308, 5e-324)]
        elif isinstance(value, float):
            extremes = [0.0, -1.0, 5e-324, 1e308, np.inf]
        elif type(value) is int:  # but for counts that ask for memory
            extremes = [0, -1, 7] + [2**30, MOST] * (argument != "zones")
        for extreme in extremes:
            try:
                assert type(changed(name, **{argument: extreme})) is expected
            except (*REFUSAL, _core.StepFailure) as refusal:
                assert refusal.args[0]


@pytest.mark.parametrize(
    ("name", "changes", "message"),
    [
        ("Pattern", {"size": MOST}, "too large"),
        ("solve_in_turn", {"matrices": [floats(1, np.nan, 1, 1)]}, "not finite"),
        ("solve_in_turn", {"reduction": 0.0}, "between 0 and 1"),
        ("inverse_diagonal", {"pivots": floats(1, 0)}, "pivot is zero"),
        ("inverse_diagonal", {"row": indices(1, 0, 1)}, "lacks its diagonal"),
        ("simulate", {"steps": 3}, "no such time step"),
        ("simulate", {"symbolic": changed("Symbolic")}, "another model"),
        ("simulate_soil", {"model": changed("Model"), "columns": 0}, "model of soil"),
        ("simulate_soil", {"stops": floats(0, 1, 2)}, "no such time step"),
        ("simulate_soil", {"shown": indices(2)}, "no such stop"),
        ("simulate_soil", {"max_step": 1e-12}, "too short"),
        ("simulate_soil", {"columns": 4}, "no such grid"),
        ("jacobian", {"symbolic": changed("Symbolic")}, "another model"),
        ("jacobian", {"step": indices(2)}, "outside the run"),
        ("Brackets", {"rules": ["best"]}, "unknown"),
        ("gram", {"snapshots": np.ones((1, 50_000))}, "too many columns"),
        ("snapshots", {"ends": indices(1, 0)}, "ascend"),
        ("Conductances", {"model": _core.Model(section())}, "soil"),
        ("zoned_heads", {"k": floats(1, 0)}, "positive"),
        ("zoned_heads", {"x": floats(11)}, "outside"),
        ("anneal", {"energy": lambda _: np.nan}, "not a number"),
        ("anneal", {"lower": floats(3, 3)}, "not in order"),
        ("Survey", {"heads": floats(3, 0, 1)}, "above the base"),
        ("Survey", {"highest": 800.0}, "out of range"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_arguments_that_do_not_fit_together(name, changes, message):
    with pytest.raises(ValueError, match=message):
        changed(name, **changes)


def misaligned(array):
    return np.frombuffer(bytearray(b"." + array.tobytes()), offset=1).reshape(array.shape)


@pytest.mark.parametrize(
    ("name", "argument"),
    [("update_secant", "model"), ("ar1_whiten", "matrix"), *((n, "values") for n in PASS_NAN_ON)],
)
def test_what_is_changed_in_place_is_never_a_copy(name, argument):
    array = CALLS[name][1][argument]
    frozen = array.copy()
    frozen.flags.writeable = False
    for bad in (np.asfortranarray(array), np.float32(array), misaligned(array), frozen):
        with pytest.raises(REFUSAL):
            changed(name, **{argument: bad})


def test_what_is_only_read_may_have_any_layout():
    array = np.arange(35.0).reshape(7, 5)
    for each in (misaligned(array), np.asfortranarray(array), array.astype(">f8"), array[::-1]):
        np.testing.assert_array_equal(_core.gram(each, 1), array.T @ array)


@pytest.mark.parametrize("name", PASS_NAN_ON)
def test_reduced_steps_pass_nan_on(name):
    for argument, value in CALLS[name][1].items():
        arguments = {"values": np.ones_like(CALLS[name][1]["values"])}
        arguments[argument] = ending_with(value, np.nan)
        changed(name, **arguments)
        assert np.isnan(arguments["values"]).any()


def test_none_is_no_object():
    for kind in (each for each in vars(_core).values() if isinstance(each, type)):
        getters = [each.fget for each in vars(kind).values() if isinstance(each, property)]
        for getter in (*getters, _core.Pattern.widest_level):
            with pytest.raises((TypeError, RuntimeError)):
                getter(None)


@pytest.mark.parametrize("changes", [{"threads": 2**30}, {"threads": MOST}, {"stride": MOST}])
def test_huge_counts_change_no_derivative(changes):
    found = changed(
        "jacobian", run=changed("simulate", **changes), threads=changes.get("threads", 1)
    )
    assert np.abs(found[0]).min() > 0
    np.testing.assert_allclose(found[0], changed("jacobian")[0], 1e-9)


def test_nan_written_into_a_run_dries_no_confined_cell():
    """Its stream would then reach the cell below, for which the matrix has no place."""
    description = aquifer()
    description["cells"]["cell_type"][1] = 0
    run = changed("simulate", model=_core.Model(description))
    run.states[:, 1] = np.nan
    with pytest.raises(_core.StepFailure, match="did not converge"):
        changed("jacobian", run=run, column=indices(1))


# These take a pass over a few short vectors, or call Python all the time.
KEEP_THE_GIL = (
    "instructions",
    "layout",
    "Brackets",
    "Schedule",
    "anneal",
    "Survey",
    "Survey.project",
)


@pytest.mark.parametrize(
    "name", [n for n in CALLS if n not in KEEP_THE_GIL and not n.startswith("Brackets")]
)
def test_other_threads_run_meanwhile(name):
    """Without switching, the other thread can run only when the call lets it."""
    gate, ran, interval = threading.Lock(), [], sys.getswitchinterval()
    other = threading.Thread(target=lambda: ran.append(gate.acquire()))
    sys.setswitchinterval(1000)
    try:
        with gate:
            other.start()
        assert any(changed(name) is gate or ran for _ in range(1_000_000))
    finally:
        sys.setswitchinterval(interval)
        other.join()


def test_ctrl_c_stops_an_endless_stage(ctrl_c):
    endless = changed("Schedule", trials=2**60)
    with pytest.raises(KeyboardInterrupt):
        ctrl_c(0.1)
        changed("Survey.anneal_directly", schedule=endless)
