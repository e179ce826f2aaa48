"""From a file's bytes to numbered rows of cells."""

import codecs
import csv
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from inferopt.problems.support.errors import InputError, existing_file
from inferopt.problems.support.progress import note_once
from inferopt.problems.tables.numbers import looks_numeric

MAX_BYTES = 500_000_000
SEPARATORS = (",", ";", "\t", "|", " ")
# UTF-32's little-endian mark begins with UTF-16's, so it goes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
# A word with no plain letter, a letter in UTF-8, or a byte that Windows-1252 lacks.
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{4}|[\xc2-\xd1][\x80-\xbf]|[\x81\x8d\x8f\x90\x9d]")
_FORMATS = "Save it as CSV, xlsx or Parquet"

#: The one cell of a row in which a quote has swallowed other cells or rows.
STRAY_QUOTE = object()

Rows = Iterator[tuple[int, Sequence[Any]]]


@dataclass(frozen=True)
class Reading:
    """One way to cut a file into cells: with a separator, or as one of its sheets."""

    rows: Callable[[], Rows]
    separator: str | None = None
    sheet: str | None = None


def readings(path: Path) -> list[Reading]:
    """The format is told by the content, whatever the file's name."""
    content = read_bytes(path)
    if content.startswith(b"PK\x03\x04"):
        return _sheets(path, content)
    if content.startswith(b"PAR1"):
        return [Reading(partial(_guarded, path, partial(_parquet_rows, content)))]
    text = decode(path, content)
    return [Reading(partial(_text_rows, text, separator), separator) for separator in SEPARATORS]


def read_bytes(path: Path) -> bytes:
    _check_size(path, existing_file(path).stat().st_size)
    return path.read_bytes()


def _check_size(path: Path, size: int) -> None:
    if size > MAX_BYTES:
        raise InputError(f"{path} holds {size / 1e6:,.0f} MB; the limit is {MAX_BYTES / 1e6:.0f}")


def decode(path: Path, content: bytes, advice: str = _FORMATS) -> str:
    encoding = next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    if encoding is None and content[:200].count(0) > len(content[:200]) / 4:
        encoding = (
            "utf-16-le" if content[1:200:2].count(0) > content[:200:2].count(0) else "utf-16-be"
        )
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding is not None or b"\0" in content:
            raise InputError(f"{path} is damaged, or is not text. {advice}") from error
        if _NOT_WESTERN.search(content):
            line = content.count(b"\n", 0, error.start) + 1
            raise InputError(
                f"{path}, row {line}: this is not UTF-8, and its encoding cannot be told. "
                "Save the file as UTF-8"
            ) from error
        text = content.decode("cp1252")
        note_once(
            f"{path} is not UTF-8, and was read as Windows-1252. If names look wrong, save it as "
            "UTF-8."
        )
    text = text.rstrip("\0\x1a")
    if "\0" in text:
        raise InputError(f"{path} is damaged, or is not text. {advice}")
    return text


def _text_rows(text: str, separator: str) -> Rows:
    lines: Any = io.StringIO(text, newline=None)
    if separator == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    taken: list[str | None] = []

    def recorded() -> Iterator[str]:
        for line in lines:
            taken.append(line)
            yield line
        # The parser asks for more within a row only while a quote is open.
        taken.append(None)

    number = 0
    try:
        for number, cells in enumerate(
            csv.reader(recorded(), delimiter=separator, skipinitialspace=True), start=1
        ):
            is_stray = len(taken) > 1 and _swallows_rows(taken, len(cells), separator)
            # Two ditto marks side by side enclose nothing but a separator.
            is_stray |= separator != " " and separator in cells
            yield number, [STRAY_QUOTE] if is_stray else cells
            taken.clear()
    except csv.Error:  # a cell without end
        yield number + 1, [STRAY_QUOTE]


def _swallows_rows(lines: list[Any], width: int, separator: str) -> bool:
    """Tell a stray quote from a cell of several lines: the lines look like rows on their own."""
    if lines[-1] is None:
        return True
    first, *others = (
        [looks_numeric(cell.strip()) for cell in line.split(separator.strip(" ") or None)]
        for line in lines
    )
    shared = ((row, [a for a, b in zip(first, row, strict=False) if a and b]) for row in others)
    return any(both and (len(row) >= width or len(both) == sum(first) > 1) for row, both in shared)


def _sheets(path: Path, content: bytes) -> list[Reading]:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            _check_size(path, sum(entry.file_size for entry in archive.infolist()))
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"{path} is not a readable xlsx workbook ({error}). {_FORMATS}") from error

    def rows(sheet: Any) -> Rows:
        sheet.reset_dimensions()  # some writers store wrong ones
        return enumerate(sheet.iter_rows(values_only=True), start=1)

    return [
        Reading(partial(_guarded, path, partial(rows, sheet)), sheet=sheet.title)
        for sheet in book.worksheets
    ]


def _parquet_rows(content: bytes) -> Rows:
    from pyarrow import parquet

    file = parquet.ParquetFile(io.BytesIO(content))
    yield 0, file.schema_arrow.names
    batches = file.iter_batches(batch_size=4096)
    rows = (row for batch in batches for row in zip(*(c.to_pylist() for c in batch), strict=True))
    yield from enumerate(rows, start=1)


def _guarded(path: Path, rows: Callable[[], Rows]) -> Rows:
    """Binary formats find damage late, and raise many kinds of error for it."""
    try:
        yield from rows()
    except Exception as error:
        raise InputError(f"{path} is damaged ({error})") from error
