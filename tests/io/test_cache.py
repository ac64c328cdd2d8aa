"""The cache of loaded models."""

import pickle

import pytest

import aquifit
from aquifit.io import cache, loading
from support.handmade import stress, write_model


@pytest.fixture
def loads(tmp_path, monkeypatch):
    """Returns the head at a well of this rate, and whether the model had to be parsed."""
    monkeypatch.setenv("AQUIFIT_CACHE", str(tmp_path / "cache"))
    parsed, parse = [], loading.read_model
    monkeypatch.setattr(loading, "read_model", lambda files: parsed.append(1) or parse(files))

    def load(rate, folder="model"):
        files = {"wells.txt": f"1 1 5 {rate}"}
        write_model(tmp_path / folder, wel=stress("OPEN/CLOSE wells.txt"), files=files)
        parsed.clear()
        return round(aquifit.load(tmp_path / folder).simulate().heads.flat[4], 9), bool(parsed)

    return load


def test_content_is_the_key(loads):
    assert loads(-2) == (19.6, True)
    assert loads(-2) == loads(-2, "elsewhere") == (19.6, False)
    assert loads(-3) == (19.4, True)


def test_other_code_does_not_use_an_entry(loads, monkeypatch):
    loads(-2)
    monkeypatch.setattr(cache, "_code", lambda: b"a later version")
    assert loads(-2) == (19.6, True)


@pytest.mark.parametrize("damage", ["empty", "cut", "bit", "swapped", "foreign class"])
def test_a_damaged_entry_is_rebuilt(loads, tmp_path, damage):
    loads(-3)
    (other,) = (tmp_path / "cache").iterdir()
    loads(-2)
    (entry,) = set((tmp_path / "cache").iterdir()) - {other}
    data, foreign = entry.read_bytes(), tmp_path / "foreign"
    foreign.write_bytes(pickle.dumps(tmp_path))
    with foreign.open("rb") as file:
        signed = cache._MARK + cache._checksum(entry, file) + foreign.read_bytes()
    entry.write_bytes(
        {
            "empty": b"",
            "cut": data[:-9],
            "bit": data[:900] + bytes([data[900] ^ 1]) + data[901:],
            "swapped": other.read_bytes(),
            "foreign class": signed,
        }[damage]
    )
    assert loads(-2) == (19.6, True)
    assert loads(-2) == (19.6, False)


@pytest.mark.parametrize("place", ["off", "model/m.dis/cache"])
def test_loading_needs_no_cache(loads, tmp_path, monkeypatch, place):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("AQUIFIT_CACHE", place)
    assert loads(-2) == loads(-2) == (19.6, True)


def test_old_entries_make_room_and_other_files_stay(loads, tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "_MOST_BYTES", 1)
    loads(-2)
    (tmp_path / "cache" / "my.model").write_text("not aquifit's")
    loads(-3)
    assert len(list((tmp_path / "cache").iterdir())) == 2
    assert loads(-3) == (19.4, False)


def test_every_kind_of_model_comes_back_whole(case, tmp_path, monkeypatch):
    monkeypatch.setattr(loading, "read_model", None)
    again = aquifit.Problem(case.folder, case.parameters, case.observations)
    for name, problem in {"a": case.problem, "b": again}.items():
        problem.solve(initial=case.moved(), max_iterations=0).write_model(tmp_path / name)
    for file in (tmp_path / "a").iterdir():
        assert file.read_bytes() == (tmp_path / "b" / file.name).read_bytes()
    assert (again.predict(case.moved()) == case.problem.predict(case.moved())).all()
