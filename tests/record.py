"""Record what the real MODFLOW programs compute for the scenarios, in tests/recordings.

Without names, it records the scenarios that are new or have changed, and deletes the recordings of
those that are gone. Each scenario's program, mf6, mf2005 or mfnwt, must be on PATH.
"""

import argparse
import shutil
import sys
import tempfile
from pathlib import Path

from support import recordings
from support.builder import find_scenarios


def is_recorded(name, folder):
    try:
        recordings.load(name, folder)
    except recordings.RecordingError:
        return False
    return True


def record(name, scenario, folder):
    """Record a scenario, and return whether that was possible."""
    program = scenario.program
    try:
        assert shutil.which(program), f"{program} is not on PATH"
        recording = recordings.record(program, folder)
    except AssertionError as obstacle:
        print(f"{name}: not recorded: {obstacle}", file=sys.stderr)
        return False
    recording.save(name)
    print(f"{name}: {program} {recording.version}")
    return True


def main():
    scenarios = find_scenarios()
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="the scenarios to record, changed or not")
    parser.add_argument("--all", action="store_true", help="record every scenario again")
    given = parser.parse_args()
    if unknown := [name for name in given.names if name not in scenarios]:
        parser.error(f"no scenario is called {' or '.join(unknown)}")

    recordings.FOLDER.mkdir(exist_ok=True)
    failures = 0
    with tempfile.TemporaryDirectory() as scratch:
        for name in given.names or scenarios:
            folder = Path(tempfile.mkdtemp(dir=scratch))
            scenarios[name].write(folder)
            if given.names or given.all or not is_recorded(name, folder):
                failures += not record(name, scenarios[name], folder)
    if not given.names:
        for path in recordings.FOLDER.glob("*.npz"):
            if path.stem not in scenarios:
                path.unlink()
                print(f"{path.stem}: deleted, as there is no such scenario")
    return int(failures > 0)


if __name__ == "__main__":
    sys.exit(main())
