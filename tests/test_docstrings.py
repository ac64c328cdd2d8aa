"""The examples in docstrings run, in the demo's folder, and give the output that they show."""

import doctest
import importlib
import pkgutil
import shutil

import numpy as np
import pytest
from matplotlib import pyplot

import aquifit
from aquifit.cli.demo import write_demo
from support import programs

NAMES = [each.name for each in pkgutil.walk_packages(aquifit.__path__, "aquifit.")]
MODULES = [aquifit, *(importlib.import_module(name) for name in NAMES if "__main__" not in name)]
FOUND = [test for module in MODULES for test in doctest.DocTestFinder().find(module)]


class ShownOutput(doctest.OutputChecker):
    """An example that shows no output only has to run."""

    def check_output(self, want, got, optionflags):
        return not want or super().check_output(want, got, optionflags)


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    return write_demo(tmp_path_factory.mktemp("demo")).parent


@pytest.mark.parametrize("test", [each for each in FOUND if each.examples], ids=lambda t: t.name)
def test_an_example(test, demo, tmp_path, monkeypatch):
    if "External(" in test.docstring:
        programs.need("mf6")
    monkeypatch.chdir(shutil.copytree(demo, tmp_path / "demo"))
    pyplot.switch_backend("agg")
    problem = aquifit.Problem.from_file("case.toml")
    given = {"aquifit": aquifit, "np": np, "model": problem.model, "problem": problem}
    # Only a private module's examples may use that module's own names.
    test.globs = (test.globs if "._" in test.name else {}) | given | {"fit": problem.solve()}
    assert doctest.DocTestRunner(ShownOutput()).run(test) == (0, len(test.examples))
    pyplot.close("all")


@pytest.mark.parametrize("name", aquifit.__all__)
def test_each_public_name_has_an_example(name):
    thing = getattr(aquifit, name)
    if isinstance(thing, type) and issubclass(thing, Exception):  # users catch these, not make them
        assert thing.__doc__
    else:
        assert ">>> " in thing.__doc__
