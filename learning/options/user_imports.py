"""Letting a user's files import those beside them, though two folders use the same names."""

import importlib
import math
import sys
import time
from collections import defaultdict
from contextlib import suppress
from importlib.machinery import PathFinder
from pathlib import Path

#: What the name of the module of a `FILE.py:CLASS` begins with.
MODULE_PREFIX = "inferopt_own_"
#: Each folder that has been made importable, and when that was last done.
_folders: dict[str, float] = {}
# On the import path, users' folders follow this entry. A worker inherits it with them.
_MARK = "<folders of inferopt's users>"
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


def is_users(module_name: str, file: str) -> bool:
    """Whether a module is that of a `FILE.py:CLASS`, or was found in one of the users' folders."""
    is_beside = (_is_found_in(folder, module_name, file) for folder in _folders)
    return module_name.startswith(MODULE_PREFIX) or any(is_beside)


def _is_found_in(folder: str, module_name: str, file: str) -> bool:
    if not file.startswith(folder):
        return False
    top = Path(folder, module_name.partition(".")[0])
    return Path(file) == top.with_suffix(".py") or Path(file).is_relative_to(top)


def _put_first_among_users(folder: str) -> None:
    """They all come last, so that a file such as optuna.py hides no installed package."""
    if _MARK not in sys.path:
        sys.path.append(_MARK)
    start = sys.path.index(_MARK) + 1
    sys.path[start:] = [folder, *(place for place in sys.path[start:] if place != folder)]


def _imported_from(folder: str) -> dict[str, Path]:
    """By name, the file of each module that was found by searching this folder."""
    found = {}
    for name, module in list(sys.modules.items()):
        file = getattr(module, "__dict__", {}).get("__file__")
        if isinstance(file, str) and _is_found_in(folder, name, file):
            found[name] = Path(file)
    return found


def _has_module(folder: str, name: str) -> bool:
    return PathFinder.find_spec(name, [folder]) is not None


def _changed_at(file: Path) -> float:
    with suppress(OSError):
        return file.stat().st_mtime
    return 0.0
