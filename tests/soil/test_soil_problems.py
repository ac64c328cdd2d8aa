"""Sections of soil in a problem: derivatives, observations, calibration and the project file."""

import pickle
import re
import runpy
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import aquifit
from aquifit import FreeDrainage, InputError, Problem, Rain, SoilSection, Zones
from aquifit.cli.app import app
from aquifit.soil.soils import PROPERTIES
from support.soils import GRAVEL, LOAM, TANK, box, column, readings

ROOT = Path(__file__).parents[2]
TARGETS = [*PROPERTIES, "filter.k", "soil.n", "rain.rate", "flux.rate", "drain.level"]
TARGETS += ["drain.conductance", "fixed_pressure.pressure", "fixed_head.level"]


def problem_of(targets=TARGETS, **settings):
    return Problem(box(), [Zones(each, each) for each in targets], readings(box()), **settings)


@pytest.mark.parametrize("shift", [0, 0.013])
def test_derivatives_by_every_target(shift):
    problem = problem_of()
    at = problem.initial + shift
    exact = problem.jacobian(at, "tangent")
    # Each kind of observation has its own size.
    names = problem.observations["name"]
    size = pd.Series(np.abs(problem.predict(at))).groupby(names).transform("max").to_numpy()
    for j, step in enumerate(1e-6 * np.eye(len(at))):
        central = (problem.predict(at + step) - problem.predict(at - step)) / 2e-6
        error, largest = (
            np.abs(v / (size + 1e-30)).max() for v in (central - exact[:, j], central)
        )
        assert error < 1e-4 * largest, TARGETS[j]
    assert problem.jacobian(at, "adjoint") == pytest.approx(exact, rel=1e-7, abs=1e-13)
    assert problem.gradient(at) == pytest.approx(2 * problem.predict(at) @ exact, rel=1e-7)


def test_derivatives_by_cells_and_periods():
    groups = [aquifit.Cells("k", "k"), Zones("rain", "top.rate", per_period=True)]
    groups += [
        aquifit.PilotPoints(
            "a", "alpha", points=[[0.2, 0.1], [1, 0.4]], variogram=aquifit.Variogram(range=1)
        )
    ]
    problem = Problem(box(), groups, readings(box()))
    assert len(problem.parameter_names) == 40 + 2 + 2
    assert problem.check_derivatives(most=44) < 1e-5


@pytest.mark.parametrize("settings", [{"memory": 20_000}, {"solver": "multigrid"}, {"threads": 2}])
def test_other_ways_give_the_same_derivatives(settings):
    problem = problem_of(threads=1)
    found = pickle.loads(pickle.dumps(problem_of(**settings))).jacobian(problem.initial)
    assert found == pytest.approx(problem.jacobian(problem.initial), rel=1e-5, abs=1e-8)


def test_observations_are_the_results_of_a_run():
    section, place = box(), {"time": 3900, "value": 0, "name": "a"}
    rows = [
        {"kind": "pressure", "row": 3, "col": 2},
        {"kind": "pressure", "depth": 0.125, "x": 0.6},
        {"kind": "head", "z": 0.375, "x": 0.45},
        {"kind": "water_content", "row": 1, "col": 4, "time": 0},
        {"kind": "water_content", "z": 0, "x": 1.2, "time": 2e4},
        {"kind": "water_table", "x": 0.9},
        {"kind": "outflow", "boundary": "top"},
        {"kind": "outflow", "boundary": "drain", "time": 4321},
    ]
    found = Problem(section, Zones("k", "k"), pd.DataFrame([place | r for r in rows])).predict([1])
    run = section.simulate()
    expected = [run.pressure[1, 2, 1], run.pressure[1, 2, 1:3].mean(), run.heads[1, 2, 1]]
    expected += [run.water_content[0, 0, 3], run.water_content[2, -1, -1]]
    expected += [run.water_table[1, 2:].mean(), run.outflow["rain"][1]]
    expected += [np.interp(4321, run.step_times, run.step_outflow["drain"])]
    assert found == pytest.approx(expected, rel=1e-12, abs=0)


