"""Whether boosting with SPO+'s gradient improves on the stack: `python boosting.py DATA`.

Each round fits a tree to the gradient at the stack's forecasts, which are out of fold in training.
The step and the number of rounds are chosen on the validation days.
"""

import sys
from pathlib import Path

import numpy as np
from sklearn.tree import DecisionTreeRegressor

from inferopt.problems import LinearProgram
from inferopt.problems.linear_program.oracle import ProgramOracle
from inferopt.problems.modelling.gaps import total_gap_pct
from inferopt.problems.support.arguments import SPLITS

TABLES = {"battery": ("battery.lp", 1), "energy": ("knapsack.lp", None)}
STEPS, ROUNDS, SCORED_EVERY = (0.01, 0.04), 40, 5


class Split:
    """θ is scaled to a mean size of 1 in each period, as it is in training."""

    def __init__(self, problem: LinearProgram, split: str) -> None:
        self.problem, self.samples, fits = problem, problem.load(split), problem.table.fits
        self.cases = [sample.instance for sample in self.samples]
        self.start = problem.solver.program.sense * fits.forecasts(self.cases, True).shapes
        gains = np.array([case.gains for case in self.cases])
        self.truth = gains / np.abs(gains).mean(1, keepdims=True)
        design, count = fits.stack.scales.design([c.context for c in self.cases]), gains.shape[1]
        ranks = self.start.argsort(1).argsort(1)
        own = np.stack(
            np.broadcast_arrays(self.start, ranks, np.argsort(fits.stack.ridge.order)), -1
        )
        parts = own, design.rows, design.shared[:, None].repeat(count, 1)
        self.rows = np.concatenate(parts, -1).reshape(gains.size, -1)

    def gap(self, oracle: ProgramOracle, theta: np.ndarray) -> float:
        costs = list(map(self.problem.cost, oracle.solve_batch(theta), self.cases))
        return total_gap_pct(costs, [sample.reference for sample in self.samples])


def boost(problem: LinearProgram) -> None:
    splits, oracle = [Split(problem, split) for split in SPLITS], ProgramOracle(problem)
    train, scored = splits[0], []
    best = np.array([sample.y_true for sample in train.samples])[:, problem.listed]
    for step in STEPS:
        thetas = [split.start.copy() for split in splits]
        for done in range(ROUNDS + 1):
            if done % SCORED_EVERY == 0:
                scored.append([*(splits[k].gap(oracle, thetas[k]) for k in (1, 2)), step, done])
            descent = best - oracle.solve_batch(2 * thetas[0] - train.truth)[:, problem.listed]
            tree = DecisionTreeRegressor(
                max_leaf_nodes=24, min_samples_leaf=100, max_features=0.3, random_state=done
            ).fit(train.rows, descent.ravel() / descent.std())
            for theta, split in zip(thetas, splits, strict=True):
                theta += step * tree.predict(split.rows).reshape(theta.shape)
    for name, row in (("stack", scored[0]), ("boosted", min(scored, key=lambda row: row[0]))):
        print("  {:8} val {:.2f}%  test {:.2f}%  step {}, {} rounds".format(name, *row))


if __name__ == "__main__":
    for name, (model_file, known_after) in TABLES.items():
        print(name)
        folder = Path(sys.argv[1], name)
        boost(LinearProgram(folder / model_file, data=folder / "days.csv", known_after=known_after))
