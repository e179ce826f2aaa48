"""A problem's three splits."""

import logging
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

from inferopt.problems import InputError, Problem, Sample
from inferopt.problems.support.arguments import SPLITS
from inferopt.problems.support.notes import logger

Data = Mapping[str, Sequence[Sample]]


def load_data(problem: Problem) -> Data:
    """Every split's samples."""
    return {split: problem.load(split) for split in SPLITS}


def describe_data(problem: Problem, data: Data) -> dict[str, Any]:
    """The data's source and sizes, as a report holds them."""
    facts = vars(problem.source()) | {f"n_{split}": len(data[split]) for split in SPLITS}
    if notes := problem.baseline_notes():
        facts["baseline_notes"] = dict(notes)
    return facts


def log_how_read(problem: Problem) -> None:
    """Tell the user what their files were taken to mean."""
    if not logger.isEnabledFor(logging.INFO):
        return
    # A user's subclass may load its data from elsewhere than the files that its base describes.
    with suppress(InputError):
        for line in problem.describe_files():
            logger.info(line)
