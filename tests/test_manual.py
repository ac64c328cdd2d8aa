"""The manual's examples run as they are written, its links hold, and its references are whole."""

import inspect
import json
import re
import shlex
import tomllib
import zipfile
from dataclasses import fields

import numpy as np
import pytest
from click.testing import CliRunner
from matplotlib import pyplot

import aquifit
import write_tables
from aquifit import methods
from aquifit.cli.app import app
from aquifit.cli.demo import write_demo
from aquifit.observations.table import COLUMNS, KINDS, SETTINGS
from aquifit.project import file as project
from aquifit.results import dataset
from aquifit.soil import files as section_files
from support.manual import PAGES, ROOT, anchors, blocks, code_words, links, prose, read, section

COMMANDS = {name: app.get_command(None, name) for name in app.list_commands(None)}


@pytest.fixture
def follow(tmp_path, monkeypatch, capsys):
    """Does in an empty folder what a page says, and returns the names that its Python defines.

    A block with a file's name is saved, `sh` and `python` are run, and `text` is what that printed.
    """

    def run(page):
        names, printed = {"__name__": "__main__"}, None
        for block in blocks(page):
            if block.file:
                (tmp_path / block.file).parent.mkdir(parents=True, exist_ok=True)
                (tmp_path / block.file).write_text(block.text, encoding="utf-8")
            elif block.language == "sh":
                for line in block.text.splitlines():
                    program, *arguments = shlex.split(line, comments=True)
                    done = CliRunner().invoke(app, arguments)
                    assert (program, done.exit_code) == ("aquifit", 0), f"{line}\n{done.output}"
            elif block.language == "python":
                capsys.readouterr()
                exec(compile(block.text, page, "exec"), names)
                printed = capsys.readouterr().out
            else:
                assert (block.language, block.text.split()) == ("text", printed.split())
        return names

    monkeypatch.chdir(tmp_path)
    pyplot.switch_backend("agg")
    yield run
    pyplot.close("all")


def test_the_readme_works_on_the_demo(follow, tmp_path):
    write_demo(tmp_path).unlink()
    fit = follow("README.md")["fit"]
    assert fit.converged and list(fit.parameters.index) == ["k:1", "k:2", "k:3"]
    assert (tmp_path / "out/report.html").is_file()
    for folder in ("out/model", "calibrated"):
        assert np.isfinite(aquifit.load(folder).simulate().heads).all()


def test_the_readme_runs_the_tests_as_ci_does():
    command = re.search(r"&& (python -m pytest[^#]*)#", read("README.md"))[1].strip()
    assert command in read(".ci/run")


def test_the_tutorial_finds_its_true_values(follow, tmp_path):
    found, truth = follow("docs/tutorial.md")["fit"].estimates, [2.5, 0.6, 1.5, 0.5]
    assert (found["lower_95"] < truth).all() and (found["upper_95"] > truth).all()
    assert (tmp_path / "field.png").is_file()


def test_the_examples_of_the_python_reference(follow, tmp_path):
    write_demo(tmp_path)
    names = follow("docs/python.md")
    assert names["fit"].converged
    np.testing.assert_allclose(names["recession"].solve().parameters, [5, 4], rtol=0.02)


def test_the_example_of_a_new_method(follow):
    method = follow("docs/architecture.md")["Descent"]()
    # The mean of the prior and the measurement is (1, 3), and the bound holds the second.
    problem = aquifit.Problem.from_function(lambda p: p, [0, 0], [2, 6], 1, (-2, 2), prior_sigma=1)
    fit = problem.solve(method, checkpoint="state.npz")
    assert fit.converged and list(fit.parameter_table["status"]) == ["estimated", "upper bound"]
    np.testing.assert_allclose(fit.parameters, [1, 2], atol=1e-5)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    broken = [
        f"{file.name}#{anchor}"
        for file, anchor in links(page)
        if not file.exists() or (anchor and anchor not in anchors(file))
    ]
    assert not broken


def test_the_readme_lists_every_page():
    assert set(PAGES[1:]) <= {file for file, _ in links(PAGES[0])}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_parse_and_use_what_exists(page):
    for block in blocks(page):
        if block.language == "python":
            compile(block.text, page, "exec")
        elif block.language == "toml":
            tomllib.loads(block.text)
    for name in re.findall(r"\baquifit\.([\w.]*\w)\(", read(page)):
        owner = aquifit
        for part in name.split("."):
            owner = getattr(owner, part)
    for command, rest in re.findall(r"(?m)(?:^ *|`)aquifit ([a-z]+) ([^`#\n]*)", read(page)):
        if used := set(re.findall(r"(?<!\S)--?[a-z][\w-]*", rest)):
            assert used <= flags(command)


def flags(command):
    names = (name for each in COMMANDS[command].params for name in each.opts + each.secondary_opts)
    return {name for name in names if name.startswith("-")}


