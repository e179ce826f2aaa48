"""The `Problem` contract, what problems share, and one package per problem."""

from typing import TYPE_CHECKING, Any

from inferopt.problems.support.errors import InputError

if TYPE_CHECKING:
    from inferopt.problems.bases.custom import CustomProblem, Example
    from inferopt.problems.bases.episodes import Environment, Episode
    from inferopt.problems.bases.multistage import MultiStageProblem
    from inferopt.problems.contract import DataSource, Problem, Sample, Solution
    from inferopt.problems.policy import Policy

__all__ = [
    "CustomProblem",
    "DataSource",
    "Environment",
    "Episode",
    "Example",
    "InputError",
    "MultiStageProblem",
    "Policy",
    "Problem",
    "Sample",
    "Solution",
]


def __getattr__(name: str) -> Any:
    # The contract imports torch, which commands that only read configs do without.
    if name in __all__:
        from inferopt.problems import contract, policy
        from inferopt.problems.bases import custom, episodes, multistage

        homes = policy, contract, custom, episodes, multistage
        return next(getattr(home, name) for home in homes if hasattr(home, name))
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
