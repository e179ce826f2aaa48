"""Users' names for things: their order, and a few of them for a message."""

import re
from collections.abc import Sequence
from typing import Any


def natural(text: str) -> tuple[list[Any], str]:
    """A key that puts slot2 before slot10."""
    parts = re.split(r"([0-9]{1,18})", text)
    return [int(part) if index % 2 else part for index, part in enumerate(parts)], text


def some_of(names: Sequence[str], count: int = 4) -> str:
    """Such as "a, b, c, d and 7 more"."""
    return ", ".join(names[:count]) + f" and {len(names) - count:,} more" * (len(names) > count)
