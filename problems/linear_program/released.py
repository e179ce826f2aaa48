"""Released names whose work is done otherwise today. Only `configs/released.py` leads here."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from inferopt.layers.support.kernels import kernel
from inferopt.problems.contract import Sample
from inferopt.problems.linear_program.problem import LinearProgram
from inferopt.problems.programs.cases.instance import Case
from inferopt.problems.programs.solving.compiled import branching
from inferopt.problems.programs.solving.compiled.simplex import Tableau, primal_simplex
from inferopt.problems.programs.solving.repair import Outcome, branch_on_violation
from inferopt.problems.support.deadline import Deadline
from inferopt.problems.support.feasibility import Constraints

ProgramInputs = ProgramRegressions = LinearProgram


@dataclass(frozen=True)
class Fold:
    """What candidates are fitted to, and the instances that they are then judged on."""

    inputs: np.ndarray
    targets: np.ndarray
    held_out: Sequence[Sample]

    @property
    def cases(self) -> list[Case]:
        """Those of `held_out`."""
        return [sample.instance for sample in self.held_out]


def search_carefully(constraints: Constraints, gains: np.ndarray, deadline: Deadline) -> Outcome:
    """`branch_on_violation`."""
    return branch_on_violation(constraints, gains, deadline)


@kernel
def climb(
    tableau: np.ndarray,
    basic: np.ndarray,
    nonbasic: np.ndarray,
    levels: np.ndarray,
    bounds: np.ndarray,
    gains: np.ndarray,
) -> np.ndarray:
    """`primal_simplex`, on the arrays of a tableau."""
    return primal_simplex(Tableau(tableau, basic, nonbasic, levels, bounds), gains)


@kernel
def branch_and_bound(
    tableau: np.ndarray,
    basic: np.ndarray,
    nonbasic: np.ndarray,
    levels: np.ndarray,
    bounds: np.ndarray,
    prices: np.ndarray,
    matrix: np.ndarray,
    integer: np.ndarray,
    gains: np.ndarray,
    max_steps: int,
    values: np.ndarray,
) -> bool:
    """`branching.branch_and_bound`, on the arrays of a tableau and of a program."""
    root = Tableau(tableau, basic, nonbasic, levels, bounds)
    program = branching.DenseProgram(matrix, integer, max_steps)
    return branching.branch_and_bound(root, prices, program, gains, values)
