"""Reading configs without Hydra."""

import copy
import re
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import starmap
from pathlib import Path
from typing import Any

import yaml

BUILT_IN = Path(__file__).parent

Config = dict[str, Any]


class _Loader(yaml.SafeLoader):
    """Reads 1e-3 as a number and a date as text, as Hydra does and YAML 1.1 does not."""


_Loader.add_implicit_resolver(
    "tag:yaml.org,2002:float", re.compile(r"^[-+]?\d[\d_]*(\.[\d_]*)?[eE][-+]?\d+$"), "-+0123456789"
)
_Loader.add_constructor("tag:yaml.org,2002:timestamp", _Loader.construct_yaml_str)


def read_yaml(text: str | bytes) -> Any:
    return copy.deepcopy(_parsed(text))


@lru_cache(256)  # each trial of a search reads the same configs
def _parsed(text: str | bytes) -> Any:
    return yaml.load(text, _Loader)


def flatten(config: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in config.items():
        if isinstance(value, Mapping) and value:
            yield from flatten(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def merged(*configs: Mapping[str, Any]) -> dict[str, Any]:
    """At every depth, a later value wins."""
    result: dict[str, Any] = {}
    for config in configs:
        for key, value in config.items():
            if isinstance(value, Mapping):
                earlier = result.get(key)
                value = merged(earlier if isinstance(earlier, Mapping) else {}, value)
            result[key] = value
    return result


def tuned_settings(rules: Sequence[Mapping[str, Any]], facts: Mapping[str, Any]) -> dict[str, Any]:
    """Merge, in order, those of a problem's `meta.tuned` whose `when` fits.

    `facts` are the option of each group, and the value of each dotted key.
    """

    def fits(key: str, wanted: Any) -> bool:
        return facts.get(key) in (wanted if isinstance(wanted, list) else [wanted])

    fitting = [rule for rule in rules if all(starmap(fits, rule.get("when", {}).items()))]
    return merged(*(rule["set"] for rule in fitting))
