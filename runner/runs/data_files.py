"""A fingerprint of the files that a run reads, by which a sweep sees that they have changed."""

import hashlib
from collections.abc import Iterator, Mapping
from functools import cache
from itertools import islice
from pathlib import Path
from typing import Any

from inferopt.configs.files import flatten
from inferopt.learning.options.own_class import OWN_GROUPS, SOURCE, file_of
from inferopt.learning.options.user_code import code_files
from inferopt.problems.support.arguments import SPLITS
from inferopt.problems.support.reading_once import content_of

FINGERPRINT_TAG, CODE_TAG = "inferopt.data_files", "inferopt.code_files"
# Larger files are known by their size and time of change.
MAX_HASHED_BYTES = 200_000_000
MAX_FILES = 100_000
_NOT_DATA = (".", "~$", "mlruns", "mlflow.db", "__pycache__")


def fingerprint(config: Mapping[str, Any]) -> str:
    """Of what the problem's keys that end in `path` or `_file` name, and of a user's classes."""
    digest = hashlib.sha256()
    for group in OWN_GROUPS:
        digest.update(config.get(group, {}).get(SOURCE, "").encode())
    for key, top, file in data_files(config):
        digest.update(f"{key} {file.relative_to(top).as_posix()!a} {_version(file)}".encode())
    return digest.hexdigest()[:24]


def data_files(config: Mapping[str, Any]) -> Iterator[tuple[str, Path, Path]]:
    """Each file of the problem's keys, after its key and the path that the key holds."""
    for key, value in sorted(flatten(config["problem"])):
        if key.endswith(("path", "_file")) and isinstance(value, str):
            top = Path(value).expanduser()
            for file in islice(_files(top), MAX_FILES):
                yield key, top, file


def version_tags(config: Mapping[str, Any]) -> dict[str, str]:
    """The tags by which a run knows its data files, and the user's code if it has any."""
    # A loss's or a layer's own text is in the config, and a run goes on with that.
    held = [
        file_of(config[group]["_target_"])
        for group in OWN_GROUPS
        if SOURCE in config.get(group, {})
    ]
    versions = sorted(_version(file) for file in code_files(config) if file not in held)
    code = hashlib.sha256(" ".join(versions).encode()).hexdigest()[:24]
    return {FINGERPRINT_TAG: fingerprint(config)} | ({CODE_TAG: code} if versions else {})


def has_changed(tags: Mapping[str, str], config: Mapping[str, Any]) -> bool:
    """What a run has no fingerprint of counts as unchanged."""
    return any(tags.get(tag, now) != now for tag, now in version_tags(config).items())


def _version(file: Path) -> str:
    facts = file.stat()
    return _content(file, file.resolve(), facts.st_size, facts.st_mtime_ns)


def _files(path: Path) -> Iterator[Path]:
    if path.is_file():
        yield path
    elif path.is_dir():
        inside = sorted(entry for entry in path.iterdir() if not entry.name.startswith(_NOT_DATA))
        splits = [entry for entry in inside if entry.name in SPLITS and entry.is_dir()]
        for entry in splits or inside:
            yield from _files(entry)


@cache
def _content(file: Path, place: Path, size: int, changed_at: int) -> str:
    """Under the name by which the problem reads it, so that the two share one reading."""
    if size > MAX_HASHED_BYTES:
        return f"{size} {changed_at}"
    return hashlib.sha256(content_of(file)).hexdigest()
