"""The one way in which a baseline's setting is chosen: by its score on held-out data."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any, Generic, TypeVar

Candidate = TypeVar("Candidate")


class Tuner(Generic[Candidate]):
    """Keeps the first candidate with the least score. A score of NaN is the worst.

    Args:
        score: of a candidate, as a number, or as a tuple whose later entries break ties.

    Attributes:
        best: of the candidates that have been tried.
        least: its score as a tuple, or infinity before the first.
    """

    best: Candidate

    def __init__(self, score: Callable[[Candidate], Any]) -> None:
        self._score, self._has_tried = score, False
        self.least: tuple[float, ...] = (math.inf,)

    def best_of(self, candidates: Iterable[Candidate]) -> Candidate:
        """Try them all, and return the best so far. No other is kept in memory."""
        for candidate in candidates:
            self._try(candidate)
        return self.best

    def descend(
        self, candidates: Sequence[Candidate], start: tuple[float, ...] | None = None
    ) -> None:
        """Try them in order, until one is worse than the one before it, or than the `start`."""
        before = start or (math.inf,)
        for candidate in candidates:
            if (score := self._try(candidate)) > before:
                return
            before = score

    def _try(self, candidate: Candidate) -> tuple[float, ...]:
        found = self._score(candidate)
        entries = found if isinstance(found, tuple) else (found,)
        score = tuple(math.inf if math.isnan(entry) else entry for entry in entries)
        if score < self.least or not self._has_tried:
            self.best, self.least, self._has_tried = candidate, score, True
        return score
