"""Time and peak memory as one size at a time grows tenfold. Each case has a process of its own."""

import multiprocessing
import os
import re
import runpy
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import torch
from timing import median_seconds

from inferopt.layers import FenchelYoungLoss, PerturbedMultiplicative
from inferopt.learning.data import load_data
from inferopt.learning.options.recipe import Recipe
from inferopt.learning.scoring.report import score_baselines
from inferopt.problems.stochastic_program.example import write_example
from inferopt.problems.warcraft import Dijkstra
from inferopt.problems.warcraft.generator import generate_map
from inferopt.runner.configuration.config import resolve

BAKERY = Path(__file__).parent.parent / "examples" / "bakery"
BATTERY = BAKERY.parent / "battery"


def megabytes(field: str) -> float:
    return int(re.search(rf"{field}:\s+(\d+)", Path("/proc/self/status").read_text())[1]) / 1000


def added_memory(work: Callable[[], object]) -> float:
    """How far the process's peak rises above what it holds now. Linux only."""
    Path("/proc/self/clear_refs").write_text("5")
    before = megabytes("VmRSS")
    work()
    return megabytes("VmHWM") - before


def maps(count: int, side: int) -> tuple[np.ndarray, ...]:
    """Images, costs and paths."""
    rng = np.random.default_rng(0)
    images, costs = map(
        np.stack, zip(*(generate_map(rng, side) for _ in range(count)), strict=True)
    )
    return images, costs.astype(np.float32), Dijkstra().query(-costs).astype(np.uint8)


