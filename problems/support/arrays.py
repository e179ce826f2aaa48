"""Arrays in users' .npy files and in stored models. Nothing is ever unpickled."""

import base64
import io
from collections.abc import Callable, Mapping
from pathlib import Path
from tokenize import TokenError
from typing import TypeVar

import numpy as np

from inferopt.problems.support.errors import InputError
from inferopt.problems.support.in_memory import MemoryFile

Built = TypeVar("Built")


def open_array(path: Path) -> np.ndarray:
    """Memory-map a .npy file of numbers."""
    if not is_npy(path):
        raise InputError(f"{path} is not a NumPy .npy file; save one array with numpy.save")
    try:
        array = _load(path)
    except (ValueError, EOFError, SyntaxError, TokenError) as error:
        reason = "holds Python objects" if "object" in str(error) else "is truncated or damaged"
        raise InputError(f"{path} {reason} ({error})") from error
    if array.dtype.kind not in "buif":
        raise InputError(f"{path} must hold real numbers, not {array.dtype}")
    return np.asarray(array)


def _load(path: Path) -> np.ndarray:
    if isinstance(path, MemoryFile):
        return np.load(path.open(), allow_pickle=False)
    return np.load(path, mmap_mode="r", allow_pickle=False)


def is_npy(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(len(np.lib.format.MAGIC_PREFIX)) == np.lib.format.MAGIC_PREFIX


def arrays_as_text(arrays: Mapping[str, np.ndarray]) -> str:
    """A compressed .npz in base 64, for arrays that are far too long for lists in JSON."""
    file = io.BytesIO()
    np.savez_compressed(file, allow_pickle=False, **arrays)
    return base64.b64encode(file.getvalue()).decode()


def from_text(text: str, build: Callable[[Mapping[str, np.ndarray]], Built]) -> Built:
    """What `build` makes of the arrays that `arrays_as_text` wrote into a stored model."""
    try:
        with np.load(io.BytesIO(base64.b64decode(text))) as arrays:
            return build(arrays)
    except Exception as error:  # damage shows as many kinds of error
        raise InputError(f"a regression in the stored model is damaged: {error!r}") from error


def with_prefix(arrays: Mapping[str, np.ndarray], prefix: str) -> dict[str, np.ndarray]:
    """Those whose names have this prefix, without it."""
    return {key.removeprefix(prefix): arrays[key] for key in arrays if key.startswith(prefix)}
