"""Bringing what an earlier release stored to today's form, as it is loaded.

Runs, groups of runs, checkpoints and model folders share one format version. No other module knows
an older form, and nothing here writes to what is stored.

A model's digests of seen instances cannot be migrated, as the instances are gone. They hash class
names, the order of fields and the features' bytes, so all of those must stay as they are.
"""

import copy
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

from inferopt.configs.files import Config, flatten, read_yaml
from inferopt.problems.support.errors import InputError
from inferopt.problems.support.notes import note_once

#: One of MLflow's, of which only the id, the tags and the params are read.
Run = Any

FORMAT_VERSION = 2
#: A run without this tag has version 1.
VERSION_TAG = "inferopt.format_version"

# Version 1 named each loss by a wrapper, in one of these modules.
_CRITERIA_MODULES = ("inferopt.runner.criteria", "inferopt.runner.training.criteria")
_LOSSES = {
    "Contrastive": "ContrastiveLoss",
    "ExpectedCost": "ExpectedCostLoss",
    "FenchelYoung": "FenchelYoungLoss",
    "Generic": "ImitationLoss",
    "LearningToRank": "RankingLoss",
    "ObjectiveError": "ObjectiveMSELoss",
    "ObjectiveMSE": "ObjectiveMSELoss",
    "PerturbationGradient": "PerturbationGradientLoss",
    "SPOPlus": "SPOPlusLoss",
    "SolutionError": "SolutionMSELoss",
    "SolutionMSE": "SolutionMSELoss",
    "StructuredSVM": "StructuredSVMLoss",
}
_MOVED_MODULES = {
    "inferopt.problems.encoders": "inferopt.problems.modelling.encoders",
    "inferopt.problems.own": "inferopt.problems.bases.user_defined",
}
_WITHOUT_HISTORY: dict[str, Any] = {
    **dict.fromkeys(["time", "known_after", "test_from", "time_zone", "stamps", "finer_steps"]),
    "period": "1D",
    "series": {},
    "current": {},
    "past_only": [],
    "stack": False,
    "invariants": False,
}
# By group and option, the keys that a config of version 1 may lack, each with the value that stands
# for the behaviour without it. The option "*" is any.
_ADDED_KEYS: dict[tuple[str, str], dict[str, Any]] = {
    ("problem", "dispatch"): {
        "split_by": "name",
        "public_networks": None,
        "experience": {"epochs": 0, "iterations": 3000, "noise": 50.0, "step": 2.5},
        "depot": None,
        "speed_kmh": 30.0,
        "travel_path": None,
        "fleet_path": None,
        "wave_minutes": 60,
        "service_minutes": 0.0,
        "cost_per_hour": None,
        "unserved_cost": None,
        "blur_km": 0.0,
    },
    ("problem", "linear_program"): {
        "columns": {},
        "sense": None,
        "intercepts": False,
        "start": "zero",
        "split_by": "random",
        "chosen": {},
        "judged_by": "mean",
        "confirm": [],
        "constant": None,
        "opposite_signs": None,
        "allow_unusual": False,
        **_WITHOUT_HISTORY,
    },
    ("problem", "stochastic_program"): {
        "time_from": "dates",
        "confirm": [],
        "constant": None,
        "opposite_signs": None,
        "allow_unusual": False,
        **_WITHOUT_HISTORY,
    },
    ("problem", "machine_scheduling"): {"columns": {}, "val_sizes": None, "weights_path": None},
    ("problem", "spanning_tree"): {"columns": {}},
    ("problem", "vehicle_scheduling"): {
        "columns": {},
        "speed_kmh": 30.0,
        "decoder": "none",
        "heuristic": "local_search",
        "coordinates": None,
    },
    ("problem", "warcraft"): {"grid": None},
    ("trainer", "*"): {
        "dagger_every": 0,
        "dagger_episodes": 20,
        "solve_ratio": 1.0,
        "validate_every": 1,
        "scored_train": None,
        "optimizer": "adam",
        "neighbours": 0,
        "shuffle": "numpy",
        "stop_epoch": None,
        "patience": None,
    },
    ("model", "linear"): {"scale_features": True, "start": "zero"},
    ("model", "mlp"): {"scale_features": True},
}
# The added keys of problems whose default is not the behaviour without them.
_NEW_DEFAULTS = {
    "problem.blur_km",
    "problem.decoder",
    "problem.experience",
    "problem.heuristic",
    "problem.intercepts",
    "problem.invariants",
    "problem.judged_by",
    "problem.public_networks",
    "problem.split_by",
    "problem.stack",
    "problem.start",
    "problem.time_from",
}
# By added key, the other keys whose default changed when it came.
_CHANGED_WITH = {
    "problem.experience": (
        "problem.prizes.scale",
        "problem.prizes.fade",
        "problem.prizes.bonus",
        "trainer.validate_every",
    )
}
# By problem, the keys whose default has changed, each with its old value and its new one.
_CHANGED_DEFAULTS = {
    "linear_program": {"problem.split_by": ("random", "auto")},
    "warcraft": {"trainer.precision": ("auto", "float32")},
}


