"""Making objects from config nodes that name a `_target_`."""

import inspect
import pkgutil
from collections.abc import Mapping
from functools import partial, update_wrapper
from typing import Any

from inferopt.problems.support.errors import InputError
from inferopt.runner.configuration.own_class import SOURCE, describe_failure, load_class


def build(name: str, node: Mapping[str, Any], **offered: Any) -> Any:
    """Call the node's target with its other keys, and with the `offered` arguments it takes.

    Nested nodes are built first. With `_partial_: true` the target is a function to call later, and
    a null target gives None. A target that refuses its arguments is the user's mistake.
    """
    if node.get("_target_", "") is None:
        return None
    target = target_of(node)
    arguments = {
        key: build(f"{name}.{key}", value) if _is_node(value) else value
        for key, value in node.items()
        if key not in ("_target_", "_partial_", SOURCE)
    }
    if node.get("_partial_"):
        return update_wrapper(partial(target, **arguments), target, updated=())
    accepted = inspect.signature(target).parameters
    arguments = {key: value for key, value in offered.items() if key in accepted} | arguments
    try:
        return target(**arguments)
    except InputError:
        raise
    except Exception as error:
        if SOURCE in node:
            raise InputError(f"{name}: {describe_failure(error, node['_target_'])}") from error
        if not isinstance(error, TypeError | ValueError):
            raise
        message = str(error)
        names_a_key = message.split(" ")[0].split(".")[0] in node
        raise InputError(f"{name}.{message}" if names_a_key else f"{name}: {message}") from error


def target_of(node: Mapping[str, Any]) -> Any:
    """What a node's `_target_` names: something to import, or a class in the node's own source."""
    if SOURCE in node:
        return load_class(node["_target_"], node[SOURCE])
    return locate(node.get("_target_"))


def locate(target: object) -> Any:
    try:
        return pkgutil.resolve_name(str(target))
    except (ImportError, AttributeError, ValueError) as error:
        raise InputError(f"cannot import {target}: {error}") from error


def require_own_code(node: Any, base: type) -> None:
    """Refuse a stored node unless it names one of our subclasses of `base`, and nothing else."""
    target = node.get("_target_") if isinstance(node, Mapping) else None
    if isinstance(target, str) and target.startswith("inferopt.") and SOURCE not in node:
        # The prefix proves nothing alone: our modules import other packages' names.
        found = locate(target)
        is_ours = isinstance(found, type) and found.__module__.startswith("inferopt.")
        nested = [value for value in node.values() if _is_node(value)]
        if is_ours and issubclass(found, base) and not nested:
            return
        target = nested[0]["_target_"] if nested else target
    raise InputError(
        f"this model names code outside inferopt: {target}. "
        "If you trust where it came from, add --trust-code"
    )


def _is_node(value: Any) -> bool:
    return isinstance(value, Mapping) and "_target_" in value
