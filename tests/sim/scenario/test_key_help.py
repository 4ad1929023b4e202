"""Every key of the schema has its line of help."""

import pytest

from sim.scenario.key_help import KEY_HELP
from sim.scenario.schema.base import Table


def final_tables(base=Table):
    """A class with subclasses only holds what they share, and a private one is in no file."""
    for table in base.__subclasses__():
        if table.__subclasses__():
            yield from final_tables(table)
        elif table.__module__.startswith("sim.") and not table.__name__.startswith("_"):
            yield table


def test_every_table_has_help():
    assert set(final_tables()) == set(KEY_HELP)


@pytest.mark.parametrize("table", KEY_HELP, ids=lambda table: table.__name__)
def test_every_key_has_one_line(table):
    assert set(KEY_HELP[table]) == set(table.model_fields)
    assert all(line.endswith(".") and "\n" not in line for line in KEY_HELP[table].values())
