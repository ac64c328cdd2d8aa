"""The compiled core. Arguments of the wrong type, shape or range raise TypeError or ValueError.

So do values that are not finite, except that step_dense and step_modes pass them on.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float64]
_Indices = NDArray[np.int32]

def instructions() -> str: ...

_Places = NDArray[np.int64]  # by line: its first byte, its end, and the lines before it

def find_keywords(data: bytes, start: int, stop: int) -> _Places: ...
def scan_array(
    data: bytes, start: int, stop: int, row_length: int, whole: bool, values: _Floats
) -> tuple[int, bytes | None, int]: ...  # values found, a wrong word, its line
def format_array(values: _Floats, row_length: int, most: int) -> bytes: ...
def scan_rows(
    data: bytes, start: int, stop: int, most: int, named: bool
) -> tuple[_Places, NDArray[np.int64], _Floats, list[bytes], list[bytes]]: ...

class Pattern:
    def __init__(self, size: int, rows: _Indices, columns: _Indices) -> None: ...
    def widest_level(self) -> int: ...
    @property
    def size(self) -> int: ...
    @property
    def indptr(self) -> _Indices: ...
    @property
    def indices(self) -> _Indices: ...

class Symbolic:
    def __init__(self, pattern: Pattern, order: _Indices) -> None: ...
    @property
    def factor_size(self) -> int: ...

def solve_in_double(
    symbolic: Symbolic, values: _Floats, rhs: _Floats, transposed: bool, threads: int
) -> _Floats: ...
def solve_in_single(
    symbolic: Symbolic, values: _Floats, rhs: _Floats, transposed: bool, threads: int
) -> _Floats: ...
def solve_in_turn(
    pattern: Pattern,
    symbolic: Symbolic | None,
    matrices: list[_Floats],
    rhs: _Floats,
    reduction: float,
    threads: int,
    reserve: Symbolic | None = None,
) -> tuple[list[_Floats], int, int]: ...  # solutions, renewals, iterations

class StepFailure(Exception):
    args: tuple[str, int, int, float, tuple[int, ...]]  # reason, step, cell, imbalance

class Model:
    def __init__(self, description: dict[str, Any]) -> None: ...
    @property
    def pattern(self) -> Pattern: ...

def layout(medium: str, cells: int, outlines: list[dict[str, Any]]) -> dict[str, Any]: ...

class Run:
    @property
    def states(self) -> _Floats: ...
    @property
    def linear_iterations(self) -> int: ...
    @property
    def results(self) -> _Floats: ...
    @property
    def budget(self) -> _Floats: ...
    @property
    def iterations(self) -> int: ...
    @property
    def factorisations(self) -> int: ...

def simulate(
    model: Model,
    symbolic: Symbolic | None,
    parameters: _Floats,
    steps: int,
    watched: _Indices,
    stride: int,
    guide: Run | None,
    threads: int,
    reserve: Callable[[], Symbolic | None] | None = None,
    most_iterations: int = 0,
    head_error: float = 0.0,
) -> Run: ...

class SoilRun(Run):
    @property
    def ends(self) -> _Floats: ...
    @property
    def pressure(self) -> _Floats: ...
    @property
    def water_content(self) -> _Floats: ...
    @property
    def rejections(self) -> int: ...

def simulate_soil(
    model: Model,
    symbolic: Symbolic | None,
    parameters: _Floats,
    watched: _Indices,
    stops: _Floats,
    shown: _Indices,
    plan: _Floats,
    tolerance: float,
    max_step: float,
    memory: float,
    columns: int,
    threads: int,
) -> SoilRun: ...
def jacobian(
    run: Run,
    outputs: int,
    output: _Indices,
    step: _Indices,
    column: _Indices,
    weight: _Floats,
    sweep: str,
    symbolic: Symbolic | None,
    memory: float,
    much_work: float,
    allowed_error: float,
    threads: int,
) -> tuple[_Floats, str]: ...
def update_secant(
    model: _Floats,
    step: _Floats,
    metric: _Floats,
    change: _Floats,
    residuals: _Floats,
    gradient: _Floats,
    table: _Indices,
    row: _Indices,
    column: _Indices,
    threads: int,
) -> tuple[tuple[_Floats, ...], tuple[_Floats, ...], _Indices]: ...  # left, right, rank
def inverse_diagonal(
    start: _Indices, row: _Indices, lower: _Floats, pivots: _Floats
) -> _Floats: ...
def ar1_terms(
    errors: _Floats, lags: _Floats, r: float, structural: float, noise: float
) -> tuple[float, float]: ...  # squares, log-determinant
def ar1_whiten(
    matrix: _Floats, lags: _Floats, r: float, structural: float, noise: float, transposed: bool
) -> None: ...
def ar1_observational(
    errors: _Floats, lags: _Floats, r: float, structural: float, noise: float
) -> _Floats: ...

class Brackets:
    def __init__(
        self,
        lower: _Floats,
        upper: _Floats,
        at_lower: _Floats,
        at_upper: _Floats,
        weights: _Floats,
        rules: Sequence[str],
        safeguard: bool,
    ) -> None: ...
    def propose(self, objective_ratio: float) -> _Floats: ...
    def update(self, values: _Floats) -> None: ...
    @property
    def widths(self) -> _Floats: ...

def snapshots(run: Run, ends: _Indices, changes: _Indices, threads: int) -> _Floats: ...
def changes(run: Run, steps: _Indices, threads: int) -> _Floats: ...
def gram(snapshots: _Floats, threads: int) -> _Floats: ...
def combine(snapshots: _Floats, weights: _Floats, threads: int) -> _Floats: ...
def project(
    first: _Indices,
    row: _Indices,
    start: _Indices,
    column: _Indices,
    value: _Floats,
    basis: _Floats,
    threads: int,
) -> _Floats: ...
def step_tangent(run: Run, basis: _Floats, threads: int) -> _Floats: ...
def step_dense(carry: _Floats, values: _Floats) -> None: ...
def step_modes(decay: _Floats, gain: _Floats, values: _Floats) -> None: ...

class StepMatrix:
    def __init__(
        self, pattern: Pattern, symbolic: Symbolic | None, values: _Floats, threads: int
    ) -> None: ...
    def solve(self, columns: _Floats, threads: int) -> bool: ...  # in place; whether it converged

class Conductances:
    def __init__(self, model: Model) -> None: ...
    def values(self, connections: _Indices, parameters: _Floats) -> _Floats: ...
    def slopes(self, connections: _Indices, parameters: _Floats) -> _Floats: ...

def zoned_heads(
    strip: _Floats, x: _Floats, k: _Floats, edges: _Floats
) -> tuple[_Floats, float, bool]: ...

class Schedule:
    def __init__(
        self,
        temperature: float,
        cooling: float,
        trials: int,
        stages: int,
        tolerance: float,
        patience: int,
    ) -> None: ...

_Annealed = tuple[_Floats, float, int, bool]  # the best point, its energy, trials, frozen

def anneal(
    energy: Callable[[_Floats], float],
    start: _Floats,
    lower: _Floats,
    upper: _Floats,
    schedule: Schedule,
    seed: int,
    after_stage: Callable[[], None],
) -> _Annealed: ...

class Survey:
    def __init__(
        self,
        strip: _Floats,
        heads: _Floats,
        flows: _Floats,
        log_k: _Floats,
        lowest: float,
        highest: float,
    ) -> None: ...
    def project(self, edges: _Floats, inflow: float) -> tuple[_Floats, float]: ...
    def polish(self, structure: _Floats, held: int, enough: float) -> tuple[_Floats, float]: ...
    def anneal_directly(self, zones: int, schedule: Schedule, seed: int) -> _Annealed: ...
    def anneal_projected(
        self, zones: int, middle: float, spread: float, reach: float, schedule: Schedule, seed: int
    ) -> _Annealed: ...
