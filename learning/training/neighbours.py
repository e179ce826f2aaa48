"""`trainer.neighbours`: training samples whose targets are smoothed over similar ones."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import torch

from inferopt.layers import OracleError, knn_targets
from inferopt.learning.pipeline import Pipeline
from inferopt.problems import InputError, Sample


def with_knn_targets(pipeline: Pipeline, samples: Sequence[Sample], count: int) -> list[Sample]:
    """Only these samples are each other's neighbours, so no other split's costs reach a target."""
    if any(sample.theta_true is None for sample in samples):
        raise InputError("trainer.neighbours needs the true objective, which this data lacks")
    instances = [sample.instance for sample in samples]
    features = list(map(pipeline.problem.features, instances))
    truths = [np.asarray(sample.theta_true) for sample in samples]
    if len({(x.shape, theta.shape) for x, theta in zip(features, truths, strict=True)}) > 1:
        raise InputError("trainer.neighbours needs instances that are all of one size")
    try:
        thetas, ys = knn_targets(
            pipeline.oracle, torch.stack(features), truths, count, instances=instances
        )
    except OracleError:
        raise
    except ValueError as error:
        raise InputError(f"trainer.neighbours: {error}") from error
    return [
        replace(sample, theta_true=theta, y_true=y)
        for sample, theta, y in zip(samples, thetas.numpy(), ys.numpy(), strict=True)
    ]
