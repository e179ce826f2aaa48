"""Shell completion of overrides: groups, their options, and keys."""

import os
from pathlib import Path
from typing import Any

from inferopt.problems.support.errors import InputError


def complete_override(ctx: Any, incomplete: str) -> list[str]:
    """The words that the one being typed could become. None of a user's code is run."""
    from inferopt.learning.options.catalog import Catalog

    typed, current = _typed_so_far(ctx, incomplete)
    try:
        folder = ctx.params.get("config_dir")
        catalog = Catalog(folder and Path(folder))
        offered = _candidates(catalog, typed, current)
        # After a word that is the only one, a shell adds a blank. So offer what may follow it.
        if len(offered) == 1 and offered[0].endswith(("=", ".")):
            offered += _candidates(catalog, typed, offered[0]) or [f"{offered[0]}VALUE"]
    except (InputError, OSError):
        return []
    # Bash cuts a word at each = and :, and replaces only the part after the last.
    start = len(current) - len(incomplete)
    return [word[start:] for word in offered]


def _candidates(catalog: Any, typed: dict[str, str], current: str) -> list[str]:
    return [word for word in _words(catalog, typed, current) if word.startswith(current)]


def _typed_so_far(ctx: Any, incomplete: str) -> tuple[dict[str, str], str]:
    """The overrides before the cursor, and the whole of the word at it."""
    words = [*(ctx.params.get("overrides") or ()), incomplete]
    if "COMP_WORDS" in os.environ:
        words = [*os.environ["COMP_WORDS"].split(), ""][: int(os.environ["COMP_CWORD"]) + 1]
    line = " ".join(words)
    for sign in "=:":
        line = line.replace(f" {sign} ", sign).replace(f" {sign}", sign)
    *before, current = line.split(" ")
    return dict(word.split("=", 1) for word in before if "=" in word), current


def _words(catalog: Any, typed: dict[str, str], current: str) -> list[str]:
    from inferopt.configs.files import flatten
    from inferopt.learning.options.catalog import ALL_GROUPS, PIPELINE_GROUPS
    from inferopt.learning.options.combinations import PREFERENCES, complete

    chosen = {"problem": "warcraft"} if "problem" not in typed else {}
    for group in ALL_GROUPS:
        if typed.get(group) in catalog.options(group):
            chosen[group] = typed[group]
    key, equals, value = current.partition("=")
    if equals and key in ALL_GROUPS:
        options = catalog.options(key)
        if key in ("model", "oracle") and "problem" in chosen:
            options = catalog.meta("problem", chosen["problem"])[PREFERENCES[key]]
        earlier = value[: value.rfind(",") + 1]
        return [f"{key}={earlier}{option}" for option in options]
    if equals:
        return []
    if "." not in current:
        return ["seed=", "trainer.", *(f"{group}=" for group in ALL_GROUPS if group != "trainer")]
    if "problem" in chosen:
        chosen |= complete(catalog, {g: chosen[g] for g in PIPELINE_GROUPS if g in chosen})
    chosen = {"trainer": "default", "launcher": "local"} | chosen
    nodes = {group: catalog.keys(group, option) for group, option in chosen.items()}
    nodes.pop("experiment", None)
    return [f"{name}=" for name, _ in flatten(nodes) if not name.endswith("_")]
