"""Record a finished run, an export and a stopped run of every problem.

    PYTHONPATH=tests python tests/released/record_problems.py tests/released/v1_af51955

Run it with the release installed in place of the checkout. A recording is never made again: it
stands for what users already have.
"""

import json
import shutil
import sys
import tarfile
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import numpy as np
import pandas as pd

from inferopt.problems.spanning_tree.generator import generate_grid
from inferopt.problems.warcraft import Warcraft
from inferopt.runner.training.checkpoint import Checkpoints

from dispatch_data import TINY_DISPATCH
from released.record import HISTORY, OPEN_WAVE, PICK, PROJECT, enter_new_project, write_inputs
from support import ROOT, as_json, invoke, stored_runs, succeed
from two_stage_data import QUICK, write_days

EPOCHS = 3
TRAINER = [f"trainer.epochs={EPOCHS}", "trainer.threads=1", "trainer.precision=float32"]
SMALL = ["problem.data.n_train=24", "problem.data.n_val=8", "problem.data.n_test=12"]
FIRM = ["problem.depot=[48.78,9.18]", "problem.fleet_path=vans.csv", "problem.unserved_cost=40"]
FIRM += ["problem.cost_per_hour=30", "problem.wave_minutes=60", "model=linear"]


class Case(NamedTuple):
    """The words after `train` and `predict RUN`, and those that make `evaluate` meet seen data."""

    train: list[str]
    predict: list[str]
    other_data: list[str]


def labelled(problem, file, *more):
    training = [f"problem={problem}", f"problem.data.path={problem}", *more]
    return Case(training, [file], [f"problem.data.path={problem}_mixed"])


def benchmark(problem, size):
    training = [f"problem={problem}", f"problem.size={size}", "problem.data.features=5", *SMALL]
    return Case(training, ["features.csv"], ["problem.data.split_seed=1"])


CASES = {
    "warcraft": Case(
        ["problem=warcraft", "problem.data.path=warcraft", "trainer.min_steps=2"],
        ["maps.npy"],
        ["problem.data.path=warcraft_mixed"],
    ),
    "vehicle_scheduling": labelled("vehicle_scheduling", "timetable.csv"),
    "machine_scheduling": labelled("machine_scheduling", "jobs.csv"),
    "spanning_tree": labelled("spanning_tree", "edges.csv", "model=linear"),
    "linear_program": Case(
        [*PICK, "problem.data.path=wide.csv"], ["wide.csv"], ["problem.data.path=wide_copy.csv"]
    ),
    "stochastic_program": Case(QUICK, ["days.csv"], ["problem.data.path=days_copy.csv"]),
    # This release split such dates at random.
    "compact_dates": Case(
        [*QUICK, "problem.data.path=compact.csv"],
        ["compact.csv"],
        ["problem.data.path=compact_copy.csv"],
    ),
    "grid_path": benchmark("grid_path", "[3,3]"),
    "knapsack": benchmark("knapsack", 8),
    "tsp": benchmark("tsp", 6),
    "portfolio": benchmark("portfolio", 6),
    "dispatch": Case(
        [*TINY_DISPATCH, *HISTORY, "model=linear"],
        ["orders.csv", *OPEN_WAVE],
        ["problem.data.path=history_start.csv"],
    ),
    "firm": Case(
        [*TINY_DISPATCH, "problem.data.path=firm.csv", *FIRM],
        ["open.csv", "problem.now=9:00"],
        ["problem.data.path=firm_start.csv"],
    ),
}
# By split, the instances of a folder to train on, and of one that mixes them up with a new one.
FOLDERS = {
    "": {"train": [0, 1, 2], "val": [3], "test": [4, 5]},
    "_mixed": {"train": [5], "val": [1, 4], "test": [0, 3, 6]},
}


