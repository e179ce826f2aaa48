"""The forms in which a user's own data comes with a batch, as one item per instance."""

from collections.abc import Mapping, Sequence
from typing import Any

from torch import Tensor


def one_per_instance(instances: Any, size: int) -> Sequence[Any]:
    """From a sequence, a DataFrame, or the dict or tuple that a DataLoader collates."""
    if hasattr(instances, "iloc"):
        instances = instances.to_dict("records") if instances.ndim == 2 else instances.tolist()
    elif isinstance(instances, Mapping) or (
        len(instances) != size and _is_collated(instances, size)
    ):
        return _uncollated(instances, size, "instances")
    if len(instances) != size:
        raise ValueError(f"got {len(instances)} instances for a batch of {size}")
    return instances


def _is_collated(value: Any, size: int) -> bool:
    """A DataLoader turns each instance's tuple into one tuple of batches."""

    def is_batch(part: Any) -> bool:
        is_texts = isinstance(part, tuple) and all(isinstance(text, str) for text in part)
        return (is_texts or (isinstance(part, Tensor) and part.ndim > 0)) and len(part) == size

    return isinstance(value, list | tuple) and len(value) > 0 and all(map(is_batch, value))


def _uncollated(value: Any, size: int, name: str) -> Sequence[Any]:
    if isinstance(value, Mapping):
        fields = {key: _uncollated(part, size, f"{name}[{key!r}]") for key, part in value.items()}
        return [{key: rows[row] for key, rows in fields.items()} for row in range(size)]
    if _is_collated(value, size):
        return list(zip(*value, strict=True))
    is_single = isinstance(value, str) or getattr(value, "ndim", 1) == 0
    if is_single or not hasattr(value, "__len__") or len(value) != size:
        raise ValueError(f"{name} must hold one entry for each of the {size} instances")
    return list(value)
