"""Every scenario, against what the real MODFLOW programs computed for it."""

import shutil

import numpy as np
import pytest

from support import programs, recordings
from support.builder import SCENARIOS

MF6 = [name for name, scenario in SCENARIOS.items() if scenario.program == "mf6"]
MF2005_TERMS = {
    "storage": "sto",
    "constant_head": "chd",
    "wells": "wel",
    "drains": "drn",
    "river_leakage": "riv",
    "et": "evt",
    "head_dep_bounds": "ghb",
    "recharge": "rch",
}


@pytest.mark.parametrize("name", SCENARIOS)
def test_heads_equal_modflows(cases, name):
    case = cases(name)
    recording = recordings.load(name, case.folder)
    programs.assert_heads_agree(case.model.simulate().heads, recording.heads, recording.program)


@pytest.mark.parametrize("name", MF6)
def test_budget_equals_mf6s(cases, name):
    case = cases(name)
    recording, run = recordings.load(name, case.folder), case.model.simulate()
    by_term, by_package = {}, {}
    for title, rate in zip(recording.terms, recording.rates, strict=True):
        term, package = title.removesuffix(")").split("(")
        term = {"rcha": "rch", "evta": "evt"}.get(term, term)
        by_term[term] = by_term.get(term, 0) + rate
        if not term.startswith("sto-"):
            by_package[package] = rate
    allowed = 1e-7 * np.abs(recording.rates).sum(axis=0).max()
    for ours, theirs in (run.budget, by_term), (run.package_budget, by_package):
        assert ours.keys() == theirs.keys()
        for key, rate in theirs.items():
            np.testing.assert_allclose(ours[key], rate, rtol=0, atol=allowed, err_msg=key)


@pytest.mark.parametrize("name", [name for name in SCENARIOS if name not in MF6])
def test_budget_equals_mf2005s(cases, name):
    case = cases(name)
    recording, ours = recordings.load(name, case.folder), dict(case.model.simulate().budget)
    theirs = dict(zip(map(MF2005_TERMS.get, recording.terms), recording.rates, strict=True))
    # MODFLOW's storage rests on heads in single precision, and is off by its budget's discrepancy.
    theirs["sto"] = theirs["sto"] - recording.rates.sum(axis=0)
    ours["sto"] = ours.pop("sto-ss") + ours.pop("sto-sy", 0)
    ours.setdefault("chd", 0)  # It lists constant heads even where there are none.
    allowed = 1e-6 * np.abs(recording.rates).sum(axis=0).max()
    assert ours.keys() == theirs.keys()
    for key, rate in theirs.items():
        np.testing.assert_allclose(ours[key], rate, rtol=0, atol=allowed, err_msg=key)


def test_every_recording_has_a_scenario():
    orphans = {path.stem for path in recordings.FOLDER.glob("*.npz")} - set(SCENARIOS)
    assert not orphans, "Delete them: python tests/record.py"


@pytest.fixture
def copy(cases, tmp_path):
    return shutil.copytree(cases("confined").folder, tmp_path / "model")


def replace(path, old, new):
    text = path.read_text()
    assert old in text
    path.write_text(text.replace(old, new))


@pytest.mark.parametrize(
    ("file", "old", "new"),
    [("gwf.wel", "  3 3 5 ", "  3 3 4 "), ("gwf.sto", "STEADY-STATE", "TRANSIENT")],
)
def test_a_changed_scenario_must_be_recorded_again(copy, file, old, new):
    replace(copy / file, old, new)
    with pytest.raises(recordings.RecordingError, match=r"has changed.*tests/record.py confined"):
        recordings.load("confined", copy)


def test_comments_and_notation_are_no_change(copy):
    before = recordings.fingerprint(copy)
    replace(copy / "gwf.wel", "BEGIN options", "# of another day\n\n  begin   OPTIONS")
    replace(copy / "gwf.wel", "  3 3 5 ", " 3 3.0 0.50000001E+01 ")
    assert recordings.fingerprint(copy) == before


def test_a_new_scenario_must_be_recorded(copy):
    with pytest.raises(recordings.RecordingError, match=r"no recording.*tests/record.py new"):
        recordings.load("new", copy)


def test_another_format_is_refused(copy, monkeypatch):
    monkeypatch.setattr(recordings, "FORMAT", recordings.FORMAT + 1)
    with pytest.raises(recordings.RecordingError, match="another format"):
        recordings.load("confined", copy)


def test_recording_again_gives_the_same(copy, tmp_path):
    programs.need("mf6")
    recordings.record("mf6", copy).save("confined", tmp_path)
    old, new = recordings.load("confined", copy), recordings.load("confined", copy, tmp_path)
    assert new.terms == old.terms and new.version.startswith("6.")
    programs.assert_heads_agree(new.heads, old.heads, "mf6")
    np.testing.assert_allclose(new.rates, old.rates, rtol=0, atol=1e-5)


@pytest.mark.parametrize(
    ("required", "outcome"),
    [("mfnwt", pytest.skip.Exception), ("mfnwt, mf6", pytest.fail.Exception)],
)
def test_a_required_program_is_never_skipped(tmp_path, monkeypatch, required, outcome):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setenv(programs.REQUIRED, required)
    with pytest.raises((pytest.skip.Exception, pytest.fail.Exception), match="mf6 is not") as found:
        programs.need("mf6")
    assert found.type is outcome
