"""The field's four standard benchmarks: the grid, the knapsack, the tour and the portfolio."""

from inferopt.problems.suite.benchmarks import GridPath, Knapsack, Portfolio, TravellingSalesman
from inferopt.problems.suite.oracle import ExactOracle

__all__ = ["ExactOracle", "GridPath", "Knapsack", "Portfolio", "TravellingSalesman"]
