"""Reading and writing users' tables."""

from sim.tables.files.reading import read_table
from sim.tables.files.writing import write_table
from sim.tables.inputs import read_draws, read_records
from sim.tables.tasks.file import read_tasks

__all__ = ["read_draws", "read_records", "read_table", "read_tasks", "write_table"]
