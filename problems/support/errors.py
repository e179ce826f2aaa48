"""Mistakes in what a user typed or handed over."""

import re
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from pathlib import Path


class InputError(ValueError):
    """The command line prints this as one message, and exits with status 2."""


def existing_file(path: Path) -> Path:
    if not path.is_file():
        raise InputError(f"{path} is a folder" if path.is_dir() else describe_absence(path))
    return path


def describe_absence(path: Path) -> str:
    """Why a file is not there. A name such as <DataFrame 1f0e3dad> never was a file's."""
    if re.fullmatch(r"<\w+ [0-9a-f]{8}>", str(path)):
        return f"{path} was given in Python, and a saved model does not hold it. Give it again"
    return f"{path} does not exist"


def unknown(kind: str, name: object, valid: Iterable[str]) -> InputError:
    """An error for an unknown name, with the nearest valid ones."""
    names, wanted = sorted(valid), str(name).lower()
    same_ending = [other for other in names if other.split(".")[-1] == wanted.split(".")[-1]]
    nearest = same_ending or get_close_matches(wanted, names, n=3, cutoff=0.6)
    if nearest:
        return InputError(f"unknown {kind} '{name}'. Did you mean {' or '.join(nearest)}?")
    return InputError(f"unknown {kind} '{name}'. Choose from: {', '.join(names) or 'none'}")


@contextmanager
def as_input_errors(group: str, keys: Collection[str]) -> Iterator[None]:
    """An object that refuses its arguments is the user's mistake, in one of the group's `keys`."""
    try:
        yield
    except InputError:
        raise
    except (TypeError, ValueError) as error:
        message = str(error)
        names_a_key = message.split(" ")[0].split(".")[0] in keys
        raise InputError(f"{group}.{message}" if names_a_key else f"{group}: {message}") from error
