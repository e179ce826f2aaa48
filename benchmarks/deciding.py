"""One day's plan through each interface, and a whole training beside the earlier release's.

The program is the bakery's MILP, with six integer variables.
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import pandas as pd
import release

BAKERY = Path(__file__).resolve().parents[1] / "examples" / "bakery"
COMMAND = [sys.executable, "-m", "inferopt.cli"]
TRAIN = ["train", "problem=linear_program", f"problem.model_file={BAKERY / 'bakery.lp'}"]
TRAIN.append(f"problem.data.path={BAKERY / 'days.csv'}")
AIM_MS, DAYS, ROUNDS = 40, 100, 5


def seconds_of(function: Callable[..., object], *arguments: object) -> float:
    start = time.perf_counter()
    function(*arguments)
    return time.perf_counter() - start


def run(words: list[str], environment: dict[str, str] | None = None) -> None:
    subprocess.run([*COMMAND, *words], env=environment, check=True, capture_output=True)


def time_trainings() -> None:
    """Each has a store and a cache of its own, which an untimed first run fills."""
    versions = {"today": dict(os.environ), release.COMMIT: release.environment()}
    seconds: dict[str, list[float]] = {name: [] for name in versions if versions[name]}
    for _ in range(1 + ROUNDS):
        for name in seconds:
            store = "mlflow" if name == "today" else name
            own = {"MLFLOW_TRACKING_URI": f"sqlite:///{store}.db"}
            own["INFEROPT_CACHE"] = f"cache of {name}"
            words = [*TRAIN, "problem.split_by=time"]
            seconds[name].append(seconds_of(run, words, (versions[name] or {}) | own))
    for name, times in seconds.items():
        print(f"{f'inferopt train, {name}':44}{statistics.median(times[1:]):9.2f} s")


def time_decisions() -> None:
    import mlflow.pyfunc

    from inferopt import DecisionModel

    run(["export", "latest", "saved"])
    model = DecisionModel.load("saved")
    mlflow.set_tracking_uri("sqlite:///mlflow.db")
    served = mlflow.pyfunc.load_model(f"runs:/{model.run_id}/model")
    mornings = pd.read_csv(BAKERY / "days.csv").iloc[-DAYS:, :5]
    days = [mornings.iloc[[place]] for place in range(DAYS)]
    ways: dict[str, Callable[[pd.DataFrame], object]] = {
        "DecisionModel.predict, the network": lambda day: model.predict(day, "model"),
        "DecisionModel.predict, trees": lambda day: model.predict(day, "trees"),
        "MLflow's pyfunc, the network": lambda day: served.predict(day, {"method": "model"}),
    }
    for name, decide in ways.items():
        decide(days[0])
        median = 1e3 * statistics.median(seconds_of(decide, day) for day in days)
        print(f"{name:44}{median:9.1f} ms{'  MISSED' if median > AIM_MS else ''}")
    days[0].to_csv("day.csv", index=False)
    times = [seconds_of(run, ["predict", "saved", "day.csv"]) for _ in range(ROUNDS)]
    print(f"{'inferopt predict':44}{1e3 * statistics.median(times):9.1f} ms")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        time_trainings()
        time_decisions()