def keys(*kinds):
    return {field.name for kind in kinds for field in fields(kind) if field.init}


def public(thing):
    return {name for name in dir(thing) if name[0].islower()}


@pytest.mark.parametrize("command", COMMANDS)
def test_the_command_line_reference_is_whole(command):
    page = "docs/command-line.md"
    shared = code_words(prose(page).partition("\n## ")[0])
    own = {word for word in code_words(section(page, f"`aquifit {command}`")) if word[0] == "-"}
    assert own <= flags(command) <= own | shared


def test_the_python_reference_is_whole():
    page = "docs/python.md"
    problem = aquifit.Problem.from_function(lambda p: [p[0], p[0]], [1], [1, 2], bounds=(0, 3))
    expected = {
        "Names": {*aquifit.__all__, *methods.__all__},
        "The problem": public(problem) | set(inspect.signature(aquifit.Problem).parameters),
        "The fit": public(problem.solve()),
        "The posterior": public(problem.sample("ies", seed=1, members=8)),
    }
    for heading, names in expected.items():
        assert not names - code_words(section(page, heading)), heading


GROUPS = aquifit.Zones, aquifit.PilotPoints, aquifit.Cells, aquifit.Variogram
TABLES = {
    "`[[observations]]`": {"file", *SETTINGS},
    "`[[parameters]]`": {"type", *project._GROUPS, *keys(*GROUPS)},
    "`[[constraints]]`": keys(aquifit.LinearConstraint, aquifit.VolumeConstraint),
    "`[[errors]]`": keys(aquifit.ErrorModel),
    "`[solve]`": {"method", "max_iterations", *project._SOLVE_OPTIONS},
    "`[external]`": keys(aquifit.External) - {"executor"},
    "`[section]`": set(section_files._KEYS),
}


@pytest.mark.parametrize("page", write_tables.TABLES)
def test_the_tables_are_those_of_the_registry(page):
    assert read(page) == write_tables.rewritten(page), "Run: python tests/write_tables.py"


def test_the_project_file_reference_is_whole():
    page = "docs/project-file.md"
    assert not set(project._KEYS) - code_words(prose(page).partition("\n## ")[0])
    for heading, names in TABLES.items():
        assert not names - code_words(section(page, heading)), heading


@pytest.mark.parametrize(
    ("page", "names"),
    [
        ("observations", {*COLUMNS, *KINDS, *SETTINGS}),
        ("external", keys(aquifit.External)),
        ("errors", keys(aquifit.ErrorModel)),
        ("sampling", keys(methods.DREAM, methods.IES)),
    ],
)
def test_a_page_has_all_its_settings(page, names):
    assert not names - code_words(prose(f"docs/{page}.md"))


@pytest.mark.parametrize("name", methods.BY_NAME)
def test_each_method_is_offered_and_has_its_options_described(name):
    page = "docs/methods.md"
    link = re.search(rf"\[`{name}`\]\(([\w.]*)", section(page, "Choosing a method"))
    text = prose(f"docs/{link[1]}") if link[1] else section(page, f"`{name}`")
    assert not keys(methods.BY_NAME[name]) - code_words(text + section(page, "What they share"))


def test_the_versions_of_the_formats(tmp_path):
    problem = aquifit.Problem.from_file(write_demo(tmp_path))
    problem.solve(max_iterations=1, checkpoint=tmp_path / "solve.npz").write(tmp_path / "out")
    line = aquifit.Problem.from_function(lambda p: p, [1], [1], bounds=(0, 3))
    line.sample("ies", seed=1, members=8, checkpoint=tmp_path / "sample.npz")
    listed = json.loads((tmp_path / "out/.aquifit-files.json").read_text())
    written = {
        "project file": project.FORMAT_VERSION,
        "soil section file": section_files.FORMAT_VERSION,
        "NetCDF export": dataset.FORMAT_VERSION,
        "list of written files": listed["version"],
        "record of a run": json.loads((tmp_path / "out/run.json").read_text())["format"],
    }
    for path in tmp_path.rglob("*.npz"):
        with zipfile.ZipFile(path) as archive:
            header = json.loads(archive.read("aquifit.json"))
        written[header["kind"]] = header["version"]
    rows = re.findall(r"(?m)^\| \[?([\w ]+\w)\S* \| (\d+) \|", section("docs/saving.md", "Formats"))
    assert {name: int(version) for name, version in rows} == written


def test_the_files_that_the_architecture_names_exist():
    names = re.findall(r"`([\w./]+(?:\.py|\.[ch]pp|/))`", prose("docs/architecture.md"))
    homes = ROOT, ROOT / "cpp", ROOT / "python/aquifit"
    assert names and not [name for name in names if not any((h / name).exists() for h in homes)]
