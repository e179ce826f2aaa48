"""From a file's bytes to numbered rows of cells."""

import csv
import io
import re
import zipfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime, time
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

import charset_normalizer
from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum

from inferopt.problems.support.errors import InputError, existing_file
from inferopt.problems.support.in_memory import MemoryFile
from inferopt.problems.support.notes import note_once
from inferopt.problems.support.reading_once import content_of, held_while_reading
from inferopt.problems.tables.numbers import looks_numeric

MAX_BYTES = 500_000_000
SEPARATORS = (",", ";", "\t", "|", " ")
# Of several that fit, the first is meant. By its own score, short UTF-8 can lose to Windows-1252.
_ENCODINGS = ["utf_32", "utf_16", "utf_8", "cp1252"]
# A word with no plain letter, or a letter in UTF-8.
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{4}|[\xc2-\xd1][\x80-\xbf]")
_FILLED_LINE = re.compile(rb'[^\s,;|"].*')
_MARKUP = re.compile(rb"\s*<(?:!doctype|html|head|meta|style|body|div|table|\?xml)", re.I)
# A smaller text is cut into rows in a moment, and so need not be counted first.
_LARGE_BYTES = 4_000_000
_FORMATS = "Save it as CSV, xlsx or Parquet"

#: The one cell of a row in which a quote has swallowed other cells or rows.
STRAY_QUOTE = object()

Rows = Iterator[tuple[int, Sequence[Any]]]


@dataclass(frozen=True)
class Reading:
    """One way to cut a file into cells: with a separator, or as one of its sheets.

    `is_longer_than` tells quickly whether it surely has more than so many rows.
    """

    rows: Callable[[], Rows]
    is_longer_than: Callable[[int], bool]
    separator: str | None = None
    sheet: str | None = None


@held_while_reading
def readings(path: Path) -> list[Reading]:
    """The format is told by the content, whatever the file's name."""
    content = read_bytes(path)
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return _sheets(path, content)
    if content.startswith(b"PAR1"):
        return [_parquet(path, content)]
    if content.startswith(b"\x1f\x8b"):
        raise InputError(f"{path} is packed with gzip. Unpack it")
    content = decode(path, content).encode()
    if _MARKUP.match(content):
        raise InputError(f"{path} holds HTML or XML, whatever its name says. {_FORMATS}")
    is_longer_than = partial(_has_more_lines, content)
    return [Reading(partial(_text_rows, content, one), is_longer_than, one) for one in SEPARATORS]


def read_bytes(path: Path) -> bytes:
    is_in_memory = isinstance(path, MemoryFile)
    _check_size(path, len(content_of(path)) if is_in_memory else existing_file(path).stat().st_size)
    return content_of(path)


def _check_size(path: Path, size: int) -> None:
    if size > MAX_BYTES:
        raise InputError(f"{path} holds {size / 1e6:,.0f} MB; the limit is {MAX_BYTES / 1e6:.0f}")


def decode(path: Path, content: bytes, advice: str = _FORMATS) -> str:
    """The file's text. Raises `InputError` if it is none, or if its names would come out wrong."""
    fitting = charset_normalizer.from_bytes(
        content, cp_isolation=_ENCODINGS, threshold=100, preemptive_behaviour=False
    )
    found = min(fitting, key=lambda match: _ENCODINGS.index(match.encoding), default=None)
    if found is None or "\0" in (text := str(found).rstrip("\0\x1a")):
        raise InputError(f"{path} is damaged, or is not text in a known encoding. {advice}")
    if found.encoding == "cp1252":
        if foreign := _NOT_WESTERN.search(content):
            line = content.count(b"\n", 0, foreign.start()) + 1
            raise InputError(
                f"{path}, row {line}: the file is not UTF-8, and its encoding cannot be told. "
                "Save it as UTF-8"
            )
        note_once(f"{path} is not UTF-8, and was read as Windows-1252.")
    return text


def _has_more_lines(content: bytes, limit: int) -> bool:
    if len(content) < _LARGE_BYTES or content.count(b"\n") <= limit:
        return False
    return any(islice(_FILLED_LINE.finditer(content), limit, None))


def _text_rows(content: bytes, separator: str) -> Rows:
    lines: Any = io.TextIOWrapper(io.BytesIO(content), "utf-8")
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
    try:
        if content.startswith(b"PK"):
            entries = zipfile.ZipFile(io.BytesIO(content)).infolist()
            if not any(entry.filename.endswith(".xml") for entry in entries):
                raise InputError(f"{path} is a zip archive, and no workbook. Unpack it")
            _check_size(path, sum(entry.file_size for entry in entries))
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets = [
            book.get_sheet_by_name(sheet.name, load_merged_cells=True)
            for sheet in book.sheets_metadata
            if sheet.typ == SheetTypeEnum.WorkSheet
        ]
    except (CalamineError, zipfile.BadZipFile) as error:
        raise InputError(f"{path} is not a readable workbook ({error}). {_FORMATS}") from error
    # A sheet's height may count blank rows, and is at most a million.
    return [
        Reading(partial(_sheet_rows, sheet), lambda _: False, sheet=sheet.name)
        for sheet in sheets
        if sheet.start is not None
    ]


def _sheet_rows(sheet: Any) -> Rows:
    """A merged cell holds its value on each of its rows, and a number in each column too."""
    merged_from: dict[int, list[tuple[int, int, int]]] = {}
    for (top, left), (bottom, right) in sheet.merged_cell_ranges or ():
        merged_from.setdefault(top, []).append((bottom, left, right))
    merged: list[tuple[int, int, list[Any]]] = []
    for index, row in enumerate(sheet.iter_rows()):
        cells = [""] * sheet.start[1] + list(map(_plain_cell, row))
        merged = [block for block in merged if block[0] >= index]
        for bottom, left, right in merged_from.get(index, ()):
            value = cells[left : left + 1]
            is_text = any(isinstance(cell, str) for cell in value)
            merged.append((bottom, left, value if is_text else value * (right - left + 1)))
        for _, left, values in merged:
            cells[left : left + len(values)] = values
        yield index + 1, cells


def _plain_cell(cell: Any) -> Any:
    """A workbook holds 7 as 7.0, and a time at midnight as a date."""
    if type(cell) is float and cell.is_integer():
        return int(cell)
    return datetime.combine(cell, time()) if type(cell) is date else cell


def _parquet(path: Path, content: bytes) -> Reading:
    from pyarrow import ArrowException, parquet

    def damaged(error: Exception) -> InputError:
        return InputError(f"{path} is damaged ({error})")

    def rows() -> Rows:
        yield 0, file.schema_arrow.names
        try:
            columns = ([column.to_pylist() for column in part] for part in file.iter_batches(4096))
            yield from enumerate((row for part in columns for row in zip(*part, strict=True)), 1)
        except (ArrowException, OSError, ValueError) as error:
            raise damaged(error) from error

    try:
        file = parquet.ParquetFile(io.BytesIO(content))
    except (ArrowException, OSError, ValueError) as error:
        raise damaged(error) from error
    return Reading(rows, lambda limit: file.metadata.num_rows > limit)
