"""Mistakes in what a user typed or handed over."""

from collections.abc import Iterable
from difflib import get_close_matches
from pathlib import Path


class InputError(ValueError):
    """The command line prints this as one message, and exits with status 2."""


def existing_file(path: Path) -> Path:
    if not path.is_file():
        raise InputError(f"{path} is a folder" if path.is_dir() else f"{path} does not exist")
    return path


def unknown(kind: str, name: object, valid: Iterable[str]) -> InputError:
    """An error for an unknown name, with the nearest valid ones."""
    names, wanted = sorted(valid), str(name).lower()
    same_ending = [other for other in names if other.split(".")[-1] == wanted.split(".")[-1]]
    nearest = same_ending or get_close_matches(wanted, names, n=3, cutoff=0.6)
    if nearest:
        return InputError(f"unknown {kind} '{name}'. Did you mean {' or '.join(nearest)}?")
    return InputError(f"unknown {kind} '{name}'. Choose from: {', '.join(names) or 'none'}")
