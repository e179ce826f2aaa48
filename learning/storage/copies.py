"""Validation and test instances that are copies of earlier ones, and so would test nothing.

Rows with few possible values, such as a weekday and a small count, also repeat by chance. Those
stay: the future will have them too, and a test without them would be another task.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from numbers import Real
from statistics import median
from typing import Any

import numpy as np

from inferopt.learning.storage.seen import digests_of
from inferopt.problems import InputError, Sample
from inferopt.problems.contract import ProvidesData
from inferopt.problems.support.arguments import SPLITS
from inferopt.problems.support.notes import note_once

#: A repeat is a copy if chance explains less than this share of how often instances repeat.
_CHANCE = 0.05
# A file that was pasted twice does not repeat its rows this often.
_HABITUAL = 3
_FEW_KINDS = 50
_EARLIER = {"val": "training", "test": "training or validation"}


def without_copies(
    problem: ProvidesData, data: Mapping[str, Sequence[Sample]]
) -> dict[str, Sequence[Sample]]:
    """The splits, less each instance that an earlier split has too."""
    if problem.source().kind not in ("files", "user"):
        return dict(data)
    instances = {split: [sample.instance for sample in data[split]] for split in SPLITS}
    contents = {
        split: [next(iter(digests_of(problem, one)), None) for one in instances[split]]
        for split in SPLITS
    }
    every_content = [content for split in SPLITS for content in contents[split]]
    if None in every_content or len(set(every_content)) == len(every_content):
        return dict(data)
    natural = set()
    if problem.repeats_by_chance:
        values = [problem.identify(one)[0] for split in SPLITS for one in instances[split]]
        natural = _chance_repeats(every_content, values)
    fair, seen = dict(data), set(contents["train"]) - natural
    for split, earlier in _EARLIER.items():
        kept = [place for place, content in enumerate(contents[split]) if content not in seen]
        seen |= set(contents[split]) - natural
        if len(kept) == (count := len(data[split])):
            continue
        if not kept:
            raise InputError(
                f"every {split} instance is a copy of a {earlier} instance. Give it instances of "
                f"its own, or go without it: problem.data.n_{split}=0"
            )
        note_once(
            f"{count - len(kept):,} of the {count:,} {split} instances are copies of {earlier} "
            "instances, and are left out."
        )
        fair[split] = [data[split][place] for place in kept]
    return fair


def _chance_repeats(contents: Sequence[Any], values: Sequence[Any]) -> set[Any]:
    """Those of the `contents` that may well recur. `values` are what each is a digest of."""
    counts, total = Counter(contents), len(contents)
    if len(counts) <= _FEW_KINDS and total > _HABITUAL * len(counts):
        return set(counts)
    usual = median(counts.values())
    natural = {content for content, count in counts.items() if count > _HABITUAL * usual}
    rows = list(map(_numbers, values))
    if len(set(map(len, rows))) > 1 or not len(rows[0]):
        return natural
    copies = np.array([counts[content] for content in contents])
    expected = np.full(total, float(total))
    for column in {column.tobytes(): column for column in np.transpose(rows)}.values():
        _, kinds, sharing = np.unique(column, return_inverse=True, return_counts=True)
        if len(sharing) > 1:
            # How many other instances have this value, with a half for one that none has.
            expected *= (sharing[kinds] - copies + 0.5) / total
    is_likely = expected >= _CHANCE * (copies > 1).mean()
    return natural | {contents[place] for place in np.flatnonzero(is_likely).tolist()}


def _numbers(value: Any) -> np.ndarray:
    """Those in arrays and in lists of them. Anything else adds none."""
    if isinstance(value, list | tuple):
        return np.concatenate([np.empty(0), *map(_numbers, value)])
    if isinstance(value, Real) or (isinstance(value, np.ndarray) and value.dtype.kind in "buif"):
        return np.ravel(np.asarray(value, float))
    return np.empty(0)
