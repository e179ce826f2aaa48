"""Trying a loss on one batch, so that its faults show before any training."""

import warnings
from collections.abc import Sequence

import torch
from torch import Tensor

from inferopt.layers import OracleError
from inferopt.learning.pipeline import Pipeline
from inferopt.learning.trainer import Trainer
from inferopt.problems import InputError, MultiStageProblem, Sample
from inferopt.runner.configuration.own_class import SOURCE, describe_failure
from inferopt.runner.configuration.settings import RunSettings
from inferopt.runner.training.assembly import build_trainer

# An odd size, so that a batch's axis is unlikely to be taken for another.
_BATCH_SIZE = 3


def own_targets(settings: RunSettings) -> list[str]:
    """The `FILE.py:CLASS` of the run's loss and layer, where they are the user's."""
    return [node["_target_"] for node in (settings.loss, settings.layer) if SOURCE in node]


def dry_run(settings: RunSettings, pipeline: Pipeline, train: Sequence[Sample]) -> None:
    """Raise `InputError` with the fault. The loss is a copy, and the run's state stays as it is."""
    oracle, own = pipeline.oracle, own_targets(settings)
    counts, samples = (oracle.calls, oracle.evaluation_calls), list(train[:_BATCH_SIZE])
    if isinstance(pipeline.problem, MultiStageProblem):
        samples = pipeline.problem.demonstrations(samples)[:_BATCH_SIZE]
    try:
        with torch.random.fork_rng(devices=[]), warnings.catch_warnings():
            # Torch only warns when it broadcasts a target of the wrong shape.
            warnings.filterwarnings("error", "Using a target size")
            if samples:
                _try(build_trainer(settings, pipeline), samples, f"loss={settings.choices['loss']}")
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
