"""A million logger rows, and how well `aquifit check` foretells time and memory."""

import time
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
import pandas as pd

import aquifit
from aquifit.model.engine import Engine
from harness import Bench, peak_gigabytes, print_table

FORMS = ("times", "German dates", "a column for each well")
WELLS, DAYS, STEPS = 20, 1000, 100


def write_model(folder: Path) -> None:
    import flopy

    simulation = flopy.mf6.MFSimulation(sim_ws=folder, verbosity_level=0)
    flopy.mf6.ModflowTdis(
        simulation, time_units="days", start_date_time="2020-01-01", perioddata=[(DAYS, STEPS, 1)]
    )
    flopy.mf6.ModflowIms(simulation)
    model = flopy.mf6.ModflowGwf(simulation)
    flopy.mf6.ModflowGwfdis(model, nrow=50, ncol=50, delr=100, delc=100, top=10, botm=0)
    flopy.mf6.ModflowGwfic(model, strt=20)
    flopy.mf6.ModflowGwfnpf(model, k=5)
    flopy.mf6.ModflowGwfsto(model, ss=1e-3, transient={0: True})
    flopy.mf6.ModflowGwfchd(model, stress_period_data=[((0, row, 0), 20) for row in range(50)])
    flopy.mf6.ModflowGwfrcha(model, recharge=1e-4)
    simulation.write_simulation(silent=True)


def write_table(path: Path, form: str, rows: int) -> None:
    """Each logger has its own clock, so nearly all times and values differ."""
    random, each = np.random.default_rng(1), rows // WELLS
    names = [f"w{i}" for i in range(WELLS)]
    x, y = random.uniform(200, 4800, (2, WELLS)).round(1)
    wells = pd.DataFrame({"name": names, "x": x, "y": y, "layer": 1})
    wells.to_csv(path.with_name("wells.csv"), index=False)
    days = np.sort(random.uniform(0, DAYS, (WELLS, each))).ravel()
    dates = pd.Timestamp("2020-01-01") + pd.to_timedelta((days * 86400).round(), "s")
    table = wells.loc[wells.index.repeat(each)].assign(value=random.normal(20, 1, rows).round(5))
    if form == "times":
        table.assign(time=days.round(6)).to_csv(path, index=False)
    elif form == "German dates":
        german = {"sep": ";", "decimal": ",", "date_format": "%d.%m.%Y %H:%M:%S"}
        table.assign(date=dates).to_csv(path, index=False, **german)
    else:
        wide = table["value"].to_numpy().reshape(WELLS, each).T
        pd.DataFrame(wide, dates[:each].rename("date"), names).to_csv(path)


def read_and_locate(folder: str, form: str) -> dict[str, Any]:
    model, here = aquifit.load(Path(folder) / "model"), Path(folder)
    zones = aquifit.Zones("k", "k", zones=np.tile(np.arange(50) // 10 + 1, (50, 1)))
    aquifit.Problem(model, zones, pd.DataFrame([{"name": "w", "node": 9, "time": 1, "value": 0}]))
    start = time.process_time()
    table = aquifit.read_observations(
        here / "heads.csv", locations=here / "wells.csv" if form == FORMS[2] else None
    )
    read = time.process_time()
    problem = aquifit.Problem(model, zones, table)
    located, gigabytes = time.process_time(), peak_gigabytes()
    real = Engine.differentiate
    with mock.patch.object(Engine, "differentiate", autospec=True, side_effect=real) as spy:
        problem.jacobian(problem.initial)
    return {
        "read": read - start,
        "locate": located - read,
        "jacobian": time.process_time() - located,
        "outputs": sum(call.args[2].outputs for call in spy.call_args_list),
        "gigabytes": gigabytes,
    }


def foretell(case: str) -> dict[str, Any]:
    problem = aquifit.Problem.from_file(case)
    before, costs = peak_gigabytes(), problem.costs()
    history = problem.solve(max_iterations=2).history
    return {
        "foretold": costs.iteration,
        "taken": float(history["seconds"].diff().mean()),
        "memory": 1e-9 * costs.memory,
        "used": peak_gigabytes() - before,
    }


def report(bench: Bench) -> None:
    folder = bench.scratch / "loggers"
    write_model(folder / "model")

    def loggers(form: str, rows: int) -> list[Any]:
        write_table(folder / "heads.csv", form, rows)
        found = bench.measure("study_intake.read_and_locate", folder, form)
        per_row = 1e6 * (found["read"] + found["locate"]) / rows
        figures = (found[key] for key in ("jacobian", "outputs", "gigabytes"))
        return [form, f"{rows:,}", found["read"], found["locate"], per_row, *figures]

    print(
        f"\n{WELLS} wells at {STEPS + 1} times need {WELLS * (STEPS + 1):,} outputs. CPU seconds:"
    )
    print_table(
        ("table", "rows", "read", "locate", "µs a row", "Jacobian", "outputs of its sweep", "GB"),
        (loggers(form, rows) for form in FORMS for rows in (10**4, 10**5, 10**6)),
    )

    def foretold(name: str) -> list[Any]:
        found = bench.measure("study_intake.foretell", bench.case(name) / "case.toml")
        return [name, *(found[key] for key in ("foretold", "taken", "memory", "used"))]

    print_table(
        ("case", "seconds an iteration, foretold", "taken", "GB at least, foretold", "used"),
        map(foretold, ("freyberg", "basin18", "plain", "fan")),
    )
