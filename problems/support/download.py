"""Fetching a public dataset: download, check and unpack."""

import gzip
import hashlib
import http.client
import tarfile
import tempfile
import urllib.request
import zlib
from dataclasses import dataclass
from pathlib import Path

from filelock import FileLock
from rich.progress import DownloadColumn, TransferSpeedColumn

from inferopt.problems.support.errors import InputError
from inferopt.problems.support.progress import progress_bar, stderr

MAX_DOWNLOAD_BYTES = 4 * 2**30
MAX_UNPACKED_BYTES = 32 * 2**30


@dataclass(frozen=True)
class Archive:
    """A tar.gz that holds one folder.

    Attributes:
        md5: None where the server builds the archive anew, so that its bytes may differ.
        saved_as: the folder's name once unpacked, if not its own.
        licence: the terms of use, which are shown before the download.
    """

    url: str
    md5: str | None
    folder: str
    saved_as: str | None = None
    licence: str | None = None


def fetch(archive: Archive, destination: Path) -> Path:
    """Put the archive's folder in `destination`, whole or not at all, unless it is there."""
    target = destination / (archive.saved_as or archive.folder)
    if archive.licence:
        stderr.print(f"Licence: {archive.licence}")
    destination.mkdir(parents=True, exist_ok=True)
    with FileLock(destination / ".download.lock"):
        if target.exists():
            stderr.print(f"{target} is already there; delete it to download it again.")
            return target
        with tempfile.TemporaryDirectory(dir=destination, prefix=".download-") as name:
            scratch = Path(name)
            _download(archive, scratch / "archive")
            _unpack(scratch / "archive", scratch / "files")
            found = sorted(p for p in (scratch / "files").rglob(archive.folder) if p.is_dir())
            if not found:
                raise InputError(f"the archive holds no folder named {archive.folder}")
            found[0].rename(target)
    return target


def _download(archive: Archive, path: Path) -> None:
    digest, received = hashlib.md5(usedforsecurity=False), 0
    with path.open("wb") as file:
        try:
            with (
                urllib.request.urlopen(archive.url, timeout=60) as response,
                progress_bar(TransferSpeedColumn(), count=DownloadColumn()) as bar,
            ):
                expected = int(response.headers.get("Content-Length", 0))
                task = bar.add_task("Downloading", total=expected or None)
                while chunk := response.read(2**20):
                    received += len(chunk)
                    if max(received, expected) > MAX_DOWNLOAD_BYTES:
                        raise ValueError(f"it is larger than {MAX_DOWNLOAD_BYTES // 2**30} GiB")
                    file.write(chunk)
                    digest.update(chunk)
                    bar.advance(task, len(chunk))
        except (OSError, ValueError, http.client.HTTPException) as error:
            raise InputError(f"could not download {archive.url}: {error}") from error
    if received < expected:
        raise InputError(f"the download stopped after {received:,} of {expected:,} bytes")
    if archive.md5 is not None and digest.hexdigest() != archive.md5.lower():
        raise InputError(
            f"the download's MD5 checksum is {digest.hexdigest()}, not {archive.md5}; "
            "nothing was unpacked"
        )


def _unpack(path: Path, folder: Path) -> None:
    """Only plain files and folders are accepted, and only below `folder`."""
    folder.mkdir()
    size, too_large = 0, f"the archive unpacks past {MAX_UNPACKED_BYTES // 2**30} GiB"
    try:
        with tarfile.open(path) as tar, progress_bar() as bar:
            for member in bar.track(tar, description="Unpacking"):
                inside = (folder / member.name).resolve().is_relative_to(folder.resolve())
                if not inside or not (member.isfile() or member.isdir()):
                    raise InputError(f"the archive holds an unsafe entry: {member.name!r}")
                size += member.size
                if size > MAX_UNPACKED_BYTES:
                    raise InputError(too_large)
                tar.extract(member, folder, filter="data")
            # tarfile stops at the last entry, and the compression's checksum comes after it.
            while size <= MAX_UNPACKED_BYTES and (rest := tar.fileobj.read(2**20)):
                size += len(rest)
            if size > MAX_UNPACKED_BYTES:
                raise InputError(too_large)
    except (tarfile.TarError, EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise InputError(
            f"the download is damaged, or is not a readable tar archive ({error}). Nothing was "
            "installed: try again"
        ) from error
