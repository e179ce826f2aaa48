"""A user's two-stage program: commit now, and pay for the mismatch once demand is known."""

from inferopt.problems.stochastic_program.encoder import ScenarioEncoder
from inferopt.problems.stochastic_program.loss import RealisedCostLoss
from inferopt.problems.stochastic_program.oracle import DayOracle, ScenarioOracle
from inferopt.problems.stochastic_program.problem import StochasticProgram

__all__ = [
    "DayOracle",
    "RealisedCostLoss",
    "ScenarioEncoder",
    "ScenarioOracle",
    "StochasticProgram",
]
