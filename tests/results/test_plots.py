import base64
import io
import re

import flopy
import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.path import Path
from PIL import Image

import aquifit
from aquifit import InputError, Problem, Zones
from aquifit.results.plots import maps, svg
from aquifit.results.plots.chart import Chart, Dots, Line, Scale
from aquifit.results.plots.outlines import PlanView
from aquifit.results.plots.ruler import Ruler
from support.basin import HALVES, basin, readings
from support.builder import COLUMNS, DELC, DELR, ROWS, SHAPE, Builder

PLACED = {"xorigin": 5e5, "yorigin": 6e6, "angrot": 30.0}


@pytest.fixture(autouse=True)
def closed_figures():
    yield
    pyplot.close("all")


@pytest.fixture(scope="module", params=["dis", "disv", "disu"])
def turned(request, tmp_path_factory):
    """A rotated model, and the outlines of its cells in the world according to FloPy."""
    b = Builder(tmp_path_factory.mktemp("turned"), False, request.param)
    plain = flopy.discretization.StructuredGrid(DELC, DELR)
    if request.param == "disu":
        b.grid()
        disu, corners = b.gwf.disu, plain.iverts
        centres = np.c_[plain.xcellcenters.ravel(), plain.ycellcenters.ravel()]
        disu.nvert, disu.vertices = plain.nvert, [(i, *xy) for i, xy in enumerate(plain.verts)]
        disu.cell2d = [(i, *centres[i % 30], 4, *corners[i % 30]) for i in range(90)]
        for name, value in PLACED.items():
            setattr(disu, name, value)
    else:
        b.grid(**PLACED)
    flopy.mf6.ModflowGwfic(b.gwf)
    flopy.mf6.ModflowGwfnpf(b.gwf)
    b.simulation.write_simulation(silent=True)
    grid = b.gwf.modelgrid if request.param == "disv" else plain
    grid.set_coord_info(*PLACED.values())
    outlines = [np.array(grid.get_cell_vertices(i)) for i in range(ROWS * COLUMNS)]
    return aquifit.load(b.simulation.sim_path), outlines


def test_a_map_puts_each_value_where_flopy_has_its_cell(turned):
    model, outlines = turned
    array = np.arange(np.prod(SHAPE), dtype=float).reshape(model.grid.shape)
    ax = aquifit.plot_map(model, array, layer=2)
    drawn = ax.collections[0]
    assert drawn.get_array().ravel().tolist() == list(range(30, 60)) and ax.get_aspect() == 1
    for path, outline in zip(drawn.get_paths(), outlines, strict=True):
        apart = np.linalg.norm(path.vertices[:, None] - outline, axis=2)
        assert max(apart.min(axis=0).max(), apart.min(axis=1).max()) < 1e-5

    # In the report, the picture's shade at each cell's middle is that of the cell's value.
    chart = maps.array_map(PlanView(model.grid), array, 2, "", lambda values: Scale(30, 59))
    picture = re.search('base64,([^"]*)', svg.figure(chart))[1]
    shades = np.asarray(Image.open(io.BytesIO(base64.b64decode(picture))))[::-1]
    low, high = np.concatenate(outlines).min(axis=0), np.concatenate(outlines).max(axis=0)
    pixel = ([o[:4].mean(axis=0) for o in outlines] - low) / (high - low) * len(shades)
    found = shades[pixel[:, 1].astype(int), pixel[:, 0].astype(int)]
    np.testing.assert_allclose(found / 254 * 29, range(30), atol=0.12)
    assert shades[0, 0] == 255 and not any(Path(o).contains_point(low) for o in outlines)


def test_what_cannot_be_mapped(cases):
    model = cases("holes").model
    for arguments, message in [
        ((np.ones(7),), "grid's shape"),
        (("text",), "numbers"),
        ((np.ones(SHAPE), 4), "from 1 to 3"),
        ((np.ones(SHAPE), 0), "from 1 to 3"),
    ]:
        with pytest.raises(InputError, match=message):
            aquifit.plot_map(model, *arguments)
    with pytest.raises(InputError, match="above 0"):
        aquifit.plot_map(model, np.zeros(SHAPE), log=True)
    with pytest.raises(InputError, match="CELL2D"):
        aquifit.plot_map(cases("barriers-disu").model, np.ones(90))


