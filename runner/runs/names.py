"""Names that tell a run from its neighbours in MLflow's table, which shows only their start."""

import re
from collections.abc import Mapping
from pathlib import PurePath

from inferopt.configs.files import Config
from inferopt.learning.options.catalog import GROUPS
from inferopt.runner.runs import store
from inferopt.runner.runs.tracking import as_params, experiment_of

MAX_LENGTH = 250
_MOST_CHANGES = 3


def plain_run_name(choices: Mapping[str, str], seed: object) -> str:
    """The method and the seed. It checks nothing, as a run that will fail needs a name too."""
    method = f"{choices['loss']} {choices['layer']}".removesuffix(" none")
    return f"{method} seed={seed}"


def name_after_last_run(config: Config) -> str:
    """For a single training: what has changed since its problem's last one, and then its method."""
    client = store.connect()
    with store.store_errors():
        place = store.experiment_id(client, experiment_of(config))
        query, order = f"tags.`{store.KIND_TAG}` = 'train'", ["attributes.start_time DESC"]
        earlier = client.search_runs([place], query, max_results=1, order_by=order)
    changes = _changes(earlier[0].data.params, as_params(config)) if earlier else []
    words = [*changes, *plain_run_name(config["choices"], config["seed"]).split()]
    return " ".join(dict.fromkeys(words))[:MAX_LENGTH]


def name_in_sweep(number: int, overrides: str, config: Config) -> str:
    """Its number, the values that vary, and its method. A seed alone says least, and goes last."""
    settings = dict(re.findall(r"(\S+?)=(.*?)(?= \S+=|$)", overrides))
    method = plain_run_name(config["choices"], config["seed"])
    if settings.keys() <= {"seed"}:
        return f"#{number} {method}"
    name = f"#{number} {', '.join(settings.values())} ({', '.join(settings)})"
    return name if "loss" in settings else f"{name} {method.rpartition(' ')[0]}"


def _changes(before: Mapping[str, str], now: Mapping[str, str]) -> list[str]:
    """Another option brings many values with it, which are left out."""
    keys = [key for key in now if before.get(key) != now[key]]
    if "loss" in keys:
        return []
    keys = [key for key in keys if key in GROUPS] or keys
    values = {
        key: PurePath(now[key]).name if "path" in key or "file" in key else now[key] for key in keys
    }
    return [f"{key.rpartition('.')[2]}={values[key]}" for key in keys[:_MOST_CHANGES]]
