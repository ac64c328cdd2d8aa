"""Flow in soil, against published figures, exact solutions and the reference implementation."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from aquifit import (
    ConvergenceError,
    Drain,
    FixedHead,
    FixedPressure,
    Flux,
    FreeDrainage,
    InputError,
    Rain,
    SeepageFace,
    Soil,
    SoilSection,
)
from aquifit.reference.soil import simulate_column
from support.soils import (
    CLAY,
    GRAVEL,
    LOAM,
    SAND,
    TANK,
    box,
    celia,
    column,
    conductivity,
    saturation,
)

each_soil = pytest.mark.parametrize("soil", [SAND, LOAM, CLAY], ids=["sand", "loam", "clay"])


def gained(run):
    """The water in the soil at the last time less that at the first, from the water contents."""
    grid = run.model.grid
    change = run.water_content[-1] - run.water_content[0]
    return grid.dz @ change @ grid.dx * grid.width


def test_celia_infiltration():
    run = celia().simulate()
    depth, pressure = 1 - run.model.z, run.pressure[-1, :, 0]
    assert run.pressure.shape == run.water_content.shape == (1, 1000, 1)
    assert -run.volumes["storage"][-1] == pytest.approx(0.0411, rel=0.01)
    found = np.interp([0.1, 0.2, 0.3, 0.4, 0.5], depth, pressure)
    assert found == pytest.approx([-0.7687, -0.8028, -0.8672, -1.0045, -1.429], rel=0.01)
    assert depth[(pressure < -5).argmax()] == pytest.approx(0.565, rel=0.01)


def test_the_reference_agrees():
    ends = FixedPressure("top", -0.05), FixedPressure("bottom", 0.2)
    for section in celia(100), column([TANK] * 30 + [GRAVEL] * 20, -1, 2e4, *ends):
        run = section.simulate()
        ours = run.pressure[-1, :, 0]
        assert simulate_column(section, run.step_times) == pytest.approx(ours, rel=1e-6)
        assert simulate_column(section) == pytest.approx(ours, rel=0.01, abs=1e-3)


def test_curves_from_wet_to_very_dry():
    pressure = np.r_[1, 0, -np.logspace(-9, 7, 48)]
    for soil in SAND, CLAY, TANK:
        run = column(replace(soil, kh=0, kv=0), pressure, [0, 1]).simulate()
        se = saturation(pressure, soil.alpha, soil.n)
        expected = soil.theta_r + (soil.theta_s - soil.theta_r) * se
        assert run.water_content[:, :, 0] == pytest.approx(np.array([expected] * 2), rel=1e-13)
        for each in -1e-3, -0.3, -3:
            run = column(soil, each, [0, 1e-3], FreeDrainage(), cells=1).simulate()
            assert run.outflow["free_drainage"][0] == pytest.approx(
                conductivity(soil, each), rel=1e-9, abs=0
            )


@pytest.mark.parametrize("level", [-3, 0.42, 1.5])
@pytest.mark.parametrize("boundaries", [[], [FixedHead("bottom", 0)], [Drain("left", 0)]])
def test_still_water_stays_still(level, boundaries):
    boundaries = [replace(each, level=level) for each in boundaries]
    soils = [SAND] * 20 + [CLAY] * 30
    section = column(soils, None, 1e8, *boundaries, water_table=level)
    run = section.simulate()
    assert run.pressure[-1] == pytest.approx(section.initial_pressure, abs=1e-9)
    assert run.water_table[-1] == pytest.approx(level)


@pytest.mark.parametrize("soil", [SAND, LOAM, TANK], ids=["sand", "loam", "tank"])
def test_steady_infiltration_is_of_second_order(soil):
    rate, errors = 0.05 * soil.value("kv"), []
    for cells in 200, 800:
        ends = Flux("top", rate), FixedPressure("bottom", 0)
        section = column(soil, None, 1e9, *ends, cells=cells, water_table=0, tolerance=0.01)
        # Darcy's law, integrated upward: dp/dz = rate / K(p) - 1.
        exact = solve_ivp(
            lambda z, p: rate / conductivity(soil, p) - 1,
            (0, 1),
            [0],
            t_eval=section.z[::-1],
            rtol=1e-10,
            atol=1e-12,
        ).y[0, ::-1]
        errors.append(np.abs(section.simulate().pressure[-1, :, 0] - exact).max())
    assert errors[1] < min(1e-4, errors[0] / 6)


def test_saturated_flow_has_each_direction_and_layer_in_series():
    soils = [TANK, GRAVEL]
    for sides, zones, k, (length, area) in (
        (("left", "right"), [[1, 2]] * 2, "kh", (np.array([1, 3]), 0.5)),
        (("top", "bottom"), [1, 2], "kv", (np.array([0.2, 0.3]), 4)),
    ):
        ends = [FixedHead(sides[0], 3, name="in"), FixedHead(sides[1], 2, name="out")]
        run = SoilSection(
            [1, 3], [0.2, 0.3], soils, 2, [1e8], ends, zones=zones, width=2
        ).simulate()
        expected = 2 * area / (length / [soil.value(k) for soil in soils]).sum()
        assert [run.budget["in"][-1], run.outflow["out"][-1]] == pytest.approx([expected] * 2)


def test_a_dam_passes_charnys_flow():
    """With little capillarity it is K h^2 / 2 L, whatever the shape of the seepage face."""
    soil, ends = Soil(1e-4, 3e-5, 0.3, 0, 150, 3), [FixedHead("left", 0.9), SeepageFace("right")]
    section = SoilSection(
        [0.05] * 20, [0.05] * 20, soil, None, [1e7], ends, water_table=0.5, tolerance=0.01
    )
    run = section.simulate()
    assert run.outflow["seepage_face"][-1] == pytest.approx(1e-4 * 0.9**2 / 2, rel=0.02)
    assert (np.diff(run.water_table[-1]) < 0).all()


def test_a_drain_resists_in_series_and_lets_nothing_in():
    def outflow(level):
        ends = FixedHead("top", 2), Drain("bottom", level, conductance=1e-5)
        return column(SAND, 1, 1e5, *ends).simulate().outflow["drain"][-1]

    assert outflow(0.5) == pytest.approx(1.5 / (1 / SAND.kh + 1e5))
    assert outflow(2.5) == 0


@each_soil
@pytest.mark.parametrize("pressure", [-1, -1e4])
def test_water_balance_through_ponding(soil, pressure):
    end, rate = 0.3 / soil.kh, 5 * soil.kh
    rain = Rain("top", [rate, 0], 0.01, times=[0, end / 2])
    run = column(soil, pressure, [0, end / 2, end], rain, FreeDrainage()).simulate()
    volumes = run.volumes
    assert volumes["pond"][1:] == pytest.approx([-0.01, 0], abs=1e-12)
    runoff = run.step_outflow["rain"][1:] @ np.diff(run.step_times)
    entered = rate * end / 2 - runoff
    assert 0 < runoff < rate * end / 2
    assert gained(run) - volumes["free_drainage"][-1] == pytest.approx(entered, rel=1e-8)
    assert abs(run.balance_error) < 1e-8


@each_soil
def test_a_blocked_outlet_keeps_all_rain(soil):
    run = column(soil, -0.5, [0, 0.5 / soil.kh], Rain("top", 3 * soil.kh, np.inf)).simulate()
    assert run.water_content[-1] == pytest.approx(soil.theta_s)
    assert run.water_table[-1, 0] == pytest.approx(1 + 1.5 - gained(run), rel=1e-8)
    assert not run.step_outflow["rain"].any()


def test_rain_is_a_flux_until_it_ponds_and_a_pressure_then():
    def pressure(top, end):
        return column(LOAM, -1, end, top, FreeDrainage()).simulate().pressure

    assert pressure(Rain("top", 1e-6), 1e5) == pytest.approx(pressure(Flux("top", 1e-6), 1e5))
    assert pressure(Rain("top", 1, 0.05), 1e7) == pytest.approx(0.05)


@each_soil
@pytest.mark.parametrize(
    "boundary", [FreeDrainage(), SeepageFace("bottom"), FixedPressure("top", -1e3)]
)
def test_saturated_soil_drains(soil, boundary):
    run = column(soil, None, [0, 0.5 / soil.kh], boundary, water_table=1).simulate()
    assert gained(run) == pytest.approx(run.volumes[boundary.label][-1], rel=1e-8)
    assert gained(run) < -1e-3


def test_solvers_and_threads_agree():
    zones = np.ones((36, 47), int)
    zones[8:12, 5:25], zones[18:22, 20:40] = 2, 3
    ends = [Rain("top", 2e-5, 0.005, between=(0, 1.2)), SeepageFace("right")]
    section = SoilSection(
        [0.05] * 47,
        [0.03] * 36,
        [LOAM, SAND, CLAY],
        None,
        [1e5],
        ends,
        zones=zones,
        water_table=0.3,
        tolerance=0.03,
    )
    run = section.simulate(threads=1)
    assert run.factorisations == 0
    assert run.linear_iterations < 6 * run.iterations
    assert section.simulate(solver="direct").pressure == pytest.approx(run.pressure, abs=1e-6)
    assert np.array_equal(section.simulate(threads=2).pressure, run.pressure)


def test_steps_land_on_the_times_and_follow_the_tolerance():
    def run(**settings):
        return SoilSection(**box().settings() | settings).simulate()

    assert {0, 3900, 4000, 2e4} <= set(run().step_times)
    assert np.diff(run(max_step=50).step_times).max() <= 50 * (1 + 1e-9)
    rough, fine, finest = (run(tolerance=t).water_content for t in (1e-2, 1e-4, 1e-6))
    assert np.abs(fine - finest).max() < np.abs(rough - finest).max() / 7
    assert sum(run().budget.values())[1:] == pytest.approx(0, abs=1e-12)


def test_given_steps_are_taken_beside_the_stops():
    def run(steps):
        return SoilSection(**box().settings() | {"step_times": steps}).simulate()

    adapted = box().simulate()
    assert run(adapted.step_times).pressure == pytest.approx(adapted.pressure, abs=1e-7)
    given = 250.0 * np.arange(1, 99)
    assert np.array_equal(run(given).step_times, np.union1d([0, 3900], given[:80]))


@pytest.mark.parametrize("rounding", [-4e-16, 4e-16])
def test_times_that_differ_by_rounding_are_one(rounding):
    def run(time):
        rain, flux = Rain("top", [1e-5, 0], times=[0, 7e3]), Flux("top", [0, 1e-7], times=[0, time])
        steps = np.r_[100.0 * np.arange(1, 70), 2 * 7e3 - time, 8e3]
        return column(LOAM, -1, [time, 8e3], rain, flux, step_times=steps).simulate()

    near, exact = run(7e3 * (1 + rounding)), run(7e3)
    assert near.step_times == pytest.approx(exact.step_times)
    for name, rates in exact.budget.items():
        assert near.budget[name] == pytest.approx(rates, rel=1e-6, abs=1e-18)


@pytest.mark.parametrize("n", [1.02, 1.001])
def test_a_soil_with_n_near_1_fills_under_a_pond(n):
    soil, ends = Soil(1e-6, None, 0.45, 0, 1, n), (FixedPressure("top", 0.05), FreeDrainage())
    run = column(soil, -0.5, [0, 3e5], *ends, cells=20, tolerance=3e-3).simulate()
    assert run.outflow["free_drainage"][-1] == pytest.approx(1e-6)
    assert gained(run) == pytest.approx(0.45 * (1 - saturation(-0.5, 1, n)))
    assert abs(run.balance_error) < 1e-8


@pytest.mark.parametrize("rate", [1e-5, -1e-5])
def test_an_impossible_flux_fails_clearly(rate):
    with pytest.raises(ConvergenceError, match=r"Between the times 0 and 1e\+06.*row.*A Flux"):
        column(LOAM, -1, 1e6, Flux("top", rate), cells=10).simulate()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"n": 1}, "n is 1, but must be above 1"),
        ({"n_k": 0.5}, "n_k is 0.5, but must be above 1"),
        ({"theta_r": 0.43}, "theta_r is 0.43, but must be under theta_s"),
        ({"theta_s": 43}, "at most 1"),
        ({"kh": -1}, "kh is -1, but must not be negative"),
        ({"kv": np.inf}, "kv is inf"),
        ({"alpha": 0}, "alpha is 0"),
        ({"alpha": np.nan}, "must be a number"),
        ({"connectivity": -9}, "conducts more as it dries"),
    ],
)
def test_impossible_soils(change, message):
    with pytest.raises(InputError, match=message):
        replace(LOAM, **change)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"dz": [0.1, 0]}, "dz must"),
        ({"times": [5, 3]}, "times must ascend"),
        ({"times": []}, "times must ascend"),
        ({"zones": None}, "Several soils need zones"),
        ({"zones": 3}, "count from 1 to 2"),
        ({"zones": "filtre"}, "Did you mean 'filter'"),
        ({"zones": np.ones((4, 10))}, r"shape \(10, 4\)"),
        ({"soil": "loam"}, "must be a Soil"),
        ({"initial_pressure": np.nan}, "not a number"),
        ({"initial_pressure": [1, 2]}, "one for each of the 10 rows"),
        ({"water_table": 0}, "either"),
        ({"tolerance": 0}, "tolerance"),
        ({"max_step": 1e-9}, "takes over 10,000,000 steps"),
        ({"step_times": [1, 2]}, "must reach the last time"),
        ({"step_times": [3e4, 2e4]}, "step_times must ascend"),
        ({"step_times": [2e4], "max_step": 1}, "either it or step_times"),
        ({"boundaries": ["top"]}, "A boundary is"),
        ({"boundaries": [Rain("top", 0), FixedPressure("top", 0)]}, "share the top face"),
        ({"boundaries": [Flux("top", 0, between=(5, 6))]}, "no face"),
        ({"boundaries": [Flux("top", [[1, 2]])]}, "2 faces, but there are 4"),
        ({"boundaries": [Flux("top", 0, name="storage")]}, "is taken"),
    ],
)
def test_invalid_sections(change, message):
    with pytest.raises(InputError, match=message):
        SoilSection(**box().settings() | change)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Flux("up", 1), "side 'up'"),
        (lambda: Rain("left", 1), "side 'left'"),
        (lambda: Rain("top", -1), "negative"),
        (lambda: Rain("top", 1, -1), "max_ponding"),
        (lambda: Rain("top", [1, 0]), "one for each of its times"),
        (lambda: Rain("top", [1, 0], times=[5, 9]), "ascend from 0"),
        (lambda: FixedPressure("top", None), "finite numbers"),
        (lambda: Drain("left", 0, 0), "above 0"),
        (lambda: SeepageFace("left", between=(2, 1)), "ascending"),
    ],
)
def test_invalid_boundaries(make, message):
    with pytest.raises(InputError, match=message):
        make()
