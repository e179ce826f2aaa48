"""The `Problem` contract, what problems share, and one package per problem."""

from typing import TYPE_CHECKING, Any

from inferopt.configs import released
from inferopt.problems.support.errors import InputError

if TYPE_CHECKING:
    from inferopt.problems.bases.custom import CustomProblem, Example
    from inferopt.problems.contract import DataSource, Problem, Sample, Solution

__all__ = ["CustomProblem", "DataSource", "Example", "InputError", "Problem", "Sample", "Solution"]


def __getattr__(name: str) -> Any:
    # The contract imports torch, which commands that only read configs do without.
    if name in __all__:
        from inferopt.problems import contract
        from inferopt.problems.bases import custom

        return getattr(contract if hasattr(contract, name) else custom, name)
    return released.moved_module(__name__, name)
