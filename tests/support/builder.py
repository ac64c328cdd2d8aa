"""Builds small models through FloPy, so that they owe nothing to aquifit's own writer."""

import importlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import flopy
import numpy as np
import pandas as pd

import aquifit
from aquifit import Zones

mf6, mf2005 = flopy.mf6, flopy.modflow

SHAPE = LAYERS, ROWS, COLUMNS = 3, 5, 6
DELR = np.array([80.0, 120, 60, 150, 100, 90])
DELC = np.array([70.0, 110, 90, 140, 60])
ZONES = 1 + (np.arange(ROWS * COLUMNS) % COLUMNS >= 3)
# Transient, steady, and transient again.
PERIODS = [(20.0, 3, 1.6), (1.0, 1, 1.0), (45.0, 3, 1.3), (10.0, 2, 1.0)]
TIMES = [2.0, 9.5, 20.0, 21.0, 40.0, 66.0, 76.0]


class Builder:
    """Three layers from 30 down to -20, with a general head along their first column."""

    def __init__(self, folder, newton, kind):
        self.rng, self.kind, self.newton = np.random.default_rng(7), kind, newton
        self.disv = kind == "disv"
        # With pandas, FloPy takes several times as long over small lists.
        self.simulation = mf6.MFSimulation(sim_ws=folder, verbosity_level=0, use_pandas=False)
        mf6.ModflowTdis(
            self.simulation,
            time_units="days",
            start_date_time="2020-01-01",
            nper=len(PERIODS),
            perioddata=PERIODS,
        )
        mf6.ModflowIms(
            self.simulation,
            outer_dvclose=1e-10,
            inner_dvclose=1e-11,
            rcloserecord=1e-7,
            outer_maximum=900,
            inner_maximum=300,
            linear_acceleration="bicgstab",
        )
        self.gwf = mf6.ModflowGwf(
            self.simulation, modelname="gwf", newtonoptions="newton" if newton else None
        )
        mf6.ModflowGwfoc(self.gwf, head_filerecord="gwf.hds", saverecord=[("head", "all")])
        self.zones = np.tile(ZONES, LAYERS)
        self.parameters = [Zones("k", "k", self.zones), Zones("ss", "ss", "layers")]
        self.observations = []
        self.wells = [(2, 1, 2), (3, 4, 4), (2, 3, 5), (3, 2, 3)]
        self.proof: Callable[[aquifit.Run], bool] = lambda run: True
        self.texts, self.insertions = {}, []

    def field(self, mean, spread=0.4, shape=SHAPE):
        values = mean * np.exp(spread * self.rng.standard_normal(shape))
        return self.shaped(values)

    def shaped(self, values):
        values = np.asarray(values)
        if self.kind == "disu":
            return values.ravel()
        return values.reshape(*values.shape[:-2], -1) if self.disv else values

    def by_layer(self, values):
        return np.repeat(values, ROWS * COLUMNS) if self.kind == "disu" else list(values)

    def cell(self, layer, row, column):
        if self.kind == "disu":
            return (int(np.ravel_multi_index((layer, row, column), SHAPE)),)
        return (layer, row * COLUMNS + column) if self.disv else (layer, row, column)

    def grid(self, idomain=None, **options):
        ripple = self.rng.uniform(-1, 1, (LAYERS + 1, ROWS, COLUMNS))
        levels = np.array([30, 15, 0, -20])[:, None, None] + ripple
        if self.kind == "disu":
            return self.unstructured(levels, idomain)
        top, *bottoms = self.shaped(levels)
        shared = {"nlay": LAYERS, "top": top, "botm": bottoms, **options}
        if idomain is not None:
            shared["idomain"] = self.shaped(idomain)
        if not self.disv:
            mf6.ModflowGwfdis(self.gwf, nrow=ROWS, ncol=COLUMNS, delr=DELR, delc=DELC, **shared)
            return
        x, y = np.meshgrid(np.r_[0, DELR.cumsum()], DELC.sum() - np.r_[0, DELC.cumsum()])
        x, y = np.array([x, y]) + self.rng.uniform(-12, 12, (2, *x.shape))
        number = np.arange(x.size).reshape(x.shape)
        corners = np.stack([number[:-1, :-1], number[:-1, 1:], number[1:, 1:], number[1:, :-1]], -1)
        mf6.ModflowGwfdisv(
            self.gwf,
            ncpl=ROWS * COLUMNS,
            nvert=x.size,
            vertices=list(zip(range(x.size), x.flat, y.flat, strict=True)),
            cell2d=[
                (i, x.flat[c].mean(), y.flat[c].mean(), 4, *c)
                for i, c in enumerate(corners.reshape(-1, 4))
            ],
            **shared,
        )

    def unstructured(self, levels, idomain):
        """The same cells as nodes. In the first rows, neighbours meet only where they overlap."""
        faces = []
        for here in np.ndindex(SHAPE):
            own = []
            for axis, sign in [(0, 0), (0, -1), (1, -1), (2, -1), (2, 1), (1, 1), (0, 1)]:
                there = np.add(here, sign * np.eye(3, dtype=int)[axis])
                if 0 <= there[axis] < SHAPE[axis]:
                    sizes = 7.0, DELC[here[1]], DELR[here[2]]
                    width = sizes[1] * sizes[2] / (sizes[axis] if axis else 1)
                    kind = axis and 1 + (max(here[1], there[1]) < 3)
                    angle = [0, 180 + 90 * sign, 90 - 90 * sign][axis]
                    own.append((*self.cell(*there), int(kind), sizes[axis] / 2, width, angle))
            faces.append(own)
        columns = map(list, zip(*(face for own in faces for face in own), strict=True))
        mf6.ModflowGwfdisu(
            self.gwf,
            nodes=len(faces),
            nja=sum(map(len, faces)),
            top=levels[:-1].ravel(),
            bot=levels[1:].ravel(),
            area=np.tile(np.outer(DELC, DELR).ravel(), LAYERS),
            idomain=None if idomain is None else idomain.ravel(),
            iac=list(map(len, faces)),
            vertical_offset_tolerance=1e-3,
            **dict(zip(("ja", "ihc", "cl12", "hwva", "angldegx"), columns, strict=True)),
        )

    def aquifer(self, convertible=(0, 0, 0), head=24.0, outside=22.0, npf=(), sto=(), **grid):
        if not self.gwf.get_package("dis"):
            self.grid(**grid)
        mf6.ModflowGwfic(self.gwf, strt=self.field(head, 0.01))
        npf = {"k": self.field(4.0), "k33": self.field(0.3), **dict(npf)}
        mf6.ModflowGwfnpf(self.gwf, icelltype=self.by_layer(convertible), **npf)
        mf6.ModflowGwfsto(
            self.gwf,
            iconvert=self.by_layer([max(each, 0) for each in convertible]),
            transient={0: True, 2: True},
            steady_state={1: True},
            **{"ss": self.field(3e-4), "sy": self.field(0.1, 0.2), **dict(sto)},
        )
        if max(convertible) > 0:
            self.parameters.append(Zones("sy", "sy", self.zones))
        edge = [(self.cell(k, r, 0), outside, 90.0) for k in (1, 2) for r in range(ROWS)]
        mf6.ModflowGwfghb(self.gwf, pname="edge", stress_period_data=edge)
        self.observe("flux", package="edge")
        return self

    def stress(self, kind, rows, pname=None, **options):
        """`rows` is a list, or lists by period, of layer, row, column and values."""
        periods = rows if isinstance(rows, dict) else {0: rows}
        data = {p: [(self.cell(*r[:3]), *r[3:]) for r in each] for p, each in periods.items()}
        package = getattr(mf6, f"ModflowGwf{kind}")
        return package(self.gwf, stress_period_data=data, pname=pname or kind, **options)

    def pump(self, rate=-300.0):
        self.stress("wel", {0: [(2, 2, 4, rate)], 2: [(2, 2, 4, 1.3 * rate), (1, 4, 2, rate / 3)]})
        self.vary("wel.q", per_period=True)
        return self

    def vary(self, *targets, **options):
        self.parameters += [Zones(target, target, **options) for target in targets]

    def observe(self, kind, **place):
        self.observations.append({"kind": kind, **place})

    def insert(self, file, before, *lines):
        """Add input that not every release of FloPy knows, before some words of a written file."""
        self.insertions.append((file, before, "".join(f"{line}\n" for line in lines)))

    def package_as_text(self, kind, text):
        self.texts[f"text.{kind}"] = text
        self.insert("gwf.nam", "END packages", f"{kind}6 text.{kind} {kind}")

    def write(self):
        self.simulation.write_simulation(silent=True)
        folder = self.simulation.sim_path
        for name, text in self.texts.items():
            (folder / name).write_text(text)
        for name, before, lines in self.insertions:
            text = (folder / name).read_text()
            (folder / name).write_text(text.replace(before, lines + before, 1))
            assert before in text


