"""Saved state: whole or absent, and only for the inputs that it was made from."""

import errno
import os
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from aquifit import InputError, Problem, Zones
from aquifit.io.store import Store, fingerprint
from support.handmade import stress, write_model

STATE = {"values": np.arange(600.0).reshape(2, -1), "runs": np.int64(3), "notes": ["é", None, 0.1]}


@pytest.fixture
def store(tmp_path):
    store = Store(tmp_path / "new" / "state.npz", "test state", 1, fingerprint(1))
    store.save(STATE)
    return store


def test_state_comes_back(store):
    np.testing.assert_equal(store.load(), STATE)
    np.testing.assert_equal(np.load(store.path)["values"], STATE["values"])


def test_a_full_disk_leaves_the_state_before(store, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match="No space left"):
        store.save({"runs": 4})
    assert store.load()["runs"] == 3 and list(store.path.parent.iterdir()) == [store.path]


def test_the_wrong_file_is_refused(store):
    for change, message in (
        ({"kind": "fit"}, "not a fit"),
        ({"version": 2}, "has the version 1"),
        ({"fingerprint": fingerprint(2)}, "another model"),
        ({"path": store.path.with_name("none")}, "There is no"),
    ):
        with pytest.raises(InputError, match=message):
            replace(store, **change).load()
    whole = store.path.read_bytes()
    for damaged in (b"", whole[:-40], whole[:2000] + b"x" + whole[2001:]):
        store.path.write_bytes(damaged)
        with pytest.raises(InputError, match="no readable"):
            store.load()


def test_the_fingerprint_follows_the_inputs_and_not_their_place(tmp_path):
    def of(folder, rate=-2, target="k", value=19.2, **more):
        model = write_model(tmp_path / folder, wel=stress(f"1 1 5 {rate}"))
        site = pd.DataFrame([{"name": "w", "node": 5, "value": value}])
        return Problem(model, Zones("p", target, **more), site)._definition.fingerprint()

    assert of("a") == of("b")
    others = of("c", rate=-3), of("d", target="wel.q"), of("e", value=19), of("f", prior_sigma=1)
    assert len({of("g"), *others}) == 5
