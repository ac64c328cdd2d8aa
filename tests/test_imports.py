"""All imports run one way, in the order of the tables in docs/architecture.md."""

import ast
import re
from graphlib import TopologicalSorter
from importlib.util import resolve_name

from support.manual import ROOT, prose


def order(folder):
    table = prose("docs/architecture.md").partition(f"| in `{folder}` |")[2].partition("\n\n")[0]
    cells = re.findall(r"(?m)^\| ([^|]+) \|", table)
    return re.findall(r"`(\w+)/?`", " ".join(cells))


def module_of(path):
    parts = path.relative_to(ROOT / "python").with_suffix("").parts
    return ".".join(parts).removesuffix(".__init__")


FILES = {module_of(path): path for path in (ROOT / "python/aquifit").rglob("*.py")}


def imported_by(path):
    package = module_of(path.with_name("__init__.py"))
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        for alias in node.names if isinstance(node, ast.Import | ast.ImportFrom) else []:
            if isinstance(node, ast.Import):
                yield alias.name
            else:
                source = resolve_name("." * node.level + (node.module or ""), package)
                inner = f"{source}.{alias.name}"
                yield inner if inner in FILES or inner == "aquifit._core" else source


IMPORTS = {module: set(imported_by(path)) for module, path in FILES.items()}


def part(module):
    """The module or the folder directly under aquifit; "" for anything else."""
    return module.split(".")[1] if module.startswith("aquifit.") else ""


def users_of(test):
    return {part(module) for module, names in IMPORTS.items() if any(map(test, names))}


def test_the_table_has_every_module():
    assert sorted(order("python/aquifit")) == sorted({*map(part, FILES), "_core"} - {""})


def test_the_root_holds_few_modules():
    assert len(list((ROOT / "python/aquifit").glob("*.py"))) <= 6


def test_python_imports_only_what_stands_before():
    rank = order("python/aquifit").index
    backwards = [
        (module, name)
        for module, names in IMPORTS.items()
        for name in names
        if part(module) and part(name) and rank(part(name)) > rank(part(module))
    ]
    assert not backwards


def test_no_files_import_each_other_in_a_circle():
    assert set(TopologicalSorter(IMPORTS).static_order()) >= set(FILES)  # or it raises CycleError


def test_flopy_and_the_models_stay_in_their_places():
    assert users_of(lambda name: name.partition(".")[0] == "flopy") == {"io"}
    assert "methods" not in users_of(lambda name: part(name) in ("model", "io", "soil"))


def test_the_core_includes_only_what_stands_before():
    folders = order("cpp")
    assert sorted(folders) == sorted(path.name for path in (ROOT / "cpp").iterdir())
    for i, folder in enumerate(folders):
        for path in (ROOT / "cpp" / folder).rglob("*.[ch]pp"):
            text = path.read_text(encoding="utf-8")
            assert set(re.findall(r'#include "(\w+)/', text)) <= set(folders[: i + 1]), path
            assert folder == "bindings" or not re.search(r"#include <(pybind11|Python)", text), path
            assert not re.search(r"#include <(fstream|filesystem)>", text), path
