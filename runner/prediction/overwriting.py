"""Refusing an output that would replace a file of the user's, a model or the store."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from inferopt.problems.support.errors import InputError
from inferopt.runner.runs import moved, store

_MODEL_FILES = ("model.json", "weights.safetensors")


def protect(configs: Sequence[Mapping[str, Any]], table: Path | None, picture: Path | None) -> None:
    """Raise `InputError` if `--out` or `--plot` names what the configs read, or a store."""
    for option, path in (("--out", table), ("--plot", picture)):
        if path is None or not path.is_file():
            continue
        for what, place in _kept_places(configs, path):
            if place.exists() and any(map(place.samefile, [path, *path.resolve().parents])):
                raise InputError(f"{option} {path} would overwrite {what}. Give another name")


def _kept_places(configs: Sequence[Mapping[str, Any]], output: Path) -> Iterator[tuple[str, Path]]:
    """Files, and folders whose every file is kept, each with what a message calls it."""
    from inferopt.learning.options.user_code import code_files
    from inferopt.runner.runs.data_files import data_files

    for config in configs:
        for key, _, file in data_files(config):
            yield f"a file of problem.{key}", file
        for file in code_files(config):
            yield "a file of your code", file
    model_files = [output.resolve().with_name(name) for name in _MODEL_FILES]
    if all(file.exists() for file in model_files):
        yield from (("a model", file) for file in model_files)
    for database in filter(None, (store.sqlite_file(), output.resolve().with_name("mlflow.db"))):
        yield "the store of runs", database
        yield "a run's artifact", database.with_name(moved.ARTIFACTS)
    yield "a checkpoint or a search", store.state_folder()
