"""Zone refinement, on twins whose true zones are known."""

import runpy
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import aquifit
from aquifit import Cells, InputError, Problem, Zones, refine_zones
from aquifit.zonation import field
from aquifit.zonation.frame import Frame
from aquifit.zonation.splits import LinearField
from aquifit.zonation.zoning import Cut, Side, Zoning
from support.handmade import array, block, dis, griddata, stress, write_model

EXAMPLE = runpy.run_path(Path(__file__).parents[2] / "examples" / "zone_refinement.py")
ROW, COLUMN = np.indices((8, 8))
K = Zones("k", "k", bounds=(0.01, 100))


def square(folder, layers=1, **arrays):
    bottoms = np.repeat(-10.0 * np.arange(layers), 64).reshape(-1, 8)
    return aquifit.load(
        write_model(
            folder,
            dis=dis(layers, 8, 8, botm=bottoms, **arrays),
            chd=stress(*(f"1 {row} 1 20.0" for row in range(1, 9))),
            wel=stress(f"{layers} 6 7 -8"),
            rch=block("OPTIONS", "READASARRAYS") + block("PERIOD 1", array("recharge", 3e-3)),
        )
    )


def measured(model, groups, values, every=2, sigma=1e-4):
    nodes = model.grid.nodes[::every] + 1
    wells = pd.DataFrame({"name": nodes.astype(str), "node": nodes, "value": 0.0, "sigma": sigma})
    exact = Problem(model, groups, wells).predict(values)
    return wells.assign(value=np.random.default_rng(1).normal(exact, 1e-4))


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    return square(tmp_path_factory.mktemp("square"))


@pytest.fixture
def zoning(model):
    corner = Cut((Side(0, -0.1), Side(1.2, 0.03, "tilted")), 1, Cut((Side(np.pi, 0.2),), 2, 0))
    return Zoning(Frame.of(model.grid, np.arange(64)), corner, np.array([0.3, -1, 2]))


def test_the_example_finds_three_blocks(tmp_path, capsys):
    EXAMPLE["main"](tmp_path, 20)
    assert "100% of the cells" in capsys.readouterr().out
    truth = EXAMPLE["blocks"](*EXAMPLE["centres"](20))
    zones = np.loadtxt(tmp_path / "results" / "zones.txt")
    assert np.array_equal(np.array([0, 5, 15, 50])[zones.astype(int)], truth)


def test_directions_match_differences(zoning):
    steps = 1e-5 * np.eye(7)
    columns = [(zoning.stepped(h).field() - zoning.stepped(-h).field()) / 2e-5 for h in steps]
    assert zoning.directions() == pytest.approx(np.transpose(columns), abs=1e-6)


def test_a_split_promises_what_dense_least_squares_reaches(zoning):
    random, zoning = np.random.default_rng(0), replace(zoning, sharp=True)
    linear = LinearField(zoning, random.normal(size=30), random.normal(size=(30, 64)), 1e-9)
    splits = list(linear.splits(boxes=False))
    assert {len(split.sides) - len(zoning.sides) for _, split in splits} >= {1, 2, 3, 4}
    for phi, split in splits:
        new = split.directions()[:, -1]
        levelled = np.where(new, 0, zoning.field())
        target = linear.by_cell @ (zoning.field() - levelled) - linear.residuals
        columns = linear.by_cell @ np.c_[zoning.directions(), new]
        best = np.linalg.lstsq(columns, target, rcond=1e-10)[0]
        assert phi == pytest.approx(np.sum((columns @ best - target) ** 2), rel=1e-6)


def test_a_uniform_aquifer_keeps_one_zone(model):
    found = refine_zones(model, K, measured(model, K, [3]))
    assert found.count == 1 and found.fit.parameters["k:1"] == pytest.approx(3, rel=1e-3)


