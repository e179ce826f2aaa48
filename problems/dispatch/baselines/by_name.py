"""The baselines by name, each fitted and tuned when it is first asked for."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from statistics import fmean
from typing import Any

import torch

from inferopt.problems.bases.episodes import Episode
from inferopt.problems.bases.multistage import MultiStageProblem
from inferopt.problems.dispatch.baselines import tuning
from inferopt.problems.dispatch.baselines.policies import (
    Classifier,
    Experienced,
    FleetClassifier,
    FleetPrizeRule,
    FleetSampling,
    Greedy,
    Lazy,
    PrizeRule,
    Rule,
    Sampling,
)
from inferopt.problems.dispatch.baselines.storing import rule_as_json, rule_from_json
from inferopt.problems.dispatch.instance import Day, fingerprint
from inferopt.problems.dispatch.prizes.experience import Experience
from inferopt.problems.dispatch.search.effort import Effort
from inferopt.problems.dispatch.simulation.stored_days import VERSION, stored_episode
from inferopt.problems.support.cache import Arrays, cached_arrays
from inferopt.problems.support.notes import logger


class Baselines(Mapping[str, Rule]):
    """Those that need training or validation days are left out where there are none.

    Those that a trained model has `stored` are taken as they are.
    """

    def __init__(
        self,
        problem: MultiStageProblem,
        effort: Effort,
        n_train: int,
        n_val: int,
        experience: Experience | None = None,
        stored: Mapping[str, Any] | None = None,
    ) -> None:
        self.problem, self.effort = problem, effort
        self._experience = experience or Experience()
        self._has_fleet = getattr(problem, "has_fleet", False)
        self._makers: dict[str, Callable[[], Rule]] = {
            "greedy": lambda: Greedy(effort),
            "lazy": lambda: Lazy(effort),
        }
        if n_val:
            self._makers["prize_rule"] = partial(
                FleetPrizeRule if self._has_fleet else PrizeRule, effort
            )
            self._makers |= {"classifier": self._classifier} if n_train else {}
            self._makers["sampling"] = partial(
                FleetSampling if self._has_fleet else Sampling, effort
            )
        new_network = partial(tuning.new_classifier, problem)
        self._made = {
            name: rule_from_json(rule, effort, new_network) for name, rule in (stored or {}).items()
        }
        self._names = list(dict.fromkeys([*self._makers, *self._made]))

    def state(self) -> dict[str, Any]:
        """Those that have been tuned so far."""
        return {name: rule_as_json(rule) for name, rule in self._made.items()}

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def __getitem__(self, name: str) -> Rule:
        if name not in self._made:
            rule = self._makers[name]()
            if type(rule) in tuning.GRIDS:
                logger.info(f"Tuning the baseline {name} on the validation days.")
                rule = tuning.tune(rule, self._validation_cost)
            learns = isinstance(rule, Classifier | FleetPrizeRule)
            self._made[name] = self._experienced(rule) if learns else rule
        return self._made[name]

    def episode(self, rule: Rule, day: Day) -> Episode:
        """The key leaves out the effort on other kinds of day, so that a change replays less."""
        iterations, chains = rule.effort.for_purpose(day.purpose)
        spent = Effort(iterations=iterations, chains=chains, seed=rule.effort.seed)
        key = f"{replace(rule, effort=spent)!r} {day.outlook.fingerprint}"
        return stored_episode(day, key, partial(self.problem.play, rule))

    def _validation_cost(self, rule: Rule) -> float:
        days = [sample.instance for sample in self.problem.load("val")]
        return fmean(self.problem.map_episodes(lambda day: self.episode(rule, day).cost, days))

    def _experienced(self, rule: Rule) -> Rule:
        """The rule, after the same learning from whole days as the model's."""
        if not self._experience.epochs:
            return rule
        training, validation = (
            [sample.instance for sample in self.problem.load(split)] for split in ("train", "val")
        )
        # Only the effort on these days decides the weights.
        effort = Effort(trial_iterations=self.effort.trial_iterations, seed=self.effort.seed)
        rule = replace(rule, effort=effort)

        def learn() -> Arrays:
            return {"weights": self._experience.learn(rule.prizes, effort, training, validation)[0]}

        days = [[day.fingerprint for day in split] for split in (training, validation)]
        key = {"experience": fingerprint(rule, self._experience, days), "version": VERSION}
        weights = cached_arrays("dispatch", key, learn)["weights"]
        return Experienced(self.effort, rule=rule, weights=tuple(weights.tolist()))

    def _classifier(self) -> Rule:
        train, kind = self.problem.load("train"), FleetClassifier if self._has_fleet else Classifier
        if not (stages := self.problem.demonstrations(train)):
            untrained = tuning.new_classifier(self.problem)
            return kind(self.effort, network=untrained, trained_on="nothing")
        days = [(day.instance.fingerprint, day.instance.outlook.fingerprint) for day in train]
        data = fingerprint(days, *(stage.y_true for stage in stages))
        key = {"classifier": data, "version": VERSION}
        weights = cached_arrays(
            "dispatch", key, lambda: tuning.fit_classifier(self.problem, stages)
        )
        network = tuning.new_classifier(self.problem)
        network.load_state_dict({name: torch.from_numpy(value) for name, value in weights.items()})
        trained_on = fingerprint(*(weights[name] for name in sorted(weights)))
        return kind(self.effort, network=network, trained_on=trained_on)
