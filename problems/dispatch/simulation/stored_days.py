"""Episodes in the cache, for the expert and the baselines, which every run would play again."""

from collections.abc import Callable

import numpy as np

from inferopt.problems.bases.episodes import Episode, replay
from inferopt.problems.dispatch.instance import Day
from inferopt.problems.dispatch.simulation.environment import DispatchEnvironment
from inferopt.problems.dispatch.simulation.solutions import as_routes, as_vector
from inferopt.problems.support.cache import Arrays, cached_arrays

#: Part of every key: raise it with any change to the search, the features or the policies.
VERSION = 1


def stored_episode(day: Day, policy: str, play: Callable[[Day], Episode]) -> Episode:
    """`policy` describes all that the decisions depend on but the day. They are checked again."""

    vans = len(day.outlook.fleet or ())

    def build() -> Arrays:
        stages = enumerate(play(day).stages)
        return {
            f"wave_{k}": as_vector(stage.decision, len(stage.observation), vans)
            for k, stage in stages
        } | {"day": day.name}

    key = {"day": day.fingerprint, "policy": policy, "version": VERSION}
    stored = cached_arrays("dispatch", key, build)
    plan = (as_routes(np.asarray(stored[f"wave_{k}"]), vans) for k in range(len(stored) - 1))
    return replay(DispatchEnvironment(), day, plan)