def require_readable(version: Any, what: object) -> int:
    """Return the version, or raise `InputError` if it is newer than this inferopt."""
    if str(version) not in map(str, range(1, FORMAT_VERSION + 1)):
        raise InputError(
            f"{what} has format version {version}, and this inferopt reads up to "
            f"{FORMAT_VERSION}: upgrade inferopt"
        )
    return int(version)


def version_of(run: Run) -> int:
    """The run's format version. Raises `InputError` if that is too new."""
    return require_readable(run.data.tags.get(VERSION_TAG, 1), f"run {run.info.run_id}")


def is_current(run: Run) -> bool:
    """Whether the run is in today's form as it stands, with a hash of its settings that holds."""
    return version_of(run) == FORMAT_VERSION


def config_today(config: Config, version: int) -> Config:
    """A stored config with today's classes and keys, which behaves as it did."""
    if version == FORMAT_VERSION:
        return config
    config = _with_targets_moved(config)
    for group, key, old_value in _added_keys(_options(config)):
        if group in config:
            value = config[group].setdefault(key, old_value)
            if isinstance(value, dict) and isinstance(old_value, dict):
                config[group][key] = old_value | value
    if config.get("model", {}).get("_target_") == "inferopt.problems.warcraft.TruncatedResNet":
        config["model"].pop("compiled", None)
    return config


def params_today(run: Run) -> dict[str, str]:
    """A run's params, which are its flat config, with today's keys."""
    params = dict(run.data.params)
    if is_current(run):
        return params
    for group, key, old_value in _added_keys(params):
        if not _has_key(params, f"{group}.{key}"):
            params |= {name: str(value) for name, value in flatten({group: {key: old_value}})}
    if params.get("model") == "resnet":
        params.pop("model.compiled", None)
    return params


def model_today(description: dict[str, Any], version: int) -> dict[str, Any]:
    """The content of a `model.json`, without its version and its digest."""
    if version == FORMAT_VERSION:
        return description
    config = config_today(description["config"], version)
    state = copy.deepcopy(description.get("problem_state", {}))
    problem = _options(config).get("problem")
    if problem == "dispatch" and "typical_days" in state:
        state.setdefault("any_dates", False)
    if problem == "linear_program" and "splits" not in state:
        state["ordered_by_digits"] = True
    if problem == "stochastic_program":
        state["is_coarse"] = False
        are_own = state.pop("own_features")
        state["schema"]["own_inputs"] = [place for place, is_own in enumerate(are_own) if is_own]
    if problem in ("linear_program", "stochastic_program"):
        for column in state["schema"]["columns"].values():
            _complete_column(column)
    return description | {"config": config, "problem_state": state, "method": "model"}


def has_digest(description: Mapping[str, Any]) -> bool:
    """Whether a `model.json` must have a digest that fits."""
    return description["format_version"] > 1 or "digest" in description


def checkpoint_key_today(key: str, version: int, config: Config) -> str:
    """The name of a checkpoint's tensor. Two losses' wrappers held the layer's noise themselves."""
    has_wrapper = config["loss"]["_target_"] in (
        "inferopt.layers.ExpectedCostLoss",
        "inferopt.layers.SolutionMSELoss",
    )
    part, _, name = key.partition("/")
    if version == 1 and has_wrapper and part == "criterion" and not name.startswith("loss."):
        return f"criterion/loss.{name.removeprefix('risk.')}"
    return key


