"""Command-line overrides, in Hydra's syntax."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override
from hydra.errors import HydraException

from inferopt.configs.files import flatten
from inferopt.learning.options.catalog import GROUPS
from inferopt.problems.support.errors import InputError, unknown

_HEADERS = ("problem.columns.", "problem.series.", "problem.current.")
_QUOTES = ("'", '"')
# The problem itself checks the keys under these.
_OPEN_KEYS = (*_HEADERS, "problem.chosen.")
# Their values are names of the user's columns, variables or constraints.
_NAME_LISTS = ("ignore", "categorical", "confirm", "negate", "first_stage", "past_only", "time")


class UnknownKey(InputError):
    key = ""


def parse(lines: Sequence[str]) -> list[Override]:
    overrides = parse_with_sweeps(lines)
    for line, override in zip(lines, overrides, strict=True):
        if override.is_sweep_override():
            raise InputError(
                f"'{line}' gives several values, but this command takes one. "
                "`inferopt sweep` and `inferopt tune` take several"
            )
    return overrides


def parse_with_sweeps(lines: Sequence[str]) -> list[Override]:
    parser = OverridesParser.create()
    return [_parse_one(parser, line) for line in lines]


def _parse_one(parser: OverridesParser, line: str) -> Override:
    key, equals, value = line.partition("=")
    if not equals and not line.startswith("~"):
        raise InputError(f"'{line}' is not an override: write key=value, such as seed=1")
    # Hydra's grammar rejects brackets, commas and most letters outside ASCII in a bare value,
    # and reads a folder named 007 as a number. Paths and headers are taken as typed.
    is_text = key.endswith(("path", "_file")) or key.lstrip("+").startswith(_HEADERS)
    if is_text and value != "null" and not value.startswith(("'", '"')):
        line = f"{key}={quoted(value)}"
    try:
        return parser.parse_override(line)
    except HydraException as error:
        if key.lstrip("+").removeprefix("problem.") in _NAME_LISTS:
            with suppress(HydraException):
                return parser.parse_override(f"{key}={_with_names_quoted(value)}")
        raise InputError(f"cannot read the override '{line}': {error}") from error


def _with_names_quoted(value: str) -> str:
    """A name such as größe, or a list such as [größe,x[1,2]], in a form that Hydra takes."""
    if not (value.startswith("[") and value.endswith("]")):
        return quoted(value)
    names = re.findall(r"""(?:\[[^]]*\]|\([^)]*\)|'[^']*'|"[^"]*"|[^,])+""", value[1:-1])
    names = [name.strip() for name in names]
    return f"[{','.join(name if name[:1] in _QUOTES else quoted(name) for name in names)}]"


def escaped(text: str) -> str:
    """The spelling in which OmegaConf reads the text as it is, and looks nothing up."""
    return re.sub(r"(\\*)\$\{", r"\1\1\\${", text)


def unescaped(text: str) -> str:
    return re.sub(r"(\\*)\$\{", lambda found: "\\" * (len(found[1]) // 2) + "${", text)


def quoted(text: str) -> str:
    """The text as a value in an override."""
    doubled = re.sub(r"\\+(?='|\Z)", lambda found: 2 * found[0], escaped(text))
    return "'" + doubled.replace("'", "\\'") + "'"


def chosen_options(overrides: Sequence[Override]) -> dict[str, str]:
    """The options picked for config groups, such as {"layer": "perturbed_add"}."""
    return {o.key_or_group: str(o.value()) for o in overrides if o.key_or_group in GROUPS}


def value_overrides(overrides: Sequence[Override]) -> list[Override]:
    return [override for override in overrides if override.key_or_group not in GROUPS]


def problem_keys(lines: Sequence[str]) -> set[str]:
    """The problem's keys that these overrides set, such as "model_file"."""
    keys = (override.key_or_group for override in parse(lines))
    return {key.removeprefix("problem.") for key in keys if key.startswith("problem.")}


def require_known_keys(config: Mapping[str, Any], overrides: Sequence[Override]) -> None:
    known = set(GROUPS)
    for key, _ in flatten(config):
        parts = key.split(".")
        known.update(".".join(parts[: end + 1]) for end in range(len(parts)))
    for override in overrides:
        if any(override.key_or_group.startswith(key) and key[:-1] in known for key in _OPEN_KEYS):
            continue
        if not (override.is_add() or override.is_force_add() or override.key_or_group in known):
            offered = (key for key in known if not key.endswith("_"))
            error = UnknownKey(str(unknown("key", override.key_or_group, offered)))
            error.key = override.key_or_group
            raise error
