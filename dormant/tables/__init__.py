"""Reading and writing users' tables."""

from dormant.tables.reading import read_table
from dormant.tables.writing import check_table_path, write_table

__all__ = ["check_table_path", "read_table", "write_table"]
