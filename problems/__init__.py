"""The built-in problems, and the contract on which to write your own."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from inferopt.problems.support.errors import InputError

if TYPE_CHECKING:
    from inferopt.problems.bases.custom import CustomProblem, Example
    from inferopt.problems.bases.episodes import Environment, Episode
    from inferopt.problems.bases.multistage import MultiStageProblem
    from inferopt.problems.contract import Column, DataSource, Problem, Sample, Solution
    from inferopt.problems.dispatch import Dispatch
    from inferopt.problems.linear_program import LinearProgram
    from inferopt.problems.machine_scheduling import MachineScheduling
    from inferopt.problems.policy import Policy
    from inferopt.problems.spanning_tree import SpanningTree
    from inferopt.problems.stochastic_program import StochasticProgram
    from inferopt.problems.suite import GridPath, Knapsack, Portfolio, TravellingSalesman
    from inferopt.problems.vehicle_scheduling import VehicleScheduling
    from inferopt.problems.warcraft import Warcraft

__all__ = [
    "Column",
    "CustomProblem",
    "DataSource",
    "Dispatch",
    "Environment",
    "Episode",
    "Example",
    "GridPath",
    "InputError",
    "Knapsack",
    "LinearProgram",
    "MachineScheduling",
    "MultiStageProblem",
    "Policy",
    "Portfolio",
    "Problem",
    "Sample",
    "Solution",
    "SpanningTree",
    "StochasticProgram",
    "TravellingSalesman",
    "VehicleScheduling",
    "Warcraft",
]
_HOMES = {
    "bases.custom": ("CustomProblem", "Example"),
    "bases.episodes": ("Environment", "Episode"),
    "bases.multistage": ("MultiStageProblem",),
    "contract": ("Column", "DataSource", "Problem", "Sample", "Solution"),
    "dispatch": ("Dispatch",),
    "linear_program": ("LinearProgram",),
    "machine_scheduling": ("MachineScheduling",),
    "policy": ("Policy",),
    "spanning_tree": ("SpanningTree",),
    "stochastic_program": ("StochasticProgram",),
    "suite": ("GridPath", "Knapsack", "Portfolio", "TravellingSalesman"),
    "vehicle_scheduling": ("VehicleScheduling",),
    "warcraft": ("Warcraft",),
}


def __getattr__(name: str) -> Any:
    # Each problem imports its own solvers, and all of them torch, which take seconds.
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{home}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
