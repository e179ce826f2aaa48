"""How long a policy takes to decide."""

import time
from statistics import fmean
from typing import Any

from inferopt.problems import Problem
from inferopt.problems.policy import Rule


def timed_decision(problem: Problem, policy: Rule, instance: Any) -> tuple[Any, dict[str, float]]:
    """The decision for an instance that has derived nothing yet, and its milliseconds as `ms`.

    With several stages, `ms` is the mean for one stage, and `max_ms` the longest.
    """
    times: list[float] = []

    def timed_policy(given: Any) -> Any:
        start = time.perf_counter()
        decision = policy(given)
        times.append(1e3 * (time.perf_counter() - start))
        return decision

    if problem.has_stages:
        episode = problem.play(timed_policy, instance)
        return episode, {"ms": fmean(times or [0]), "max_ms": max(times, default=0)}
    return timed_policy(problem.uncached(instance)), {"ms": times[0]}
