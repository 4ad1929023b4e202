"""Running a few histories of a scenario, and holding two such runs to each other."""

import numpy as np

from sim.kernels import layout
from sim.running.job import Job

BOTH = [*range(layout.FALSE_ALARMS + 1), layout.BREAKDOWNS, layout.DEFECTS_FOUND]
TIMES = (0, 300, 450, 900)


def histories(scenario, engine, seed, at=TIMES, count=12, **options):
    job = Job(scenario, engine, seed, at=at, **options)
    block, rows, components = (
        job.run(2**33, count, keep_totals=True),
        job.plan.row_ends.size,
        job.plan.component_rows,
    )
    totals, table = block.totals if scenario.resources else block.totals[BOTH], block.tally.table
    intervals, times = table[:rows, [0, 1, 2, 3, 6]], table[[*range(rows, rows + len(at)), -1]]
    # Column 6 sums square roots, which magnify rounding near 0; only their squares, in 7, are used.
    shares = table[components][:, [0, 1, 3, 4, 7]] / scenario.end
    return totals, intervals, times[:, [0, 3]], shares


def assert_same(scenario, first, second):
    (totals, *tables), (other_totals, *other_tables) = first, second
    if len(scenario.failure) == 1 == len(scenario.shares):  # then no estimate counts these
        totals[layout.EVIDENT_FAILURES] = other_totals[layout.EVIDENT_FAILURES]
    for ours, theirs in zip([totals, *tables], [other_totals, *other_tables], strict=True):
        np.testing.assert_allclose(ours, theirs, 1e-9, 1e-9, err_msg=repr(scenario.to_dict()))
