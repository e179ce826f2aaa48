"""The `problem.search` settings: how long the search runs, for model and baselines alike."""

from dataclasses import dataclass

import numpy as np

from inferopt.layers.support.arguments import require_int
from inferopt.problems.dispatch.instance import Purpose, Routes, Wave
from inferopt.problems.dispatch.search import make_task, search

MAX_ITERATIONS = 10**10


@dataclass(frozen=True, kw_only=True)
class Effort:
    """`configs/problem/dispatch.yaml` explains the keys."""

    iterations: int = 80_000
    trial_iterations: int = 10_000
    training_iterations: int = 1000
    hindsight_iterations: int = 300
    chains: int = 2
    seed: int = 0

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            require_int(f"search.{name}", value, 0 if name == "seed" else 1, MAX_ITERATIONS)
        require_int("search.chains", self.chains, 1, 1024)

    def for_purpose(self, purpose: Purpose) -> tuple[int, int]:
        """A wave's iterations, and the chains that share them."""
        if purpose is Purpose.DECISION:
            return self.iterations, self.chains
        return self.trial_iterations if purpose is Purpose.TRIAL else self.training_iterations, 1

    def route(self, wave: Wave, prizes: np.ndarray, share: float = 1.0) -> Routes:
        """Routes that collect the most prizes, less driving time, and serve all that must leave.

        Prizes are in seconds. One of +∞ sends its order out, and one of −∞ holds it back.
        """
        prizes = np.where(wave.must_leave, np.inf, prizes)
        if len(wanted := np.flatnonzero(prizes > -np.inf)) == 0:
            return []
        task = make_task(wave.network, wave.orders[wanted], wave.now, wave.now)
        iterations, chains = self.for_purpose(wave.purpose)
        routes = search(
            task.with_prizes(prizes[wanted]), max(1, round(share * iterations)), self.seed, chains
        )
        return [wanted[route].tolist() for route in routes]
