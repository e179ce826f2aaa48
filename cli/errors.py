"""A user's mistake is one message and exit status 2."""

import sys
from collections.abc import Callable
from functools import wraps
from typing import ParamSpec

import typer

from inferopt.problems.support.errors import InputError

Arguments = ParamSpec("Arguments")


def reports_mistakes(command: Callable[Arguments, None]) -> Callable[Arguments, None]:
    @wraps(command)
    def guarded(*args: Arguments.args, **kwargs: Arguments.kwargs) -> None:
        try:
            command(*args, **kwargs)
        except BrokenPipeError:
            raise
        except Exception as error:
            if (message := _message_for(error)) is None:
                raise
            print(f"Error: {message}", file=sys.stderr)
            raise typer.Exit(2) from error
        except KeyboardInterrupt as error:
            print("Interrupted.", file=sys.stderr)
            raise typer.Exit(getattr(error, "exit_status", 130)) from error

    return guarded


def _message_for(error: Exception) -> str | None:
    """None for a fault of ours, which keeps its traceback."""
    from inferopt.learning.options.user_errors import describe_failure, with_users_line

    if isinstance(error, InputError | OSError) or _is_oracle_error(error):
        return with_users_line(error)
    return describe_failure(error)


def _is_oracle_error(error: Exception) -> bool:
    if not isinstance(error, ValueError):
        return False
    from inferopt.layers import OracleError

    return isinstance(error, OracleError)
