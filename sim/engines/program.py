"""A scenario as a program of the vector path's stages."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import numpy as np

from sim.engines.plan import Plan
from sim.engines.timed_tests import TimedTests
from sim.kernels import laws, layout, philox
from sim.kernels.dates import Pool
from sim.kernels.memory import address
from sim.kernels.philox import stream_of
from sim.kernels.pool import PoolBuilder, cumulative_hazards
from sim.kernels.staged import (
    calendar,
    control,
    defects,
    demands,
    endings,
    lanes,
    lives,
    load,
    merging,
    repairs,
    tallies,
    visits,
)
from sim.kernels.staged.lanes import DEFECT, EVIDENT, FOUND, RESTORED, REVEALED, Stage
from sim.kernels.staged.tallies import COUNTS_FAILURES, COUNTS_TIME, HAS_DEFECTS
from sim.scenario.size_limits import SAME_INSTANT

_GREATEST_DRAW = 53 * math.log(2)  # of the exponential ones


class Program:
    """The steps, with a model and a pool of their own.

    Attributes:
        fixed: What every replication has of each total before anything happens.
        varying: A bit for each total that stages add to, besides `book_round`.
        tests: Those that take time.
    """

    def __init__(self, plan: Plan) -> None:
        self._plan, self._model, self._component = plan, plan.model, plan.components[0]
        self._pool = PoolBuilder(after=plan.pool)
        self._steps: list[tuple[Stage, dict[str, Any]]] = []
        self._carried: set[str] = set()  # the lanes' fields that the stages of these rounds need
        self._tasks = self._component["tasks"][: self._component["task_count"]]
        channels, modes = self._component["channels"], self._component["mode_count"]
        self.merges = channels * modes > 1
        self._restores = bool(self._component["restoration"]["present"])
        timed = self._model["calendar"] and len(self._tasks)
        self._test = self._fixed_time(self._tasks[0]["duration"]) if timed else 0.0

        self._has_defects = bool(self._component["has_defects"])
        # On the calendar clock, the repair of a defect is a spell down but no failure.
        self._spells_of_defects = HAS_DEFECTS * bool(self._has_defects and self._model["calendar"])
        # Whether `load`'s stages keep the ages. They also pause a delay during tests.
        self._rescales = bool(self._model["load"] or (self._has_defects and self._test))
        self._rescales &= not self._component["device"]["present"]

        last = lanes.BREAKDOWNS if self.merges else layout.INSPECTIONS
        self.fixed = np.zeros((lanes.DEFECTS if self._has_defects else last) + 1)
        self.tests = TimedTests(plan, self._test)
        self._count_inspections()
        if self.merges:
            self._add(merging.clear_spells)
        for c in range(channels):
            for m in range(modes):
                self._follow_mode(c, m)
            if self.merges:
                self._add(merging.count_channel, channel=c)
        if self.merges:
            self._follow_unit()

        self.varying = self._varying_totals()
        self.pool, self.models = self._pool.array(), plan.models.copy()
        self.models["pool"], self.models["pool_size"] = address(self.pool), self.pool.size
        self.steps = np.zeros(len(self._steps), lanes.STEP)
        for step, (stage, settings) in zip(self.steps, self._steps, strict=True):
            for key, value in {"code": lanes.STAGE.address(stage.routine), **settings}.items():
                step[key] = value

    def _varying_totals(self) -> int:
        counted = {x["where"] for stage, x in self._steps if stage is tallies.count_outcomes}
        if self._model["demand"]["present"]:
            counted |= {layout.FAILED_DEMANDS, layout.COST}
        if self._plan.visits_all or self._model["calendar"]:
            counted |= {layout.INSPECTIONS, layout.COST}
        return sum(1 << column for column in {*counted, layout.LOST_TIME, lanes.BREAKDOWNS})

    def _add(self, stage: Stage, **settings: Any) -> None:
        self._steps.append((stage, settings))
        self._carried.update(stage.carries)

    @contextmanager
    def _rounds(self) -> Iterator[None]:
        """Repeat the stages that are added within. The last one before them starts the lanes."""
        first = len(self._steps)
        yield
        self._add(lives.next_round, jump=first)
        start = max(k for k in range(first) if self._steps[k][0] in (lives.start, merging.merge))
        names, self._carried = self._carried, set()
        offsets = sorted(lanes.BY_LANE[name] for name in names)
        carried = np.pad(offsets, (0, len(lanes.BY_LANE) - len(offsets)))
        for stage, settings in self._steps[start:]:
            if stage in (lives.start, merging.merge, lives.drop_finished):
                settings |= {"carried": carried, "carried_count": len(offsets)}
                settings["jump"] = len(self._steps)

    def _is_random(self, law: int) -> bool:
        return self._plan.pool[law] != laws.FIXED

    def _fixed_time(self, law: int) -> float:
        return 0.0 if self._is_random(law) else self._plan.pool[law + laws.NUMBERS]

    def _dates(self, t: int, c: int) -> Pool:
        """Those of task t on channel c, with any lateness that is not random."""
        schedule = self._plan.schedule
        dates = schedule.components[0].inspections[t][c]
        if late := self._fixed_time(self._tasks[t]["jitter"]):
            dates = schedule.snapped(dates + late)
        return dates[dates <= schedule.horizon]

    def _latest(self, task: Any) -> float:
        """The most that a random lateness can be."""
        law = task["jitter"]
        return laws.inverse(self._plan.pool, law, _GREATEST_DRAW) if self._is_random(law) else 0.0

    def _prices_of_tests(self, task: Any, dates: Pool) -> Pool:
        prices, rate = self._component["prices"], self._model["prices"]["discount_rate"]
        price = prices["inspection"] + prices["downtime"] * self._fixed_time(task["duration"])
        return price * np.exp(-rate * dates)

    def _count_inspections(self) -> None:
        """Those that chance has no part in are fixed. A stage counts the rest."""
        plan = self._plan
        for t, task in enumerate(self._tasks):
            varies = task["skip"] > 0 or self._is_random(task["duration"])
            varies |= self._is_random(task["jitter"]) and self._model["prices"]["discount_rate"] > 0
            for c in range(self._component["channels"]):
                dates = self._dates(t, c)
                sure = dates[:0] if varies else dates[dates + self._latest(task) <= plan.horizon]
                self.fixed[layout.INSPECTIONS] += sure.size
                self.fixed[layout.COST] += self._prices_of_tests(task, sure).sum()
                if sure.size < dates.size:
                    drawn = self._is_random(task["jitter"]) or self._is_random(task["duration"])
                    stage = visits.count_visits if drawn else visits.count_unskipped
                    where = {"dates": self._pool.run(dates), "where": sure.size}
                    self._add(stage, channel=c, task=t, law=task["jitter"], **where)
        self.fixed[layout.DEAD_TIME] = self.tests.times.sum()
        self.fixed[layout.COST] += self.tests.costs.sum()
        self.fixed *= self._model["size"]
        self.fixed[layout.COST] += plan.fleet_costs(plan.schedule.campaigns)[0]

    def _follow_mode(self, c: int, m: int) -> None:
        mode, frail = self._component["modes"][m], self._is_random(self._model["frailty"])
        finders = [t for t, task in enumerate(self._tasks) if task["finds"] >> m & 1]
        works = self._works(mode, finders)
        keeps_base = any(x["kijima"] == 1 and x["q"] not in (0, 1) for x in works.values())
        self._add(lives.start, law=mode["law"])
        if frail:
            self._add(lives.draw_frailty)
        if keeps_base:
            self._carried.add("base")
        with self._rounds():
            life = stream_of(philox.LIFE, c, 0, m)
            self._add(lives.draw_life, law=mode["law"], stream=life, flag=frail)
            self._time_failures(mode, works)
            self._add(lives.drop_finished, flag=self._restores)
            at_row_end = self._end_round(c, m, finders)
            in_row = at_row_end and not self.merges  # a spell has at most the row's one finding
            is_found = finders and mode["hidden"]
            if is_found and not in_row and (self.merges or self._model["calendar"]):
                self._add(tallies.book_shared_findings if self.merges else tallies.book_findings)
            self._price_work(c, m, works, at_row_end)
            self._repair(c, mode, finders, works, keeps_base, at_row_end)
            if self._model["calendar"]:
                self._take_time(c)
            if self.merges:
                self._add(tallies.book_round, where=COUNTS_FAILURES | self._spells_of_defects)
                self._add(merging.keep_spells, channel=c, amount=self._cells_per_time())
            else:
                self._book_spells(COUNTS_FAILURES, lasts=bool(mode["hidden"]), in_row=in_row)

    def _works(self, mode: Any, finders: list[int]) -> dict[int, Any]:
        """The work that each possible outcome leads to."""
        works = {FOUND + t: self._tasks[t]["repair"] for t in finders if mode["hidden"]}
        works |= {DEFECT + t: self._tasks[t]["repair"] for t in finders if mode["delay"]}
        if not mode["hidden"]:
            works[EVIDENT] = mode["repair"]
        elif self._model["demand"]["reveals"]:
            works[REVEALED] = self._model["demand"]["repair"]
        if self._restores:
            works[RESTORED] = self._component["restoration"]["work"]
        return works

    def _time_failures(self, mode: Any, works: dict[int, Any]) -> None:
        if self._component["device"]["present"]:
            self._add(control.time_failures, flag=self._restores)
        elif self._rescales:
            updated = mode["ages_while_failed"] and any(work["q"] for work in works.values())
            known = updated and not self._model["calendar"]
            self._add(load.time_failures, flag=known, **self._time_in_service)
        elif self._test:
            dates = self._dates(0, 0)
            in_service = self._pool.run(dates - self._test * np.arange(dates.size), exact=False)
            self._add(calendar.time_failures, dates=in_service, amount=self._test)
        else:
            self._add(lives.time_failures)

    @cached_property
    def _time_in_service(self) -> dict[str, Any]:
        """The settings of `load`'s stages."""
        if not self._test:
            return {}
        dates = self._dates(0, 0)
        starts, ends = self._age_gained(dates), self._age_gained(dates + self._test)
        lost = np.cumsum([0.0, *(ends - starts), 0.0])
        in_service = self._pool.run(np.maximum.accumulate(starts - lost[:-2]), exact=False)
        return {"dates": in_service, "where": self._pool.add(lost), "amount": self._test}

    def _age_gained(self, times: Pool) -> Pool:
        steps = self._plan.scenario.load
        return cumulative_hazards(steps.ageing, times) if steps else times

    def _end_round(self, c: int, m: int, finders: list[int]) -> bool:
        """Gives whether one faultless task is all that finds the mode, at the end of each row."""
        mode, ends = self._component["modes"][m], self._plan.row_ends
        hidden, at_row_end = mode["hidden"], False
        if finders == [0] and self._is_faultless(self._tasks[0]) and not mode["delay"]:
            dates = self._dates(0, c)
            at_row_end = dates.size >= ends.size - 1 and np.array_equal(dates, ends[: dates.size])
        if not (hidden or mode["delay"]):
            self._add(endings.end_at_failure, flag=self._restores)
        elif at_row_end:
            prices, time = self._component["prices"], self._tasks[0]["repair"]["duration"]
            price = prices["repair"] + prices["downtime"] * self._fixed_time(time)
            self._add(endings.find_at_row_end, where=dates.size, flag=self._restores, amount=price)
        else:
            self._add(endings.wait, flag=self._restores)
        for t in [] if at_row_end else reversed(finders):  # at one instant, the first one finds it
            task = self._tasks[t]
            search = endings.search_late if self._is_random(task["jitter"]) else endings.search
            self._add(
                endings.find if self._is_faultless(task) else search,
                channel=c,
                task=t,
                dates=self._pool.run(self._dates(t, c)),
                law=task["jitter"],
                amount=self._latest(task),
                stream=stream_of(philox.DETECTION, c, t, m),
            )
        if mode["delay"]:
            self._follow_defects(c, m, finders)
        if not (at_row_end or self.merges) and (hidden or self._model["calendar"]):
            self._add(endings.locate_rows)
        if hidden and self._model["demand"]["present"] and not self.merges:
            self._add(demands.meet_demands)
        return at_row_end

    def _follow_defects(self, c: int, m: int, finders: list[int]) -> None:
        """So far each defect has been followed as if it were a hidden failure."""
        mode = self._component["modes"][m]
        self._add(defects.draw_delays, law=mode["delay"], stream=stream_of(philox.DELAY, c, 0, m))
        if self._component["device"]["present"]:
            self._add(control.time_delays)
        elif self._rescales:
            self._add(load.time_delays, **self._time_in_service)
        else:
            self._add(defects.time_delays)
        self._add(defects.end_delays, flag=not mode["hidden"], amount=self._test)
        for t in finders:
            self._add(tallies.count_outcomes, outcome=DEFECT + t, where=lanes.DEFECTS)

    def _is_faultless(self, task: Any) -> bool:
        return task["detection"] == 1 and not (task["skip"] or self._is_random(task["jitter"]))

    def _price_work(self, c: int, m: int, works: dict[int, Any], at_row_end: bool) -> None:
        prices = self._component["prices"]
        named = {RESTORED: prices["restoration"], EVIDENT: prices["evident_failure"], REVEALED: 0.0}
        named |= dict.fromkeys(range(DEFECT, FOUND), prices["defect_repair"])
        if c or m:  # the first mode books the restorations
            works = {outcome: work for outcome, work in works.items() if outcome != RESTORED}
        random = {x == RESTORED for x, work in works.items() if self._is_random(work["duration"])}
        if not works:
            self._add(repairs.price_work, outcome=lanes.NOTHING)
        for position, (outcome, work) in enumerate(works.items()):
            # If one repair's time is drawn, all are, since they share a stream.
            drawn, law = (outcome == RESTORED) in random, work["duration"]
            price = {"amount": named.get(outcome, prices["repair"]), "law": 0 if drawn else law}
            priced = at_row_end and outcome == FOUND and len(works) == 1
            if drawn or self._model["calendar"] or not priced:
                self._add(repairs.price_work, outcome=outcome, flag=position > 0, **price)
            if drawn:
                purpose = philox.RESTORATION_TIME if outcome == RESTORED else philox.REPAIR_TIME
                stream = stream_of(purpose, c, 0, 0)
                self._add(repairs.draw_duration, outcome=outcome, law=law, stream=stream)
        if self._model["prices"]["discount_rate"]:
            self._add(repairs.discount_work)
        if RESTORED in works:
            self._add(tallies.count_outcomes, outcome=RESTORED, where=layout.RESTORATIONS)
        if EVIDENT in works and self._component["mode_count"] > 1:
            self._add(tallies.count_outcomes, outcome=EVIDENT, where=layout.EVIDENT_FAILURES)

    def _repair(
        self,
        c: int,
        mode: Any,
        finders: list[int],
        works: dict[int, Any],
        keeps_base: bool,
        at_row_end: bool,
    ) -> None:
        """Set each lane's age and hazard for its next life."""
        device, ages = self._component["device"], mode["ages_while_failed"]
        perfect = sum(1 << outcome for outcome, work in works.items() if work["q"] == 0)
        as_new = all(work["q"] == 0 for work in works.values())
        if device["present"] and mode["hidden"]:
            pace = {"amount": device["factor"], "law": self._model["load"]}
            self._add(control.follow_while_down, **(pace if ages else {"amount": 1.0}))
        if self._rescales and not as_new:
            self._add(load.update_ages, flag=not ages, **self._time_in_service)
        elif not (ages or as_new):
            self._add(repairs.stop_ageing)
        elif self._test and finders and not (at_row_end or as_new):
            self._add(calendar.rest_in_tests, amount=self._test)
        kinds: dict[tuple[int, float, int], int] = {}
        for outcome, work in works.items():
            if work["q"] != 1:
                kind = work["kijima"], work["q"], 0
                kinds[kind] = kinds.get(kind, 0) | 1 << outcome
        for kind, outcomes in kinds.items():
            self._add(repairs.rework, work=kind, outcome=outcomes, flag=keeps_base)

        if as_new:
            self._add(repairs.hazards_of_new)
        elif ages and (levels := self._hazards_at_dates(c, mode, finders, works)) is not None:
            where = self._pool.add([*levels, 0.0, 0.0])  # and for lanes that no date found
            self._add(repairs.hazards_at_dates, where=where, outcome=perfect, flag=at_row_end)
        else:
            self._add(repairs.hazards_now, law=mode["law"])
        renewed = 1 << RESTORED | (0 if self.merges else perfect)
        if device["present"]:
            self._add(control.renew_devices, outcome=renewed)
        if self._restores:
            by_age = self._component["restoration"]["age"] < math.inf
            self._add(repairs.plan_restorations, outcome=renewed if by_age else 1 << RESTORED)

    def _hazards_at_dates(
        self, c: int, mode: Any, finders: list[int], works: dict[int, Any]
    ) -> Pool | None:
        """H at each date, if that is the same in every history."""
        scenario, restorations = self._plan.scenario, self._plan.schedule.components[0].restorations
        initial, work = scenario.fleet.initial_age, scenario.restoration
        if (
            len(finders) != 1
            or not mode["hidden"]
            or works[FOUND + finders[0]]["q"] != 1
            or self._is_random(self._tasks[finders[0]]["jitter"])
            or (REVEALED in works or scenario.control or self._model["calendar"])
            or (isinstance(initial, tuple) or (work and (work.age or not work.repair.perfect)))
        ):
            return None
        dates, origins = self._dates(finders[0], c), np.r_[-initial, self._age_gained(restorations)]
        levels = self._age_gained(dates) - origins[np.searchsorted(restorations, dates)]
        laws.evaluate_in_place(self._plan.pool, int(mode["law"]), levels, False)
        return levels

    def _take_time(self, c: int) -> None:
        dates = self._dates(0, c) if len(self._tasks) else np.empty(0)
        prices = self._prices_of_tests(self._tasks[0], dates) if dates.size else dates
        where = {
            "dates": self._pool.run(dates),
            "where": self._pool.add(self.tests.sums(dates, prices)),
        }
        self._add(calendar.take_time, amount=self._test, **where)

    def _cells_per_time(self) -> float:
        """So that cells end where rows do, if rows are few and even."""
        rows = self._plan.row_ends.size
        return (rows * (64 // rows) or 64) / self._plan.horizon * (1 - SAME_INSTANT)

    def _follow_unit(self) -> None:
        self._add(merging.merge)
        with self._rounds():
            self._add(merging.next_spell)
            self._add(lives.drop_finished)
            self._add(endings.locate_rows)
            if self._model["demand"]["present"]:
                self._add(demands.meet_demands)
            self._book_spells(0, lasts=True, in_row=False)

    def _book_spells(self, counts: int, *, lasts: bool, in_row: bool) -> None:
        """Book the unit's spells down. `in_row`: each is found at the end of its row."""
        model, restorations = self._model, self._plan.schedule.components[0].restorations
        price, timed = model["prices"]["dead_time"], bool(model["calendar"])
        if model["prices"]["discount_rate"]:
            price = 0.0
            self._add(tallies.discount_time_down)
        if not self.merges:
            self._add(tallies.book_first_failures, flag=self._restores or self._has_defects)
        if model["chosen_times"]["count"]:
            self._add(tallies.book_chosen_times)
        between = self._component["restoration"]["age"] < math.inf
        between |= not np.isin(restorations, self._plan.row_ends).all()
        if in_row:
            alone = not (timed or between or model["demand"]["reveals"])
            rows = tallies.OWN_ROW if alone else tallies.FINDING_IN_FIRST_ROW
        elif timed or self.merges:
            rows = tallies.FINDING_APART
        else:
            rows = tallies.FINDING_IN_LAST_ROW if lasts else tallies.NO_ROW
        counts |= self._spells_of_defects
        books = {"where": counts | COUNTS_TIME, "amount": price, "flag": self._test > 0}
        self._add(tallies.book_round, outcome=rows, **books)
        if rows not in (tallies.NO_ROW, tallies.OWN_ROW):
            self._carried |= {"open_row", "open_time"}
            if timed or not in_row:
                where = self._pool.add(np.column_stack([self._plan.row_starts, self.tests.times]))
                self._add(
                    tallies.book_later_rows, where=where, flag=rows == tallies.FINDING_IN_LAST_ROW
                )
        if rows == tallies.FINDING_IN_LAST_ROW:
            self._carried.add("found_row")
