"""Problems in which decisions follow one another, and each changes what the next one faces."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, ClassVar, TypeVar, cast

import numpy as np
from torch import nn

from inferopt.layers.support.kernels import thread_map
from inferopt.problems.bases.episodes import Environment, Episode, play, replay
from inferopt.problems.contract import DataSource, Problem, Sample, Solution
from inferopt.problems.modelling.encoders import LinearEncoder
from inferopt.problems.policy import Prediction, Rule, as_policy
from inferopt.problems.support.errors import InputError
from inferopt.problems.support.progress import map_with_progress

NO_FEEDBACK = "a stage's cost ignores the stages to come: use an imitation loss"

Item = TypeVar("Item")
Result = TypeVar("Result")
# Playing an episode takes many solves, so only the first few measure the training gap.
SCORED_TRAINING_EPISODES = 8


class MultiStageProblem(Problem):
    """Define `scenarios`, `expert`, `oracle`, and the `Environment`'s three methods.

    An observation is an ordinary instance, for `features`, the oracle and `decode`. A loaded sample
    is a whole scenario, with the cost of the expert's episode as its reference. Baselines are
    policies.
    """

    same_size, has_stages, gets_regressions = False, True, False
    #: Whether episodes may be played on several threads, which pays if solvers release the GIL.
    thread_safe: ClassVar[bool] = False
    _feature_count: int | None = None

    #: For `oracle=own`: the maximiser of θᵀy, from `(self, theta)` or `(self, theta, observation)`.
    oracle: Callable[..., Any]

    @property
    def environment(self) -> Environment:
        """The rules of the stages; by default, the problem's own `reset`, `observe` and `step`."""
        for name in ("reset", "observe", "step"):
            if not callable(getattr(self, name, None)):
                raise InputError(f"{type(self).__name__} must define {name}, or an environment")
        return cast(Environment, self)

    def scenarios(self, split: str) -> Sequence[Any]:
        """Return the scenarios of one split, the same each time.

        Args:
            split: "train", "val" or "test".
        """
        raise InputError(f"{type(self).__name__} must define scenarios(self, split)")

    def expert(self, state: Any) -> Sequence[Any]:
        """Return a good decision for each stage from this one to the end, seeing the future.

        Args:
            state: a first state, or under DAgger any state that a policy has reached.
        """
        raise InputError(f"{type(self).__name__} must define expert(self, state)")

    def target(self, decision: Any, observation: Any) -> np.ndarray:
        """Return the oracle solution that stands for a decision: the inverse of `decode`.

        Args:
            decision: the expert's, or a policy's.
            observation: what it was made for.
        """
        return np.asarray(decision, float)

    def has_choice(self, observation: Any) -> bool:
        """Say whether θ can change the decision. Other stages are not learned from.

        Args:
            observation: from the environment.
        """
        return True

    def demonstration(self, observation: Any, y_true: np.ndarray) -> Sample:
        """Return the training sample of one stage.

        Args:
            observation: from the environment.
            y_true: the `target` of the expert's decision.
        """
        return Sample(observation, 0.0, y_true)

    def demonstrations(self, samples: Sequence[Sample]) -> list[Sample]:
        """Return a training sample for each stage of the expert's episodes that has a choice.

        Args:
            samples: from `load`.
        """
        return [
            self.demonstration(stage.observation, self.target(stage.decision, stage.observation))
            for sample in samples
            for stage in cast(Solution, sample.label).decision.stages
            if self.has_choice(stage.observation)
        ]

    def hindsight(self, scenario: Any) -> Episode:
        """Return the expert's episode. Override this to keep it on disk.

        Args:
            scenario: one of `scenarios`.
        """
        return replay(self.environment, scenario, self.expert(self.environment.reset(scenario)))

    def play(self, policy: Rule, scenario: Any) -> Episode:
        """Return the episode of a policy.

        Args:
            policy: a baseline, or a trained model.
            scenario: one of `scenarios`.
        """
        return play(self.environment, scenario, policy)

    def map_episodes(
        self, function: Callable[[Item], Result], items: Sequence[Item], doing: str | None = None
    ) -> list[Result]:
        """Apply a function to each item, on every core if the problem is `thread_safe`.

        Args:
            function: plays or solves one episode.
            items: one for each episode.
            doing: the title of a progress bar, if one is wanted.
        """
        if doing is not None:
            return map_with_progress(doing, function, items, threads=self.thread_safe)
        return thread_map(function, items) if self.thread_safe else list(map(function, items))

    def encoder(self) -> nn.Module:
        """Return a module from an observation's features to its θ, for `model=own`."""
        return LinearEncoder(self, bias=True)

    def load(self, split: str) -> Sequence[Sample]:
        scenarios = list(self.scenarios(split))
        episodes = self.map_episodes(self.hindsight, scenarios, f"Solving {split} in hindsight")
        return [
            Sample(scenario, episode.cost, label=Solution(episode, episode.cost))
            for scenario, episode in zip(scenarios, episodes, strict=True)
        ]

    def source(self) -> DataSource:
        description = f"the scenarios of {type(self).__name__}"
        return DataSource("user", description, "the expert, who sees the future")

    def theta_shape(self, sample: Sample) -> tuple[int, ...]:
        return tuple(self.features(sample.instance).shape[:-1])

    def targets(self) -> Sequence[str]:
        return ("y_true",)

    def feature_count(self) -> int:
        if self._feature_count is None:
            states = map(self.environment.reset, self.scenarios("train"))
            seen = (found for found in map(self.environment.observe, states) if found is not None)
            if (first := next(seen, None)) is None:
                raise InputError(f"{type(self).__name__}.scenarios('train') has no stage")
            self._feature_count = self.features(first).shape[-1]
        return self._feature_count

    def state(self) -> dict[str, Any]:
        return {"feature_count": self._feature_count}

    def restore(self, state: dict[str, Any]) -> None:
        self._feature_count = state.get("feature_count")

    def cost(self, decision: Any, instance: Any) -> float:
        """Return the cost of an `Episode`, which is the decision for a whole scenario."""
        return decision.cost

    def feedback(self, y: np.ndarray, instance: Any) -> float:
        raise InputError(NO_FEEDBACK)

    def apply_policy(self, rule: Rule, samples: Sequence[Sample], name: str) -> list[Prediction]:
        """Each decision is a whole `Episode`."""
        playing, title = partial(self.apply_baseline, rule), f"Playing {name}" if name else None
        with as_policy(rule).deciding():
            return list(map(Prediction, self.map_episodes(playing, samples, title)))

    def scored_part(self, training: Sequence[Sample]) -> Sequence[Sample]:
        return training[:SCORED_TRAINING_EPISODES]

    def knows_cost(self, instance: Any) -> bool:
        return False
