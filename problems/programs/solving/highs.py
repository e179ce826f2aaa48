"""HiGHS's dual simplex. Other threads run while it solves. Nothing here checks an answer."""

from typing import Any

import highspy
import numpy as np
from scipy import sparse

from inferopt.problems.programs.solving.vertex import Vertex, basis_at

_OPTIONS = {
    "output_flag": False,
    "presolve": "off",
    "threads": 1,
    # Devex. Exact edge weights take longer to set up for a given basis than the pivots they save.
    "simplex_dual_edge_weight_strategy": 1,
    "dual_feasibility_tolerance": 1e-9,
}
_FORM = int(highspy.MatrixFormat.kColwise), int(highspy.ObjSense.kMaximize)
_STATUSES = np.array([highspy.HighsBasisStatus(status) for status in range(4)], object)


class Simplex:
    """A `VertexSolver` for one thread, which gives each solve so many `seconds`."""

    def __init__(self, matrix: Any, seconds: float) -> None:
        self._highs, self._seconds = highspy.Highs(), seconds
        matrix = sparse.csc_matrix(matrix, dtype=float)
        self._rows, self._columns = matrix.shape
        self._sizes = self._columns, self._rows, matrix.nnz
        self._entries = matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), matrix.data
        self._continuous = np.zeros(self._columns, np.int32)
        for name, value in _OPTIONS.items():
            self._highs.setOptionValue(name, value)

    def maximise(
        self,
        gains: np.ndarray,
        bounds: np.ndarray,
        row_bounds: np.ndarray,
        start: np.ndarray | None,
    ) -> Vertex | None:
        """See `VertexSolver`."""
        highs, columns = self._highs, self._columns
        # A model that is merely changed remembers enough of its last solve to break ties otherwise.
        arrays = gains, *bounds, *row_bounds, *self._entries, self._continuous
        if highs.passModel(*self._sizes, *_FORM, 0.0, *arrays) != highspy.HighsStatus.kOk:
            return None  # even a warning means that entries were dropped, or that bounds cross
        if start is not None:
            basis, statuses = highspy.HighsBasis(), _STATUSES[start].tolist()
            basis.col_status, basis.row_status = statuses[:columns], statuses[columns:]
            highs.setBasis(basis)
        if not self._run():
            return None
        solution = highs.getSolution()
        levels = np.array(solution.col_value + solution.row_value)
        prices = np.array(solution.col_dual + solution.row_dual)
        # This is ten times as quick as `getBasis`, which makes an object of each status.
        ending = basis_at(levels, np.hstack([bounds, row_bounds]), self._basic_places())
        _, pivots = highs.getInfoValue("simplex_iteration_count")
        return Vertex(levels[:columns], prices, ending, pivots)

    def row_slopes(self, weights: np.ndarray) -> np.ndarray:
        """The gradient of weights · x in the right-hand sides, at the optimum that was just found.

        While the basis B holds, the basic variables are B⁻¹ of those sides. So it is B⁻ᵀ weights.
        """
        if not self._highs.getNumNz():
            return np.zeros(self._rows)
        of_basic = np.append(weights, np.zeros(self._rows))[self._basic_places()]
        return self._highs.getBasisTransposeSolve(of_basic)[1]

    def _run(self) -> bool:
        """Whether it finds an optimum."""
        highs = self._highs
        # Its clock runs on from one solve to the next.
        highs.setOptionValue("time_limit", highs.getRunTime() + self._seconds)
        # HiGHS refuses another number of threads than the last solve's, which may be the user's.
        highs.resetGlobalScheduler(True)
        highs.run()
        highs.resetGlobalScheduler(True)
        return highs.getModelStatus() == highspy.HighsModelStatus.kOptimal

    def _basic_places(self) -> np.ndarray:
        """Among the variables, and then the rows."""
        if not self._highs.getNumNz():  # such an LP is solved without a factorisation
            return self._columns + np.arange(self._rows)
        _, basic = self._highs.getBasicVariables()
        return np.where(basic >= 0, basic, self._columns - 1 - basic)  # a row is −1 − its place