def test_predictions_are_smooth_and_have_no_memory():
    problem = problem_of(["alpha"])
    first = problem.predict([1.03])
    curve = np.array([problem.predict([value]) for value in np.linspace(1.03, 1.031, 12)])
    assert np.abs(np.diff(curve, 2, axis=0)).max() < 1e-3 * np.abs(np.diff(curve, axis=0)).max()
    problem.predict([3])
    assert np.array_equal(problem.predict([1.03]), first)


def test_given_steps_have_no_jump_at_a_border_of_the_lattice():
    def jump(section):
        problem = Problem(section, Zones("alpha", "alpha"), readings(section))
        below, above = (problem.predict([10**0.05 + side]) for side in (-1e-9, 1e-9))
        assert problem.check_derivatives() < 1e-5
        return np.abs(above - below).max()

    given = SoilSection(**box().settings() | {"step_times": 200 * np.arange(1, 101)})
    assert jump(given) < 1e-7 < jump(box()) < 1e-2


@pytest.mark.parametrize(
    ("sigma", "steps", "warns"), [(1, None, False), (1e-7, None, True), (1e-7, [1e4, 2e4], False)]
)
def test_a_fit_warns_of_steps_too_coarse_for_its_readings(sigma, steps, warns):
    section = SoilSection(**box().settings() | {"step_times": steps})
    table = readings(section).assign(sigma=sigma)
    for model in section, {"alone": section}:
        fit = Problem(model, Zones("k", "k", initial=1.1), table).solve(max_iterations=0)
        assert any("Other time steps" in each for each in fit.warnings) == warns


def test_a_jacobian_is_kept_but_not_shared():
    problem = problem_of(["k"])
    first = problem.jacobian([2])
    assert np.array_equal(problem.jacobian([2]), first)
    assert np.array_equal(problem.jacobian([3]), problem_of(["k"]).jacobian([3]))


def test_parameters_scale_the_soil_and_keep_n_above_1():
    found = problem_of(["n", "filter.kh", "soil.alpha_k"]).predict([0.1, 10, 0.1])
    # The filter has no kv and no n_k of its own, so they follow.
    soils = {"soil": replace(TANK, n=1.2, alpha_k=0.21), "filter": replace(GRAVEL, n=1.08, kh=1e-3)}
    section = SoilSection(**box().settings() | {"soil": soils})
    expected = Problem(section, Zones("k", "k"), readings(section)).predict([1])
    assert found == pytest.approx(expected, rel=1e-5, abs=1e-12)
    with pytest.raises(InputError, match=r"row 1, column 1, theta_r is 0\.5"):
        problem_of(["theta_r"]).predict([5])


@pytest.mark.parametrize("method", ["lm", "lbfgs", "sr3"])
def test_calibration_finds_the_truth(method, tmp_path):
    section = column(
        LOAM,
        -2,
        1e5,
        Rain("top", [2e-6, 0], times=[0, 4e4]),
        FreeDrainage(),
        cells=20,
        tolerance=3e-3,
    )
    rows = [
        {"name": f"{kind}{depth}", "kind": kind, "depth": depth, "time": time, "sigma": sigma}
        for kind, sigma in (("pressure", 0.1), ("water_content", 0.01))
        for depth in (0.05, 0.15)
        for time in np.linspace(1e4, 1e5, 10)
    ]
    groups, truth = [Zones(each, each) for each in ("k", "alpha", "n")], [1.6, 0.8, 1.3]
    table = pd.DataFrame(rows).assign(value=0)
    table["value"] = Problem(section, groups, table).predict(truth)
    fit = Problem(section, groups, table).solve(method)
    assert fit.converged
    assert fit.parameters.to_numpy() == pytest.approx(truth, rel=1e-3)
    written = SoilSection.from_file(fit.write(tmp_path) / "model" / "section.toml")
    assert written.soils["soil"].n == pytest.approx(1 + 0.56 * 1.3, rel=1e-3)


