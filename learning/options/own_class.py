"""`FILE.py:CLASS`: a user's problem, network, layer or loss as an option, with no YAML.

The file's text goes into the config. So it reaches every worker, a resumed run keeps the code that
it began with, and a changed file makes another config, whose runs are done again.
"""

import hashlib
import importlib.util
import inspect
import linecache
import re
import sys
from collections.abc import Mapping
from functools import cache, partial
from numbers import Real
from pathlib import Path
from types import ModuleType
from typing import Any

from inferopt.learning.options.user_errors import describe_failure
from inferopt.learning.options.user_imports import MODULE_PREFIX, import_from
from inferopt.problems.support.errors import InputError, existing_file, unknown

OWN_GROUPS = ("layer", "loss", "model", "problem")
#: The key in a config's node that holds the text of the file.
SOURCE = "_source_"
#: The key of the folder whose modules the file imports, where that is not the file's own.
FOLDER = "_folder_"
_FORM = re.compile(r"(.+\.py)(?::(\w*))?")
_SUPPLIED = {
    "loss": ("oracle", "layer", "problem"),
    "layer": ("oracle", "problem", "seed"),
    "model": ("problem", "in_features", "out_features"),
    "problem": (),
}
_NAMES_OF_BASES = {
    "Module": "torch.nn.Module",
    "Problem": "inferopt.problems.Problem",
    "object": "object",
}


def is_own(group: str, option: object) -> bool:
    """Whether an option names a file, and not a config."""
    return group in OWN_GROUPS and bool(_FORM.fullmatch(str(option)))


def digest(source: str) -> str:
    """Tells two versions of a file apart."""
    return hashlib.sha256(source.encode()).hexdigest()[:12]


def file_of(target: str) -> Path:
    """The file of a `FILE.py:CLASS`."""
    return Path(_parts(target)[0]).expanduser().resolve()


def content_of(group: str, option: str) -> dict[str, Any]:
    """What a YAML file would say: the class's arguments, and the `meta` that it implies."""
    file = existing_file(Path(_parts(option)[0]).expanduser())
    try:
        source = importlib.util.decode_source(file.read_bytes())
    except (SyntaxError, UnicodeDecodeError) as error:
        raise InputError(f"{file} cannot be read as Python. Save it as UTF-8: {error}") from error
    kind = load_class(option, source, _base_of(group))
    parameters = constructor_parameters(kind)
    arguments = {
        name: "???" if parameter.default is parameter.empty else parameter.default
        for name, parameter in parameters.items()
        if name not in _SUPPLIED[group]
        and (parameter.default is parameter.empty or is_plain(parameter.default))
    }
    meta = implied_meta(group, kind, parameters) | {"search": _search_of(kind, arguments)}
    return {"_target_": option, **arguments, SOURCE: source, "meta": meta}


def implied_meta(
    group: str, kind: type | None, parameters: Mapping[str, inspect.Parameter]
) -> dict[str, Any]:
    """The `meta` of a user's part, from its class if that is known, and from what it is made of."""
    if group == "oracle":
        return {"states_constraints": True}  # if it does not, the loss will say so
    if group == "model":
        return {}
    if group == "problem":
        return {"targets_from": "inferopt.learning.options.build.targets_of_problem"}
    meta = _loss_meta(kind, parameters) if group == "loss" else _layer_meta(kind)
    return meta | {"changes_sign": "oracle" in parameters}


def load_class(target: str, source: str, base: type = object, folder: str | None = None) -> type:
    """Run the source of a `FILE.py:CLASS`, once in each process, and return that class."""
    file, name = _parts(target)
    place = file_of(target) if folder is None else Path(folder, Path(file).name)
    # As for a script, the files beside it can be imported.
    if import_from(place.parent):
        _module.cache_clear()
    module = _module(file, source, place)
    offered = [
        key
        for key, value in vars(module).items()
        if inspect.isclass(value) and issubclass(value, base)
    ]
    if name in offered:
        return getattr(module, name)
    if hasattr(module, name):
        raise InputError(f"{target} must be a subclass of {_NAMES_OF_BASES[base.__name__]}")
    own = [key for key in offered if getattr(module, key).__module__ == module.__name__]
    if not name:
        raise InputError(f"name a class too, as in {file}:{next(iter(own), 'CLASS')}")
    raise InputError(f"{file}: {unknown('class', name, own)}")


