"""How a trained model's prizes are corrected for deciding, and how a run chooses that."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from typing import Any

from inferopt.layers.support.kernels import thread_map
from inferopt.problems.bases.episodes import play
from inferopt.problems.dispatch.baselines.tuning import tune_on_grid
from inferopt.problems.dispatch.instance import Day, Routes, Wave
from inferopt.problems.dispatch.prizes.correction import FLEET_GRID, Correction, FleetCorrection
from inferopt.problems.dispatch.prizes.experience import Experience, Prizes
from inferopt.problems.dispatch.search.effort import Effort
from inferopt.problems.dispatch.simulation.environment import DispatchEnvironment

_GRID: dict[str, tuple[float, ...]] = {
    "scale": (0.5, 0.65, 0.8, 1.0, 1.2, 1.45, 1.75, 2.1, 2.5),
    "fade": (0.7, 0.8, 0.85, 0.9, 0.95, 1.0, 1.1),
    "bonus": (0.0, 60.0, 120.0, 200.0),
}
_FLEET_GRID = FLEET_GRID | {"van_scale": (0.0, 0.5, 0.75, 1.0, 1.3, 1.7)}


class ModelCorrection:
    """First a scale, a fade and a bonus; then the weights that were learned by experience.

    Args:
        prizes: the `problem.prizes` settings. The run chooses those that are None.
        experience: with no epochs, weights are neither learned nor used.
        has_fleet: whether the run also corrects the price of the vans' time.
    """

    def __init__(
        self, prizes: Mapping[str, float | None], experience: Experience, has_fleet: bool = False
    ) -> None:
        self._given = {key: value for key, value in prizes.items() if value is not None}
        self._grid = {key: _GRID[key] for key in _GRID if prizes.get(key, 0) is None}
        self._kind = FleetCorrection if has_fleet else Correction
        if has_fleet:
            self._grid.pop("bonus", None)  # a share of the cost of an unserved order stands in
            self._grid |= _FLEET_GRID
        self.experience = experience
        self.simple = self._kind(**self._given)
        self.weights: tuple[float, ...] = ()

    def choose(
        self, learned: Prizes, effort: Effort, training: Sequence[Day], validation: Sequence[Day]
    ) -> int:
        """Choose it for these prizes, and return the number of waves that this has routed."""
        waves = 0

        def validation_cost(simple: Correction) -> float:
            nonlocal waves

            def policy(wave: Wave) -> Routes:
                return effort.route(wave, simple.apply(learned(wave), wave))

            episodes = thread_map(lambda day: play(DispatchEnvironment(), day, policy), validation)
            waves += sum(len(episode.stages) for episode in episodes)
            return sum(episode.cost for episode in episodes)

        self.simple = self._kind(**self._given)
        if self._grid:
            self.simple = tune_on_grid(self.simple, self._grid, validation_cost)
        self.weights, routed = self.experience.learn(
            lambda wave: self.simple.apply(learned(wave), wave), effort, training, validation
        )
        return waves + routed

    def state(self) -> dict[str, Any]:
        """As JSON."""
        return {"simple": asdict(self.simple), "weights": list(self.weights)}

    def restore(self, state: Mapping[str, Any]) -> None:
        """Take back a `state()`. What the settings give wins over it."""
        self.simple = replace(self._kind(**state["simple"]), **self._given)
        self.weights = tuple(state["weights"]) if self.experience.epochs else ()
