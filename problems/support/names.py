"""Users' names for things: their order, and a few of them for a message."""

import hashlib
import re
from collections.abc import Mapping, Sequence
from typing import Any


def natural(text: str) -> tuple[list[Any], str]:
    """A key that puts slot2 before slot10."""
    parts = re.split(r"([0-9]{1,18})", text)
    return [int(part) if index % 2 else part for index, part in enumerate(parts)], text


def some_of(names: Sequence[str], count: int = 4) -> str:
    """Such as "a, b, c, d and 7 more"."""
    return ", ".join(names[:count]) + f" and {len(names) - count:,} more" * (len(names) > count)


def counted(count: int, noun: str) -> str:
    """Such as "1 day", or "1,200 days"."""
    return f"{count:,} {noun}{'s' * (count != 1)}"


def describe_splits(how: str, names: Mapping[str, Sequence[str]]) -> str:
    """Such as "Split in time: 3 train (a to c), 1 val (d).", from each split's names in order."""
    parts = [
        f"{len(each):,} {split} ({' to '.join(dict.fromkeys([each[0], each[-1]]))})"
        for split, each in names.items()
        if each
    ]
    return f"Split {how}: {', '.join(parts)}."


def masked(name: str) -> str:
    """A digest by which an exported model knows a name again, without holding it."""
    return hashlib.sha256(name.encode(errors="replace")).hexdigest()[:16]
