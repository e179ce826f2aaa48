"""Numba's cache of machine code, made safe for processes that start together."""

from contextlib import suppress
from pathlib import Path
from typing import Any

from filelock import FileLock
from numba.core.caching import FunctionCache


class SharedCache(FunctionCache):
    """Unlocked, two writers can give one file to two signatures, which crashes a later reader.

    A cache that is damaged, or cannot be written, only costs a compilation.
    """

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
