"""Trying a user's network and loss on one batch, so that their faults show before training."""

import warnings
from collections.abc import Sequence

import torch
from torch import Tensor, nn

from inferopt.layers import OracleError
from inferopt.learning.options.recipe import Recipe
from inferopt.learning.options.user_errors import describe_failure
from inferopt.learning.pipeline import Pipeline
from inferopt.learning.training.trainer import Trainer
from inferopt.problems import InputError, Sample
from inferopt.problems.support.own_network import OwnNetwork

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
            if samples and isinstance(pipeline.encoder, OwnNetwork):
                _try_network(pipeline, pipeline.encoder, samples)
            if samples:
                _try(recipe.build_trainer(pipeline), samples, f"loss={recipe.choices['loss']}")
    except (InputError, OracleError):
        raise
    except Exception as error:
        if not own:
            raise
        raise InputError(describe_failure(error) or f"{error} ({type(error).__name__})") from error
    finally:
        oracle.calls, oracle.evaluation_calls = counts


def _try_network(pipeline: Pipeline, network: OwnNetwork, samples: Sequence[Sample]) -> None:
    """Its output is checked at once, as the problem's own sums could broadcast a wrong one."""
    name, waiting = type(network.inner).__name__, list(samples)
    if not any(weights.requires_grad for weights in network.parameters()):
        raise InputError(f"the network {name} has no weights to train")

    def check(_: nn.Module, given: tuple[Tensor, ...], output: object) -> None:
        count, sample = len(given[0]), waiting[0]
        del waiting[:count]
        if (shape := pipeline.problem.theta_shape(sample)) is None or not isinstance(
            output, Tensor
        ):
            return
        wanted, found = (count, *shape), network.after(output).shape
        pairs = zip(wanted, found, strict=False)
        if len(wanted) != len(found) or any(size not in (None, its) for size, its in pairs):
            expected = str(wanted).replace("None", "any")
            raise InputError(
                f"the network {name} must return the shape {expected} for features of the shape "
                f"{tuple(given[0].shape)}, and returned {tuple(output.shape)}"
            )

    with network.eval().inner.register_forward_hook(check), torch.no_grad():
        pipeline.encode([sample.instance for sample in samples])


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
