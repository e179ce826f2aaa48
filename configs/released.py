"""Where the modules and names of earlier releases are today, and which config keys they lack.

Programs import them, and stored configs name them as `_target_`, so each keeps working. This
module lies with the configs because it must load without torch, as `inferopt --help` does.
"""

import copy
import importlib
import importlib.abc
import importlib.util
import inspect
import sys
from collections.abc import Callable, Mapping
from functools import wraps
from importlib.machinery import ModuleSpec
from operator import attrgetter
from types import ModuleType
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])
Class = TypeVar("Class", bound=type)

# By former package and package of today, the modules that moved. "old:new" was renamed too.
_MOVES = {
    "layers": {
        "layers.support": "arguments kernels kernel_cache",
        "layers.oracles": "oracle wrappers parallel",
        "layers.core": "batch distribution objective penalties layer",
        "layers.perturbation": "gaussian noise sampled perturbed perturbed_additive "
        "perturbed_multiplicative perturbed_oracle",
        "layers.regularization": "regularized_generic simplex permutahedron isotonic",
        "layers.losses": "pushforward",
    },
    "problems": {
        "problems.support": "errors atomic progress colours deadline milp arrays cache download",
        "problems.modelling": "encoders quantiles regression",
        "problems.bases": "splits labelled_data labelled own:user_defined custom",
    },
    "problems.linear_program": {
        "problems.programs.model_files": "program model_file dialects read_with_highs",
        "problems.programs.solving": "engine careful:repair kept_model solvers batches",
        "problems.programs.solving.compiled": "simplex small",
        "problems.programs.cases": "sheet wide files limits series features instance sense",
        "problems.modelling": "start",
        "problems.linear_program": "branching:released",
    },
    "problems.dispatch": {
        "problems.dispatch.days": "arrivals dataset network_file",
        "problems.dispatch.simulation": "checker environment hindsight stored_days",
        "problems.dispatch.baselines": "policies tuning",
    },
    "problems.vehicle_scheduling": {
        "problems.vehicle_scheduling.exact": "branch_and_price column_generation compact_milp "
        "pricing relaxation",
        "problems.vehicle_scheduling.heuristics": "local_search rematch rejoin tuned_rule",
    },
    "problems.machine_scheduling": {
        "problems.machine_scheduling.tree_search": "beam nodes search windows",
    },
    "problems.warcraft": {"problems.warcraft.paths": "bounded_walks shortest_paths"},
    "runner": {
        "runner.configuration": "build catalog combinations overrides config overview settings",
        "runner.models": "memory pipeline evaluation model_folder",
        "runner.runs": "store tracking lookup",
        "runner.plotting": "tradeoff",
        "runner.training": "criteria trainer checkpoint results train",
        "runner.prediction": "inference outputs",
        "runner.reports": "comparison comparison_tables curves",
        "runner.sweeps": "family:run_group sweep search_space tune",
    },
}
#: Each released module that has moved, and its path today.
MOVED_MODULES = {
    f"inferopt.{former}.{names[0]}": f"inferopt.{package}.{names[-1]}"
    for former, packages in _MOVES.items()
    for package, modules in packages.items()
    for names in (module.split(":") for module in modules.split())
}
# By loss of the library, the criterion that configs used to name in its place.
_CRITERIA = {
    "ContrastiveLoss": "Contrastive",
    "ExpectedCostLoss": "ExpectedCost",
    "FenchelYoungLoss": "FenchelYoung",
    "ImitationLoss": "Generic",
    "ObjectiveMSELoss": "ObjectiveMSE",
    "PerturbationGradientLoss": "PerturbationGradient",
    "RankingLoss": "LearningToRank",
    "SPOPlusLoss": "SPOPlus",
    "SolutionMSELoss": "SolutionMSE",
    "StructuredSVMLoss": "StructuredSVM",
}
# By released module, the names that have changed. A dotted one is in another module today.
_RENAMED = {
    "layers.arguments": {
        "whole": "require_int",
        "flag": "require_bool",
        "positive": "require_positive",
        "non_negative": "require_non_negative",
        "one_of": "require_one_of",
        "optional_function": "require_optional_function",
    },
    "problems.linear_program.baselines": {
        "Fold": "problems.linear_program.released.Fold",
        **{
            name: f"problems.modelling.tuning.{name}"
            for name in ("PENALTIES", "FORESTS", "MAX_HELD_OUT", "FOLDS", "TUNING_VERSION")
        },
    },
    "problems.linear_program.careful": {
        "search_carefully": "problems.linear_program.released.search_carefully"
    },
    "problems.linear_program.files": {"RESERVED": "problems.programs.cases.sheet.RESERVED"},
    "problems.linear_program.inputs": {
        "ProgramInputs": "problems.linear_program.released.ProgramInputs"
    },
    "problems.linear_program.regressions": {
        "ProgramRegressions": "problems.linear_program.released.ProgramRegressions"
    },
    "problems.linear_program.sheet": {"natural": "problems.support.names.natural"},
    "problems.linear_program.simplex": {"climb": "problems.linear_program.released.climb"},
    "problems.splits": {"listed": "as_list", "span": "format_range"},
    "runner.criteria": {"ObjectiveError": "ObjectiveMSE", "SolutionError": "SolutionMSE"},
    "runner.curves": {
        "plot_gaps": "runner.training.pictures.plot_gaps",
        "STYLES": "runner.training.pictures.STYLES",
        "NAMES": "runner.training.pictures.NAMES",
    },
    "runner.family": {"Family": "RunGroup", "reason": "describe_error"},
    "runner.sweep": {"outcome": "describe_outcome"},
    "runner.tracking": {"ending": "set_status_on_exit"},
    "runner.train": {"carry_on": "run_to_completion"},
}
#: By group and option, the keys added since the first release, each with the value that stands
#: for the behaviour before it. The option "*" is any, or none chosen.
ADDED_KEYS: dict[tuple[str, str], dict[str, Any]] = {
    ("problem", "dispatch"): {
        "split_by": "name",
        "public_networks": None,
        "experience": {},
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
    },
    ("problem", "stochastic_program"): {
        "time_from": "dates",
        "confirm": [],
        "constant": None,
        "opposite_signs": None,
        "allow_unusual": False,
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
    },
    ("model", "linear"): {"scale_features": True, "start": "zero"},
    ("model", "mlp"): {"scale_features": True},
}
#: The added keys of problems whose default is not the old behaviour.
NEW_DEFAULTS = {
    "problem.intercepts",
    "problem.start",
    "problem.decoder",
    "problem.heuristic",
    "problem.experience",
    "problem.public_networks",
    "problem.split_by",
    "problem.judged_by",
    "problem.time_from",
    "problem.blur_km",
}
#: By added key, the other keys whose default changed when it came.
CHANGED_WITH = {
    "problem.experience": (
        *(f"problem.prizes.{key}" for key in ("scale", "fade", "bonus")),
        "trainer.validate_every",
    )
}
#: By problem, the keys whose default has changed, each with its old value and its new one.
CHANGED_DEFAULTS = {
    "linear_program": {"problem.split_by": ("random", "auto")},
    "warcraft": {"trainer.precision": ("auto", "float32")},
}
#: By problem, the options that were the default in the first release, and are no longer.
FORMER_DEFAULTS = {"warcraft": {"model": "resnet"}}


