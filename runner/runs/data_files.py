"""A fingerprint of the files that a run reads, by which a sweep sees that they have changed."""

import hashlib
from collections.abc import Iterator, Mapping
from functools import cache
from itertools import islice
from pathlib import Path
from typing import Any

from inferopt.problems.contract import SPLITS
from inferopt.runner.configuration.overrides import flatten
from inferopt.runner.configuration.own_class import OWN_GROUPS, SOURCE

FINGERPRINT_TAG = "inferopt.data_files"
# Larger files are known by their size and time of change.
MAX_HASHED_BYTES = 200_000_000
MAX_FILES = 100_000
_NOT_DATA = (".", "~$", "mlruns", "mlflow.db", "__pycache__")


def fingerprint(config: Mapping[str, Any]) -> str:
    """Of what the problem's keys that end in `path` or `_file` name, and of a user's classes."""
    digest = hashlib.sha256()
    for group in OWN_GROUPS:
        digest.update(config.get(group, {}).get(SOURCE, "").encode())
    for key, value in sorted(flatten(config["problem"])):
        if key.endswith(("path", "_file")) and isinstance(value, str):
            top = Path(value).expanduser()
            for file in islice(_files(top), MAX_FILES):
                facts = file.stat()
                content = _content(file.resolve(), facts.st_size, facts.st_mtime_ns)
                digest.update(f"{key} {file.relative_to(top).as_posix()!a} {content}".encode())
    return digest.hexdigest()[:24]


def has_changed(tags: Mapping[str, str], config: Mapping[str, Any]) -> bool:
    """Runs of the first release have no fingerprint, and count as unchanged."""
    return FINGERPRINT_TAG in tags and tags[FINGERPRINT_TAG] != fingerprint(config)


def _files(path: Path) -> Iterator[Path]:
    if path.is_file():
        yield path
    elif path.is_dir():
        inside = sorted(entry for entry in path.iterdir() if not entry.name.startswith(_NOT_DATA))
        splits = [entry for entry in inside if entry.name in SPLITS and entry.is_dir()]
        for entry in splits or inside:
            yield from _files(entry)


@cache
def _content(file: Path, size: int, changed_at: int) -> str:
    if size > MAX_HASHED_BYTES:
        return f"{size} {changed_at}"
    with file.open("rb") as content:
        return hashlib.file_digest(content, "sha256").hexdigest()
