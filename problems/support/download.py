"""Fetching a public dataset: download, check and unpack."""

import gzip
import shutil
import tarfile
import tempfile
import zlib
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlparse
from urllib.request import url2pathname

from filelock import FileLock

from inferopt.problems.support.errors import InputError
from inferopt.problems.support.progress import stderr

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
    import pooch  # only this command needs it

    pooch.get_logger().setLevel("WARNING")
    checksum = archive.md5 and f"md5:{archive.md5}"
    over_http = pooch.HTTPDownloader(progressbar=stderr.is_terminal, timeout=60)
    downloader = _copy if archive.url.startswith("file:") else over_http
    try:
        pooch.retrieve(archive.url, checksum, path.name, path.parent, downloader=downloader)
    except (OSError, ValueError) as error:
        raise InputError(f"could not download {archive.url}: {error}") from error


def _copy(url: str, destination: str, _: object) -> None:
    shutil.copyfile(url2pathname(urlparse(url).path), destination)


def _unpack(path: Path, folder: Path) -> None:
    """Only plain files and folders are accepted, and only below `folder`."""
    try:
        with tarfile.open(path) as tar:
            size = 0
            for member in tar:
                if not (member.isfile() or member.isdir()):
                    raise InputError(f"the archive holds an unsafe entry: {member.name!r}")
                if (size := size + member.size) > MAX_UNPACKED_BYTES:
                    raise InputError(f"the archive unpacks past {MAX_UNPACKED_BYTES // 2**30} GiB")
                tar.extract(member, folder, filter="data")
            # tarfile stops at the last entry, and the compression's checksum comes after it.
            tar.fileobj.seek(MAX_UNPACKED_BYTES)
    except tarfile.FilterError as error:
        raise InputError(f"the archive holds an unsafe entry: {error}") from error
    except (tarfile.TarError, EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise InputError(
            f"the download is damaged, or is not a readable tar archive ({error}). Nothing was "
            "installed: try again"
        ) from error
