import runpy
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from PIL import Image

import aquifit
from aquifit import ErrorModel, Fit, Problem, Zones
from aquifit.results import estimate
from support.basin import HALVES, basin, readings
from support.programs import need

AWKWARD = '<script>"x" & $y$</script>'


class Page(HTMLParser):
    """The text, the captions and the tables' rows under each heading."""

    def __init__(self, markup):
        super().__init__()
        self.text, self.captions, self.rows, self.tags = {"": ""}, {"": []}, {"": []}, set()
        self._section = self._tag = ""
        self.feed(markup)

    def handle_starttag(self, tag, attributes):
        self._tag, given = tag, dict(attributes)
        self.tags.add(tag)
        assert given.get("href", "#").startswith(("#", "data:")) and "src" not in given
        assert not {"n", "i"} & set("".join(given.get(k, "") for k in ("d", "x", "y", "cx", "cy")))
        if tag == "h2":
            self._section = name = given["id"]
            self.text[name], self.captions[name], self.rows[name] = "", [], []
        elif tag == "tr":
            self.rows[self._section].append([])

    def handle_data(self, data):
        self.text[self._section] += data
        if self._tag == "figcaption":
            self.captions[self._section].append(data.strip())
        elif self._tag == "td":
            self.rows[self._section][-1].append(data.strip())

    def handle_endtag(self, tag):
        self._tag = ""

    def left_out(self):
        return [name for name, text in self.text.items() if "Left out." in text]

    def row(self, section, name):
        return next(row[1:] for row in self.rows[section] if row[:1] == [name])


@pytest.fixture
def page(tmp_path):
    return lambda fit: Page(fit.report(tmp_path / "report.html").read_text("utf-8"))


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    return basin(tmp_path_factory.mktemp("basin"))


@pytest.fixture(scope="module")
def fit(model):
    table = readings([30, 60, 90, 120], value=20.4, weight=10.0, group=AWKWARD)
    table.loc[:3, "name"], table.loc[7, "weight"] = AWKWARD, 0
    groups = [Zones(AWKWARD, "k", HALVES, prior_sigma=1), Zones("ss", "ss", bounds=(1, 1.1))]
    return Problem(model, groups, table, errors=[ErrorModel(kind="ar1", r=0.5)]).solve()


def test_the_report_has_the_fits_numbers_and_keeps_names_as_text(fit, page):
    found = page(fit)
    assert not found.left_out() and "script" not in found.tags
    assert fit.warnings and all(line in found.text[""] for line in fit.verdict() + fit.warnings)
    assert AWKWARD in found.captions["hydrographs"] and len(found.captions["hydrographs"]) == 6
    assert found.captions["properties"][:3] == ["k", "multiplier of k", "sd of ln k"]
    name = f"{AWKWARD}:2"
    expected = fit.estimates.loc[name, ["value", "lower_95", "upper_95", "sd"]].tolist()
    assert [*map(float, found.row("parameters", name)[:4])] == pytest.approx(expected, rel=1e-3)
    # 1 mm a day on the 56 cells that have no fixed head, and the well.
    assert found.row("water-budget", "rch") == ["560", "0", "560"]
    assert found.row("water-budget", "wel") == ["0", "100", "-100"]
    assert abs(float(found.row("water-budget", "all terms")[2])) < 1e-6


def test_the_report_and_the_warnings_share_one_jacobian(model, page):
    problem = Problem(model, Zones("k", "k"), readings([30, 60], value=20.4))
    fit = problem.solve(max_iterations=1)  # which ends where it has no Jacobian
    before = problem._forward.work.jacobians
    assert "95 % band" in page(fit).text["hydrographs"]
    assert problem._forward.work.jacobians == before + 1