def test_a_written_section_has_the_parameters_in_it(tmp_path):
    groups = [*(Zones(each, each) for each in TARGETS), aquifit.Cells("c", "kv")]
    groups += [Zones("r", "rain.rate", zones=np.tile([1, 1, 2, 0], (10, 1)), per_period=True)]
    problem = Problem(box(), groups, readings(box()))
    at = problem.initial + np.random.default_rng(0).uniform(0, 0.02, len(problem.initial))
    problem.solve(initial=at, max_iterations=0).write_model(tmp_path)
    written = SoilSection.from_file(tmp_path / "section.toml")
    assert written.soils["filter_40"].kh == pytest.approx(
        1e-4 * at[0] * at[TARGETS.index("filter.k")]
    )
    # With short steps, the two take the same.
    found = [
        Problem(
            SoilSection(**each.settings() | {"tolerance": 0.1, "max_step": 20}),
            own,
            readings(each, [2e4]),
        ).predict(p)
        for each, own, p in ((box(), groups, at), (written, Zones("k", "k"), [1]))
    ]
    assert found[0] == pytest.approx(found[1], rel=1e-4, abs=1e-13)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ({"kind": "drawdown"}, "has no drawdown"),
        ({"kind": "outflow"}, "needs the column 'boundary'"),
        ({"kind": "outflow", "boundary": "left"}, "ambiguous"),
        ({"z": 0.1}, "a place is missing: x"),
        ({"x": 0.1, "z": 0.6}, "z = 0.6 lies outside"),
        ({"x": 0.1, "row": 11}, "row 11 lies outside"),
        ({"x": 0.1, "depth": -1}, "depth -1 lies outside"),
        ({"time": 3e4}, "outside the simulation"),
        ({"objective": "storage"}, "no objective 'storage'"),
    ],
)
def test_invalid_observations(row, message):
    table = pd.DataFrame([{"name": "a", "kind": "pressure", "time": 1, "value": 0} | row])
    with pytest.raises(InputError, match=message):
        Problem(box(), Zones("k", "k"), table)


@pytest.mark.parametrize(
    ("target", "message"),
    [("thetas", "Did you mean 'theta_s'"), ("clay.n", "no soil"), ("rain.level", "unknown target")],
)
def test_invalid_targets(target, message):
    with pytest.raises(InputError, match=message):
        problem_of([target])


PROJECT = """
[section]
dx = [1.0]
dz = { value = 0.05, count = 10 }
zones = "zones.txt"
initial_pressure = [{ value = -1, count = 9 }, -0.5]
times = { step = 1e4, count = 4 }
tolerance = 0.003
soils.loam = { kh = 2.9e-6, theta_s = 0.43, theta_r = 0.078, alpha = 3.6, n = 1.56 }
soils.gravel = { kh = 1e-4, theta_s = 0.35, theta_r = 0.05, alpha = 3, n = 1.8 }
boundaries = [{ type = "rain", side = "top", rate = [2e-6, 0], times = [0, 2e4] }]

[experiments.light]
[experiments.heavy]
boundaries = [{ type = "rain", side = "top", rate = 1e-5, max_ponding = inf }]

[[observations]]
file = "probes.csv"
kind = "water_content"
sigma = 0.001

[[parameters]]
name = "k"
target = "loam.k"
initial = 1.5
"""


@pytest.fixture
def project(tmp_path):
    (tmp_path / "zones.txt").write_text("loam\n" * 8 + "gravel\n" * 2)
    rows = ["experiment,name,row,time,value"]
    for name, rain in (
        ("light", Rain("top", [2e-6, 0], times=[0, 2e4])),
        ("heavy", Rain("top", 1e-5, np.inf)),
    ):
        soils, times = [LOAM] * 8 + [GRAVEL] * 2, [1e4, 2e4, 3e4, 4e4]
        run = SoilSection(
            [1], [0.05] * 10, soils, [-1] * 9 + [-0.5], times, rain, tolerance=0.003
        ).simulate()
        rows += [
            f"{name},p,3,{t},{v}" for t, v in zip(times, run.water_content[:, 2, 0], strict=True)
        ]
    (tmp_path / "probes.csv").write_text("\n".join(rows))
    (tmp_path / "case.toml").write_text(PROJECT)
    return tmp_path / "case.toml"