class Mf2005Builder(Builder):
    """The same aquifer for MODFLOW-2005, or with `newton` for MODFLOW-NWT."""

    def __init__(self, folder, newton, kind):
        super().__init__(folder, newton, kind)
        version = "mfnwt" if newton else "mf2005"
        self.mf = mf2005.Modflow("m", version=version, exe_name=None, model_ws=folder)
        self.simulation = self.mf
        if newton:
            mf2005.ModflowNwt(self.mf, 1e-8, 1e-6, 900, thickfact=0.05, linmeth=2)
        else:
            mf2005.ModflowPcg(self.mf, 900, 300, hclose=1e-6, rclose=1e-3)

    def grid(self, beds=(0, 0, 0), head=24.0, outside=22.0, ibound=1):
        levels = [30, 15, *[13] * beds[0], 0, *[-1.5] * beds[1], -20]
        top, *bottoms = [z + self.rng.uniform(-0.5, 0.5, SHAPE[1:]) for z in levels]
        length, steps, growth = map(list, zip(*PERIODS, strict=True))
        steady = [False, True, False, False]
        timing = {"perlen": length, "nstp": steps, "tsmult": growth, "steady": steady}
        mf2005.ModflowDis(
            self.mf, *SHAPE, 4, DELR, DELC, list(beds), top, np.array(bottoms), **timing
        )
        mf2005.ModflowBas(self.mf, ibound, self.field(head, 0.01))
        saved = {(p, s): ["save head"] for p in range(4) for s in range(steps[p])}
        mf2005.ModflowOc(self.mf, stress_period_data=saved)
        self.stress("ghb", [(k, r, 0, outside, 90.0) for k in (1, 2) for r in range(ROWS)])
        self.observe("flux", package="ghb")
        return self

    def properties(self, laytyp, **options):
        arrays = {"hk": 4.0, "vka": 0.3, "ss": 3e-4, "sy": 0.1, "vkcb": 0.05}
        options = {name: self.field(mean, 0.3) for name, mean in arrays.items()} | options
        package = mf2005.ModflowUpw if self.newton else mf2005.ModflowLpf
        package(self.mf, laytyp=laytyp, **options, **{"iphdry": 0} if self.newton else {})
        self.vary("k33", zones="layers")
        return self

    def stress(self, kind, rows, **options):
        periods = rows if isinstance(rows, dict) else {0: rows}
        getattr(mf2005, f"Modflow{kind.title()}")(self.mf, stress_period_data=periods, **options)

    def write(self):
        self.mf.write_input(check=False)


