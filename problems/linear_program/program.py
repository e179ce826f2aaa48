"""A linear program in matrix form, and its form as JSON."""

import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from inferopt.problems.linear_program.model_file import read_model_file

# Stands for infinity, which JSON lacks.
_HUGE = 1e30


@dataclass(frozen=True, eq=False)
class Program:
    """Always a maximisation of gains · x + offset, with variables in order of name.

    `sense` is −1 if the file minimises, and turns gains back into its coefficients.
    """

    names: list[str]
    row_names: list[str]
    sense: int
    offset: float
    gains: np.ndarray
    bounds: np.ndarray
    row_bounds: np.ndarray
    integer: np.ndarray
    matrix: Any

    def to_json(self) -> dict[str, Any]:
        arrays = {key: getattr(self, key) for key in ("gains", "bounds", "row_bounds", "integer")}
        matrix = [
            part.tolist() for part in (self.matrix.data, self.matrix.indices, self.matrix.indptr)
        ]
        plain = {key: getattr(self, key) for key in ("names", "row_names", "sense", "offset")}
        finite = {key: np.clip(array, -_HUGE, _HUGE).tolist() for key, array in arrays.items()}
        return plain | finite | {"matrix": matrix}

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "Program":
        arrays: dict[str, Any] = {
            key: np.array(stored[key], float) for key in ("gains", "bounds", "row_bounds")
        }
        for array in arrays.values():
            array[np.abs(array) >= _HUGE] *= np.inf
        shape = len(stored["row_names"]), len(stored["names"])
        matrix = sparse.csr_matrix(tuple(stored["matrix"]), shape, dtype=float)
        arrays |= {"integer": np.array(stored["integer"], bool), "matrix": matrix}
        return cls(**stored | arrays)

    def find(self, name: str) -> int | None:
        """Writers turn x[1,2] into x(1_2) or x_1_2, so that spelling is tried too."""
        return self._positions.get(name, self._positions.get(_loose(name)))

    @cached_property
    def _positions(self) -> dict[str, int | None]:
        loose: dict[str, int | None] = {}
        for position, name in enumerate(self.names):
            loose[_loose(name)] = None if _loose(name) in loose else position
        return loose | {name: position for position, name in enumerate(self.names)}


def _loose(name: str) -> str:
    return " " + re.sub(r"[\W_]+", " ", name).strip()


def read_program(path: Path) -> Program:
    """Read an MPS or CPLEX LP file as it is written, or raise `InputError` with the reason."""
    return Program(**read_model_file(path))
