"""Several models that share parameters in one problem."""

import pickle

import numpy as np
import pandas as pd
import pytest

from aquifit import InputError, Problem, Zones
from support import soils
from support.basin import HALVES, basin, readings

GROUPS = [
    Zones("k", "k", zones=HALVES, prior_sigma=2),
    Zones("ss", "ss"),  # the steady model has none
    Zones("pumping", "steady/wel.q"),
]


@pytest.fixture(scope="module")
def models(tmp_path_factory):
    folder = tmp_path_factory.mktemp("experiments")
    return {"steady": basin(folder / "steady", steady=True), "test": basin(folder / "test")}


@pytest.fixture(scope="module")
def table():
    both = [readings([1], experiment="steady"), readings([30, 90], experiment="test")]
    return pd.concat(both).sample(frac=1, random_state=0).assign(sigma=1e-4)


@pytest.mark.parametrize("threads", [1, 2])
def test_each_experiment_is_its_own_problem(models, table, threads):
    problem = pickle.loads(pickle.dumps(Problem(models, GROUPS, table, threads=threads)))
    assert problem.parameter_names == ["k:1", "k:2", "ss", "pumping"]
    assert (
        problem.observations["name"].tolist()
        == (table["experiment"] + "/" + table["name"]).tolist()
    )
    at = np.array([1.2, 0.7, 1.5, 0.9])
    predicted, jacobian = np.zeros(len(table)), np.zeros((len(table), 4))
    for name, second, own in ("steady", "wel.q", [0, 1, 3]), ("test", "ss", [0, 1, 2]):
        rows = (table["experiment"] == name).to_numpy()
        alone = Problem(models[name], [GROUPS[0], Zones("other", second)], table[rows])
        predicted[rows], jacobian[np.ix_(rows, own)] = (
            alone.predict(at[own]),
            alone.jacobian(at[own]),
        )
    assert problem.predict(at) == pytest.approx(predicted)
    assert problem.jacobian(at) == pytest.approx(jacobian)
    assert problem.gradient(at) == pytest.approx(2e8 * predicted @ jacobian)


def test_a_joint_fit_counts_its_prior_once_and_writes_each_model(models, table, tmp_path):
    truth = [2, 0.5, 1.5, 0.8]
    measured = table.assign(value=Problem(models, GROUPS, table).predict(truth))
    fit = Problem(models, GROUPS, measured).solve()
    assert fit.parameters.to_numpy() == pytest.approx(truth, rel=1e-4)
    assert fit.phi_prior == pytest.approx(2 * (np.log(2) / 2) ** 2, rel=1e-3)
    fit.write(tmp_path)
    measured.to_csv(tmp_path / "heads.csv", index=False)
    (tmp_path / "case.toml").write_text(
        'experiments = { steady = "model/steady", test = "model/test" }\n'
        'observations = [{ file = "heads.csv" }]\nparameters = [{ name = "k", target = "k" }]'
    )
    written = Problem.from_file(tmp_path / "case.toml").predict([1])
    assert written == pytest.approx(fit.residuals["simulated"].to_numpy(), abs=1e-8)


def test_an_aquifer_and_a_soil_share_a_parameter(models):
    given = {"field": models["test"], "lab": soils.box()}
    tables = {"field": readings([30]), "lab": soils.readings(soils.box())}
    problem = Problem(given, [Zones("k", "field/k"), Zones("k", "lab/filter.k")], tables)
    assert problem.parameter_names == ["k"]
    assert problem.check_derivatives() < 1e-5
    with pytest.raises(InputError, match="pressure is for a section of soil"):
        Problem(models["test"], Zones("k", "k"), tables["lab"].assign(time=1))


def test_errors_name_the_experiment(models, table):
    for message, change in {
        "must name one": {"observations": table.drop(columns="experiment")},
        "Did you mean 'test'": {"observations": table.replace("test", "tset")},
        "'test' has no observations": {"observations": table[table["experiment"] != "test"]},
        "Experiment 'steady': .*after the simulation": {"observations": table.assign(time=30)},
        "there is one model": {"model": models["test"], "parameters": GROUPS[0]},
        "no experiment is 'c'": {"parameters": Zones("k", "c/k")},
        "unknown target 'kk'": {"parameters": Zones("k", "kk")},
        "'k' is shared": {"parameters": [Zones("k", "test/k"), Zones("k", "steady/k", initial=2)]},
        "No group .* acts in the experiment 'steady'": {"parameters": Zones("ss", "ss")},
        "name takes letters": {"model": {"../a": models["test"]}},
    }.items():
        with pytest.raises(InputError, match=message):
            Problem(**{"model": models, "parameters": GROUPS, "observations": table} | change)
