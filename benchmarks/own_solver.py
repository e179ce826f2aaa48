"""Whole SPO+ trainings on a user's LP or MILP, in inferopt and in PyEPO.

    python benchmarks/own_solver.py DATA [knapsack|battery|grid]

DATA holds the folders `energy` and `battery`; a task whose data is missing is skipped. Both sides
get the same network, batches and optimiser. A time covers solving the labels and all the steps,
but neither reading the model, nor starting processes, nor evaluation.
"""

import statistics
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import pyepo.func as pyepo
import torch
from programs import Task, battery, grid, knapsack
from pyepo.data.dataset import optDataset
from torch import Tensor, nn

from inferopt.layers import CachedOracle, SPOPlusLoss
from inferopt.problems.linear_program import ModelOracle

SEEDS, BATCH = range(3), 16
RATIOS, PROCESSES = (0.5, 0.2, 0.1, 0.05, 0.02, 0.01, 0.0), (1, 2)
# A gap up to this many times that of PyEPO at its defaults counts as the same.
SAME_GAP, DEFAULT = 1.03, "PyEPO, 1, 1 proc."
#: From θ and the rows of the batch to the loss.
Loss = Callable[[Tensor, Tensor], Tensor]


@dataclass
class Result:
    """Medians of the times, and means of the rest, over the seeds."""

    label_seconds: float
    step_seconds: float
    calls: float
    val_gap: float
    test_gap: float

    @property
    def seconds(self) -> float:
        return self.label_seconds + self.step_seconds


class Bench:
    def __init__(self, task: Task) -> None:
        self.task, self.oracle = task, ModelOracle(task.model_file, task.variables)
        self.their_model = task.for_pyepo()
        self.features, self.true = map(torch.from_numpy, task.data["train"])
        self.optima = {
            split: (true * self.oracle.query(true)).sum(1) for split, (_, true) in task.data.items()
        }

    def ours(self, ratio: float | str, seed: int) -> Result:
        solver = oracle = self.oracle
        solver.restart()
        start = time.perf_counter()
        labels = torch.from_numpy(solver.query(self.true.numpy()))
        if ratio != 1:
            oracle = CachedOracle(oracle, ratio, seed)
            oracle.add(labels)
        label_seconds, before = time.perf_counter() - start, solver.calls
        loss = SPOPlusLoss(oracle)
        trained = self._train(lambda theta, rows: loss(theta, self.true[rows], labels[rows]), seed)
        return self._result(label_seconds, solver.calls - before, *trained)

    def theirs(self, ratio: float, processes: int, seed: int) -> Result:
        start = time.perf_counter()
        dataset = optDataset(self.their_model, self.features.flatten(1), self.true)
        label_seconds = time.perf_counter() - start
        loss = pyepo.SPOPlus(self.their_model, processes, ratio, dataset=dataset)
        known = self.true, dataset.sols, dataset.objs
        if processes > 1:
            loss.pool.map(abs, range(processes))
        loss._branch_rng.seed(seed)
        draws = np.random.RandomState(seed).uniform(size=self.task.steps)
        trained = self._train(lambda theta, rows: loss(theta, *(k[rows] for k in known)), seed)
        return self._result(label_seconds, BATCH * (draws <= ratio).sum(), *trained)

    def _train(self, loss: Loss, seed: int) -> tuple[nn.Module, float]:
        torch.manual_seed(seed)
        network, steps = self.task.network(), self.task.steps
        optimizer = torch.optim.Adam(network.parameters(), self.task.lr)
        batches = torch.cat([torch.randperm(len(self.true)) for _ in range(100)]).split(BATCH)
        start = time.perf_counter()
        for step, rows in enumerate(batches[:steps]):
            optimizer.param_groups[0]["lr"] = self.task.lr * (1 + np.cos(np.pi * step / steps)) / 2
            optimizer.zero_grad()
            loss(network(self.features[rows]), rows).backward()
            optimizer.step()
        return network, time.perf_counter() - start

    def _result(self, labels: float, calls: int, network: nn.Module, steps: float) -> Result:
        gaps = []
        for split in ("val", "test"):
            features, true = self.task.data[split]
            with torch.no_grad():
                decided = self.oracle.query(network(torch.from_numpy(features)).numpy())
            best = self.optima[split]
            gaps.append(100 * (best - (true * decided).sum(1)).sum() / np.abs(best).sum())
        return Result(labels, steps, calls, *gaps)


