"""Environments, and the episodes that a policy plays in an environment."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, Protocol

from inferopt.problems.policy import Rule
from inferopt.problems.support.errors import InputError

#: An episode that is still going after so many stages is taken to be endless.
MAX_STAGES = 100_000


class Environment(Protocol):
    """The rules by which one scenario, such as a day, unfolds in stages."""

    def reset(self, scenario: Any) -> Any:
        """Return the first state. A state may hold the scenario's future.

        Args:
            scenario: all that will happen, whatever is decided.
        """
        ...

    def observe(self, state: Any) -> Any:
        """Return what a policy sees, which holds nothing of the future; or None at the end.

        Args:
            state: from `reset` or from `step`.
        """
        ...

    def step(self, state: Any, decision: Any) -> tuple[Any, float]:
        """Return the next state and this stage's cost, and leave `state` as it is.

        Args:
            state: from `reset` or from `step`.
            decision: what a policy made of this state's observation.
        """
        ...


@dataclass(frozen=True)
class Stage:
    """One decision, with the state that it was made in and what was seen of that state."""

    state: Any
    observation: Any
    decision: Any
    cost: float


@dataclass(frozen=True)
class Episode:
    """The stages of one scenario, from the first to the last."""

    stages: tuple[Stage, ...]

    @property
    def cost(self) -> float:
        """The sum of the stages' costs."""
        return sum(stage.cost for stage in self.stages)


def play(environment: Environment, scenario: Any, policy: Rule) -> Episode:
    """Let a policy decide each stage of a scenario. It is shown the observations alone."""
    state = environment.reset(scenario)
    stages: list[Stage] = []
    while (observation := environment.observe(state)) is not None:
        if len(stages) == MAX_STAGES:
            raise InputError(
                f"an episode has not ended in {MAX_STAGES:,} stages: "
                "observe must return None at its end"
            )
        decision = policy(observation)
        following, cost = environment.step(state, decision)
        stages.append(Stage(state, observation, decision, float(cost)))
        state = following
    return Episode(tuple(stages))


def replay(
    environment: Environment,
    scenario: Any,
    plan: Iterable[Any],
    decode: Callable[[Any, Any], Any] = lambda item, observation: item,
) -> Episode:
    """Follow a plan that has one item for each stage, which `decode` turns into a decision."""
    items = iter(plan)

    def follow(observation: Any) -> Any:
        for item in items:
            return decode(item, observation)
        raise InputError("a plan ends before its episode does: it needs a decision for each stage")

    return play(environment, scenario, follow)
