"""Keeping what a model has learned from out of its evaluation."""

from inferopt.learning.data import Data, describe_data
from inferopt.learning.storage.model_folder import StoredModel
from inferopt.learning.storage.seen import SEEN, Seen
from inferopt.problems import InputError, Problem
from inferopt.problems.support.arguments import SPLITS
from inferopt.problems.support.notes import note_once

_USES = {"val": "trained on", "test": "trained or chosen on"}


def without_seen(
    problem: Problem, model: StoredModel, data: Data, include_seen: bool
) -> tuple[Data, dict[str, int]]:
    """The data to score, and how many seen instances each split has kept, or has lost."""
    if SEEN not in model.data:
        if not include_seen:
            _require_own_data(problem, model, data)
        return data, {}
    seen, fair, counts = Seen.from_json(model.data[SEEN]), dict(data), {}
    for split, use in _USES.items():
        samples = data[split]
        if not (places := set(seen.places_in(problem, samples, split))):
            continue
        counts[f"n_{split}_{'seen' if include_seen else 'left_out'}"] = len(places)
        fate = "included, as asked" if include_seen else "left out. --include-seen keeps them"
        note_once(
            f"The model was {use} {len(places):,} of the {len(samples):,} {split} instances, which "
            f"are {fate}."
        )
        if not include_seen:
            fair[split] = [sample for place, sample in enumerate(samples) if place not in places]
    if not any(map(len, fair.values())):
        raise InputError(
            "there is nothing to test on: the model was trained or chosen on every one of these "
            "instances. Give it new ones, or add --include-seen"
        )
    return fair, counts


def _require_own_data(problem: Problem, model: StoredModel, data: Data) -> None:
    now = describe_data(problem, data)
    keys = ["description", *(f"n_{split}" for split in SPLITS)]
    if now["kind"] != "generated" and any(now[key] != model.data.get(key) for key in keys):
        raise InputError(
            "this is other data than in training, and the model was stored with no record of its "
            "instances, so it may have learned from some of the tests. If it has not, add "
            "--include-seen"
        )
