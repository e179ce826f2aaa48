"""Letting a user's files import those beside them, though two folders use the same names."""

import importlib
import math
import sys
import time
from collections import defaultdict
from contextlib import suppress
from importlib.machinery import PathFinder
from pathlib import Path

#: Each folder that has been made importable, and when that was last done.
_folders: dict[str, float] = {}
_appended: set[str] = set()
#: By folder, the files that have been imported from it, even if they have been forgotten since.
_files: defaultdict[str, set[Path]] = defaultdict(set)


def import_from(folder: str | Path) -> bool:
    """Make the next imports find this folder's modules, as they are now, before another's.

    What is imported already keeps the modules that it got. Returns whether any of this folder's
    own had changed on disk, and so were forgotten.
    """
    folder = str(folder)
    importlib.invalidate_caches()
    own = _imported_from(folder)
    _files[folder].update(own.values())
    has_changed = any(_changed_at(file) > _folders.get(folder, math.inf) for file in _files[folder])
    forgotten = list(own) if has_changed else []
    for other in _folders.keys() - {folder}:
        theirs = _imported_from(other)
        _files[other].update(theirs.values())
        forgotten += [name for name in theirs if _has_module(folder, name.partition(".")[0])]
    for name in forgotten:
        sys.modules.pop(name, None)
    _put_first_among_users(folder)
    _folders[folder] = time.time()
    return has_changed


def _put_first_among_users(folder: str) -> None:
    """They all come last, so that a file such as optuna.py hides no installed package."""
    if folder in sys.path and folder not in _appended:  # the user has put it there
        return
    _appended.add(folder)
    rest = [place for place in sys.path if place != folder]
    first = min((rest.index(other) for other in _appended if other in rest), default=len(rest))
    sys.path[:] = [*rest[:first], folder, *rest[first:]]


def _imported_from(folder: str) -> dict[str, Path]:
    """By name, the file of each module that was found by searching this folder."""
    found = {}
    for name, module in list(sys.modules.items()):
        file = getattr(module, "__dict__", {}).get("__file__")
        if isinstance(file, str) and file.startswith(folder):
            top = Path(folder, name.partition(".")[0])
            if Path(file) == top.with_suffix(".py") or Path(file).is_relative_to(top):
                found[name] = Path(file)
    return found


def _has_module(folder: str, name: str) -> bool:
    return PathFinder.find_spec(name, [folder]) is not None


def _changed_at(file: Path) -> float:
    with suppress(OSError):
        return file.stat().st_mtime
    return 0.0
