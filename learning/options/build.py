"""Making objects from config nodes that name a `_target_`."""

import json
import pkgutil
from collections.abc import Mapping
from functools import lru_cache, partial, reduce, update_wrapper
from pathlib import Path
from typing import Any

from inferopt.configs.files import merged
from inferopt.learning.options.own_class import (
    FOLDER,
    SOURCE,
    constructor_parameters,
    file_of,
    load_class,
)
from inferopt.learning.options.user_errors import describe_failure
from inferopt.problems.support.errors import InputError, as_input_errors

#: In place of `_target_`, the class of an object that was given in Python and cannot be made again.
OBJECT = "_object_"
#: Marks a class that was given in Python. Such a network is called as one in a user's file is.
GIVEN = "_given_"
#: By group, its keyword in `DecisionModel`, where the two differ.
KEYWORDS = {"model": "network"}


class UntrustedCode(InputError):
    """A stored model names code from outside inferopt, which may run only if it is trusted."""

    def __str__(self) -> str:
        return (
            f"this model names code outside inferopt: {self.args[0]}. If you trust where it came "
            "from, add --trust-code, or in Python trust_code=True"
        )


def build(name: str, node: Mapping[str, Any], **offered: Any) -> Any:
    """Call the node's target with its other keys, and with the `offered` arguments it takes.

    Nested nodes are built first. With `_partial_: true` the target is a function to call later, and
    a null target gives None. A target that refuses its arguments is the user's mistake.
    """
    if OBJECT in node:
        keyword = KEYWORDS.get(name, name)
        raise InputError(
            f"this model was trained with your own {node[OBJECT]}, which its folder cannot hold. "
            f"Give it again, in Python: DecisionModel.load(folder, {keyword}=...)"
        )
    if node.get("_target_", "") is None:
        return None
    target = target_of(node)
    arguments = {
        key: build(f"{name}.{key}", value) if _is_node(value) else value
        for key, value in node.items()
        if key not in ("_target_", "_partial_", SOURCE, FOLDER, GIVEN)
    }
    if node.get("_partial_"):
        return update_wrapper(partial(target, **arguments), target, updated=())
    if SOURCE not in node:
        with as_input_errors(name, node):
            return call(target, offered, arguments)
    try:
        return call(target, offered, arguments)
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"{name}: {describe_failure(error) or error}") from error


def call(target: Any, offered: Mapping[str, Any], arguments: Mapping[str, Any]) -> Any:
    """Call it with these arguments, and with those of the `offered` ones that it names."""
    accepted = constructor_parameters(target)
    return target(**{key: offered[key] for key in offered if key in accepted} | dict(arguments))


def targets_of_problem(values: Mapping[str, Any]) -> list[str]:
    """What the examples of a `problem=FILE.py:CLASS` hold, from the values of its dotted keys."""
    node: dict[str, Any] = {}
    for key, value in values.items():
        group, *path = key.split(".")
        if group == "problem" and path and path[0] != "meta":
            if isinstance(value, str) and value == "???":
                raise InputError(f"{key} has no default: give it a value")
            node = merged(node, reduce(lambda inner, name: {name: inner}, path[::-1], value))
    known = constructor_parameters(target_of(node))
    node = {key: value for key, value in node.items() if key in known or key.startswith("_")}
    return list(_targets_of(json.dumps(node), file_of(node["_target_"])))


@lru_cache(16)  # a sweep asks for each of its runs
def _targets_of(node: str, file: Path) -> tuple[str, ...]:
    return tuple(build("problem", json.loads(node)).targets())


def target_of(node: Mapping[str, Any]) -> Any:
    """What a node's `_target_` names: something to import, or a class in the node's own source."""
    if SOURCE in node:
        return load_class(node["_target_"], node[SOURCE], folder=node.get(FOLDER))
    return locate(node.get("_target_"))


def locate(target: object) -> Any:
    try:
        return pkgutil.resolve_name(str(target))
    except (ImportError, AttributeError, ValueError) as error:
        raise InputError(f"cannot import {target}: {error}") from error


def is_own_code(node: Any, base: type) -> bool:
    """Whether a stored node names one of our subclasses of `base`, and nothing else."""
    target = node.get("_target_") if isinstance(node, Mapping) else None
    if not isinstance(target, str) or not target.startswith("inferopt.") or SOURCE in node:
        return False
    # The prefix proves nothing alone: our modules import other packages' names.
    found = locate(target)
    is_ours = isinstance(found, type) and found.__module__.startswith("inferopt.")
    return is_ours and issubclass(found, base) and not any(map(_is_node, node.values()))


def require_own_code(node: Mapping[str, Any], base: type) -> None:
    """Raise `InputError` if building a stored node would run code from outside inferopt."""
    if OBJECT in node or is_own_code(node, base):
        return
    target = next(filter(_is_node, node.values()), node).get("_target_")
    raise UntrustedCode(target)


def _is_node(value: Any) -> bool:
    return isinstance(value, Mapping) and "_target_" in value