def test_a_loaded_fit(fit, page, tmp_path):
    found, whole = page(Fit.load(fit.save(tmp_path / "fit.npz"))), page(fit)
    assert found.left_out() == ["residual-map", "properties", "water-budget", "diagnostics"]
    assert found.row("parameters", "ss")[:4] == whole.row("parameters", "ss")[:4]
    assert found.captions["hydrographs"] == whole.captions["hydrographs"]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("function", "initial", "observed", "expected"),
    [
        (lambda p: p, [2.0], [2.0], "tests nothing"),
        (lambda p: 0 * p, [0.0], [0.0], "insensitive"),
        (lambda p: p.sum() * np.arange(9), [1, 1], np.arange(9) ** 1.1, "∞"),
        (lambda p: p * np.arange(9) * 1e-200, [1], np.zeros(9), "converged"),
        (lambda p: 1e12 + p * np.arange(9), [1], 1e12 + np.arange(9) ** 1.1, "converged"),
    ],
)
def test_plain_functions(function, initial, observed, expected, page):
    fit = Problem.from_function(function, initial, observed).solve()
    found = page(fit)
    assert expected in "".join(found.text.values()) and found.captions["misfit"] == ["y"]
    assert {"residual-map", "properties", "water-budget"} <= set(found.left_out())
    assert fit.verdict()[0] in Page(fit._repr_html_()).text[""]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["holes", "holes-disv", "barriers-disu", "dry_cells"])
def test_each_kind_of_grid(cases, name, page):
    found = page(cases(name).problem.solve(max_iterations=0))
    assert found.left_out() == ["residual-map", "properties"] * name.endswith("disu")
    assert "did NOT converge" in found.text[""]


def test_one_steady_head(tmp_path, page):
    model = basin(tmp_path / "model", steady=True)
    groups = [Zones("k", "k", HALVES), Zones("recharge", "rch.recharge")]
    found = page(Problem(model, groups, readings([1], [(4, 4)], value=21.0)).solve())
    assert found.left_out() == ["hydrographs", "diagnostics"]
    assert "pink is infinite" in found.text["properties"]


def test_dates_and_forecasts_without_values(cases, page):
    case = cases("holes")
    dates = pd.Timestamp("2020-01-01") + pd.to_timedelta(case.observations["time"], "D")
    table = case.observations.drop(columns=["time", "sigma"]).assign(date=dates, weight=1.0)
    table.loc[table["name"] == "site0", ["weight", "value"]] = 0, np.nan
    found = page(Problem(case.model, case.parameters, table).solve(max_iterations=0))
    assert "Feb" in found.text["hydrographs"] and "not fitted" in found.text["hydrographs"]
    assert len(found.row("parameters", "site0")) == 5


def test_the_series_and_maps_of_two_experiments_are_apart(model, page):
    table = readings([30, 60, 90, 120], value=20.4).assign(x=lambda t: t["col"], y=1.0)
    table["experiment"] = np.where(table["time"] > 60, "wet", "dry")
    problem = Problem({"dry": model, "wet": model}, Zones("k", "k"), table)
    found = page(problem.solve(max_iterations=0))
    assert found.left_out() == ["properties", "water-budget"]
    assert found.captions["hydrographs"][:2] == ["dry/w22", "wet/w22"]
    assert found.captions["residual-map"] == ["head, dry", "head, wet"]


def test_the_external_engine(model, page):
    need("mf6")
    problem = Problem(model, Zones("k", "k"), readings([30, 60], value=20.4), engine="external")
    found = page(problem.solve(max_iterations=0))
    assert found.left_out() == ["water-budget"] and "sd of ln k" in found.captions["properties"]


def test_a_large_jacobian_is_not_computed_unasked(model, page, monkeypatch):
    monkeypatch.setattr(estimate, "_MOST_FOR_WARNINGS", 10)
    problem = Problem(model, aquifit.Cells("k", "k"), readings([30, 60], value=20.4))
    found = page(problem.solve(max_iterations=0))
    assert problem._forward.work.jacobians == 0
    assert found.captions["properties"] == ["k", "multiplier of k"]
    assert "All 64 parameters" in found.text["parameters"]


def test_showing_a_slow_fit_in_a_notebook_computes_nothing(model):
    problem = Problem(model, Zones("k", "k"), readings([30], value=20.4))
    fit = problem.solve(max_iterations=0)
    fit.history["seconds"] = 600.0
    assert Page(fit._repr_html_()).row("", "k")[0] == "1"
    assert problem._forward.work.jacobians == 0


def test_the_picture_of_the_demo(tmp_path):
    script = runpy.run_path(Path(__file__).parents[2] / "examples" / "demo_picture.py")
    script["draw"](tmp_path / "demo.png")
    with Image.open(tmp_path / "demo.png") as picture:
        assert picture.size == (946, 594) and len(picture.getcolors(10**6)) > 200
