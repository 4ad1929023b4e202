"""The compiled engine: allocate, call a kernel, hand back what it filled."""

import functools
import math

import numpy as np

from sim.engines.guide import Guide
from sim.engines.plan import Plan
from sim.engines.program import Program
from sim.engines.workload import runaway
from sim.kernels import layout, philox
from sim.kernels.general import histories, jobs, splitting, state, steps, workshop
from sim.kernels.general.tournament import NODE
from sim.kernels.memory import address, aligned
from sim.kernels.staged import lanes, merging, rounds
from sim.kernels.totals import BATCH

_SPELL_ROOM = 2**18
_FEWEST_LANES = 16  # with fewer, the general path is faster
_PILOT_HISTORIES, _PILOT_HISTORIES_PER_CLOCK, _MOST_PILOT_STEPS = 60, 15, 300_000
_PILOT_KEY = 0x1F123BB5  # apart from the runs' usual seeds


class Compiled:
    def __init__(self, plan: Plan) -> None:
        self._plan = plan

    def run(self, key: int, first: int, count: int, kept: int, split: bool) -> layout.Output:
        """Simulate `count` replications, keeping the first `kept` totals of each."""
        plan, out = self._plan, None
        width = lanes.WIDTH if plan.staged and not split else 0
        while out is None and width >= _FEWEST_LANES:
            out, width = self._on_vector_path(key, first, count, kept, width), width // 2
        room = 2 * plan.scenario.fleet.size * plan.scenario.voting.channels + 16
        guide = self._pilot[0].copy() if split else None
        while out is None:
            out, _ = self._on_general_path(plan.models, key, first, count, kept, guide, room)
            room *= 4
        widths = plan.row_ends - plan.row_starts
        for power in range(3):
            out.table[: widths.size, layout.DOWN : layout.DOWN + 3][:, power:] /= widths[:, None]
        return out

    @property
    def steps_when_split(self) -> float:
        """The mean steps of a unit's split history."""
        return self._pilot[1]

    @functools.cached_property
    def _pilot(self) -> tuple[Guide, float]:
        """A guide learnt in ever larger rounds, and the mean steps of a history under it.

        The seed is always the same, so that the guide follows from the scenario alone.
        """
        plan, guide = self._plan, Guide(self._plan)
        ages = np.ravel(plan.scenario.fleet.initial_age)
        units = sorted({0, int(ages.argmin()), int(ages.argmax())})
        wanted = _PILOT_HISTORIES + _PILOT_HISTORIES_PER_CLOCK * plan.model["demand_clock"]
        first = 0
        # Combinations of failures can be weighed only once each component is known by itself.
        for one_at_a_time in (True, False) if len(plan.parts) > 1 else (False,):
            guide.record["one_at_a_time"] = one_at_a_time
            done = 0
            steps = 0.0  # of a history in the last round
            while done < wanted:
                if guide.is_far_too_many(steps):
                    count = 2  # until the effort has come down
                elif steps * done * len(units) < _MOST_PILOT_STEPS:
                    count = min(2 * done + 1, wanted - done)
                else:
                    break
                steps = sum(self._pilot_steps(guide, x, first, count) for x in units) / len(units)
                guide.learn(steps)
                done += count
                first += count
        count = max(count // 8, 1)
        return guide, self._pilot_steps(guide.copy(), units[-1], first, count)

    def _pilot_steps(self, guide: Guide, unit: int, first: int, count: int) -> float:
        models = self._plan.models.copy()
        models["size"] = 1
        if unit < models["initial_ages"]["count"]:
            models["initial_ages"]["start"] += unit
        return self._on_general_path(models, _PILOT_KEY, first, count, 0, guide, 0)[1] / count

    @functools.cached_property
    def _program(self) -> Program:
        return Program(self._plan)

    def _on_vector_path(
        self, key: int, first: int, count: int, kept: int, width: int
    ) -> layout.Output | None:
        """None if there was no room for the spells of so many lanes."""
        plan, program, work = self._plan, self._program, aligned(lanes.LANES, 1)
        table = aligned((float, lanes.ROW), plan.table_rows)
        work["key"], work["table"], work["table_size"] = key, address(table), table.size
        work["evaluate"] = lanes.EVALUATE.address(lanes.evaluate)
        if program.merges:
            spells = np.empty(merging.spell_bytes(_SPELL_ROOM), np.uint8)
            found = np.empty(lanes.WIDTH * (plan.row_ends.size // 64 + 1), int)
            work["spells"], work["spell_room"] = address(spells), _SPELL_ROOM
            work["found_rows"] = address(found)
        arrays = _totals(program.fixed.size, count, kept)
        run = program.models, program.steps, work, width, first, count, program.fixed
        if not _finished(rounds.simulate(*run, program.varying, *arrays)):
            return None
        for values in arrays[1:]:  # unless spells are merged, each failure is a breakdown
            if len(values) > layout.BREAKDOWNS:
                values[layout.BREAKDOWNS] = values[
                    lanes.BREAKDOWNS if program.merges else layout.FAILURES
                ]
                values[layout.DEFECTS_FOUND] = values[lanes.DEFECTS]
                values[[lanes.BREAKDOWNS, lanes.DEFECTS]] = 0.0
        return layout.Output(
            *arrays[1:], program.tests.table(table, count * plan.scenario.fleet.size)
        )

    def _on_general_path(
        self,
        models: np.ndarray,
        key: int,
        first: int,
        count: int,
        kept: int,
        guide: Guide | None,
        room: int,
    ) -> tuple[layout.Output | None, int]:
        """None if a workshop had no `room` for its jobs; and with a guide, the steps taken."""
        plan, work, size = self._plan, np.zeros(1, histories.WORK), self._plan.scenario.fleet.size
        follow, places, columns = histories.follow, 1, layout.TOTALS
        scratch = np.zeros(1)
        if guide:
            follow, places, scratch = splitting.follow, splitting.MAX_BRANCHES, guide.record
        elif plan.scenario.resources:
            follow, places = workshop.follow, size
            scratch = np.zeros(jobs.WORKSHOP.itemsize + 2 * size * NODE.itemsize, np.uint8)
            shop = scratch[: jobs.WORKSHOP.itemsize].view(jobs.WORKSHOP)
            queued, orders = np.empty(room, jobs.JOB), np.empty(room + 1)
            shop["room"], shop["jobs"], shop["orders"] = room, address(queued), address(orders)
        if plan.window.segmented:  # the caller combines the segments, so it needs them all
            kept = columns = plan.segment_ends.size * layout.SEGMENT_COLUMNS
        table = np.zeros((plan.table_rows, layout.TABLE_COLUMNS))
        cells, touched = np.zeros(3 * len(table)), np.empty(3 * len(table) + 1, int)
        units = np.empty(places * plan.model["unit_bytes"], np.uint8)
        work["key"] = key
        work["places"] = places
        work["follow"] = histories.FOLLOW.address(follow)
        work["advance"] = steps.ADVANCE.address(steps.advance)
        work["blank_unit"], work["units"] = address(self._blank_unit), address(units)
        work["scratch"], work["table"] = address(scratch), address(table)
        ledger = work["ledger"]
        ledger["size"], ledger["cells"] = cells.size, address(cells)
        ledger["touched"] = address(touched)
        arrays = _totals(columns, count, kept)
        if not _finished(histories.simulate(models, work, first, count, *arrays)):
            return None, 0
        return layout.Output(*arrays[1:], table), int(work["steps"][0])

    @functools.cached_property
    def _blank_unit(self) -> np.ndarray:
        """A unit before its start, without what differs from unit to unit."""
        plan, model = self._plan, self._plan.model
        space = np.zeros(model["unit_bytes"], np.uint8)

        def part(kind: np.dtype, offset: int, count: int) -> np.ndarray:
            return np.frombuffer(space.data, kind, count, offset)

        unit = part(state.UNIT, 0, 1)
        unit["unfailed"], unit["weight"], unit["found_row"], unit["demand_row"] = True, 1, -1, -1
        clocks = part(state.CLOCK, state.UNIT.itemsize, model["demand_clock"] + 1)
        unit["clock_count"] = clocks.size
        clocks["due"], clocks["replaced"] = math.inf, -1
        if model["is_system"]:
            part(NODE, model["tournament_at"], 2 * len(plan.parts))["time"] = math.inf
        named = []
        for component in plan.components:
            own = part(state.COMPONENT_STATE, component["state_at"], 1)
            own["device_back"] = math.inf
            own["restoration"] = plan.pool[component["restoration"]["dates"]["start"]]
            channels = part(state.CHANNEL, component["channels_at"], component["channels"])
            channels["back"], channels["back_kind"] = math.inf, state.RETURN
            visits = channels.size * component["task_count"]
            part(state.VISIT, component["visits_at"], visits)["time"] = math.inf
            named += _clocks_of(component)
        stream = philox.stream_of(philox.FAILED_DEMAND, 0, 0, 0)
        named.append((model["demand"]["law"], stream, 1.0, False, False))
        clocks[["law", "stream", "share", "of_mode", "frail"]] = named
        return space


def _clocks_of(component: np.void) -> list[tuple[int, int, float, bool, bool]]:
    """The law, stream and share of each, whether it is a mode's, and whether frailty acts on it."""
    modes, own = component["modes"][: component["mode_count"]], component["stream"]
    common = modes["common_cause"]
    groups = [(philox.LIFE, c, 1 - common) for c in range(component["channels"])]
    if component["has_shocks"]:
        groups.append((philox.SHOCK, 0, common))
    clocks = [
        (law, philox.stream_of(purpose, c, 0, m) | own, share, True, True)
        for purpose, c, shares in groups
        for m, (law, share) in enumerate(zip(modes["law"], modes["fraction"] * shares, strict=True))
    ]
    if component["device"]["present"]:
        stream = philox.stream_of(philox.DEVICE_LIFE, 0, 0, 0) | own
        clocks.append((component["device"]["law"], stream, 1.0, False, False))
    delays = {philox.LIFE: philox.DELAY, philox.SHOCK: philox.SHOCK_DELAY}
    return clocks + [
        (law, philox.stream_of(delays[purpose], c, 0, m) | own, 1.0, True, False)
        for purpose, c, _ in (groups if component["has_defects"] else ())
        for m, law in enumerate(modes["delay"])
    ]


def _totals(columns: int, count: int, kept: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Room for a batch's totals, for their sums, and for those that are kept."""
    return (
        aligned((float, BATCH + 8), columns),
        np.zeros((max(layout.TOTALS, columns), 4)),
        (np.empty if kept <= columns else np.zeros)((kept, count)),
    )


def _finished(ending: int) -> bool:
    if ending == layout.RUNAWAY:
        raise runaway()
    return ending == layout.DONE