def constructor_parameters(kind: Any) -> dict[str, inspect.Parameter]:
    """A problem's `__new__` takes any arguments, and would hide those of its `__init__`."""
    if not inspect.isclass(kind):
        return _named_parameters(kind)
    return _named_parameters(partial(kind.__init__, None))


def _base_of(group: str) -> type:
    from torch import nn

    from inferopt.problems import Problem

    return Problem if group == "problem" else nn.Module


def _parts(target: str) -> tuple[str, str]:
    file, colon, name = target.rpartition(".py:")
    return (f"{file}.py", name) if colon else (target, "")


@cache
def _module(file: str, source: str, place: Path) -> ModuleType:
    """The same text in another `place` may import other files, and so is another module."""
    module = ModuleType(f"{MODULE_PREFIX}{digest(f'{place} {source}')}")
    module.__file__, sys.modules[module.__name__] = file, module
    # A traceback then shows the lines that ran, even if the file has changed or is gone.
    linecache.cache[file] = len(source), None, source.splitlines(keepends=True), file
    try:
        exec(compile(source, file, "exec", dont_inherit=True), vars(module))
    except Exception as error:
        raise InputError(describe_failure(error) or f"{file}: {error!r}") from error
    return module


def _named_parameters(function: Any) -> dict[str, inspect.Parameter]:
    parameters = inspect.signature(function).parameters
    starred = inspect.Parameter.VAR_POSITIONAL, inspect.Parameter.VAR_KEYWORD
    return {name: each for name, each in parameters.items() if each.kind not in starred}


def is_plain(value: Any) -> bool:
    """Whether a config can hold it. Other defaults, such as functions, are left to the class."""
    if isinstance(value, dict):
        return all(isinstance(key, str) and is_plain(item) for key, item in value.items())
    if isinstance(value, list | tuple):
        return all(map(is_plain, value))
    return type(value) in (type(None), bool, int, float, str)


def _loss_meta(kind: Any, parameters: Mapping[str, inspect.Parameter]) -> dict[str, Any]:
    asked = {} if kind is None else _named_parameters(kind.forward)
    meta: dict[str, Any] = {"layer_kinds": ["none"], "layer_reason": "has no argument 'layer'"}
    if "layer" in parameters:
        meta["layer_kinds"] = ["probabilistic", "surrogate"]
        if parameters["layer"].default is None:
            meta["layer_kinds"].append("none")
        meta["layer_reason"] = "needs a layer"
    for target in ("y_true", "theta_true"):
        if target in asked and asked[target].default is inspect.Parameter.empty:
            meta["target"] = target
    return meta


def _layer_meta(kind: Any) -> dict[str, Any]:
    from inferopt.layers.core.layer import ProbabilisticLayer

    if kind is None:
        return {"kind": "probabilistic"}  # if it is not, the loss will say so
    try:
        inspect.signature(kind.forward).bind("self", "theta", "instances")
    except TypeError:
        raise InputError(
            f"layer: {kind.__name__}.forward must take θ and the instances: "
            "forward(self, theta, instances=None)"
        ) from None
    return {"kind": "probabilistic" if issubclass(kind, ProbabilisticLayer) else "surrogate"}


def _search_of(kind: type, arguments: Mapping[str, Any]) -> dict[str, list[float]]:
    search, name = getattr(kind, "search", {}), f"{kind.__name__}.search"
    if not isinstance(search, Mapping):
        raise InputError(f"{name} must map arguments to ranges, as in {{'weight': (0.01, 1.0)}}")
    for key, ends in search.items():
        if key not in arguments:
            raise InputError(f"{name}: {unknown('argument', key, arguments)}")
        is_pair = (
            isinstance(ends, list | tuple) and [isinstance(e, Real) for e in ends] == [True] * 2
        )
        if not (is_pair and 0 < ends[0] < ends[1] < float("inf")):
            raise InputError(f"{name}: '{key}' needs two ends above 0, for a log scale; got {ends}")
    return {key: list(ends) for key, ends in search.items()}
