"""The linear model of Parmentier and T'kindt, from a file of its published weights."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from inferopt.problems.machine_scheduling.features import FEATURE_SETS
from inferopt.problems.machine_scheduling.instance import Jobs
from inferopt.problems.support.errors import InputError
from inferopt.problems.tables.numbers import parse_number
from inferopt.problems.tables.sources import decode, read_bytes

_FEATURES, _COUNT = FEATURE_SETS["paper"]


@dataclass(frozen=True)
class PublishedModel:
    """Scores the paper's raw features. The job with the smallest score goes first."""

    weights: np.ndarray

    @classmethod
    def read(cls, path: Path) -> "PublishedModel":
        """The file has one number on each line."""
        advice = f"problem.weights_path needs a text file with {_COUNT} numbers, one on each line"
        lines = filter(None, map(str.strip, decode(path, read_bytes(path), advice).splitlines()))
        try:
            weights = [parse_number(line, ".") for line in lines]
        except ValueError as error:
            raise InputError(f"{path}: {error}. {advice}") from None
        if len(weights) != _COUNT:
            raise InputError(f"{path} has {len(weights):,} numbers. {advice}")
        return cls(np.array(weights))

    def __call__(self, jobs: Jobs) -> np.ndarray:
        return (_FEATURES(jobs) @ self.weights).argsort(kind="stable")
