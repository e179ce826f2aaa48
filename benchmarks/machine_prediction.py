"""How prediction with no decoder grows with the number of jobs, features included."""

from dataclasses import replace
from functools import partial

import numpy as np
import torch
from timing import median_seconds

from inferopt.learning.options.recipe import Recipe
from inferopt.learning.pipeline import Pipeline
from inferopt.problems.machine_scheduling import Jobs
from inferopt.problems.machine_scheduling.generator import generate_jobs
from inferopt.runner.configuration.config import resolve

SIZES = (2_550, 25_500, 255_000)


def predict(pipeline: Pipeline, jobs: Jobs) -> None:
    pipeline.predict([replace(jobs)])  # a copy, which has no features yet


def main() -> None:
    print("Time, and time ÷ n log n relative to the smallest size; quadratic growth would give 63")
    for features, model in (("paper", "linear"), ("local", "mlp")):
        overrides = [f"problem.features={features}", f"model={model}", "problem.decoder=none"]
        pipeline = Recipe.of(resolve(["problem=machine_scheduling", *overrides])).build_pipeline()
        for weights in pipeline.encoder.parameters():
            torch.nn.init.normal_(weights)  # θ = 0 would be sorted already
        rates = []
        for size in SIZES:
            jobs = generate_jobs(np.random.default_rng(0), size, 0.8)
            seconds = median_seconds(partial(predict, pipeline, jobs), 7)
            rates.append(seconds / (size * np.log(size)))
            growth = rates[-1] / rates[0]
            print(f"{features} features, {size:7,} jobs {1e3 * seconds:8.1f} ms {growth:5.2f}")


if __name__ == "__main__":
    main()