def step(batch: int = 80, samples: int = 20, side: int = 12) -> tuple[float, float]:
    _, costs, paths = (np.concatenate([part] * (batch // 20)) for part in maps(20, side))

    def work(count: int = samples, grids: int = batch) -> None:
        loss = FenchelYoungLoss(PerturbedMultiplicative(Dijkstra(), 0.5, count, seed=0))
        loss(torch.tensor(-costs[:grids], requires_grad=True), paths[:grids]).backward()

    work(4, 1)
    memory = added_memory(work)
    return median_seconds(work, 3 if samples > 1000 else 21), memory


def training(count: int, side: int = 12, most_steps: int | None = None) -> tuple[float, float]:
    """Loading files and one epoch with its scoring, or else only its first steps."""
    with tempfile.TemporaryDirectory() as folder:
        for name, part in zip(
            ("maps", "vertex_weights", "shortest_paths"), maps(20, side), strict=True
        ):
            np.save(f"{folder}/val_{name}.npy", part[:8])
            np.save(f"{folder}/train_{name}.npy", np.concatenate([part] * (count // 20)))

        def work(used: int = count) -> None:
            data_keys = [f"path={folder}", f"n_train={used}", "n_test=0"]
            config = resolve(
                [
                    *(f"problem.data.{key}" for key in data_keys),
                    "model=resnet",
                    "trainer.epochs=1",
                    "trainer.min_steps=1",
                ]
            )
            trainer = Recipe.of(config).build_trainer()
            data = load_data(trainer.pipeline.problem)
            list(trainer.epochs(data | {"train": data["train"][: most_steps and 8 * most_steps]}))

        work(1)
        start = time.perf_counter()
        memory = added_memory(work)
        return time.perf_counter() - start, memory


def own_table(days: int, is_wide: bool) -> tuple[float, float]:
    """Reading the bakery's table, labelling it, tuning the baselines, one epoch, and scoring."""
    with tempfile.TemporaryDirectory() as folder:
        os.environ["INFEROPT_CACHE"] = folder
        generator = runpy.run_path(str(BAKERY / "generate.py"))

        def write(count: int) -> None:
            table = generator["generate"](count).drop(columns="rhs:oven")
            if not is_wide:
                features = [name for name in table if name not in generator["PRODUCTS"]]
                table = table.melt(features, value_name="objective")
            table.to_csv(f"{folder}/{count}.csv", index=False)

        def work(count: int = days) -> None:
            files = [f"model_file={BAKERY}/bakery.lp", f"data.path={folder}/{count}.csv"]
            keys = [f"problem.{key}" for key in (*files, "split_by=time")]
            train_and_score(["problem=linear_program", *keys])

        write(20)
        write(days)
        work(20)
        start = time.perf_counter()
        memory = added_memory(work)
        return time.perf_counter() - start, memory


def series(days: int) -> tuple[float, float]:
    """The battery's hourly prices: reading, lags, the stack, the other baselines, and one epoch."""
    with tempfile.TemporaryDirectory() as folder:
        os.environ["INFEROPT_CACHE"] = folder
        generate = runpy.run_path(str(BATTERY / "generate.py"))["prices"]
        for count in (50, days):
            generate(count).to_csv(f"{folder}/{count}.csv", index=False)

        def work(count: int = days) -> None:
            keys = [f"model_file={BATTERY}/battery.lp", f"data.path={folder}/{count}.csv"]
            keys += ["time=time", "series.sold=price", "current.sold=our_forecast", "known_after=1"]
            train_and_score(["problem=linear_program", *(f"problem.{key}" for key in keys)])

        work(50)
        start = time.perf_counter()
        memory = added_memory(work)
        return time.perf_counter() - start, memory


def unknown_demand(days: int) -> tuple[float, float]:
    """The canteen: perfect foresight, tuning, one epoch, and every baseline's plans."""
    with tempfile.TemporaryDirectory() as folder:
        os.environ["INFEROPT_CACHE"] = folder

        def work(count: int = days) -> None:
            files = write_example(Path(folder, str(count)), count)
            keys = [f"{key}={value}" for key, value in files.items()]
            train_and_score(["problem=stochastic_program", *keys])

        work(20)
        start = time.perf_counter()
        memory = added_memory(work)
        return time.perf_counter() - start, memory


def train_and_score(overrides: list[str]) -> None:
    config = resolve([*overrides, "trainer.epochs=1"])
    trainer = Recipe.of(config).build_trainer()
    data = load_data(trainer.pipeline.problem)
    list(trainer.epochs(data))
    score_baselines(trainer.pipeline.problem, data)[1]


GROUPS = [
    {
        "Fenchel-Young step: 80 grids of 12×12, 20 samples": step,
        "  800 grids": partial(step, batch=800),
        "  200 samples": partial(step, samples=200),
        "  38×38 cells": partial(step, side=38),
        "  10,000 samples (461 MB as floats)": partial(step, samples=10_000),
    },
    {
        "An epoch on 80 maps of 12×12": partial(training, 80),
        "  800 maps": partial(training, 800),
        "  38×38 cells": partial(training, 80, 38),
    },
    {
        "Loading 10,000 maps of 30×30 (6.9 GB as floats), 10 steps": partial(
            training, 10_000, 30, 10
        )
    },
    {
        "A wide table of 1,000 days, with its baselines": partial(own_table, 1000, True),
        "  10,000 days": partial(own_table, 10_000, True),
    },
    {
        "A long table of 1,000 days, with its baselines": partial(own_table, 1000, False),
        "  10,000 days": partial(own_table, 10_000, False),
    },
    {
        "An hourly series of 700 days, with lags": partial(series, 700),
        "  7,000 days": partial(series, 7000),
    },
    {
        "Unknown demand on 1,000 days, with its baselines": partial(unknown_demand, 1000),
        "  10,000 days": partial(unknown_demand, 10_000),
    },
]


def main(word: str = "") -> None:
    print(f"{'':60}{'time':>10}{'growth':>9}{'added memory':>14}")
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        for group in (group for group in GROUPS if word in next(iter(group))):
            usual = None
            for name, case in group.items():
                seconds, memory = pool.apply(case)
                usual = usual or seconds
                print(
                    f"{name:60}{seconds:8.3f} s{seconds / usual:8.1f}×{memory:11.0f} MB", flush=True
                )


if __name__ == "__main__":
    main(*sys.argv[1:])