def write_instances(rng):
    maps = Warcraft({"size": 4, "n_test": 7, "seed": 3}).load("test")
    tables = {"vehicle_scheduling": [], "machine_scheduling": [], "spanning_tree": []}
    for _ in range(7):
        starts = rng.integers(400, 900, 8)
        columns = ["start_x", "start_y", "end_x", "end_y", "start_delay_1", "end_delay_1"]
        tasks = pd.DataFrame(rng.integers(0, 30, (8, 6)), columns=columns)
        tables["vehicle_scheduling"].append(tasks.assign(start=starts, end=starts + 40))
        jobs = rng.integers(1, [200, 100], (10, 2))
        tables["machine_scheduling"].append(pd.DataFrame(jobs, columns=["release", "processing"]))
        grid = generate_grid(rng, 3, 2, 30)
        edges = np.column_stack([grid.ends, grid.first, *grid.second])
        columns = ["u", "v", "first_stage", "scenario_1", "scenario_2"]
        tables["spanning_tree"].append(pd.DataFrame(edges, columns=columns))
    for suffix, splits in FOLDERS.items():
        Path(f"warcraft{suffix}").mkdir()
        for split, numbers in splits.items():
            arrays = {
                "maps": [maps[k].instance.image for k in numbers],
                "vertex_weights": [maps[k].instance.costs for k in numbers],
                "shortest_paths": [maps[k].y_true for k in numbers],
            }
            for name, array in arrays.items():
                np.save(f"warcraft{suffix}/{split}_{name}.npy", array)
            for problem, instances in tables.items():
                (folder := Path(problem + suffix, split)).mkdir(parents=True)
                for k in numbers:
                    instances[k].to_csv(folder / f"{k}.csv", index=False)


def write_tables(rng):
    days = write_days(30)
    days.assign(date=days.date.str.replace("-", "")).to_csv("compact.csv", index=False)
    for name in ("wide", "days", "compact"):
        shutil.copy(f"{name}.csv", f"{name}_copy.csv")
    features = pd.DataFrame(rng.normal(size=(4, 5)).round(2), columns=[f"x{k}" for k in range(5)])
    features.to_csv("features.csv", index=False)
    history = pd.read_csv("history.csv")
    history[history.day < 5].to_csv("history_start.csv", index=False)
    deliveries = ROOT / "examples" / "deliveries"
    orders = pd.read_csv(deliveries / "history.csv")
    orders[:480:5].to_csv("firm.csv", index=False)
    orders[:420:5].to_csv("firm_start.csv", index=False)
    for name in ("vans.csv", "open.csv"):
        shutil.copy(deliveries / name, name)


def stopped_run(overrides):
    """The id of a run that Ctrl-C has ended one epoch early."""
    note = Checkpoints.note

    def note_and_stop(checkpoints, trainer):
        note(checkpoints, trainer)
        if len(trainer.history) == EPOCHS:
            raise KeyboardInterrupt

    with mock.patch.object(Checkpoints, "note", note_and_stop):
        assert invoke("train", *overrides, "seed=1").exit_code == 130
    return max(stored_runs(), key=lambda run: run.info.start_time).info.run_id


def record(name, case):
    report = as_json("train", *case.train, *TRAINER)
    succeed("export", report["run_id"], f"models/{name}")
    deciding = ["predict", f"models/{name}", *case.predict]
    best = report["verdict"]["baseline"]
    return {
        **case._asdict(),
        "report": report,
        "decisions": succeed(*deciding).stdout.splitlines(),
        "baseline_decisions": succeed(*deciding, "--baseline", best).stdout.splitlines(),
        "on_own_data": as_json("evaluate", f"models/{name}"),
        "on_other_data": as_json("evaluate", f"models/{name}", *case.other_data),
        "stopped": stopped_run([*case.train, *TRAINER]),
    }


def main(out):
    out.mkdir()
    enter_new_project()
    write_inputs(PROJECT)
    write_instances(np.random.default_rng(1))
    write_tables(np.random.default_rng(2))
    recorded = {name: record(name, case) for name, case in CASES.items()}

    def is_kept(entry):
        is_spare = entry.name.endswith((".png", ".lock")) or entry.name.startswith("./cache")
        return None if is_spare else entry

    with tarfile.open(out / "problems.tar.xz", "w:xz") as archive:
        archive.add(PROJECT, ".", filter=is_kept)
    for entry in recorded.values():
        entry["resumed"] = as_json("resume", entry["stopped"])
    text = json.dumps(recorded, indent=1, ensure_ascii=False)
    (out / "problems.json").write_text(text + "\n", encoding="utf-8")
    shutil.rmtree(PROJECT)


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
