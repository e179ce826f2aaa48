"""Reading each of a user's files once, though several steps of a training look at it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import wraps
from pathlib import Path
from typing import Any, TypeVar

Result = TypeVar("Result")

_held: ContextVar[dict[tuple[Any, Path], Any] | None] = ContextVar("held", default=None)


@contextmanager
def reading_once() -> Iterator[None]:
    """In this block, every step sees the same content of a file. After it, none is held."""
    held = _held.get()
    token = _held.set({} if held is None else held)
    try:
        yield
    finally:
        _held.reset(token)


def held_while_reading(read: Callable[[Path], Result]) -> Callable[[Path], Result]:
    """Decorate a function of a file, so that one block of `reading_once` calls it once for each."""

    @wraps(read)
    def once(path: Path) -> Result:
        if (held := _held.get()) is None:
            return read(path)
        if (read, path) not in held:
            held[read, path] = read(path)
        return held[read, path]

    return once


@held_while_reading
def content_of(path: Path) -> bytes:
    """The bytes of a file."""
    return path.read_bytes()
