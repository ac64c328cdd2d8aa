"""The project file, and the parameters that it describes."""

import pickle

import numpy as np
import pytest

import aquifit
from handmade import block, stress, write_model

HEAD = 'model = "model"\n[[observations]]\nfile = "heads.csv"\nsigma = 0.5\n'


@pytest.fixture
def project(tmp_path):
    wells = stress("1 1 5 -2 w10", "1 1 3 -1 W2", options=["BOUNDNAMES"], later=block("PERIOD 3"))
    write_model(tmp_path / "model", periods=["1 1 1"] * 3, wel=wells)
    (tmp_path / "heads.csv").write_text("name,node,time,value\na,5,1,19\na,5,2,19\n")
    (tmp_path / "zones.txt").write_text("7 7 0 3 3\n")

    def read(parameters, head=HEAD):
        (tmp_path / "case.toml").write_text(f'{head}[[parameters]]\nname = "p"\n{parameters}')
        return aquifit.Problem.from_file(tmp_path / "case.toml")

    return read


@pytest.mark.parametrize(
    ("group", "names"),
    [
        ('target = "k"', "p"),
        ('target = "k"\nzones = "zones.txt"', "p:3 p:7"),
        ('target = "k"\nzones = "layers"', "p:1"),
        ('target = "wel.q"\nzones = "zones.txt"', "p:3"),
        ('target = "wel.q"\nper_period = true\nperiods = [2, 3]', "p:2 p:3"),
        (
            'target = "wel.q"\nzones = "boundnames"\nper_period = true\nperiods = [1, 2]',
            "p:w2:1 p:w2:2 p:w10:1 p:w10:2",
        ),
    ],
)
def test_names(project, group, names):
    assert project(group).parameter_names == names.split()


def test_multipliers_and_offsets(project):
    """Unchanged, the wells draw the last cell down by 0.5."""
    np.testing.assert_allclose(project('target = "k"').predict([2]), 19.75)
    np.testing.assert_allclose(
        project('target = "wel.q"\nperiods = [2, 2]').predict([3]), [19.5, 18.5]
    )
    offset = project('target = "chd.head"')
    assert offset.initial == [0]
    np.testing.assert_allclose(offset.predict([-1.5]), 18)
    twice = project('target = "k"\n[[parameters]]\nname = "q"\ntarget = "k"')
    np.testing.assert_allclose(twice.predict([2, 5]), 19.95)


def test_the_prior_pulls_on_the_logarithm(project):
    fit = project('target = "k"\ninitial = 2\nprior_sigma = 0.7').solve()
    trials = np.linspace(0.3, 3, 200001)
    phi, prior = 2 * ((1 - 0.5 / trials) / 0.5) ** 2, (np.log(trials / 2) / 0.7) ** 2
    best = (phi + prior).argmin()
    assert fit.parameters["p"] == pytest.approx(trials[best], rel=2e-3)
    assert fit.phi + fit.phi_prior == pytest.approx(phi[best] + prior[best], rel=1e-6)


@pytest.mark.parametrize("method", ["lm", "gn", "lbfgs"])
def test_an_insensitive_parameter_stays_and_is_reported(project, method):
    fit = project(f'target = "wel.q"\nper_period = true\n[solve]\nmethod = "{method}"').solve()
    assert fit.method == method
    np.testing.assert_allclose(fit.parameters[:2], 2, rtol=1e-6)
    assert fit.parameters["p:3"] == 1
    assert "p:3 is insensitive" in fit.summary()


def test_a_problem_survives_pickling(project):
    problem = project('target = "k"')
    np.testing.assert_array_equal(
        problem.predict([2]), pickle.loads(pickle.dumps(problem)).predict([2])
    )


@pytest.mark.parametrize(
    ("group", "message"),
    [
        ('target = "k"\nbonds = [1, 2]', "unknown key 'bonds'. Did you mean 'bounds'"),
        ('target = "kx"', "unknown target 'kx'"),
        ('target = "wel.rate"', "unknown target 'wel.rate'.*q"),
        ('target = "riv.cond"', "no package 'riv'"),
        ('target = "sy"', "STO package gives none"),
        ('target = "k"\nzones = "gone.txt"', "gone.txt does not exist"),
        ('target = "k"\nlayers = [0]', "layers must be whole numbers from 1 to 1"),
        ('target = "k"\nper_period = true', "same in all periods"),
        ('target = "k"\nbounds = [2, 3]', "initial value 1, outside its bounds"),
        ('target = "k"\ninitial = -1', "must be above 0"),
        ('target = "k"\nprior_sigma = "wide"', "prior_sigma takes numbers"),
        ('target = "k"\n[solve]\nmethod = "magic"', "Unknown method 'magic'"),
        ('target = "k"\n[solve]\nmax_iteration = 3', "Did you mean 'max_iterations'"),
        ('target = "k"\n[[parameters]]\nname = "p"\ntarget = "k33"', "Two parameters are named"),
        ("target = k", "not valid TOML.*line 7"),
    ],
)
def test_faults_are_named(project, group, message):
    with pytest.raises(aquifit.InputError, match=rf"case\.toml.*{message}"):
        project(group)


def test_a_zone_file_of_the_wrong_shape_is_named(project, tmp_path):
    (tmp_path / "zones.txt").write_text("1 2 3\n")
    with pytest.raises(aquifit.InputError, match=r"zones\.txt has 3 values.*5 columns"):
        project('target = "k"\nzones = "zones.txt"')


def test_versions(project):
    assert project('target = "k"', "version = 1\n" + HEAD).parameter_names == ["p"]
    with pytest.raises(aquifit.InputError, match="version 2"):
        project('target = "k"', "version = 2\n" + HEAD)
