"""Turning what a solver returns into an array, or saying what it returned instead."""

from collections.abc import Mapping
from typing import Any

import numpy as np


class NotASolution(Exception):
    """Its text completes the sentence "oracle f …"."""


def dense(answer: Any) -> Any:
    """SciPy's and torch's sparse arrays as dense ones, and anything else as it is."""
    if hasattr(answer, "toarray"):
        return answer.toarray()
    return answer.to_dense() if hasattr(answer, "to_dense") else answer


def as_solution(answer: Any, theta: np.ndarray) -> np.ndarray:
    """A copy in θ's dtype, because solvers may reuse their output buffer."""
    try:
        solution = np.asarray(dense(answer)).astype(theta.dtype)
    except (TypeError, ValueError):
        raise NotASolution(wrong_kind(answer)) from None
    # A sparse matrix has two axes even where it stands for a vector.
    is_vector = theta.ndim == 1 and solution.shape in ((1, theta.size), (theta.size, 1))
    return solution.ravel() if is_vector and hasattr(answer, "toarray") else solution


def wrong_kind(answer: Any) -> str:
    found = f"a {type(answer).__name__}"
    if isinstance(answer, Mapping):
        found += f" with the keys {', '.join(map(repr, list(answer)[:4]))}"
    elif isinstance(answer, tuple | list):
        found += f" of ({', '.join(type(part).__name__ for part in answer[:4])})"
    return f"returned {found}, but must return the solution alone, as one array of numbers"
