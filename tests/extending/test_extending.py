"""New packages, as docs/architecture.md adds them, compiled beside the installed core."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from support import programs
from support.manual import ROOT, blocks

HERE = Path(__file__).parent
DECLARATION = """from aquifit.model.declaration import Input, PackageType
TYPE = PackageType({!r}, "", tuple(Input(name, "", "") for name in {}))
"""


def compiled(*arguments):
    programs.need("c++")
    command = ["c++", "-std=c++20", "-Wall", "-Wextra", "-I", ROOT / "cpp", *arguments]
    return subprocess.run(command, capture_output=True, text=True, check=False)


def follow_the_recipe(folder):
    files = {block.file: block.text for block in blocks("docs/architecture.md") if block.file}
    assert sorted(Path(name).suffix for name in files) == [".cpp", ".py", ".py"]
    for name, text in files.items():
        assert (ROOT / name).parent.is_dir()
        (folder / name).parent.mkdir(parents=True)
        (folder / name).write_text(text, encoding="utf-8")
    return folder / "cpp/packages/cap.cpp"


def test_the_recipe_and_the_rest_of_the_contract(tmp_path):
    source = follow_the_recipe(tmp_path)
    for kind, inputs in {"mix": ["gain", "lag", "boost"], "stray": ["cond"]}.items():
        path = tmp_path / f"python/aquifit/model/packages/{kind}.py"
        path.write_text(DECLARATION.format(kind, inputs))
    lazy = ["-undefined", "dynamic_lookup"] * (sys.platform == "darwin")
    library = ["-shared", "-fPIC", *lazy, "-o", tmp_path / "packages.so"]
    done = compiled(*library, source, HERE / "odd.cpp")
    assert done.returncode == 0, done.stderr

    # All that any scenario is tested for, but for the answers of MODFLOW, which has no CAP.
    tests = [ROOT / "tests/model", ROOT / "tests/io/test_writing.py", HERE / "with_packages.py"]
    chosen = "with_packages or capped_heads and not modflow and not record"
    paths = [str(HERE), str(ROOT / "tests"), *sys.path]
    environment = {"AQUIFIT_TESTS_PACKAGES": str(tmp_path), "PYTHONPATH": os.pathsep.join(paths)}
    options = ["-p", "plug_in", "-p", "no:cacheprovider", "--basetemp", tmp_path / "scratch"]
    done = subprocess.run(
        [sys.executable, "-m", "pytest", "-q", *options, "-k", chosen, *tests],
        env=os.environ | environment,
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    assert int(re.search(r"(\d+) passed", done.stdout)[1]) >= 20


@pytest.mark.parametrize(
    ("read", "compiles"),
    [
        ("entry.input(qmax)", True),
        ("entry.stress.inputs[qmax][entry.index]", False),
        ("entry.stress.inputs[qmax].values_[entry.index]", False),
        ("double(entry.input(qmax))", False),
    ],
)
def test_dropping_a_derivative_does_not_compile(tmp_path, read, compiles):
    source = follow_the_recipe(tmp_path)
    source.write_text(source.read_text().replace("entry.input(qmax)", read))
    assert (compiled("-fsyntax-only", source).returncode == 0) == compiles
