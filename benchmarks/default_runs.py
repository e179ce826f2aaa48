"""Untuned runs on six real tables, beside the earlier release: `default_runs.py DATA [NAME…]`.

Kernels are compiled first. Each run then starts with no fit in its cache, and its time covers the
whole command. A table that is missing is skipped.
"""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import chdir
from pathlib import Path
from typing import Any

import release

from inferopt.problems.support.arguments import SPLITS

MODEL_FILES = {"battery": "battery.lp", "energy": "knapsack.lp"}
FIRST_STAGES = {"yaz": "prep_*", "bakery": "send_*", "pjm": "[base_*,reserve_*]", "bike": "crew_*"}
# The energy table does not show when its outcomes were known.
WITHOUT_LAGS = ("energy",)
LEAST_GAIN, MOST_LOSS, MOST_EXTRA_SECONDS = 0.07, 0.02, 15


def keys_of(data: Path, name: str) -> list[str] | None:
    if name in MODEL_FILES:
        folder, model_file, keys = data / name, MODEL_FILES[name], ["problem=linear_program"]
    else:
        folder, model_file = data / "demand" / name, "model.lp"
        keys = ["problem=stochastic_program", f"problem.first_stage={FIRST_STAGES[name]}"]
    keys += [
        f"problem.model_file={folder / model_file}",
        f"problem.data.path={folder / 'days.csv'}",
    ]
    return keys if folder.is_dir() else None


def run(version: str, keys: list[str]) -> tuple[dict[str, Any], float]:
    environment = dict(os.environ if version == "today" else release.environment() or {})
    environment["MLFLOW_TRACKING_URI"] = f"sqlite:///{version}.db"
    environment["INFEROPT_CACHE"] = f"cache of {version}"
    command, start = (
        [sys.executable, "-m", "inferopt.cli", "train", *keys, "--json"],
        time.monotonic(),
    )
    printed = subprocess.run(command, check=True, capture_output=True, env=environment).stdout
    return json.loads(printed), time.monotonic() - start


def train(version: str, keys: list[str], more: list[str]) -> tuple[dict[str, Any], float]:
    run(version, [*keys, "trainer.epochs=1", *(f"problem.data.n_{split}=8" for split in SPLITS)])
    return run(version, [*keys, *more])


def regret(scores: dict[str, float], split: str = "test") -> float:
    """For prices it is the total gap, which is in proportion to the regret."""
    return scores.get(f"{split}_regret", scores[f"{split}_total_gap_pct"])


def compare(name: str, keys: list[str]) -> tuple[float, float]:
    """The deciding method's regret over that of the earlier model, and the extra seconds."""
    report, seconds = train("today", keys, ["problem.known_after=1"] * (name not in WITHOUT_LAGS))
    earlier, earlier_seconds = train(release.COMMIT, keys, [])
    rows = {"model": report["metrics"], **report["baselines"]}
    print(f"{name}: {report['method']} decides; {seconds:.0f} s, against {earlier_seconds:.0f} s")
    for row, scores in (rows | {release.COMMIT: earlier["metrics"]}).items():
        print(f"  {row:16} val {regret(scores, 'val'):12,.2f}  test {regret(scores):12,.2f}")
    verdict = report["verdict"]
    print(f"  the model against {verdict['baseline']}: {verdict['outcome']}", flush=True)
    return regret(rows[report["method"]]) / regret(earlier["metrics"]), seconds - earlier_seconds


def main(data: Path, names: list[str]) -> None:
    tables = {name: keys_of(data, name) for name in names or [*MODEL_FILES, *FIRST_STAGES]}
    found = [compare(name, keys) for name, keys in tables.items() if keys]
    ratios, extra_seconds = zip(*found, strict=True)
    for what, figure, most in (
        ("geometric mean of the ratios", statistics.geometric_mean(ratios), 1 - LEAST_GAIN),
        ("worst ratio", max(ratios), 1 + MOST_LOSS),
        ("most extra seconds", max(extra_seconds), MOST_EXTRA_SECONDS),
    ):
        print(
            f"{what}: {figure:.3f}; the aim of {most:g} is {'met' if figure <= most else 'MISSED'}"
        )


if __name__ == "__main__":
    data_folder = Path(sys.argv[1]).resolve()
    if release.environment() is not None:
        with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
            main(data_folder, sys.argv[2:])
