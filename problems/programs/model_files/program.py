"""A linear program in matrix form, and its form as JSON."""

import re
import unicodedata
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from inferopt.problems.programs.model_files.model_file import read_model_file
from inferopt.problems.tables.units import without_unit

# Stands for infinity, which JSON lacks.
_HUGE = 1e30
# docplex writes a sign in a name as a letter, as in baden-baden, which becomes badenmbaden.
_AS_DOCPLEX = str.maketrans("-+", "mp")
#: The header of a column that changes a number of the program for each instance.
LIMIT_HEADER = re.compile(r"(rhs|lower|upper|cost)\s*:\s*(.+)", re.IGNORECASE | re.DOTALL)
#: An instance's changes, each as "bounds", "row_bounds" or "gains", side (0 is lower), position and
#: value. The value for "gains" is a coefficient in the program's `sense`.
Limits = tuple[tuple[str, int, int, float], ...]


@dataclass(frozen=True, eq=False)
class Program:
    """Always a maximisation of gains · x + offset, with variables in order of name.

    `sense` is −1 if the file minimises, and turns gains back into its coefficients. `states_sense`
    is false for an MPS file that minimises only because it says nothing.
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
    states_sense: bool = True

    def to_json(self) -> dict[str, Any]:
        """Plain lists and numbers, as a stored model holds them."""
        arrays = {key: getattr(self, key) for key in ("gains", "bounds", "row_bounds", "integer")}
        matrix = [
            part.tolist() for part in (self.matrix.data, self.matrix.indices, self.matrix.indptr)
        ]
        plain = {key: getattr(self, key) for key in ("names", "row_names", "sense", "offset")}
        finite = {key: np.clip(array, -_HUGE, _HUGE).tolist() for key, array in arrays.items()}
        return plain | finite | {"matrix": matrix}

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "Program":
        """The inverse of `to_json`."""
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
        """A variable's position. Writers turn x[1,2] into x(1_2) or x_1_2, so those match too."""
        return _look_up(self._positions, name)

    def find_row(self, name: str) -> int | None:
        """A constraint's position. Pyomo writes `cap` as c_u_cap_, c_l_cap_ or c_e_cap_."""
        names = [name, *(f"c_{side}_{name}_" for side in "ule")]
        found = (_look_up(self._row_positions, spelling) for spelling in names)
        return next((position for position in found if position is not None), None)

    def under(self, limits: Limits) -> "Program":
        """The program of an instance that has these limits."""
        changed: Any = {"bounds": self.bounds.copy(), "row_bounds": self.row_bounds.copy()}
        for part, side, position, value in limits:
            if part != "gains":
                changed[part][side, position] = value
        return replace(self, gains=self.gains_under(limits), **changed)

    def gains_under(self, limits: Limits) -> np.ndarray:
        """A copy of the gains, with the costs that these limits set."""
        gains = self.gains.copy()
        for part, _, position, value in limits:
            if part == "gains":
                gains[position] = self.sense * value
        return gains

    @cached_property
    def _positions(self) -> list[dict[str, int | None]]:
        return _index(self.names)

    @cached_property
    def _row_positions(self) -> list[dict[str, int | None]]:
        return _index(self.row_names)


def _spellings(name: str) -> tuple[str, ...]:
    """From the strictest to the loosest. Each of the last three undoes what one writer does."""
    loose = _words(name)
    # linopy and CPLEX number each name, as in sold(0)#0.
    bare = unicodedata.normalize("NFC", re.sub(r"#\d+$", "", name))
    # Pyomo writes Köln as K_ln, and linopy writes (New York) as (NewYork).
    in_ascii = re.sub(r"[^A-Za-z0-9]", "_", bare) if re.search("[A-Za-z]", bare) else name
    joined = re.sub(r"[(\[].*[)\]]", lambda index: index[0].replace(" ", ""), bare)
    return name, loose, name.casefold(), loose.casefold(), _words(bare), in_ascii, _words(joined)


def _words(name: str) -> str:
    return re.sub(r"[\W_]+", " ", name).strip()


def _index(names: list[str]) -> list[dict[str, int | None]]:
    """For each kind of spelling, the positions. A spelling that several names share has None."""
    index: list[dict[str, int | None]] = [{} for _ in _spellings("")]
    for position, name in enumerate(names):
        for positions, spelling in zip(index, _spellings(name), strict=True):
            positions[spelling] = None if spelling in positions else position
    return index


def _look_up(index: list[dict[str, int | None]], name: str) -> int | None:
    if (exact := index[0].get(name)) is not None:
        return exact
    plain_names = dict.fromkeys([name, name.translate(_AS_DOCPLEX), without_unit(name)])
    found = (place for one in plain_names for place in map(dict.get, index, _spellings(one)))
    return next((position for position in found if position is not None), None)


def read_program(path: Path) -> Program:
    """Read an MPS or CPLEX LP file as it is written, or raise `InputError` with the reason."""
    return Program(**read_model_file(path))
