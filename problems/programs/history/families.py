"""Families of names that differ in their number alone, such as sold_0 to sold_23."""

import re
from collections.abc import Sequence

from inferopt.problems.tables.layout import column_key

# Pyomo wraps a constraint's name as c_e_NAME_, and linopy ends each name in its own number.
_NUMBERED = re.compile(r"(?:c_[elu]_)?(.*?[^\W\d_].*?)[\W_]*(\d+)[\W_]*?(?:#\d+)?")


def families_of(names: Sequence[str]) -> dict[str, dict[int, str]]:
    """By its stem, each family's names, under their numbers and in the order of those."""
    found: dict[str, dict[int, str]] = {}
    for name in names:
        if match := _NUMBERED.fullmatch(name):
            found.setdefault(match[1], {})[int(match[2])] = name
    return {stem: dict(sorted(family.items())) for stem, family in found.items()}


def family_named(stem: str, names: Sequence[str]) -> list[str]:
    """The names of one family, in order, or none. Letter case and punctuation may differ."""
    families = families_of(names)
    alike = [key for key in families if column_key(key) == column_key(stem)]
    key = stem if stem in families else next(iter(alike), None)
    return [] if key is None else list(families[key].values())
