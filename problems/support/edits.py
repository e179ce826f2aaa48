"""Writing a folder's results again without losing what the user has changed in them."""

import hashlib
import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from inferopt.problems.support.atomic import replacing
from inferopt.problems.support.notes import note_once

#: In each folder of results, the digest of every file as it was last written.
RECORD = ".written.json"


@contextmanager
def rewriting(path: Path, is_editable: bool = False) -> Iterator[Path]:
    """As `replacing`. But if the user has edited the file, the new one goes beside it.

    A file with no record counts as edited if it `is_editable`, as a
    study's file is, and differs from the new one.
    """
    record, beside = _read_record(path.parent), path.with_suffix(f".new{path.suffix}")
    fresh = path.with_name(f".new-{path.name}")
    with replacing(fresh) as temporary:
        yield temporary
    is_edited = False
    if path.exists() and (path.name in record or is_editable):
        is_edited = _digest(path) not in (record.get(path.name), _digest(fresh))
    if is_edited:
        note_once(f"You have edited {path}, so it is kept. The new one is {beside}.")
    else:
        record[path.name] = _digest(fresh)
    with replacing(beside if is_edited else path) as temporary:
        fresh.replace(temporary)
    with replacing(path.with_name(RECORD)) as temporary:
        temporary.write_text(json.dumps(record, indent=1, sort_keys=True) + "\n", encoding="utf-8")


def _read_record(folder: Path) -> dict[str, str]:
    with suppress(OSError, ValueError, TypeError):
        return dict(json.loads((folder / RECORD).read_bytes()))
    return {}


def _digest(file: Path) -> str:
    """Git may change the ends of lines, which is no edit."""
    return hashlib.sha256(file.read_bytes().replace(b"\r\n", b"\n")).hexdigest()[:24]