def test_project_file(project):
    output = project.parent / "out"
    result = CliRunner().invoke(app, ["calibrate", str(project), "-o", str(output)])
    assert result.exit_code == 0, result.output
    assert pd.read_csv(output / "parameters.csv")["value"][0] == pytest.approx(1, rel=1e-5)
    tail = PROJECT[PROJECT.index("[[observations]]") :]
    files = "".join(f'{n} = "out/model/{n}/section.toml"\n' for n in ("light", "heavy"))
    project.write_text(f"[experiments]\n{files}{tail}")
    again = Problem.from_file(project)
    assert again.predict([1]) == pytest.approx(again.observations["value"].to_numpy(), rel=1e-5)
    with pytest.raises(InputError, match="would replace the input"):
        again.check_output(output)


def test_an_experiment_replaces_the_alternative_of_a_key(project):
    own = "[experiments.light]\nwater_table = 0.5\nstep_times = { step = 1e3, count = 40 }"
    project.write_text(PROJECT.replace("[experiments.light]", own))
    problem = Problem.from_file(project)
    assert problem.predict([1])[:4] == pytest.approx(LOAM.theta_s)
    problem.solve(max_iterations=0).write_model(project.parent / "out")
    written = SoilSection.from_file(project.parent / "out" / "light" / "section.toml")
    assert written.step_times.tolist() == list(range(1000, 40001, 1000))


def test_an_impossible_start_is_bad_input(project):
    project.write_text(PROJECT.replace('"loam.k"', '"theta_s"').replace("= 1.5\n", "= 5\n"))
    result = CliRunner().invoke(app, ["check", str(project)])
    assert (result.exit_code, "must be at most 1" in result.output) == (2, True)


def test_the_first_examples_of_the_manual(tmp_path):
    page, names = (ROOT / "docs" / "soil.md").read_text(encoding="utf-8"), {}
    code, case = (re.search(f"```{kind}\n(.*?)```", page, re.S)[1] for kind in ("python", "toml"))
    exec(code, names)
    assert 0 < names["run"].outflow["rain"][1] < 1e-5
    (tmp_path / "case.toml").write_text(case)
    (tmp_path / "seepage.csv").write_text("name,time,value\nq,86400,0")
    assert Problem.from_file(tmp_path / "case.toml").predict([1]) > 0


def test_the_tank_example(tmp_path):
    example = runpy.run_path(ROOT / "examples" / "soil_tank.py")
    fits = example["main"](tmp_path, example["Grid"](3, 10, 10))
    assert all(fit.converged for fit in fits.values())
    plain, _, right = (example["estimates"](fit) for fit in fits.values())
    assert right["error in sd"].abs().max() < 3 < plain["error in sd"].abs().max()
    misses = pd.read_csv(tmp_path / "validation.csv", index_col=0)["true"]
    assert misses["AR(1) + noise"] < min(5, misses["least squares"])
    assert len(list(tmp_path.glob("*.png"))) == 3


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("n = 1.56", "n = 1", r"case.toml, \[experiments.light\]: the soil 'loam': .*above 1"),
        ("alpha = 3,", "", "the key 'alpha' is missing"),
        ("tolerance", "tolerence", "Did you mean 'tolerance'"),
        ("count = 4", "count = 0", "times: count must"),
        ('"rain", side = "top", rate = 1e-5', '"rian"', "boundary number 1: unknown type"),
        ("zones.txt", "none.txt", "none.txt"),
        ("\n[section]", 'model = "m"\n[section]', "both model and"),
    ],
)
def test_invalid_project_files(project, old, new, message):
    project.write_text(PROJECT.replace(old, new))
    with pytest.raises(InputError, match=message):
        Problem.from_file(project)
