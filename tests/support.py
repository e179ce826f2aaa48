"""Oracles, data and command-line helpers that tests share."""

import csv
import json
import socket
import subprocess
import sys
import time
from itertools import combinations
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
import torch
from hypothesis import settings
from typer.testing import CliRunner

from inferopt.cli.main import app
from inferopt.layers import FunctionOracle, Oracle
from inferopt.learning.data import load_data
from inferopt.learning.options.recipe import Recipe
from inferopt.runner.configuration.config import resolve

ROOT = Path(__file__).parent.parent
REAL_MAPS = ROOT.parent / "shared" / "data" / "warcraft_sample" / "12x12"
needs_real_maps = pytest.mark.skipif(
    not REAL_MAPS.is_dir(), reason="the sample of real Warcraft maps is not beside the checkout"
)
seeded = settings(max_examples=60, deadline=None, derandomize=True, database=None)

TINY_WARCRAFT = [
    "problem.data.size=6",
    "problem.data.n_train=10",
    "problem.data.n_val=4",
    "problem.data.n_test=4",
    "trainer.epochs=3",
    "trainer.min_steps=1",
]
TINY_TIMETABLES = ["problem=vehicle_scheduling", "problem.data.n_tasks=12", "trainer.epochs=6"]
TINY_TIMETABLES += [f"problem.data.n_{split}=8" for split in ("train", "val", "test")]
COMMAND = [sys.executable, "-m", "inferopt.cli"]


def slow_if(is_slow, *case):
    """A case of `parametrize` that only `make test-all` runs, if it is slow."""
    return pytest.param(*case, marks=[pytest.mark.slow] if is_slow else [])


def one_hot_argmax(theta, instance=None):
    return np.eye(theta.size)[theta.argmax()].reshape(theta.shape)


def among(vertices, g=None, h=None):
    """The brute-force oracle of a list of solutions."""
    vertices = np.array(vertices, float)
    points = np.array([g(y) for y in vertices]) if g else vertices
    offsets = np.array([h(y) for y in vertices]) if h else 0

    def best(theta):
        return vertices[(points.reshape(len(points), -1) @ theta.ravel() + offsets).argmax()]

    return FunctionOracle(best, g=g, h=h)


def subsets(size, chosen):
    return np.array([np.isin(range(size), c) for c in combinations(range(size), chosen)], float)


def leaf(values, dtype=torch.float64):
    return torch.tensor(np.asarray(values), dtype=dtype, requires_grad=True)


def gradient(value, theta):
    return torch.autograd.grad(value, theta, retain_graph=True)[0]


def jacobian(output, theta):
    """For a batch of one vector."""
    return torch.stack([gradient(value, theta)[0] for value in output[0]])


def finite_differences(function, theta, step=1e-6):
    steps = step * torch.eye(theta.numel(), dtype=theta.dtype).reshape(-1, *theta.shape)
    at = theta.detach()
    slopes = [(function(at + shift) - function(at - shift)) / (2 * step) for shift in steps]
    return torch.stack(slopes).reshape(theta.shape)


def assert_near(actual, expected, tolerance=1e-9):
    def plain(value):
        return value.detach().double().numpy() if torch.is_tensor(value) else np.asarray(value)

    np.testing.assert_allclose(plain(actual), plain(expected), rtol=0, atol=tolerance)


def invoke(*arguments):
    return CliRunner().invoke(app, [str(item) for item in arguments], catch_exceptions=False)


def succeed(*arguments):
    result = invoke(*arguments)
    assert result.exit_code == 0, result.output
    return result


def as_json(*arguments):
    return json.loads(succeed(*arguments, "--json").stdout)


def refusal(*arguments):
    """The one message of a command that exits with status 2."""
    result = invoke(*arguments)
    assert result.exit_code == 2, result.output
    assert result.stdout == ""
    assert result.stderr.count("Error: ") == 1
    return result.stderr[result.stderr.index("Error: ") :]


def stored_runs():
    from inferopt.runner.runs import store

    client = store.connect()
    return client.search_runs([found.experiment_id for found in client.search_experiments()])


def start(*arguments):
    """The command, in a process group of its own."""
    return subprocess.Popen([*COMMAND, *arguments], stdout=subprocess.PIPE, start_new_session=True)


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as free:
        return free.getsockname()[1]


def wait_until(condition):
    for _ in range(12_000):
        if condition():
            return
        time.sleep(0.02)
    raise TimeoutError


def figures(metrics):
    """What is the same each time that a run is made."""
    return {key: value for key, value in metrics.items() if key != "train_seconds"}


def cells(file):
    """The rows of a table that `reproduce` wrote, by method and column."""
    with file.open(encoding="utf-8") as text:
        rows = list(csv.DictReader(text))
    if "problem" in rows[0]:  # a benchmark's, where "grid/spo_plus gap_pct" names a cell
        return {
            (f"{row['problem']}/{row['method']}", column): {"mean": cell}
            for row in rows
            for column, cell in row.items()
        }
    found = {(row["method"], row["column"]): row for row in rows}
    assert len(found) == len(rows)
    return found


def interrupted(*overrides, at=2):
    from inferopt.learning.training.trainer import Trainer

    train_epoch = Trainer._train_epoch

    def cut_short(trainer, epoch, samples):
        if epoch == at:
            raise KeyboardInterrupt
        return train_epoch(trainer, epoch, samples)

    with mock.patch.object(Trainer, "_train_epoch", cut_short):
        assert invoke("train", *overrides).exit_code == 130


def curves(run_id):
    """Every metric point of a run; of times, only the step."""
    from inferopt.runner.runs import store

    client = store.connect()
    return sorted(
        (key, point.step, key == "train_seconds" or point.value)
        for key in client.get_run(run_id).data.metrics
        for point in client.get_metric_history(run_id, key)
    )


class Batched(Oracle):
    def __init__(self, function):
        self.function = function

    def solve_batch(self, thetas, instances=None):
        return self.function(thetas)


def trainer_and_data(*overrides):
    """Training without the command or MLflow."""
    config = resolve(overrides)
    pipeline = Recipe.of(config).build_pipeline()
    return Recipe.of(config).build_trainer(pipeline), load_data(pipeline.problem)