@pytest.mark.parametrize("sigma", [1e-4, 1])
def test_an_island_is_found_with_sigma_or_without(model, sigma):
    zones = 1 + ((abs(ROW - 3) < 2) & (abs(COLUMN - 4) < 2))
    found = refine_zones(model, K, measured(model, replace(K, zones=zones), [2, 0.3], 1, sigma))
    assert np.array_equal(found.zones[0], zones) and found.warnings == []
    assert found.multipliers()[0] == pytest.approx(np.where(zones == 1, 2, 0.3), rel=0.01)


def test_many_observations_take_the_tangent_sweep_with_another_group(model, monkeypatch):
    monkeypatch.setattr(field, "_FEW_OBSERVATIONS", 0)
    zones, rain = 1 + (ROW > 2), Zones("rain", "rch.recharge", prior_sigma=1)
    heads = measured(model, [replace(K, zones=zones), rain], [0.5, 3, 1.4], 1)
    found = refine_zones(model, [rain, K], heads, "k", max_zones=2)
    assert np.array_equal(found.zones[0], zones) and "max_zones" in found.warnings[0]
    assert list(found.fit.parameters) == pytest.approx([0.5, 3, 1.4], rel=0.01)


def test_recharge_is_zoned_within_the_cells_given(model):
    given, rain = (ROW > 0).astype(int), Zones("rain", "rch.recharge")
    zones = given * (1 + (COLUMN > 4))
    heads = measured(model, replace(rain, zones=zones), [2, 0.5], 3)
    assert np.array_equal(refine_zones(model, replace(rain, zones=given), heads).zones[0], zones)


def test_layers_are_told_apart_around_inactive_cells(tmp_path):
    active = np.ones((2, 8, 8), int)
    active[:, 0, 5:] = 0
    model = square(tmp_path / "model", 2, idomain=active.reshape(-1, 8))
    found = refine_zones(model, K, measured(model, replace(K, zones="layers"), [0.4, 3], 3))
    assert np.array_equal(found.zones, active * [[[1]], [[2]]])
    written = Zones("k", "k", found.write(tmp_path / "out") / "zones.txt")
    again = Problem(model, written, found.problem.observations)
    assert again.predict(found.fit.parameters) == pytest.approx(found.fit.residuals["simulated"])


def test_a_grid_without_coordinates_is_laid_out_from_its_connections(tmp_path):
    nodes = np.arange(1, 21)
    neighbours = [[n, *(m for m in (n - 1, n + 1) if 1 <= m <= 20)] for n in nodes.tolist()]
    links = {"iac": [*map(len, neighbours)], "ja": np.hstack(neighbours)}
    links |= {"ihc": [1] * 58, "cl12": [5.0] * 58, "hwva": [10.0] * 58}
    disu = block("DIMENSIONS", "NODES 20", "NJA 58") + griddata(top=10.0, bot=0.0, area=100.0)
    disu += block("CONNECTIONDATA", *(array(*each) for each in links.items()))
    folder = write_model(tmp_path, dis=None, disu=disu, chd=stress("1 20.0"), wel=stress("20 -1"))
    model, zones = aquifit.load(folder), 1 + (nodes > 12)
    found = refine_zones(model, K, measured(model, replace(K, zones=zones), [1, 4], 1))
    assert np.array_equal(found.zones, zones) and len(found.plot().axes) == 2


@pytest.mark.parametrize(
    ("groups", "options", "message"),
    [
        (Cells("k", "k"), {}, "needs a group of zones"),
        (K, {"group": "kk"}, "Did you mean 'k'"),
        (K, {"max_zones": 0}, "max_zones"),
        (Zones("h", "chd.head"), {}, "takes an offset"),
        (Zones("q", "wel.q", per_period=True), {}, "per_period"),
        (Zones("k", "k", 1 + (ROW > 2), initial=[1, 2]), {}, "the same for all"),
        (Zones("k", "k", bounds=(1, 1)), {}, "bounds of 'k' are equal"),
    ],
)
def test_bad_input_is_named(model, groups, options, message):
    with pytest.raises(InputError, match=message):
        refine_zones(model, groups, measured(model, K, [1]), **options)
