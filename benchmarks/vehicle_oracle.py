"""The assignment oracle against OR-Tools and SciPy, on one training step's objectives."""

from functools import partial

import numpy as np
import torch
from scipy.optimize import linear_sum_assignment
from scipy.sparse import csr_array
from scipy.sparse.csgraph import min_weight_full_bipartite_matching
from timing import median_seconds

from inferopt.problems.vehicle_scheduling import Assignment, MinCostFlow, Timetable
from inferopt.problems.vehicle_scheduling.exact.relaxation import OneStep
from inferopt.problems.vehicle_scheduling.generator import generate_timetable

SAMPLES = 20


def objectives(timetable: Timetable, rng: np.random.Generator) -> dict[str, np.ndarray]:
    """Pure noise, as when training starts, and slight noise on good costs, as when it ends."""
    depots = np.repeat([timetable.vehicle_cost, 0], len(timetable))
    costs = np.concatenate([OneStep.of(timetable).link_costs, depots])
    noise = rng.standard_normal((SAMPLES, timetable.arc_count), np.float32)
    return {"untrained": noise, "trained": (5 * noise - costs).astype(np.float32)}


def by_scipy(timetable: Timetable, thetas: np.ndarray, dense: bool) -> np.ndarray:
    """The optimal values, from SciPy's dense or sparse matching, with no input or output check."""
    tails, heads = timetable.links
    size, links = len(timetable), len(tails)
    values = []
    for theta in thetas.astype(float):
        starts, stops = theta[links : links + size], theta[links + size :]
        gains = theta[:links] - starts[heads] - stops[tails]
        if dense:
            matrix = np.zeros((size, size))
            matrix[tails, heads] = np.maximum(gains, 0)
            gained = matrix[linear_sum_assignment(matrix, maximize=True)].sum()
        else:
            # Each task may also match a column of its own. All gain 1 more, as 0 means no edge.
            useful, own = gains > 0, np.arange(size)
            rows, columns = np.r_[tails[useful], own], np.r_[heads[useful], size + own]
            matrix = csr_array((np.r_[gains[useful] + 1, np.ones(size)], (rows, columns)))
            gained = matrix[min_weight_full_bipartite_matching(matrix, maximize=True)].sum() - size
        values.append(gained + theta[links:].sum())
    return np.array(values)


def main() -> None:
    rng, cores = np.random.default_rng(0), torch.get_num_threads()
    print(f"Batches of {SAMPLES} perturbed solves; ratios are to the quicker of SciPy's two")
    for tasks, repeats in ((100, 21), (1000, 3)):
        timetable = generate_timetable(rng, tasks, 10)
        for name, thetas in objectives(timetable, rng).items():
            ours, theirs = (
                partial(oracle.query, thetas, [timetable] * SAMPLES)
                for oracle in (Assignment(), MinCostFlow())
            )
            values = [(thetas * solve()).sum(1, dtype=np.float64) for solve in (ours, theirs)]
            np.testing.assert_allclose(*values, rtol=1e-7)
            torch.set_num_threads(cores)
            seconds = median_seconds(theirs, repeats)
            line = f"{tasks:5} tasks, {name:10} OR-Tools {1e3 * seconds:7.1f} ms"
            reference = np.inf
            for kind in ("dense", "sparse"):
                solve = partial(by_scipy, timetable, thetas, kind == "dense")
                np.testing.assert_allclose(solve(), values[0], rtol=1e-6)
                reference = min(reference, seconds := median_seconds(solve, repeats))
                line += f"   SciPy {kind} {1e3 * seconds:7.1f} ms"
            for threads in sorted({1, cores}):
                torch.set_num_threads(threads)
                seconds = median_seconds(ours, repeats)
                line += (
                    f"   {threads} thread(s) {1e3 * seconds:6.1f} ms {reference / seconds:5.1f}×"
                )
            print(line)


if __name__ == "__main__":
    main()
