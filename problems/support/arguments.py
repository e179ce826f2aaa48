"""A problem's arguments: which were given, and the defaults that its config holds for the rest."""

import inspect
from collections.abc import Callable, Mapping
from functools import cache, wraps
from typing import Any

from inferopt.configs.files import BUILT_IN, flatten, merged, read_yaml, tuned_settings
from inferopt.problems.support.errors import InputError, as_input_errors, unknown
from inferopt.problems.support.in_memory import MemoryFolder, as_config_value

Constructor = Callable[..., None]

SPLITS = ("train", "val", "test")
_GIVEN = "_given_arguments"
_OPTIONS: dict[Constructor, str] = {}


class RemembersArguments:
    """So that a model can store how its problem was made, and make it again."""

    def __new__(cls, *args: Any, **kwargs: Any) -> Any:
        problem = super().__new__(cls)
        vars(problem)[_GIVEN] = args, kwargs
        return problem


def given_arguments(problem: RemembersArguments) -> dict[str, Any]:
    """By name, those with which it was constructed."""
    args, kwargs = vars(problem)[_GIVEN]
    names = list(inspect.signature(type(problem).__init__).parameters)[1:]
    return dict(zip(names, args, strict=False)) | kwargs


def option_of(kind: type) -> str | None:
    """The built-in config whose keys are this class's arguments, if there is one."""
    return _OPTIONS.get(vars(next(c for c in kind.__mro__ if "__init__" in vars(c)))["__init__"])


def defaults_from(option: str) -> Callable[[Constructor], Constructor]:
    """Decorate a constructor, whose defaults then are those of `configs/problem/OPTION.yaml`.

    Any argument that names a file may then be a DataFrame or a model instead.
    """

    def decorate(construct: Constructor) -> Constructor:
        signature = inspect.signature(construct)
        names = list(signature.parameters)[1:]

        @wraps(construct)
        def with_defaults(self: Any, /, *args: Any, **kwargs: Any) -> None:
            for name in kwargs:
                if name not in names:
                    raise InputError(f"problem: {unknown('key', name, names)}")
            given = dict(signature.bind_partial(self, *args, **kwargs).arguments)
            del given["self"]
            given = as_keys(given)
            if option_of(type(self)) == option:
                vars(self)[_GIVEN] = (), given
            with as_input_errors("problem", names):
                construct(self, **_completed(option, given))

        defaults = {k: None if isinstance(v, Mapping) else v for k, v in _config(option).items()}
        shown = [
            each.replace(default=defaults.get(each.name, each.empty))
            for each in signature.parameters.values()
        ]
        vars(with_defaults)["__signature__"] = signature.replace(parameters=shown)
        _OPTIONS[with_defaults] = option
        return with_defaults

    return decorate


def as_keys(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """Arguments as a config would hold them. A `data` that is no mapping of keys is `data.path`."""
    keys = {
        name: as_config_value(value) if name.endswith(("_path", "_file")) else value
        for name, value in arguments.items()
    }
    if (data := keys.pop("data", None)) is None:
        return keys
    data = dict(data) if isinstance(data, Mapping) else {"path": data}
    if tables := {split: data.pop(split) for split in SPLITS if split in data}:
        data = {f"n_{split}": len(tables.get(split, ())) for split in SPLITS} | data
        data["path"] = MemoryFolder.of(tables)
    if "path" in data:
        data["path"] = as_config_value(data["path"])
    return keys | {"data": data}


def _completed(option: str, given: Mapping[str, Any]) -> dict[str, Any]:
    defaults = dict(_config(option))
    rules = defaults.pop("meta")["tuned"]
    del defaults["_target_"]
    # None stands for a group of keys that was left out, as in columns=None.
    given = {
        name: value
        for name, value in given.items()
        if value is not None or not isinstance(defaults[name], Mapping)
    }
    for key in given.get("data", ()):
        if key not in defaults["data"]:
            raise InputError(f"problem.data: {unknown('key', key, defaults['data'])}")
    tuned = tuned_settings(rules, dict(flatten({"problem": merged(defaults, given)})))
    return merged(defaults, tuned.get("problem", {}), given)


@cache
def _config(option: str) -> dict[str, Any]:
    return read_yaml((BUILT_IN / "problem" / f"{option}.yaml").read_bytes())
