"""When a run is scored during training, and on which instances."""

import math
from collections.abc import Sequence

from inferopt.learning.data import Data
from inferopt.learning.scoring.metrics import Metrics
from inferopt.learning.training.settings import TrainerSettings
from inferopt.problems.support.sequences import spread_sample

# With `validate_every=auto`, the fewest validations after the untrained model's.
LEAST_VALIDATIONS = 3


def splits_to_score(
    settings: TrainerSettings, history: Sequence[Metrics], oracle_calls: int, data: Data
) -> Data:
    """What to score after the epoch that follows `history`, which may be nothing."""
    epoch = len(history)
    usual = {"train": spread_sample(data["train"], settings.scored_train), "val": data["val"]}
    is_tested = settings.test_every and epoch % settings.test_every == 0
    whole = usual | {"test": data["test"]} if is_tested else usual
    if isinstance(settings.validate_every, int):
        return whole if epoch % settings.validate_every == 0 or epoch == settings.last_epoch else {}
    if epoch == 0:
        return usual
    last = max(number for number, metrics in enumerate(history) if "train_gap_pct" in metrics)
    calls_since = oracle_calls - history[last]["oracle_calls"]
    for scored in (whole, usual):
        if calls_since >= sum(map(len, scored.values())):
            return scored
    is_overdue = epoch - last >= math.ceil(settings.epochs / LEAST_VALIDATIONS)
    return usual if is_overdue or epoch == settings.last_epoch else {}
