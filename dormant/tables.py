"""Reading and writing users' tables."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from sim.tables.draws import read_draws as read_draws
    from sim.tables.files.reading import read_table as read_table
    from sim.tables.files.writing import write_table as write_table
    from sim.tables.records.file import read_records as read_records
    from sim.tables.tasks.file import read_tasks as read_tasks
else:
    from sim._exports import lazy_exports

    __all__, __getattr__, __dir__ = lazy_exports(__name__)
