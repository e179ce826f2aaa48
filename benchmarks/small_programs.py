"""The compiled solvers against a kept OR-Tools model, on one thread and generated programs."""

import time
from collections.abc import Iterator
from types import SimpleNamespace

import numpy as np
from scipy import sparse

from inferopt.problems.programs.solving.choice import SolverChoice
from inferopt.problems.programs.solving.compiled.small import SmallProgram
from inferopt.problems.programs.solving.kept_model import KeptModel
from inferopt.problems.support.feasibility import Constraints

SOLVES = 64


def program(matrix: np.ndarray, lower: object, upper: object, whole: bool = False) -> Constraints:
    """Every variable lies between 0 and 1."""
    rows, columns = matrix.shape
    row_bounds = np.array([np.broadcast_to(side, rows) for side in (lower, upper)], float)
    bounds = np.array([np.zeros(columns), np.ones(columns)])
    return Constraints(sparse.csr_matrix(matrix), row_bounds, bounds, np.full(columns, whole))


def programs(rng: np.random.Generator) -> Iterator[tuple[str, Constraints]]:
    for hours in (24, 168, 336):
        one = np.eye(hours)
        yield "storage LP", program(np.hstack([one - np.eye(hours, k=-1), -0.9 * one, one]), 0, 0)
    for side in (15, 55):
        one, all_of = np.eye(side), np.ones(side)
        yield (
            "assignment LP",
            program(np.vstack([np.kron(one, all_of), np.kron(all_of, one)]), 1, 1),
        )
    for rows, density in ((50, 0.1), (200, 0.02)):
        matrix = rng.random((rows, 2 * rows)) * (rng.random((rows, 2 * rows)) < density)
        yield f"packing LP, {density:.0%} filled", program(matrix, -np.inf, matrix.sum(1) / 4)
    for rows, items in ((1, 50), (1, 500), (3, 30)):
        matrix = rng.integers(1, 30, (rows, items))
        yield "knapsack", program(matrix, -np.inf, matrix.sum(1) // 4, whole=True)
    for rows in (30, 90):
        matrix = 1.0 * (rng.random((rows, 2 * rows)) < 3 / rows)
        yield "set packing", program(matrix, -np.inf, 1, whole=True)


def main() -> None:
    rng = np.random.default_rng(0)
    print(f"{'':40}{'OR-Tools (ms)':>14}{'compiled (ms)':>14}{'ratio':>8}")
    for name, constraints in programs(rng):
        rows, columns = constraints.matrix.shape
        gains, times = rng.normal(0.5, 0.3, (SOLVES, columns)), []
        for kind in (KeptModel, SmallProgram):
            solver = kind(constraints, 60)
            solver.maximise(gains[:2])
            start = time.perf_counter()
            solver.maximise(gains[2:])
            times.append(1e3 * (time.perf_counter() - start) / (SOLVES - 2))
        is_used = SolverChoice(SimpleNamespace(constraints=constraints)).is_small
        print(
            f"{f'{name}, {rows}×{columns}':40}{times[0]:14.2f}{times[1]:14.2f}"
            f"{times[0] / times[1]:7.1f}×{'' if is_used else '  not used'}",
            flush=True,
        )


if __name__ == "__main__":
    main()
