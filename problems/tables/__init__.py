"""The one reader of users' tables: CSV as people save it, xlsx and Parquet."""

from inferopt.problems.tables.layout import Layout, require_headers
from inferopt.problems.tables.reader import read_header, read_table
from inferopt.problems.tables.table import Table

__all__ = ["Layout", "Table", "read_header", "read_table", "require_headers"]
