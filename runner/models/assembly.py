"""From a config to a pipeline."""

from typing import Any

import torch

from inferopt.layers import ParallelOracle, as_oracle
from inferopt.learning.pipeline import Pipeline
from inferopt.problems import InputError, Problem
from inferopt.problems.support.compiling import show_compiling
from inferopt.runner.configuration.build import build
from inferopt.runner.configuration.settings import RunSettings
from inferopt.runner.models.memory import keep_freed_memory


def build_pipeline(
    settings: RunSettings,
    problem_state: dict[str, Any] | None = None,
    problem: Problem | None = None,
) -> Pipeline:
    """An untrained pipeline, whose weights depend on the seed alone.

    `problem` is the config's, if that has been built already.
    """
    device = settings.trainer.claim_device()
    keep_freed_memory()
    show_compiling()
    problem = build("problem", settings.problem) if problem is None else problem
    if not isinstance(problem, Problem):
        raise InputError(
            f"{type(problem).__name__} must be a subclass of inferopt.problems.Problem"
        )
    if problem_state:
        problem.restore(problem_state)
    torch.manual_seed(settings.seed)
    encoder = build("model", settings.model, problem=problem).to(device)
    oracle = as_oracle(build("oracle", settings.oracle, problem=problem))
    if settings.trainer.oracle_workers > 1:
        oracle = ParallelOracle(oracle, settings.trainer.oracle_workers)
    return Pipeline(problem, encoder, oracle, device)
