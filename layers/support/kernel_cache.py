"""Numba's cache of machine code, made safe for processes that start together and for edits."""

import hashlib
import re
import sys
import sysconfig
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from filelock import FileLock
from numba.core.caching import FunctionCache

_IMPORT = re.compile(r"^(?:from ([\w.]+) import (\([^)]*\)|.*)|import ([\w.]+))", re.M)
_INSTALLED = tuple(map(sysconfig.get_path, ("stdlib", "purelib", "platlib")))


class SharedCache(FunctionCache):
    """Unlocked, two writers can give one file to two signatures, which crashes a later reader.

    A cache that is damaged, or cannot be written, only costs a compilation.
    """

    def __init__(self, py_func: Callable[..., Any]) -> None:
        super().__init__(py_func)
        # Numba watches only the kernel's own file, but compiles in what that file imports too.
        own_stamp = self._cache_file._source_stamp
        self._cache_file._source_stamp = own_stamp, _digest_of_imports(py_func.__module__)

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            with self._lock():
                return super().load_overload(signature, context)
        except Exception:
            with suppress(OSError), self._lock():
                self.flush()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError), self._lock():
            super().save_overload(signature, compiled)

    def _lock(self) -> FileLock:
        return FileLock(Path(self.cache_path) / "kernels.lock")


@cache
def _digest_of_imports(module: str) -> str:
    """Of the sources of a module and of all that it imports, apart from other people's packages."""
    sources: dict[str, str] = {}
    waiting = [module]
    while waiting:
        if (name := waiting.pop()) not in sources:
            sources[name] = _source(name)
            for package, names, plain in _IMPORT.findall(sources[name]):
                waiting += [
                    package or plain,
                    *(f"{package}.{n}" for n in re.findall(r"\w+", names)),
                ]
    return hashlib.sha256("".join(map(sources.__getitem__, sorted(sources))).encode()).hexdigest()


def _source(module: str) -> str:
    file = getattr(sys.modules.get(module), "__file__", None) or ""
    is_foreign = file.startswith(_INSTALLED) and not module.startswith("inferopt.")
    if is_foreign or not file.endswith(".py"):
        return ""
    try:
        return Path(file).read_text(encoding="utf-8", errors="replace")
    except OSError:
        return ""
