"""An error in a user's code, told by their own line and none of ours."""

import linecache
import traceback
from pathlib import Path

from inferopt.learning.options.user_imports import is_users


def describe_failure(error: BaseException) -> str | None:
    """The error and the last line of the user's that it passed, or None if it passed none."""
    reason = error.msg if isinstance(error, SyntaxError) else " ".join(str(error).split())
    if (place := _place_of(error)) is None:
        return None
    return _at(*place, f"{reason} ({type(error).__name__})".lstrip())


def with_users_line(error: BaseException) -> str:
    """One of our messages, under the user's line if an error in their code has caused it."""
    cause: BaseException | None = error
    while cause is not None:
        if (place := _place_of(cause)) is not None:
            is_told = f", line {place[1]}: " in str(error)
            return str(error) if is_told else _at(*place, str(error))
        cause = cause.__cause__
    return str(error)


def _place_of(error: BaseException) -> tuple[str, int] | None:
    if isinstance(error, SyntaxError) and error.filename and error.lineno:
        return error.filename, error.lineno
    places = [
        (frame.f_code.co_filename, line)
        for frame, line in traceback.walk_tb(error.__traceback__)
        if is_users(frame.f_globals.get("__name__", ""), frame.f_code.co_filename)
    ]
    return places[-1] if places else None


def _at(file: str, line: int, reason: str) -> str:
    shown = Path(file).relative_to(Path.cwd()) if Path(file).is_relative_to(Path.cwd()) else file
    return f"{shown}, line {line}: {reason}\n    {linecache.getline(file, line).strip()}".rstrip()
