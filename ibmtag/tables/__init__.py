"""The one reader of users' tables, and the one writer of ours."""

from ibmtag.tables.names import parse_pairs
from ibmtag.tables.read import TableOptions, TableSettings, read_table
from ibmtag.tables.table import Column, Filter, Table
from ibmtag.tables.write import write_csv

__all__ = ["Column", "Filter", "Table", "TableOptions", "TableSettings", "parse_pairs", "read_table", "write_csv"]
