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
        except (ValueError, OSError) as error:
            if not _is_mistake(error):
                raise
            print(f"Error: {error}", file=sys.stderr)
            raise typer.Exit(2) from error
        except KeyboardInterrupt as error:
            print("Interrupted.", file=sys.stderr)
            raise typer.Exit(getattr(error, "exit_status", 130)) from error

    return guarded


def _is_mistake(error: Exception) -> bool:
    if isinstance(error, InputError | OSError):
        return True
    from inferopt.layers import OracleError

    return isinstance(error, OracleError)
