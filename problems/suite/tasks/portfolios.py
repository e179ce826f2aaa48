"""The portfolio with the highest return, within a limit on its variance."""

from typing import Any

import numpy as np
from scipy import sparse

from inferopt.layers import OracleError, Polytope
from inferopt.layers.oracles.polytope import UnsuitableProgram
from inferopt.problems.contract import Rows
from inferopt.problems.suite.tasks.task import Task

#: The limit, as a multiple of the variance of equal shares.
RISK_LEVEL = 2.25
# The solver stops inside the constraints, this near to those that are tight.
_TOLERANCE = 1e-6


class Portfolios(Task):
    """Shares are at least 0 and add up to 1. `risk` times its transpose is the covariance."""

    sense, noun = 1, "return"
    columns = ("asset", "share")
    has_ties, precision = False, _TOLERANCE

    def __init__(self, risk: np.ndarray) -> None:
        self.covariance, self.entries = risk @ risk.T, len(risk)
        self.limit = RISK_LEVEL * self.covariance.mean()
        # Each row gives a slack: that of the sum, those of the signs, and then a second-order cone.
        rows = np.ones(len(risk)), -np.eye(len(risk)), np.zeros(len(risk)), risk.T / self.limit**0.5
        self._matrix = sparse.csc_matrix(np.vstack(rows))
        self._sides = np.r_[1, np.zeros(len(risk)), 1, np.zeros(risk.shape[1])]

    def variances(self, solutions: np.ndarray) -> np.ndarray:
        """Of the return of one solution, or of each row."""
        return ((solutions @ self.covariance) * solutions).sum(-1)

    def are_feasible(self, solutions: np.ndarray) -> np.ndarray:
        """Up to the solver's tolerance."""
        is_whole = (solutions >= 0).all(1) & (np.abs(solutions.sum(1) - 1) <= _TOLERANCE)
        return is_whole & (self.variances(solutions) <= (1 + 10 * _TOLERANCE) * self.limit)

    def polytope(self) -> Polytope:
        """The simplex, and the plane that touches the limit on the variance."""
        return _CurvedSimplex(self)

    def rows(self, solution: np.ndarray) -> Rows:
        """The assets that are held, with their shares."""
        return [(asset, share) for asset, share in enumerate(solution.round(6).tolist()) if share]

    def _solve_quickly(self, thetas: np.ndarray, solutions: np.ndarray) -> np.ndarray:
        import clarabel

        settings, assets = clarabel.DefaultSettings(), self.entries
        settings.verbose, settings.max_threads = False, 1
        cones = [clarabel.ZeroConeT(1), clarabel.NonnegativeConeT(assets)]
        cones.append(clarabel.SecondOrderConeT(len(self._sides) - assets - 1))
        no_squares = sparse.csc_matrix((assets, assets))
        for theta, solution in zip(thetas, solutions, strict=True):
            # Shares add up to 1, so neither a constant nor a factor changes the optimum.
            costs = (theta.max() - theta) / (np.ptp(theta) or 1)
            program = no_squares, costs, self._matrix, self._sides, cones
            answer = clarabel.DefaultSolver(*program, settings).solve()
            has_ended = str(answer.status) in ("Solved", "AlmostSolved")
            if not (has_ended and abs(answer.obj_val - answer.obj_val_dual) <= _TOLERANCE):
                raise OracleError(f"Clarabel proved no optimum: {answer.status}")
            solution[:] = np.clip(answer.x, 0, 1)
        return np.ones(len(thetas), bool)


class _CurvedSimplex(Polytope):
    def __init__(self, portfolios: Portfolios) -> None:
        super().__init__(np.ones((1, portfolios.entries)), 1, 1, bounds=(0, np.inf))
        self._portfolios = portfolios

    def normals(self, y: np.ndarray) -> np.ndarray:
        portfolios = self._portfolios
        is_tight = portfolios.variances(y) >= (1 - 1e-4) * portfolios.limit
        return np.vstack([super().normals(y), *[portfolios.covariance @ y] * int(is_tight)])

    def edges(self, y: np.ndarray) -> Any:
        raise UnsuitableProgram("its limit on the variance is curved, so an optimum is no vertex")