def over_seeds(runs: dict[str, Callable[[int], Result]]) -> dict[str, Result]:
    """The settings take turns, so that a machine's slow spell hits them all."""
    rounds = [{name: run(seed) for name, run in runs.items()} for seed in SEEDS]
    summary = {}
    for name in runs:
        columns = list(zip(*(vars(results[name]).values() for results in rounds), strict=True))
        times, rest = map(statistics.median, columns[:2]), map(statistics.fmean, columns[2:])
        summary[name] = Result(*times, *rest)
    return summary


def compare(task: Task) -> bool:
    """Print one task's table. Return whether the libraries agree on what they learn."""
    bench = Bench(task)
    runs = {f"PyEPO, 1, {count} proc.": partial(bench.theirs, 1, count) for count in PROCESSES}
    runs |= {f"inferopt, {ratio}": partial(bench.ours, ratio) for ratio in (1, "auto")}
    found = over_seeds(runs)
    # Each lower share learns less, so the first that clearly loses quality ends the search.
    for ratio in RATIOS:
        # With fewer solves, processes only add their overhead.
        counts = [count for count in PROCESSES if count == 1 or ratio >= 0.1]
        tried = over_seeds(
            {f"PyEPO, {ratio:g}, {n} proc.": partial(bench.theirs, ratio, n) for n in counts}
        )
        found |= tried
        if min(one.val_gap for one in tried.values()) > SAME_GAP**2 * found[DEFAULT].val_gap:
            break
    print(f"\n{task.name + ', by solve_ratio':32}labels (s) steps (s)   calls  val gap  test gap")
    for name, one in found.items():
        print(
            f"{name:32}{one.label_seconds:10.2f}{one.step_seconds:10.2f}{one.calls:8.0f}"
            f"{one.val_gap:8.2f}%{one.test_gap:9.2f}%"
        )

    def quickest(prefix: str) -> str:
        """Chosen on validation data."""
        limit = SAME_GAP * found[DEFAULT].val_gap
        good = [name for name in found if name.startswith(prefix) and found[name].val_gap <= limit]
        return min(good, key=lambda name: found[name].seconds)

    aims = [
        ("inferopt, 1", quickest("PyEPO, 1,"), 0.7),
        ("inferopt, auto", DEFAULT, 0.1 if task.name == "knapsack" else 0.7),
        ("inferopt, auto", quickest("PyEPO"), 0.7),
    ]
    for ours, theirs, aim in aims:
        share, gaps = (
            getattr(found[ours], k) / getattr(found[theirs], k) for k in ("seconds", "test_gap")
        )
        print(
            f"{ours} against {theirs}: {share:.3f} of the time (aim {aim}), {gaps:.3f} of the gap"
            + "  MISSED" * bool(share > aim or gaps > SAME_GAP),
            flush=True,
        )
    return abs(found["inferopt, 1"].test_gap / found[DEFAULT].test_gap - 1) < SAME_GAP - 1


def main(data: str = "data", word: str = "") -> bool:
    agreements = []
    for make in (make for make in (knapsack, battery, grid) if word in make.__name__):
        try:
            task = make(Path(data))
        except FileNotFoundError as error:
            print(f"{make.__name__}: skipped, as {error.filename} is missing")
            continue
        agreements.append(compare(task))
    return all(agreements)


if __name__ == "__main__":
    sys.exit(0 if main(*sys.argv[1:]) else "The results disagree.")
