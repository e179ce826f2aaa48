import codecs
from datetime import time, timedelta

import openpyxl
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from inferopt.problems import InputError
from inferopt.problems.tables import Layout, read_table, sources
from inferopt.problems.tables.number_columns import plain_numbers
from inferopt.problems.tables.numbers import parse_number

from support import seeded

LAYOUT = Layout(
    required=("id", "due_at", "size"),
    text=("id",),
    rows_are="items",
    max_rows=10,
    header_optional=True,
)
CLEAN = "id,due_at,size\n007,7:05,1.5\nNA,25:10:30,1200\nZoë,90,-0.25\n"
EXPECTED = (["007", "NA", "Zoë"], [425, 1510.5, 90], [1.5, 1200, -0.25])
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


def read(path, content=None):
    if content is not None:
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
    table = read_table(path, LAYOUT)
    times, sizes = table.numbers("due_at", clock=True), table.numbers("size")
    return table.ids("id"), times.tolist(), sizes.tolist()


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-32")),
        codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
        *(CLEAN.replace("\n", ending) for ending in ("\r\n", "\r", "\n\n", "\n,,\n", ",,\n")),
        *(CLEAN.replace(",", separator) for separator in (";", "\t", "|", "   ", " , ")),
        GERMAN,
        GERMAN.replace("1200", "1.200"),
        GERMAN.replace("1200", "1\u00a0200,00").replace("-", "−"),
        CLEAN.replace("ë", "e\u0308"),
        "sep=;\n" + GERMAN,
        CLEAN.replace("1200", '"1,200"'),
        CLEAN.replace("1.5", '"1,5"'),
        CLEAN.replace("7:05", "7:05 AM").replace("1200", "1.2E+03"),
        "Items, by size; March\n\n" + CLEAN,
        CLEAN.replace("id,due_at,size", '"ID", Due At ,SIZE'),
        "".join(f"note,{line}\n" for line in CLEAN.splitlines()),
        CLEAN.split("\n", 1)[1].replace(",", " \t"),
        "3\n" + CLEAN.split("\n", 1)[1],
    ],
)
def test_a_file_as_people_save_it_reads_like_a_clean_one(tmp_path, content):
    assert read(tmp_path / "items.csv", content) == EXPECTED


def test_a_windows_code_page_is_read_with_a_note(tmp_path, capsys):
    assert read(tmp_path / "items.csv", CLEAN.encode("cp1252")) == EXPECTED
    assert "Windows-1252" in capsys.readouterr().err


def test_workbooks_and_parquet_read_like_text(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    rows = [["Items"], [], ["ID", "Due at", "Size"], ["007", time(7, 5), 1.5]]
    rows += [["NA", timedelta(hours=25, minutes=10.5), "1200"], ["Zoë", 90, -0.25]]
    for name in ("March", "April"):
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
        book.save(tmp_path / f"{name}.xlsx")
    assert read(tmp_path / "March.xlsx") == EXPECTED
    with pytest.raises(InputError, match="sheets April and March"):
        read(tmp_path / "April.xlsx")
    pd.DataFrame(dict(zip(LAYOUT.required, EXPECTED, strict=True))).to_parquet(tmp_path / "items")
    assert read(tmp_path / "items") == EXPECTED
    for name in ("March.xlsx", "items"):
        with pytest.raises(InputError, match=r"damaged|not a readable"):
            read(tmp_path / name, (tmp_path / name).read_bytes()[:-30])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("id,due_at,size\n\n", "no items"),
        ("a,b\nc,d", "none of the first 50 rows is a header"),
        ("1 2\n3 4 5", "none of the first 50 rows is a header"),
        ("id,due,size\n1,2,3", "row 1: the header has no column due_at. It has: id, due, size"),
        ("id,due_at,size,Size\n1,2,3,4", "more than one column size"),
        ("id;due_at;size\na;1;1.200", "row 2, column size: '1.200' could be 1200 or"),
        ('id,due_at,size\na,1,"1,200"', "row 2, column size: '1,200' could be 1200 or"),
        ("id,due_at,size\na,1,1,5", "row 2: 4 cells under 3 columns"),
        ("Title\nid,due_at,Size\n\na,1,nan", "row 4, column Size: 'nan' is not a number"),
        ("id,due_at,size\na,1,1e999", "beyond the limit"),
        ("id,due_at,size\na,7:65,1", "'7:65' is neither minutes nor a clock time"),
        (CLEAN + "Total,0,1201.25", "row 5, column id: 'Total' looks like a row of totals"),
        (CLEAN.replace("Zoë", "Москва").encode("cp1251"), "row 4: the file is not UTF-8"),
        (CLEAN.encode() + b"\xff,1,1", "the file is not UTF-8"),
        (CLEAN.encode("utf-16-le"), "not text in a known encoding"),
        ("id,due_at,size\n,1,1", "row 2, column id: the cell is empty"),
        ('id,due_at,size\n"a,1,1\n' + "x" * 200_000, "row 2"),
        ("id,due_at,size\n" + "a,1,1\n" * 11, "limit of 10 items"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1\0\0", "Save it as CSV, xlsx or Parquet"),
    ],
    ids=lambda value: repr(value)[:40],
)
def test_a_bad_or_ambiguous_file_gets_a_message(tmp_path, content, message):
    with pytest.raises(InputError) as caught:
        read(tmp_path / "items.csv", content)
    assert message in str(caught.value)


def test_a_file_over_the_size_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(sources, "MAX_BYTES", 10)
    with pytest.raises(InputError, match="the limit is"):
        read(tmp_path / "items.csv", CLEAN)


@seeded
@given(
    st.lists(
        st.from_regex(r"-?[0-9]{1,4}([.,][0-9]{1,4})?|[0-9.,%\n -]{0,4}", fullmatch=True),
        max_size=3,
    )
)
def test_a_column_read_at_once_has_the_values_of_its_cells(cells):
    def at_once(texts, mark):
        return plain_numbers(pd.Series(texts, dtype=pd.ArrowDtype(pa.string())), lambda: mark)

    for mark in (".", ",", None):
        if (values := at_once(cells, mark)) is not None:
            assert values.tolist() == [parse_number(cell, mark) for cell in cells]
    assert (
        at_once(["1.500", "-2"], ".").tolist() == at_once(["1,5", "-2"], None).tolist() == [1.5, -2]
    )
    assert at_once(["1.500", "-2"], ",") is None
