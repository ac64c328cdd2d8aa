"""The project file, and the parameters that it describes."""

import pickle

import numpy as np
import pandas as pd
import pytest

import aquifit
from aquifit.parameters.zone_arrays import zones_by_cell
from support.handmade import block, dis, stress, write_model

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
def test_errors_are_named(project, group, message):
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


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_project_saved_on_windows(project, tmp_path, encoding):
    (tmp_path / "Data").mkdir()
    (tmp_path / "heads.csv").rename(tmp_path / "Data" / "new ü.csv")
    (tmp_path / "zones.txt").rename(tmp_path / "Data" / "table.txt")
    text = (
        'model = ".\\MODEL\\"\n[[observations]]\nfile = "data\\new \\u00fc.CSV"\n'
        '[[parameters]]\nname = "é"\ntarget = "k"\nzones = "data\\\\table.txt"\n'
    )
    (tmp_path / "case.toml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert aquifit.Problem.from_file(tmp_path / "case.toml").parameter_names == ["é:3", "é:7"]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("zones = \u201clayers\u201d", "straight quotes"),
        ("initial = 0,5", "decimals with a point"),
        ("per_period = True", "lower case"),
        ("Initial = 1", "Did you mean 'initial'"),
        (f"initial = {'9' * 400}", "too many digits"),
        (f"initial = {'[' * 5000}", "not valid TOML"),
    ],
    ids=lambda text: text[:20],
)
def test_slips_in_toml_are_named(project, line, message):
    with pytest.raises(aquifit.InputError, match=message):
        project(f'target = "k"\n{line}')


@pytest.fixture
def zones(tmp_path):
    """Reads a zone file on two layers of two rows and three columns."""
    grid = dis(2, 2, 3, botm=np.repeat([0, -9], 6).reshape(4, 3))
    model = aquifit.load(write_model(tmp_path / "model", dis=grid))

    def read(content):
        if isinstance(content, str):
            (tmp_path / "z").write_text(content)
        else:
            pd.DataFrame(content).to_excel(
                tmp_path / "z.xlsx", header=False, index=False, startcol=1
            )
            (tmp_path / "z.xlsx").rename(tmp_path / "z")
        return zones_by_cell(tmp_path / "z", model.grid).tolist()

    return read


@pytest.mark.parametrize(
    "content",
    [
        "1,0;2,0;0,0;\n4,0;5,0;6,0;\n;;;\n",
        "Zones of the valley\n\nLayer 1\n1 2 0 # north\n4 5 6\nLayer 2\n1 2 0\n4 5 6",
        "ncols 3\nnrows 2\ncellsize 10\nNODATA_value -9999\n1 2 -9999\n4 5 6\n",
        [[1, 2, 0], [4, 5, 6]],
    ],
)
def test_zone_files_as_people_save_them(zones, content):
    assert zones(content) == [1, 2, 0, 4, 5, 6] * 2


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("1 2\n3 4\n5 6\n", r"shape \(3, 2\)"),
        ("1 2 3\n4 5 6 1\n2 3\n4 5 6\n", "line 2: 4 values"),
        ("1,,3\n4,5,6\n", "line 1: value 2 is empty"),
        ("1\t\t3\n4\t5\t6\n", "line 1: 2 values"),
        ("1 2 3\n#N/A 5 6\n", "line 2: value 1 is '#N/A'"),
        ("1;2;3\n4;5,5;6\n", "5.5 in layer 1, row 2, column 2"),
    ],
)
def test_zone_files_are_not_misread(zones, content, message):
    with pytest.raises(aquifit.InputError, match=message):
        zones(content)
