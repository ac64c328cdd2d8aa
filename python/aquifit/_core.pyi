from typing import Any

import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float64]
_Indices = NDArray[np.int32]

def instructions() -> str: ...

class Pattern:
    def __init__(self, size: int, rows: _Indices, columns: _Indices) -> None: ...
    @property
    def indptr(self) -> _Indices: ...
    @property
    def indices(self) -> _Indices: ...

class Symbolic:
    def __init__(self, pattern: Pattern, order: _Indices) -> None: ...
    @property
    def factor_size(self) -> int: ...

class Factor:
    def __init__(self, symbolic: Symbolic, values: _Floats) -> None: ...
    def solve(self, sides: _Floats, transposed: bool = False) -> _Floats: ...

class StepFailure(Exception):
    args: tuple[str, int, int, float]  # reason, step, cell, imbalance

class Model:
    def __init__(self, description: dict[str, Any]) -> None: ...
    @property
    def pattern(self) -> Pattern: ...

class Run:
    @property
    def results(self) -> _Floats: ...
    @property
    def budget(self) -> _Floats: ...
    @property
    def iterations(self) -> int: ...
    @property
    def factorisations(self) -> int: ...

def simulate(
    model: Model, symbolic: Symbolic, parameters: _Floats, steps: int, threads: int
) -> Run: ...
def jacobian(
    run: Run,
    outputs: int,
    output: _Indices,
    step: _Indices,
    column: _Indices,
    weight: _Floats,
    sweep: str,
    memory: int,
    threads: int,
) -> _Floats: ...
