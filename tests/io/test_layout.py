"""A written model keeps the user's files, and a loaded one cannot be changed."""

import dataclasses
import struct

import numpy as np
import pandas as pd
import pytest

import aquifit
from aquifit import Zones
from support.handmade import block, contents, dis, griddata, stress, write_model
from support.programs import assert_heads_agree

K = np.array([1.0, 2, 3, 4, 5])
HEADER = struct.pack("<2i2d16s3i", 1, 1, 1, 1, b"K".rjust(16), 5, 1, 1)
WELL = struct.pack("<3id", 1, 1, 5, -2.0)


def npf(*lines):
    return block("GRIDDATA", "icelltype", "CONSTANT 0", *lines)


def doubled(folder, target, **model):
    """Write a model, and beside it the same with a target doubled. Return the second's folder."""
    given = write_model(folder / "given", **{"wel": stress("1 1 5 -2")} | model)
    table = pd.DataFrame({"name": ["a"], "node": 5, "value": 0.0})
    problem = aquifit.Problem(given, Zones("p", target), table)
    out = problem.solve(initial=[2], max_iterations=0).write_model(folder / "out")
    assert aquifit.load(out).simulate().heads.flat[-1] == pytest.approx(problem.predict([2])[0])
    assert problem.predict([2]) != pytest.approx(problem.predict([1]))
    return out


def names(folder):
    return {path.relative_to(folder).as_posix() for path in contents(folder)} - {
        ".aquifit-files.json"
    }


LAYOUTS = {
    "text array": (
        "k",
        {"npf": npf("k", "OPEN/CLOSE in/data FACTOR 10")},
        "1 2 3 4 5",
        b"20.0 40.0 60.0 80.0 100.0\n",
    ),
    "binary array": (
        "k",
        {"npf": npf("k", "OPEN/CLOSE in/data (BINARY)")},
        HEADER + K.tobytes(),
        HEADER + (2 * K).tobytes(),
    ),
    "text list": ("wel.q", {"wel": stress("OPEN/CLOSE in/data")}, "1 1 5 -2", b"1 1 5 -4.0\n"),
    "binary list": (
        "wel.q",
        {"wel": stress("OPEN/CLOSE in/data (BINARY)")},
        WELL,
        struct.pack("<3id", 1, 1, 5, -4.0),
    ),
    "recharge array": (
        "rch.recharge",
        {
            "rch": block("OPTIONS", "READASARRAYS")
            + block("PERIOD 1", "recharge", "OPEN/CLOSE in/data")
        },
        "5*0.001",
        b"0.002 0.002 0.002 0.002 0.002\n",
    ),
}


@pytest.fixture(params=LAYOUTS)
def layout(request, tmp_path):
    target, packages, before, after = LAYOUTS[request.param]
    return doubled(tmp_path, target, files={"in/data": before}, **packages), after


def test_a_file_of_its_own_stays_one(layout, tmp_path):
    out, expected = layout
    assert names(out) == names(tmp_path / "given")
    assert (out / "in/data").read_bytes() == expected


def test_modflow_reads_it(layout, modflow):
    assert_heads_agree(aquifit.load(layout[0]).simulate().heads, modflow(layout[0]), "mf6")


def test_a_file_that_serves_twice_is_left_to_the_array_that_is_unchanged(tmp_path):
    shared = npf("k", "OPEN/CLOSE k.txt", "k33", "OPEN/CLOSE k.txt")
    out = doubled(tmp_path, "k", npf=shared, files={"k.txt": "1 2 3 4 5"})
    assert (out / "k.txt").read_text() == "1 2 3 4 5"
    assert len(names(out) - names(tmp_path / "given")) == 1
    arrays = aquifit.load(out).aquifer.arrays
    np.testing.assert_allclose([arrays["k"], arrays["k33"]], [2 * K, K])


def arrays_in(thing, seen):
    if id(thing) in seen or isinstance(thing, type):
        return
    seen[id(thing)] = thing
    if isinstance(thing, np.ndarray):
        yield thing
    elif hasattr(thing, "values") and callable(thing.values):
        yield from arrays_in(list(thing.values()), seen)
    elif isinstance(thing, list | tuple):
        for each in thing:
            yield from arrays_in(each, seen)
    elif type(thing).__module__.startswith("aquifit.model"):
        yield from arrays_in(vars(thing), seen)


@pytest.mark.parametrize("name", ["unconfined-disv", "streams", "lpf_stresses-mf2005"])
def test_every_array_of_a_loaded_model_is_read_only(cases, name):
    model = aquifit.load(cases(name).folder)
    arrays = list(arrays_in(model, {}))
    assert len(arrays) > 20 and not any(array.flags.writeable for array in arrays)
    with pytest.raises(dataclasses.FrozenInstanceError):
        model.initial_head = model.initial_head + 1
    with pytest.raises(TypeError):
        model.aquifer.arrays["k"] = 2 * model.aquifer.arrays["k"]


def test_sizes_are_refused_before_anything_is_made_of_them(tmp_path):
    evt = block("DIMENSIONS", "MAXBOUND 1", "NSEG 2000000000")
    with pytest.raises(aquifit.InputError, match="2,000,000,000 segments"):
        aquifit.load(write_model(tmp_path / "a", evt=evt))
    with pytest.raises(aquifit.InputError, match="cells, but aquifit takes at most"):
        aquifit.load(write_model(tmp_path / "b", dis=dis(9, 10**5, 10**5)))
    disu = block("DIMENSIONS", "NODES 1", "NJA 2000000000") + griddata(top=1, bot=0, area=1)
    disu += block("CONNECTIONDATA", "iac", "CONSTANT 1", "ja", "CONSTANT 1")
    with pytest.raises(aquifit.InputError, match=r"memory|NJA"):
        aquifit.load(write_model(tmp_path / "c", dis=None, chd=None, disu=disu))
