"""What the runner adds: tracking and checkpoints in each default run, and start-up."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import chdir
from functools import partial
from pathlib import Path

import numpy as np
from timing import median_seconds

from inferopt.problems.warcraft.generator import generate_map
from inferopt.runner.configuration.config import resolve
from inferopt.runner.runs import lookup, store, tracking
from inferopt.runner.training import train
from inferopt.runner.training.checkpoint import Checkpoints

PROBLEMS = (
    "warcraft",
    "vehicle_scheduling",
    "machine_scheduling",
    "spanning_tree",
    "linear_program",
)
MOST_PCT = 10


class Stopwatch:
    """The time spent inside some functions, which may call each other."""

    seconds, depth = 0.0, 0

    def watch(self, owner: object, *names: str) -> None:
        for name in names:
            setattr(owner, name, self._timed(getattr(owner, name)))

    def _timed(self, function: Callable) -> Callable:
        def timed(*arguments: object, **options: object) -> object:
            start, self.depth = time.perf_counter(), self.depth + 1
            try:
                return function(*arguments, **options)
            finally:
                self.depth -= 1
                self.seconds += 0 if self.depth else time.perf_counter() - start

        return timed


def knapsack_files() -> list[str]:
    """A generated problem for `linear_program`, which has no data of its own."""
    rng, items = np.random.default_rng(0), [f"x{number}" for number in range(30)]
    load = " + ".join(f"{rng.integers(3, 9)} {item}" for item in items)
    program = f"Maximize\n v: x0\nSubject To\n c: {load} <= 50\nBinary\n {' '.join(items)}\nEnd\n"
    Path("knapsack.lp").write_text(program)
    rows = [
        f"{instance},{item},{a},{b},{1 + a * a + b + noise}"
        for instance in range(300)
        for item, (a, b, noise) in zip(items, rng.random((len(items), 3)), strict=True)
    ]
    Path("values.csv").write_text("\n".join(["instance,variable,a,b,objective", *rows]))
    return ["problem.model_file=knapsack.lp", "problem.data.path=values.csv"]


def start_up(run_id: str) -> None:
    lookup.open_model(run_id).export(Path("model"))
    np.save("map.npy", generate_map(np.random.default_rng(0), 12)[0])
    run = partial(subprocess.run, check=True, capture_output=True, text=True)
    predict = ["-m", "inferopt.cli", "predict", "model", "map.npy"]
    ours, torch_alone = (
        median_seconds(partial(run, [sys.executable, *arguments]), 3)
        for arguments in (predict, ["-c", "import torch"])
    )
    told = run(
        [sys.executable, "-X", "importtime", *predict], env=os.environ | {"NUMBA_DEBUG_CACHE": "1"}
    )
    print(
        f"predict on an exported model: {ours:.1f} s, or {ours / torch_alone:.1f}× `import torch`"
    )
    loaded, compiled = map(told.stdout.count, ("data loaded", "data saved"))
    print(f"  kernels loaded: {loaded}, compiled: {compiled}")
    print(f"  MLflow modules imported: {told.stderr.count(' mlflow')}")


def main(*problems: str) -> None:
    watch = Stopwatch()
    client = type(store.connect())
    watch.watch(
        client,
        *(
            name
            for name in vars(client)
            if name.startswith(("log_", "set_", "get_", "create_", "update_"))
        ),
    )
    watch.watch(tracking.Tracker, "start", "log_config", "log_metrics", "flush")
    watch.watch(Checkpoints, "note", "newest", "discard")
    watch.watch(store, "connect", "experiment_id")
    print(f"{'Default run':20}{'training steps':>16}{'tracking and checkpoints':>28}")
    for problem in problems or PROBLEMS:
        files = knapsack_files() if problem == "linear_program" else []
        watch.seconds = 0.0
        report = train.train(resolve([f"problem={problem}", *files]))
        share = 100 * watch.seconds / (steps := report.metrics["train_seconds"])
        verdict = "  MISSED" * (share >= MOST_PCT)
        print(
            f"{problem:20}{steps:14.1f} s{watch.seconds:18.2f} s{share:7.1f}%{verdict}", flush=True
        )
        if problem == "warcraft":
            start_up(report.run_id)


if __name__ == "__main__":
    os.environ.pop("MLFLOW_TRACKING_URI", None)
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
        main(*sys.argv[1:])
