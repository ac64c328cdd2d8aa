"""Sampling on any number of workers, on a cluster, and across an interruption."""

import os
import signal
import sys
import threading
import time

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

from aquifit import External, InputError, Problem, Zones
from aquifit._util.workers import open_workers
from aquifit.cli.app import app
from support.handmade import stress, write_model

SITES = pd.DataFrame({"name": ["a", "b"], "node": [3, 5], "value": [19.6, 19.2], "sigma": 0.05})
SHORT = {"dream": {"max_runs": 2560, "starts": 3}, "ies": {"members": 24, "localise": True}}


@pytest.fixture
def case(tmp_path):
    write_model(tmp_path / "model", wel=stress("1 1 5 -2"))
    SITES.to_csv(tmp_path / "h.csv", index=False)
    groups = "".join(
        f'[[parameters]]\nname = "{name}"\ntarget = "{name}"\nprior_sigma = 0.5\n'
        for name in ("k", "wel.q")
    )
    (tmp_path / "case.toml").write_text(
        f'model = "model"\n[[observations]]\nfile = "h.csv"\n{groups}'
    )
    return tmp_path / "case.toml"


@pytest.fixture(scope="module")
def client():
    from distributed import Client, LocalCluster

    private = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0"}
    quiet = {"scheduler_kwargs": {"dashboard": False}, "worker_dashboard_address": None}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, processes=True, **private, **quiet) as own,
        Client(own, set_as_default=False) as client,
    ):
        yield client


@pytest.mark.parametrize("method", SHORT)
def test_a_seed_gives_the_same_samples_on_any_number_of_workers(case, method):
    one, three = (Problem.from_file(case, n).sample(method, 5, **SHORT[method]) for n in (1, 3))
    assert one.samples.equals(three.samples) and one.runs == three.runs
    ratio = one.samples["wel.q"] / one.samples["k"]  # all that the heads depend on
    assert ratio.median() == pytest.approx(2, rel=0.1)


@pytest.mark.parametrize("method", SHORT)
def test_an_interrupted_run_resumes_to_the_same_samples(case, method, tmp_path):
    problem, options = (
        Problem.from_file(case, 1),
        SHORT[method] | {"checkpoint": tmp_path / "s.npz"},
    )

    def interrupt(row):
        if row.get("iteration") != 0:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        problem.sample(method, 5, progress=interrupt, **options)
    partial = options["checkpoint"].read_bytes()
    resumed = Problem.from_file(case, 2).sample(method, resume=True, **options)
    assert options["checkpoint"].read_bytes() != partial
    assert resumed.samples.equals(problem.sample(method, 5, **SHORT[method]).samples)
    with pytest.raises(InputError, match="with the seed 5"):
        problem.sample(method, 6, resume=True, **options)


def test_the_state_of_another_function_is_refused(tmp_path):
    options = {"method": "ies", "checkpoint": tmp_path / "s.npz"}
    Problem.from_function(lambda p: p, [1], [1]).sample(**options)
    with pytest.raises(InputError, match="other predictions"):
        Problem.from_function(lambda p: 2 * p, [1], [1]).sample(resume=True, **options)


def test_the_command_saves_resumes_and_restarts(case, tmp_path):
    def run(*words):
        words = ["sample", case, "-o", tmp_path / "out", "--threads", 1, *words]
        return CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False)

    case.write_text(case.read_text() + "[sample]\ness = 50\nr_hat = 1.2\nstarts = 2\n")
    assert "no sampling state" in run("--resume").output
    short = run("--max-runs", 128)
    assert short.exit_code == 1 and "did NOT converge" in short.output
    longer = run()
    assert longer.exit_code == 0 and "Resuming dream" in longer.output
    expected = Problem.from_file(case, 1).sample(seed=1).samples
    np.testing.assert_allclose(pd.read_csv(tmp_path / "out/samples.csv"), expected, rtol=1e-12)

    SITES.assign(value=19.5).to_csv(tmp_path / "h.csv", index=False)
    changed = run()
    assert changed.exit_code == 2 and "--restart starts afresh" in changed.output
    assert run("--restart", "--method", "ies", "--members", 20).exit_code == 0
    assert pd.read_csv(tmp_path / "out/simulated.csv")["name"].tolist() == ["a", "b"]


def test_each_worker_receives_the_model_once(client, tmp_path):
    class Traveller:
        def __reduce__(self):
            return arrive, ()

    def arrive():
        with (tmp_path / "arrivals").open("a") as file:
            print(os.getpid(), file=file)
        return "model"

    def task(shared, number):
        time.sleep(0.01)
        return shared, number

    with open_workers(Traveller(), 1, client) as workers:
        for _ in range(3):
            assert workers.map(task, zip(range(20))) == [("model", i) for i in range(20)]
    assert sorted(map(int, (tmp_path / "arrivals").read_text().split())) == sorted(
        client.run(os.getpid).values()
    )
    left = client.run(lambda dask_worker: list(dask_worker.plugins))
    assert "aquifit" not in str(left)


def test_the_external_engine_runs_on_the_cluster(client, case, tmp_path):
    """The stand-in for MODFLOW notes who started it, and copies heads that were made before."""
    native = Problem.from_file(case)
    words = ["run", str(tmp_path / "model"), "-o", str(tmp_path / "run")]
    assert CliRunner().invoke(app, words).exit_code == 0
    program = tmp_path / "program"
    program.write_text(
        f"#!/bin/sh\necho $PPID >> '{tmp_path}/callers'\n"
        f"cp '{next((tmp_path / 'run').glob('*.hds'))}' aquifit-trial.hds\n"
        "echo Normal termination\n"
    )
    program.chmod(0o755)
    engine = External(executable=program, scheduler=client)
    problem = Problem(native.model, Zones("k", "k", prior_sigma=1), SITES, engine=engine)
    assert not problem.jacobian([1]).any()
    simulated = problem.sample("ies", 1, members=6).simulated
    np.testing.assert_allclose(simulated, [native.predict([1, 1])] * 6)
    here, *there = map(int, (tmp_path / "callers").read_text().split())
    assert here == os.getpid() and len(there) == 8
    assert set(there) <= set(client.run(os.getpid).values())


def test_a_cluster_that_loses_a_worker_gives_the_local_samples(client, case):
    problem, victim = Problem.from_file(case, 1), min(client.run(os.getpid).values())
    options = {"max_runs": 3840, "starts": 3, "ess": 1e6}
    ending = threading.Timer(0.02, os.kill, (victim, signal.SIGKILL))  # while tasks are out

    def end_a_worker(row):
        if ending.ident is None:
            ending.start()

    address = client.scheduler.address
    there = problem.sample("dream", 5, scheduler=address, progress=end_a_worker, **options)
    assert victim not in client.run(os.getpid).values()
    assert there.samples.equals(problem.sample("dream", 5, **options).samples)
    there = problem.sample("ies", 5, scheduler=client, members=20)
    assert there.samples.equals(problem.sample("ies", 5, members=20).samples)


def test_a_missing_dask_is_named(case, monkeypatch, client):
    monkeypatch.setitem(sys.modules, "distributed", None)
    words = ["sample", case, "-o", case.parent / "out", "--scheduler", client.scheduler.address]
    result = CliRunner().invoke(app, list(map(str, words)))
    assert result.exit_code == 2 and "aquifit[cluster]" in result.output