@pytest.fixture(scope="module")
def fit(tmp_path_factory):
    table = readings([120, 30, 60, 90], value=20.4, sigma=0.1)
    table["name"] = table["name"].replace({"w22": r"$\bad$", "w44": "pair", "w45": "pair"})
    table["group"] = np.where(table["col"] == 5, "_other", "head")
    groups = [Zones("k", "k", HALVES, prior_sigma=1)]
    return Problem(basin(tmp_path_factory.mktemp("basin")), groups, table).solve()


def test_a_hydrograph_shows_its_series_in_order_of_time(fit):
    ax = fit.plot.hydrograph(r"$\bad$")
    ax.figure.canvas.draw()  # which fails if the name is taken for a formula
    order = [1, 2, 3, 0]
    rows, sd = fit.residuals.iloc[order], fit.uncertainty().simulated_sd[order]
    observed, simulated = (line.get_xydata() for line in ax.lines)
    np.testing.assert_array_equal(observed, rows[["time", "observed"]])
    np.testing.assert_array_equal(simulated, rows[["time", "simulated"]])
    band = ax.collections[0].get_paths()[0].vertices[:, 1]
    assert band.max() == pytest.approx((rows["simulated"] + 1.96 * sd).max(), abs=1e-5)
    with pytest.raises(InputError, match="pair, _other"):
        fit.plot.hydrograph("pair")
    with pytest.raises(InputError, match="Did you mean 'w27'"):
        fit.plot.hydrograph("W27")


def test_every_plot_draws_on_the_axes_that_it_is_given(fit):
    names = [name for name in dir(fit.plot) if not name.startswith("_")]
    figure, axes = pyplot.subplots(1, len(names))
    drawn = dict(zip(names, axes, strict=True))
    for name, ax in drawn.items():
        assert getattr(fit.plot, name)(ax=ax) is ax and ax.has_data()
    figure.canvas.draw()
    assert drawn["convergence"].lines[-1].get_ydata().tolist() == fit.history["phi"].tolist()
    k = drawn["property_map"].collections[0].get_array()
    np.testing.assert_allclose(k, 5 * fit.parameters.to_numpy()[HALVES - 1])
    wells = drawn["residual_map"].collections[-1]
    assert wells.get_offsets()[1].tolist() == [650, 650]  # row 2, column 7
    assert wells.get_array()[1] == pytest.approx(fit.residuals["residual"][4:8].mean())


def test_thinning_keeps_an_outlier_among_a_million_points():
    x, y = np.arange(1e6), np.random.default_rng(0).normal(size=10**6)
    y[123_457] = 100
    for mark in (Dots, Line):
        text = svg.figure(Chart("", "", "", [mark(x, y)]))
        path = re.search(r'<path class="(?:line|dots)[^"]*" d="([^"]*)', text)[1]
        heights = np.array(re.findall(r"[\d.]+", path.replace("h0", "")), float)[1::2]
        assert len(text) < 50_000 and (heights < 100).sum() == 1


@pytest.mark.parametrize("kind", ["real", "log", "world"])
def test_a_tick_is_where_its_label_says(kind):
    random = np.random.default_rng(0)
    for _ in range(300):
        low = random.normal() * 10.0 ** random.integers(-6, 2 if kind == "log" else 8)
        size = 10 ** random.uniform(-4, 2) * (1 if kind == "log" else abs(low))
        ruler = Ruler(low, low + size, kind)
        shares, labels = zip(*ruler.ticks(6), strict=True)
        assert 2 <= len(labels) <= 8
        np.testing.assert_allclose(ruler.share(np.array(labels, float)), shares, atol=1e-5)


def test_a_pumping_test_gets_a_logarithmic_time(fit):
    table = readings(np.geomspace(0.1, 120, 12), [(4, 4)], value=20.0)
    early = Problem(fit._optimum.definition.forward.adjusted.model, Zones("k", "k"), table).solve(
        max_iterations=0
    )
    assert early.plot.hydrograph().get_xscale() == "log"
    assert fit.plot.hydrograph().get_xscale() == "linear"
