"""A problem's three splits."""

from collections.abc import Mapping, Sequence
from typing import Any

from inferopt.problems import Problem, Sample
from inferopt.problems.contract import SPLITS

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
