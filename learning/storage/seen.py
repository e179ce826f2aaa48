"""The instances that a model was trained and chosen on, so that it is never tested on them."""

import base64
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from inferopt.layers.oracles.fingerprint import fingerprint
from inferopt.problems import InputError, Sample
from inferopt.problems.contract import ProvidesData
from inferopt.problems.support.notes import note_once

#: The key in a stored model's `data`.
SEEN = "seen"
_DIGEST_BYTES = 8


@dataclass(frozen=True)
class Seen:
    """Digests of what `Problem.identify` gives for the training and the validation instances."""

    train: frozenset[bytes]
    val: frozenset[bytes]

    @classmethod
    def of(cls, problem: ProvidesData, data: Mapping[str, Sequence[Sample]]) -> "Seen":
        """What two of a run's own splits share tells no instance apart, and is not kept."""
        train, val, test = (
            frozenset(
                mark for sample in data[split] for mark in digests_of(problem, sample.instance)
            )
            for split in ("train", "val", "test")
        )
        return cls(train - val - test, val - train - test)

    def places_in(self, problem: ProvidesData, samples: Sequence[Sample], split: str) -> list[int]:
        """Those that do not belong in a validation or a test split."""
        barred = self.train if split == "val" else self.train | self.val
        return [
            place
            for place, sample in enumerate(samples)
            if not barred.isdisjoint(digests_of(problem, sample.instance))
        ]

    def to_json(self) -> dict[str, str]:
        """As a stored model holds it."""
        joined = {split: b"".join(sorted(marks)) for split, marks in vars(self).items()}
        return {split: base64.b64encode(marks).decode() for split, marks in joined.items()}

    @classmethod
    def from_json(cls, stored: Any) -> "Seen":
        """The inverse of `to_json`."""
        try:
            return cls(*(_cut(base64.b64decode(stored[split])) for split in ("train", "val")))
        except (ValueError, KeyError, TypeError) as error:
            raise InputError(
                f"the model's record of its instances is damaged: {error!r}"
            ) from error


def digests_of(problem: ProvidesData, instance: Any) -> list[bytes]:
    """One for each value of `Problem.identify`."""
    try:
        values = problem.identify(instance)
        return [bytes.fromhex(fingerprint(value))[:_DIGEST_BYTES] for value in values]
    except Exception:  # a user's instance may hold what cannot be pickled, in many ways
        note_once(
            "The instances cannot be told apart, so evaluate cannot keep those of training out of "
            f"a test. Define {type(problem).__name__}.identify(instance)."
        )
        return []


def _cut(joined: bytes) -> frozenset[bytes]:
    starts = range(0, len(joined), _DIGEST_BYTES)
    return frozenset(joined[start : start + _DIGEST_BYTES] for start in starts)
