"""Parts of a sequence that may make its items on demand, and so cannot be sliced."""

from collections.abc import Iterator, Sequence
from typing import Any


def batches(items: Sequence[Any], size: int) -> Iterator[list[Any]]:
    """In order. The last may be shorter."""
    for start in range(0, len(items), size):
        yield [items[index] for index in range(start, min(start + size, len(items)))]


def spread_sample(items: Sequence[Any], count: int | None) -> Sequence[Any]:
    """So many items from all over the sequence, as a table is often in the order of time."""
    if count is None or count >= len(items):
        return items
    return [items[number * len(items) // count] for number in range(count)]