def added_keys(choices: Mapping[str, Any]) -> list[tuple[str, str, Any]]:
    """The group, key and old value of each added key that goes with these choices."""
    return [
        (group, key, copy.deepcopy(value))
        for (group, option), keys in ADDED_KEYS.items()
        if option in ("*", choices.get(group))
        for key, value in keys.items()
    ]


def is_added_default(group: str, key: str, value: Any) -> bool:
    """Whether code that was written before this key existed can do without it."""
    return any(
        group == its_group and key in keys and keys[key] == value
        for (its_group, _), keys in ADDED_KEYS.items()
    )


def _path_today(module: str, name: str) -> str:
    new_name = _RENAMED.get(module.removeprefix("inferopt."), {}).get(name, name)
    return f"inferopt.{new_name}" if "." in new_name else f"{MOVED_MODULES[module]}.{new_name}"


_RELEASED_MODULES = {new: old for old, new in MOVED_MODULES.items()}
_RELEASED_NAMES = {
    _path_today(f"inferopt.{module}", name): f"inferopt.{module}.{name}"
    for module, names in _RENAMED.items()
    for name in names
}


def released_spelling(target: str) -> str:
    """The dotted path under which a class or a function was first released."""
    module, _, name = target.rpartition(".")
    if module == "inferopt.layers" and name in _CRITERIA:
        return released_spelling(f"inferopt.runner.training.criteria.{_CRITERIA[name]}")
    if target in _RELEASED_NAMES:
        return _RELEASED_NAMES[target]
    return f"{_RELEASED_MODULES[module]}.{name}" if module in _RELEASED_MODULES else target


