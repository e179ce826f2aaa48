"""The routing search: against PyVRP on waves with prizes, and against published static solutions.

python benchmarks/dispatch_search.py waves MODEL [problem.data.path=DIR]
python benchmarks/dispatch_search.py static DIR/instances/final
"""

import re
import sys
import time
from functools import partial
from pathlib import Path
from statistics import fmean

import numpy as np
import torch
from pyvrp.stop import MaxRuntime

from inferopt.problems.dispatch.instance import Routes, Wave
from inferopt.problems.dispatch.oracles import static
from inferopt.problems.dispatch.oracles.reference import solve_with_pyvrp
from inferopt.problems.dispatch.prizes.units import PRIZE_UNIT
from inferopt.problems.dispatch.search.effort import Effort
from inferopt.problems.dispatch.simulation.checker import driving_time
from inferopt.runner.prediction.inference import load_model

STATES, STATIC_INSTANCES, STATIC_SECONDS = 20, 20, 10.0


def value(routes: Routes, wave: Wave, prizes: np.ndarray) -> float:
    """Driving time, plus the prizes that are left behind."""
    served = [order for route in routes for order in route]
    return driving_time(routes, wave) + np.delete(prizes.clip(min=0), served).sum()


def compare_on_waves(model: str, *overrides: str) -> None:
    """One state from each of 20 validation days, with the prizes of a trained model."""
    pipeline = load_model(model, [*overrides, f"problem.data.n_val={STATES}"]).pipeline_
    problem, states = pipeline.problem, []
    for number, day in enumerate(problem.scenarios("val")):
        seen = [stage.observation for stage in problem.play(pipeline, day).stages]
        wave = seen[1 + number % (len(seen) - 2)]
        states.append((wave, PRIZE_UNIT * pipeline.predict([wave])[0].theta.astype(float)))
    solvers = {
        f"ours, {count:,} iterations": Effort(trial_iterations=count).route
        for count in (1000, 10_000, 80_000)
    }
    for seconds in (0.4, 3.0):
        solvers[f"PyVRP, {seconds} s"] = partial(pyvrp_for, seconds)
    values, times = {}, {}
    for name, solve in solvers.items():
        start = time.perf_counter()
        values[name] = np.array([value(solve(*state), *state) for state in states])
        times[name] = (time.perf_counter() - start) / len(states)
    best = np.min(list(values.values()), axis=0)
    print(
        f"{len(states)} waves of {fmean(len(wave) for wave, _ in states):.0f} open orders, one core"
    )
    for name, found in values.items():
        gap = 100 * (found / best - 1).mean()
        ties = (found <= best + 1).sum()
        print(f"{name:26} {times[name]:6.3f} s  {gap:5.2f}% over the best, found {ties} times")


def pyvrp_for(seconds: float, wave: Wave, prizes: np.ndarray) -> Routes:
    return solve_with_pyvrp(wave, prizes, MaxRuntime(seconds))


def compare_with_published(folder: str) -> None:
    """The first instances by name, each with a `.sol` beside it."""
    gaps, search = [], static.methods(seed=0)["search"]
    for solution in sorted(Path(folder).glob("*.sol"))[:STATIC_INSTANCES]:
        published = int(re.findall(r"Cost (\d+)", solution.read_text())[0])
        found = search(static.every_customer(solution.with_suffix(".txt")), STATIC_SECONDS)
        gaps.append(100 * (found.cost / published - 1))
        print(f"{solution.stem:44} {found.cost:9,} {published:9,} {gaps[-1]:6.2f}%")
    print(f"{STATIC_SECONDS:g} s of one core: mean gap {fmean(gaps):.2f}%, worst {max(gaps):.2f}%")


if __name__ == "__main__":
    torch.set_num_threads(1)
    {"waves": compare_on_waves, "static": compare_with_published}[sys.argv[1]](*sys.argv[2:])