class FormerDefaults:
    """The defaults with which a group of runs began, and goes on, so that all its runs compare.

    Args:
        runs: the trainings that it has so far.
        typed: the keys that its command sets, which stay as they are.
    """

    def __init__(self, runs: Sequence[Run], typed: Collection[str]) -> None:
        self._typed = typed
        self._params = [run.data.params for run in runs if run.data.params and not is_current(run)]

    @property
    def options(self) -> dict[str, dict[str, str]]:
        """By problem and group, the option to take if none is chosen."""
        if any("trainer.solve_ratio" not in params for params in self._params):
            return {"warcraft": {"model": "resnet"}}
        return {}

    def applied_to(self, config: Config) -> Config:
        """A new config, as the release that began the group would have made it."""
        return self._with_old_defaults(self._without_added_keys(config))

    def _without_added_keys(self, config: Config) -> Config:
        options = _options(config)
        for group, key, old_value in _added_keys(options):
            name = f"{group}.{key}"
            # A run of another problem lacks this problem's keys, however new it is.
            older = [
                params
                for params in self._params
                if not _has_key(params, name)
                and (group == "trainer" or params.get(group) == options[group])
            ]
            has_new_default = group == "trainer" or name in _NEW_DEFAULTS
            if not (older and has_new_default) or _has_key(self._typed, name):
                continue
            if config[group].get(key, old_value) != old_value:
                note_once(f"These runs began before {name} existed, and go on without it.")
                config = _with_value(config, name, old_value)
                for other in _CHANGED_WITH.get(name, ()):
                    if not _has_key(self._typed, other):
                        config = _with_value(config, other, read_yaml(older[0][other]))
        return config

    def _with_old_defaults(self, config: Config) -> Config:
        problem = config["choices"]["problem"]
        siblings = [params for params in self._params if params.get("problem") == problem]
        for name, (old_value, new_value) in _CHANGED_DEFAULTS.get(problem, {}).items():
            is_default = dict(flatten(config)).get(name) == new_value and name not in self._typed
            values = {params.get(name, old_value) for params in siblings}
            if is_default and values == {old_value}:
                note_once(f"These runs began with {name}={old_value}, and go on with it.")
                config = _with_value(config, name, old_value)
        return config


def _options(config: Config) -> dict[str, str]:
    """Each group's option. A problem of ours is known by its class, whichever file named it."""
    options = dict(config.get("choices", {}))
    target = str(config["problem"].get("_target_"))
    if target.startswith("inferopt.problems."):
        options["problem"] = target.split(".")[2]
    return options


def _added_keys(options: Mapping[str, str]) -> list[tuple[str, str, Any]]:
    """The group, key and old value of each added key that goes with these options."""
    return [
        (group, key, copy.deepcopy(value))
        for (group, option), keys in _ADDED_KEYS.items()
        if option in ("*", options.get(group))
        for key, value in keys.items()
    ]


def _with_targets_moved(node: Any) -> Any:
    """A copy of a config, or of a part of one."""
    if not isinstance(node, dict):
        return node
    node = {key: _with_targets_moved(value) for key, value in node.items()}
    module, _, name = str(node.get("_target_")).rpartition(".")
    if module in _CRITERIA_MODULES and name in _LOSSES:
        node["_target_"] = f"inferopt.layers.{_LOSSES[name]}"
    elif module in _MOVED_MODULES:
        node["_target_"] = f"{_MOVED_MODULES[module]}.{name}"
    return node


def _complete_column(column: dict[str, Any]) -> None:
    """A feature's range was not recorded, so three deviations stand for it."""
    column.setdefault("blank_share", 0.0)
    if "categories" in column:
        column.setdefault("commonest", None)
    else:
        column.setdefault("least", column["mean"] - 3 * column["deviation"])
        column.setdefault("most", column["mean"] + 3 * column["deviation"])


def _with_value(config: Config, name: str, value: Any) -> Config:
    """A copy in which the key with this dotted name has this value."""
    key, _, rest = name.partition(".")
    return config | {key: _with_value(config[key], rest, value) if rest else value}


def _has_key(keys: Iterable[str], name: str) -> bool:
    """Whether the key, or one inside it, is among these."""
    return any(f"{key}.".startswith(f"{name}.") for key in keys)
