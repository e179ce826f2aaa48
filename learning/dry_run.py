"""Trying a loss on one batch, so that its faults show before any training."""

import warnings
from collections.abc import Sequence

import torch
from torch import Tensor

from inferopt.layers import OracleError
from inferopt.learning.options.own_class import describe_failure
from inferopt.learning.options.recipe import Recipe
from inferopt.learning.pipeline import Pipeline
from inferopt.learning.training.trainer import Trainer
from inferopt.problems import InputError, Sample

# An odd size, so that a batch's axis is unlikely to be taken for another.
_BATCH_SIZE = 3


def dry_run(recipe: Recipe, pipeline: Pipeline, train: Sequence[Sample]) -> None:
    """Raise `InputError` with the fault. The loss is a copy, and the pipeline stays as it is."""
    oracle, own = pipeline.oracle, recipe.own_files
    counts = oracle.calls, oracle.evaluation_calls
    samples = pipeline.problem.demonstrations(train[:_BATCH_SIZE])[:_BATCH_SIZE]
    try:
        with torch.random.fork_rng(devices=[]), warnings.catch_warnings():
            # Torch only warns when it broadcasts a target of the wrong shape.
            warnings.filterwarnings("error", "Using a target size")
            if samples:
                _try(recipe.build_trainer(pipeline), samples, f"loss={recipe.choices['loss']}")
    except (InputError, OracleError):
        raise
    except Exception as error:
        if not own:
            raise
        failures = [describe_failure(error, target) for target in own]
        raise InputError(max(failures, key=lambda text: ", line " in text)) from error
    finally:
        oracle.calls, oracle.evaluation_calls = counts


def _try(trainer: Trainer, samples: Sequence[Sample], name: str) -> None:
    trainer.pipeline.encoder.eval()
    with torch.no_grad():
        theta = trainer.pipeline.encode([sample.instance for sample in samples])
    leaves = [part.requires_grad_() for part in ([theta] if isinstance(theta, Tensor) else theta)]
    value = trainer.criterion(theta, samples)
    if not isinstance(value, Tensor):
        raise InputError(f"{name} must return a tensor, and returned a {type(value).__name__}")
    if value.numel() != 1:
        raise InputError(
            f"{name} must return one number for the batch, and returned the shape "
            f"{tuple(value.shape)}. End it with .mean()"
        )
    slopes = torch.autograd.grad(value, leaves, allow_unused=True) if value.requires_grad else ()
    if all(slope is None for slope in slopes):
        raise InputError(
            f"{name} has no gradient in θ. Compute it from theta in torch: the oracle's answers, "
            "NumPy and .detach() pass none"
        )
