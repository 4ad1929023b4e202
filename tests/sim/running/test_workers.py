"""Worker processes that die."""

import os
from pathlib import Path

import pytest

import sim
from sim.running.workers import Workers

pytestmark = pytest.mark.slow


def test_a_dead_worker_is_replaced_and_the_bits_stay(case, tmp_path):
    def dying_once(seen):
        if mark.exists():
            mark.unlink(missing_ok=True)
            os._exit(9)

    mark, options = tmp_path / "die", {"seed": 1, "policy": dying_once}
    mark.touch()
    result = sim.simulate(case("relief-valve"), 300, workers=2, **options)
    assert not mark.exists()
    assert result == sim.simulate(case("relief-valve"), 300, workers=1, **options)


def test_work_that_kills_every_worker_is_given_up_after_all_before_it(tmp_path):
    def work(number):
        if number == 3:
            Path(tmp_path, str(os.getpid())).touch()
            os._exit(9)
        return number

    done, calls = [], [(number,) for number in range(8)]
    with pytest.raises(sim.MachineError, match="died 3 times"), Workers(2) as workers:
        done.extend(workers.map(work, calls, engine="simpy", count=8, seconds=8))
    assert done == [0, 1, 2] and len(list(tmp_path.iterdir())) <= 3 + 2 * 3
