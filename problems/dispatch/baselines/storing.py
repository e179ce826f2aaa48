"""A tuned baseline as JSON, so that a stored model decides with it and needs no training file."""

from collections.abc import Callable, Mapping
from dataclasses import fields
from typing import Any

import torch
from torch import nn

from inferopt.problems.dispatch.baselines import policies
from inferopt.problems.dispatch.baselines.policies import Classifier, Experienced, Rule
from inferopt.problems.dispatch.baselines.tuning import GRIDS
from inferopt.problems.dispatch.search.effort import Effort
from inferopt.problems.support.arrays import arrays_as_text, from_text

_RULES: list[Any] = [policies.Greedy, policies.Lazy, *GRIDS]
_KINDS = {kind.__name__: kind for kind in _RULES}


def rule_as_json(rule: Rule) -> dict[str, Any]:
    """Without its effort, which stays a setting of the command."""
    if isinstance(rule, Experienced):
        return rule_as_json(rule.rule) | {"experience": list(rule.weights)}
    names = [field.name for field in fields(rule) if field.name not in ("effort", "network")]
    stored = {
        "kind": type(rule).__name__,
        "settings": {name: getattr(rule, name) for name in names},
    }
    if isinstance(rule, Classifier):
        weights = {name: value.numpy() for name, value in rule.network.state_dict().items()}
        stored["network"] = arrays_as_text(weights)
    return stored


def rule_from_json(
    stored: Mapping[str, Any], effort: Effort, new_network: Callable[[], nn.Module]
) -> Rule:
    """The inverse of `rule_as_json`."""
    settings = dict(stored["settings"])
    if "network" in stored:
        settings["network"] = new_network()
        weights = from_text(stored["network"], dict)
        settings["network"].load_state_dict({k: torch.from_numpy(v) for k, v in weights.items()})
    rule = _KINDS[stored["kind"]](effort, **settings)
    if "experience" in stored:
        return Experienced(effort, rule=rule, weights=tuple(stored["experience"]))
    return rule
