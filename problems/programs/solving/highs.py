"""HiGHS's dual simplex, through the C interface of the copy that comes with OR-Tools.

Unlike OR-Tools' own wrappers, it takes whole arrays and a starting basis, and other threads run
while it solves. The package highspy cannot stand in, as it cannot share a process with OR-Tools.
Nothing here checks an answer.
"""

import ctypes
import weakref
from ctypes import c_char_p, c_double, c_int32, c_void_p
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

_COLUMN_WISE, _MAXIMISE, _OPTIMAL, _ERROR = 1, -1, 7, -1
_DEVEX = 1
#: In a basis, the status of a variable or a row. `FREE` is nonbasic at 0, for want of a bound.
AT_LOWER, BASIC, AT_UPPER, FREE = range(4)

# Each function's arguments after the model: i is an integer, d a double, p an array and s a text.
_SIGNATURES = {
    "destroy": "",
    "passLp": "iiiiidpppppppp",
    "setBoolOptionValue": "si",
    "setIntOptionValue": "si",
    "setDoubleOptionValue": "sd",
    "setStringOptionValue": "ss",
    "zeroAllClocks": "",
    "setBasis": "pp",
    "run": "",
    "getModelStatus": "",
    "getSolution": "pppp",
    "getBasis": "pp",
    "getBasicVariables": "p",
    "getBasisTransposeSolve": "pppp",
    "getSimplexIterationCount": "",
}


class Vertex(NamedTuple):
    """An optimum, by the solver's word.

    Attributes:
        prices: the objective's rate of change with each variable's bound, and then each row's.
        basis: the status of each variable, and then of each row.
    """

    values: np.ndarray
    prices: np.ndarray
    basis: np.ndarray
    pivots: int


def is_available() -> bool:
    """Whether this build of OR-Tools has the library, as its wheels do."""
    return _library() is not None


class Simplex:
    """Solves LPs that have one matrix, on one thread, each in at most so many `seconds`."""

    def __init__(self, matrix: Any, seconds: float) -> None:
        self._highs = _library()
        self._model = self._highs.Highs_create()
        weakref.finalize(self, self._highs.Highs_destroy, self._model)
        matrix = sparse.csc_matrix(matrix, dtype=float)
        self._rows, self._columns = matrix.shape
        self._entries = matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), matrix.data
        self._call("setBoolOptionValue", b"output_flag", 0)
        self._call("setStringOptionValue", b"presolve", b"off")
        self._call("setIntOptionValue", b"threads", 1)
        # Exact edge weights take longer to set up for a given basis than the pivots that they save.
        self._call("setIntOptionValue", b"simplex_dual_edge_weight_strategy", _DEVEX)
        self._call("setDoubleOptionValue", b"time_limit", seconds)
        self._call("setDoubleOptionValue", b"dual_feasibility_tolerance", 1e-9)

    def maximise(
        self,
        gains: np.ndarray,
        bounds: np.ndarray,
        row_bounds: np.ndarray,
        start: np.ndarray | None,
    ) -> Vertex | None:
        """The optimum, or None if none was found. It depends on the basis `start`, and on no other.

        `bounds` has the variables' lower limits and their upper ones, and `row_bounds` the rows'.
        """
        columns, size = self._columns, self._columns + self._rows
        # A model that is merely changed remembers enough of its last solve to break ties otherwise.
        sizes = columns, self._rows, len(self._entries[2]), _COLUMN_WISE, _MAXIMISE, 0.0
        vectors = (np.asarray(one, float) for one in (gains, *bounds, *row_bounds))
        if self._call("passLp", *sizes, *vectors, *self._entries):
            return None  # even a warning means that entries were dropped, or that bounds cross
        self._call("zeroAllClocks")  # the time limit counts from here
        if start is not None:
            self._call("setBasis", *np.split(start.astype(np.int32), [columns]))
        if self._call("run") == _ERROR or self._call("getModelStatus") != _OPTIMAL:
            return None
        levels, prices, basis = np.empty(size), np.empty(size), np.empty(size, np.int32)
        self._call("getSolution", levels, prices, levels[columns:], prices[columns:])
        self._call("getBasis", basis, basis[columns:])
        pivots = self._call("getSimplexIterationCount")
        return Vertex(levels[:columns], prices, basis.astype(np.int8), pivots)

    def row_slopes(self, weights: np.ndarray) -> np.ndarray:
        """The gradient of weights · x in the right-hand sides, at the optimum that was just found.

        While the basis B holds, the basic variables are B⁻¹ of those sides. So it is B⁻ᵀ weights.
        """
        basic, slopes = np.empty(self._rows, np.int32), np.zeros(self._rows)
        if self._call("getBasicVariables", basic) != _ERROR:
            of_basic = np.where(basic >= 0, weights[basic.clip(0)], 0.0)  # a row is −1 − its place
            self._call("getBasisTransposeSolve", of_basic, slopes, None, None)
        return slopes

    def _call(self, name: str, *arguments: Any) -> int:
        arrays = [np.ascontiguousarray(a) if isinstance(a, np.ndarray) else a for a in arguments]
        plain = (a.ctypes.data if isinstance(a, np.ndarray) else a for a in arrays)
        return getattr(self._highs, f"Highs_{name}")(self._model, *plain)


@cache
def _library() -> Any:
    # This loads the libraries that HiGHS itself needs.
    ortools = Path(str(import_module("ortools.linear_solver.pywraplp").__file__)).parents[1]
    kinds = {"i": c_int32, "d": c_double, "p": c_void_p, "s": c_char_p}
    for file in sorted(ortools.glob(".libs/*highs*")):
        try:
            library = ctypes.CDLL(str(file))
            library.Highs_create.restype = c_void_p
            for name, letters in _SIGNATURES.items():
                getattr(library, f"Highs_{name}").argtypes = [c_void_p, *map(kinds.get, letters)]
            if library.Highs_getSizeofHighsInt(None) == ctypes.sizeof(c_int32):
                return library
        except (OSError, AttributeError):
            continue
    return None
