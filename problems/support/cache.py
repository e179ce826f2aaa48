"""The on-disk cache of generated instances and their labels."""

import hashlib
import json
import os
import shutil
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from filelock import FileLock
from platformdirs import user_cache_path

from inferopt.problems.support.atomic import replacing

Arrays = Mapping[str, Any]
_NAMES = "_names"


def cache_folder() -> Path:
    chosen = os.environ.get("INFEROPT_CACHE")
    return Path(chosen).expanduser() if chosen else user_cache_path("inferopt")


def generated_folder() -> Path:
    return cache_folder() / "generated"


def downloads_folder() -> Path:
    return cache_folder() / "downloads"


def cached_arrays(problem: str, key: Mapping[str, Any], build: Callable[[], Arrays]) -> Arrays:
    """The arrays stored under `key`, built first if they are missing or damaged.

    The key must hold everything the arrays depend on, the generator's version included.
    """
    digest = hashlib.sha256(json.dumps(key, sort_keys=True).encode()).hexdigest()[:24]
    path = generated_folder() / problem / f"{digest}.npz"
    if (arrays := _read(path)) is not None:
        return arrays
    path.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(path.with_suffix(".lock")):
        if (arrays := _read(path)) is None:
            arrays = {name: np.asarray(value) for name, value in build().items()}
            with replacing(path) as temporary:
                np.savez(temporary, allow_pickle=False, **arrays, **{_NAMES: sorted(arrays)})
        return arrays


def _read(path: Path) -> dict[str, np.ndarray] | None:
    try:
        with path.open("rb") as file, np.load(file) as stored:
            arrays = dict(stored)
        # The archive checks each array, but not that its list of them is whole.
        return arrays if arrays.pop(_NAMES).tolist() == sorted(arrays) else None
    except Exception:  # damage shows as many kinds of error
        return None


def folder_bytes(folder: Path) -> int:
    return sum(path.stat().st_size for path in folder.rglob("*") if path.is_file())


def clear(folder: Path) -> int:
    """Delete one of the cache's folders, and return the bytes freed."""
    size = folder_bytes(folder)
    if folder.exists():
        shutil.rmtree(folder)
    return size