@dataclass(frozen=True)
class Scenario:
    fill: Callable[[Builder], None]
    newton: bool
    kind: str

    @property
    def program(self):
        if self.kind != "mf2005":
            return "mf6"
        return "mfnwt" if self.newton else "mf2005"

    def write(self, folder):
        """Write the input files, with no help from aquifit, and return the filled Builder."""
        b = (Builder if self.program == "mf6" else Mf2005Builder)(folder, self.newton, self.kind)
        self.fill(b)
        b.write()
        return b


@dataclass
class Case:
    scenario: Scenario
    simulation: Any  # FloPy's
    folder: Path
    model: aquifit.Model
    parameters: list[Zones]
    observations: pd.DataFrame
    proof: Callable[[aquifit.Run], bool]

    @cached_property
    def problem(self):
        return aquifit.Problem(self.model, self.parameters, self.observations)

    def moved(self):
        """A point near the start, at which no two parameters are alike."""
        initial = self.problem.initial
        return initial + np.random.default_rng(3).uniform(-0.03, 0.03, len(initial))


SCENARIOS = {}


def scenario(newton=(False, True), grids=("dis",)):
    """Register a function that fills a Builder, in each formulation and on each kind of grid."""

    def register(fill):
        for is_newton in newton:
            for kind in grids:
                name = fill.__name__ + "-newton" * is_newton + f"-{kind}" * (kind != "dis")
                assert name not in SCENARIOS, f"two scenarios are called {name}"
                SCENARIOS[name] = Scenario(fill, is_newton, kind)
        return fill

    return register


def find_scenarios():
    """Import every scenarios*.py of this folder, and return the scenarios that they register."""
    for path in sorted(Path(__file__).parent.glob("scenarios*.py")):
        importlib.import_module(f"support.{path.stem}")
    return SCENARIOS


def build(name, folder):
    b = SCENARIOS[name].write(folder)
    for i, (layer, row, column) in enumerate(b.wells):
        node = 1 + np.ravel_multi_index((layer - 1, row - 1, column - 1), SHAPE)
        b.observe("drawdown" if i == 1 else "head", node=node)
    rows = [
        {"name": f"site{i}", "time": time, "value": 20.0, "sigma": 1 + i, **site}
        for i, site in enumerate(b.observations)
        for time in TIMES
    ]
    model, observations = aquifit.load(folder), pd.DataFrame(rows)
    return Case(SCENARIOS[name], b.simulation, folder, model, b.parameters, observations, b.proof)
