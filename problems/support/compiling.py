"""Telling the user that kernels are being compiled, which on a first run takes a while."""

from functools import cache
from typing import Any

from numba.core import event

from inferopt.problems.support.notes import logger
from inferopt.problems.support.progress import say_briefly


@cache
def show_compiling() -> None:
    """From now on, in this process."""
    event.register("numba:compile", _Announcer())


class _Announcer(event.Listener):
    """Numba compiles under one lock, and a kernel's callees within it."""

    def __init__(self) -> None:
        self._names: list[str] = []
        self._has_spoken = False

    def on_start(self, started: Any) -> None:
        self._names.append(started.data["dispatcher"].py_func.__module__)
        if not self._has_spoken:
            self._has_spoken = True
            logger.info("Compiling kernels for this machine. They are kept for later runs.")
        say_briefly(f"Compiling {self._names[0].removeprefix('inferopt.')}")

    def on_end(self, _: Any) -> None:
        self._names.pop()
        if not self._names:
            say_briefly(None)