def criterion_key_today(key: str) -> str:
    """Where a checkpoint's entry goes that `loss=mse` or `loss=expected_cost` used to write."""
    return "loss." + key.removeprefix("risk.")


class _MovedModules(importlib.abc.MetaPathFinder, importlib.abc.Loader):
    """Answers an old path with the very module of today, so that patches reach the real code."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        return importlib.util.spec_from_loader(name, self) if name in MOVED_MODULES else None

    def exec_module(self, placeholder: ModuleType) -> None:
        old_path = placeholder.__name__
        module = importlib.import_module(MOVED_MODULES[old_path])
        for name in _RENAMED.get(old_path.removeprefix("inferopt."), {}):
            setattr(module, name, moved_name(old_path, name))
        # Python returns whatever it finds here once the loader is done.
        sys.modules[old_path] = module


sys.meta_path.append(_MovedModules())


def moved_module(package: str, name: str) -> ModuleType:
    """For a package's `__getattr__`, as `inferopt.layers.batch` needed no import of its own."""
    if f"{package}.{name}" not in MOVED_MODULES:
        raise AttributeError(f"module {package!r} has no attribute {name!r}")
    return importlib.import_module(f"{package}.{name}")


def moved_name(module: str, name: str) -> Any:
    """What a released name is today. A module that has given some up has this as `__getattr__`."""
    if name not in _RENAMED[module.removeprefix("inferopt.")]:
        raise AttributeError(f"module {module!r} has no attribute {name!r}")
    home, _, new_name = _path_today(module, name).rpartition(".")
    return getattr(importlib.import_module(home), new_name)


def renamed_arguments(new_names: Mapping[str, str]) -> Callable[[Function], Function]:
    """Let a function take arguments by their released names, which `new_names` maps to today's.

    Its signature lists them too, for programs that look there before they call it.
    """

    def decorate(function: Function) -> Function:
        @wraps(function, updated=())
        def renaming(*arguments: Any, **named: Any) -> Any:
            renamed = {new: named.pop(old) for old, new in new_names.items() if old in named}
            return function(*arguments, **named | renamed)

        signature = inspect.signature(getattr(function, "py_func", function))
        aliases = [
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=...)
            for name in new_names
        ]
        listed = signature.replace(parameters=[*signature.parameters.values(), *aliases])
        vars(renaming).update(__signature__=listed, renamed_arguments=new_names)
        return cast(Function, renaming)

    return decorate


def renamed_field(old: str, new: str) -> Callable[[Class], Class]:
    """Let a dataclass take and give one of its fields by its released name."""

    def decorate(cls: Any) -> Any:
        cls.__init__ = renamed_arguments({old: new})(cls.__init__)
        setattr(cls, old, property(attrgetter(new), lambda self, value: setattr(self, new, value)))
        return cls

    return decorate
