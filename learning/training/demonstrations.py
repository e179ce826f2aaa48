"""The training samples of a problem with several stages: the expert's, and those of DAgger.

DAgger (Ross et al., 2011) plays the current policy, and asks the expert what to do in each state
that it reaches. The model so learns to recover from its own mistakes.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor

from inferopt.learning.pipeline import Pipeline
from inferopt.problems import Episode, InputError, MultiStageProblem, Sample
from inferopt.problems.bases.episodes import replay


class NothingToLearn(InputError):
    """No stage has a choice, so resuming the run would not help."""


@dataclass(frozen=True)
class Rollout:
    """An episode of the policy as arrays, from which its states are found again by replaying it.

    Attributes:
        scenario: its place among the training scenarios.
        taken, advised: by stage, the oracle solutions of the policy and of the expert.
    """

    scenario: int
    taken: dict[int, np.ndarray]
    advised: dict[int, np.ndarray]


class Demonstrations:
    def __init__(self, problem: MultiStageProblem) -> None:
        self.problem = problem
        self.rollouts: list[Rollout] = []
        self._samples: list[Sample] = []
        self._replayed = 0

    def samples(self, train: Sequence[Sample]) -> list[Sample]:
        """The stages of the expert's episodes, then those of every rollout so far."""
        problem = self.problem
        self._samples = self._samples or problem.demonstrations(train)
        if not self._samples:
            raise NothingToLearn("no stage of the training scenarios leaves anything to decide")
        for rollout in self.rollouts[self._replayed :]:
            taken = (rollout.taken[stage] for stage in range(len(rollout.taken)))
            scenario = train[rollout.scenario].instance
            stages = replay(problem.environment, scenario, taken, problem.decode).stages
            self._samples += [
                problem.demonstration(stages[stage].observation, y_true)
                for stage, y_true in sorted(rollout.advised.items())
            ]
        self._replayed = len(self.rollouts)
        return self._samples

    def collect(self, pipeline: Pipeline, train: Sequence[Sample], count: int) -> None:
        """Play the next `count` training scenarios, in turn, and have the expert label them."""
        problem, oracle, done = self.problem, pipeline.oracle, len(self.rollouts)
        chosen = [number % len(train) for number in range(done, done + min(count, len(train)))]
        before = oracle.evaluation_calls
        episodes = _episodes(pipeline, [train[index] for index in chosen])
        # These solves serve training, so they count as its effort.
        oracle.calls += oracle.evaluation_calls - before
        oracle.evaluation_calls = before

        def label(number: int) -> Rollout:
            rollout = Rollout(chosen[number], {}, {})
            for place, stage in enumerate(episodes[number].stages):
                rollout.taken[place] = problem.target(stage.decision, stage.observation)
                # The first state is the expert's own, and is in the samples already.
                if place > 0 and problem.has_choice(stage.observation):
                    advice = problem.expert(stage.state)[0]
                    rollout.advised[place] = problem.target(advice, stage.observation)
            return rollout

        self.rollouts += problem.map_episodes(label, range(len(chosen)))

    def state_dict(self) -> dict[str, Tensor]:
        scenarios = torch.tensor([rollout.scenario for rollout in self.rollouts], dtype=torch.int64)
        return {"scenarios": scenarios} | {
            f"{number}.{kind}.{stage}": torch.tensor(y)
            for number, rollout in enumerate(self.rollouts)
            for kind in ("taken", "advised")
            for stage, y in getattr(rollout, kind).items()
        }

    def load_state_dict(self, tensors: Mapping[str, Tensor]) -> None:
        self.rollouts = [Rollout(scenario, {}, {}) for scenario in tensors["scenarios"].tolist()]
        for key in tensors.keys() - {"scenarios"}:
            number, kind, stage = key.split(".")
            getattr(self.rollouts[int(number)], kind)[int(stage)] = tensors[key].numpy()
        self._samples, self._replayed = [], 0


def _episodes(pipeline: Pipeline, samples: Sequence[Sample]) -> list[Episode]:
    return [found.decision for found in pipeline.problem.apply_policy(pipeline, samples, "")]
