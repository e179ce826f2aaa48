"""Untuned runs on real prices, as a user types them: `python default_runs.py DATA [NAME…]`.

Kernels are compiled first. Each run then starts with an empty cache, and its time covers the whole
command. A run whose data is missing is skipped.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import chdir
from pathlib import Path
from typing import Any

from inferopt.problems.support.arguments import SPLITS

# Each run's metric, and the most that it may be.
AIMS = {"energy": ("test_gap_pct", 5.0), "battery": ("test_total_gap_pct", 2.9)}
MOST_SECONDS = 60
MODEL_FILES = {"energy": "knapsack.lp", "battery": "battery.lp"}


def run(*arguments: str) -> tuple[dict[str, Any], float]:
    command, start = [sys.executable, "-m", "inferopt.cli", *arguments, "--json"], time.monotonic()
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | {"INFEROPT_CACHE": cache, "MLFLOW_TRACKING_URI": ""}
        printed = subprocess.run(command, check=True, capture_output=True, env=environment).stdout
    return json.loads(printed), time.monotonic() - start


def rows_of(report: dict[str, Any]) -> dict[str, dict[str, float]]:
    return {"model": report["metrics"], **report["baselines"]}


def train(name: str, overrides: list[str]) -> None:
    run("train", *overrides, "trainer.epochs=1", *(f"problem.data.n_{s}=8" for s in SPLITS))
    report, seconds = run("train", *overrides)
    print(f"{name}: {seconds:.0f} s, kept epoch {report['metrics']['best_epoch']}")
    for row, gaps in rows_of(report).items():
        figures = (gaps[key] for key in ("val_gap_pct", "test_gap_pct", "test_total_gap_pct"))
        print("  {:22} val {:6.2f}%  test {:6.2f}%  total test {:6.2f}%".format(row, *figures))
    print(f"  verdict: {report['verdict']}", flush=True)
    metric, most = AIMS[name]
    is_met = report["metrics"][metric] <= most and seconds < MOST_SECONDS
    print(f"  aim of {metric} ≤ {most} in {MOST_SECONDS} s: {'met' if is_met else 'MISSED'}")


def main(data: Path, names: list[str]) -> None:
    runs = {
        name: [
            "problem=linear_program",
            f"problem.model_file={data / name / model_file}",
            f"problem.data.path={data / name / 'days.csv'}",
        ]
        for name, model_file in MODEL_FILES.items()
        if (data / name).is_dir()
    }
    for name in names or runs:
        train(name, runs[name])


if __name__ == "__main__":
    data_folder = Path(sys.argv[1]).resolve()
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
        main(data_folder, sys.argv[2:])
