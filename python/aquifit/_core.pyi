from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float64]
_Indices = NDArray[np.int32]

def instructions() -> str: ...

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
    symbolic: Symbolic, values: _Floats, sides: _Floats, transposed: bool, threads: int
) -> _Floats: ...
def solve_in_single(
    symbolic: Symbolic, values: _Floats, sides: _Floats, transposed: bool, threads: int
) -> _Floats: ...
def solve_in_turn(
    pattern: Pattern,
    symbolic: Symbolic | None,
    matrices: list[_Floats],
    side: _Floats,
    reduction: float,
    threads: int,
) -> tuple[list[_Floats], int, int]: ...  # solutions, renewals, iterations

class StepFailure(Exception):
    args: tuple[str, int, int, float]  # reason, step, cell, imbalance

class Model:
    def __init__(self, description: dict[str, Any]) -> None: ...
    @property
    def pattern(self) -> Pattern: ...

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
) -> Run: ...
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
