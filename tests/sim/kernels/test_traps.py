"""Mistakes in a kernel that would otherwise read or write the wrong memory."""

import importlib.util

import numba
import numpy as np
import pytest
from numba.core.errors import TypingError

from sim.kernels import jit, layout, memory, philox
from sim.kernels.general import clocks, histories, state, steps
from sim.kernels.general.steps import call_advance
from sim.kernels.staged import lanes
from sim.scenario import size_limits

MODEL = np.zeros(1, layout.MODEL)[0]
UNIT = np.zeros(1, state.UNIT)[0]


def test_a_routine_is_not_called_with_the_wrong_arguments():
    for wrong in (
        lambda model, unit: call_advance(0, unit, model, 0),
        lambda model, unit: call_advance(0, model, unit, 0.5),
    ):
        with pytest.raises(TypingError, match="do not fit"):
            numba.njit(wrong)(MODEL, UNIT)


def test_a_routine_is_not_put_in_the_place_of_another_kind():
    with pytest.raises(TypeError, match="another signature"):
        histories.FOLLOW.address(steps.advance)
    with pytest.raises(TypingError, match="wrong record for `unit`"):
        histories.FOLLOW.routine(clocks.run_demand.py_func)


def test_a_kernel_is_not_given_the_wrong_record():
    with pytest.raises(TypingError, match="disarm is given the wrong record for `clock`"):
        numba.njit(lambda unit: clocks.disarm(unit))(UNIT)


def test_a_record_past_the_end_is_refused_when_bounds_are_checked(monkeypatch):
    monkeypatch.setattr(memory, "_CHECKED", True)
    monkeypatch.setattr(memory, "check_index", jit.inlined(memory.check_index.py_func))
    view, visits = memory.records_view(state.VISIT), np.zeros(3, state.VISIT)
    visits["date"] = 5, 6, 7
    date = numba.njit(lambda start, index: view(start, 0, index, 3).date)
    assert date(memory.address(visits), 2) == 7
    with pytest.raises(IndexError):
        date(memory.address(visits), 3)


def test_a_stage_cannot_carry_what_lanes_do_not():
    with pytest.raises(KeyError, match="hazzard"):
        lanes.stage("hazzard")


@pytest.mark.parametrize("module", [philox, state])
def test_a_limit_cannot_be_raised_past_its_bits(module, monkeypatch):
    monkeypatch.setattr(size_limits, "MAX_CHANNELS", 17)
    with pytest.raises(AssertionError):
        module.__spec__.loader.exec_module(importlib.util.module_from_spec(module.__spec__))
