"""What a user waits for on the energy knapsack: `python whole_commands.py DATA [train|tune]`.

Kernels are compiled first. Each command then has a new store and an empty cache.
"""

import json
import os
import sqlite3
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path
from typing import Any

import release

TRAIN_AIM, TRIALS, TRIALS_AIM = 1.1, 20, 1.5


def run(folder: str, arguments: list[str], environment: Any = os.environ) -> tuple[Any, float]:
    environment = {**environment, "INFEROPT_CACHE": f"{folder}/cache", "MLFLOW_TRACKING_URI": ""}
    command, start = [sys.executable, "-m", "inferopt.cli", *arguments, "--json"], time.monotonic()
    done = subprocess.run(command, cwd=folder, check=True, capture_output=True, env=environment)
    return json.loads(done.stdout), time.monotonic() - start


def train(files: list[str]) -> bool:
    """Return whether no baseline has become weaker on the validation days."""
    if (earlier := release.environment()) is None:
        return True
    sides, reports, times = {"today": os.environ, release.COMMIT: earlier}, {}, {}
    tiny = [
        "trainer.epochs=1",
        *(f"problem.data.n_{split}=8" for split in ("train", "val", "test")),
    ]
    for overrides in (tiny, [], []):
        for name, environment in sides.items():
            with tempfile.TemporaryDirectory() as folder:
                reports[name], seconds = run(folder, ["train", *files, *overrides], environment)
            times.setdefault(name, []).append(seconds)
    now, before = (statistics.fmean(times[name][1:]) for name in sides)
    print(
        f"train: {now:.1f} s, against {before:.1f} s in {release.COMMIT}: "
        f"{now / before:.2f} of the time (aim {TRAIN_AIM})"
        + "  MISSED"
        * (now > TRAIN_AIM * before)
    )
    is_as_strong = True
    for name, then in reports[release.COMMIT]["baselines"].items():
        gaps = reports["today"]["baselines"][name]["val_gap_pct"], then["val_gap_pct"]
        print("  {:14} validation gap {:.3f}%, and then {:.3f}%".format(name, *gaps), flush=True)
        is_as_strong &= gaps[0] <= gaps[1] + 1e-3
    return is_as_strong


def search(files: list[str], trials: int) -> tuple[float, float]:
    """The seconds of the command, and of its trials' epochs, on one worker."""
    with tempfile.TemporaryDirectory() as folder:
        _, seconds = run(folder, ["tune", *files, "launcher.workers=1", f"--trials={trials}"])
        with closing(sqlite3.connect(Path(folder, "mlflow.db"))) as store:
            query = "SELECT SUM(value) FROM tags WHERE key = 'epoch_seconds'"
            return seconds, store.execute(query).fetchone()[0]


def tune(files: list[str]) -> None:
    """The start-up is all that a search of one trial does besides that trial's epochs."""
    (one, its_epochs), (seconds, epochs) = search(files, 1), search(files, TRIALS)
    ratio = (seconds - (start_up := one - its_epochs)) / epochs
    print(
        f"tune: {TRIALS} trials take {seconds:.1f} s, with {epochs:.1f} s of steps and a "
        f"start-up of {start_up:.1f} s: {ratio:.2f} times the steps (aim {TRIALS_AIM})"
        + "  MISSED"
        * (ratio > TRIALS_AIM)
    )


def main(data: str = "data", word: str = "") -> bool:
    if not (folder := Path(data, "energy").resolve()).is_dir():
        print(f"skipped, as {folder} is missing")
        return True
    files = [f"problem.model_file={folder}/knapsack.lp", f"problem.data.path={folder}/days.csv"]
    files.append("problem=linear_program")
    agrees = word == "tune" or train(files)
    if word != "train":
        tune(files)
    return agrees


if __name__ == "__main__":
    sys.exit(0 if main(*sys.argv[1:]) else "A baseline is weaker than it was.")
