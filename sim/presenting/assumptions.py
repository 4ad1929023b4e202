"""A scenario in words, for a reviewer who does not read its file."""

import textwrap
from collections.abc import Iterable, Iterator
from typing import Any

from sim.presenting.numbers import counted, figure, percent
from sim.presenting.time_units import as_given, readable
from sim.scenario import Component, Inspection, Repair, Scenario
from sim.scenario.laws.base import RATE, TIME
from sim.scenario.schema.law_keys import is_law, law_name
from sim.scenario.schema.system import WORK_PRICES
from sim.scenario.size_limits import LONG_RUN

_LISTED = 8
_DESCRIBED = 12  # kinds of component
_LONGEST_STRUCTURE = 400
_PRICES = {
    "inspection": "per channel inspected",
    "campaign": "per inspection date, for the whole fleet",
    "repair": "per repair after an inspection",
    "defect_repair": "per repair of a defect",
    "failed_demand": "per failed demand",
    "evident_failure": "per evident failure",
    "restoration": "per restoration",
    "downtime": "per {time} of maintenance",
    "dead_time": "per {time} that a unit is down",
    "crew": "per {time} for each crew",
    "spare": "per {time} for each spare in the stock level",
}


def assumptions(scenario: Scenario) -> list[str]:
    """A few sentences for each of the scenario's tables."""
    words = _Words(scenario)
    paragraphs: list[Iterable[str]]
    if scenario.system:
        paragraphs = [words.fleet(), *_system(scenario, scenario.system.works), words.demand()]
    else:
        paragraphs = [
            words.fleet(),
            *map(words.failure, range(len(scenario.failure))),
            words.voting(),
            words.demand(),
            *words.maintenance(),
            words.control(),
        ]
    paragraphs += [words.load(), words.resources(), words.costs()]
    return [text for sentences in paragraphs if (text := " ".join(sentences))]


def _system(scenario: Scenario, works: str) -> Iterator[Iterable[str]]:
    """The structure, each kind of component, and the maintenance that they share."""
    views, words = scenario.components, _Words(scenario)
    works = textwrap.shorten(works, _LONGEST_STRUCTURE, placeholder=" ...")
    yield [f"A unit has {counted(len(views), 'component')}, and works while these do: {works}."]
    kinds: dict[Component, list[str]] = {}
    for name, own in scenario.component:
        kinds.setdefault(own, []).append(name)
    for own, names in list(kinds.items())[:_DESCRIBED]:
        title = f"Component {names[0]}:" if len(names) == 1 else f"Each of {_value(names)}:"
        yield [title, *_Words(views[names[0]], "It").component(own)]
    if rest := [name for names in list(kinds.values())[_DESCRIBED:] for name in names]:
        yield [f"Only the scenario file describes the other components: {_value(rest)}."]
    for table in scenario.inspection:
        yield ["For components with no inspection of their own:", *words.inspection(table)]
    if scenario.restoration:
        yield ["For components with no restoration of their own:", *words.restoration()]
    if any(own.costs for own in kinds) and any(getattr(scenario.costs, x) for x in WORK_PRICES):
        yield ["A component's own costs replace the prices of work below."]


def _repair(repair: Repair) -> str:
    if repair.minimal:
        return "minimal: the age is kept"
    if repair.perfect:
        return "perfect: as good as new"
    return f"imperfect: Kijima type {repair.kijima} with q = {figure(repair.q)}"


def _value(value: Any) -> str:
    if isinstance(value, list | tuple):
        more = f" and {len(value) - _LISTED:,} more" if len(value) > _LISTED else ""
        return ", ".join(map(_value, value[:_LISTED])) + more
    return figure(value) if isinstance(value, int | float) else str(value)


def _as_given(value: Any) -> str:
    return f" ({text})" if (text := as_given(value)) else ""


class _Words:
    def __init__(self, scenario: Scenario, subject: str = "A unit") -> None:
        self._scenario, self._unit, self._subject = scenario, scenario.time_unit, subject

    def _law(self, law: Any) -> str:
        keys = law.to_dict()
        name = law_name(keys.pop("law"))
        if "until" in keys:  # its thousands of numbers would say nothing
            return f"a law tabulated in {counted(len(keys['times']), 'piece')}"
        words = {TIME: self._time, RATE: self._rate, None: _value}
        parts = (f"{key} {words[law.dimensions.get(key)](value)}" for key, value in keys.items())
        return f"the {name} law ({'; '.join(parts)})"

    def _time(self, time: Any) -> str:
        if is_law(time):
            return f"a time drawn from {self._law(time)}"
        if isinstance(time, float):
            return readable(time, self._unit)
        return f"{_value(time)} {self._unit}"

    def _rate(self, rate: Any) -> str:
        return f"{_value(rate)} per {self._unit}{_as_given(rate)}"

    def _work(self, noun: str, repair: Repair, duration: Any) -> str:
        takes = f" It takes {self._time(duration)}." if duration else ""
        return f"{noun} is {_repair(repair)}.{takes}"

    def fleet(self) -> Iterator[str]:
        scenario, fleet = self._scenario, self._scenario.fleet
        cycle = ", one restoration cycle" if scenario.horizon == "cycle" else ""
        yield f"A fleet of {counted(fleet.size, 'unit')} is followed for"
        yield (
            "the long run."
            if scenario.horizon == LONG_RUN
            else f"{self._time(scenario.end)}{cycle}."
        )
        ages = fleet.initial_age
        yield f"Units start working, {f'aged {self._time(ages)}' if ages else 'as new'}."
        if scenario.usage:
            yield f"Usage: {'; '.join(f'{name} {rate}' for name, rate in scenario.usage)}."
        if fleet.frailty:
            yield f"Units differ: a gamma factor of variance {figure(fleet.frailty)} scales each"
            yield "one's hazards."
        if scenario.clock == "calendar":
            yield "Time is calendar time: a channel is down, and does not age, during maintenance."
        else:
            yield "Time is operating time: maintenance takes none, and adds no unavailability."

    def component(self, own: Component) -> Iterator[str]:
        """What a component does not inherit."""
        for index in range(len(own.failure)):
            yield from self.failure(index)
        yield from self.voting()
        if not self._scenario.inspection:
            yield "It is not inspected."
        for table in own.inspection or ():
            yield from self.inspection(table)
        if own.restoration is not None:
            yield from self.restoration()
        yield from self.control()
        if own.costs:
            yield f"Its costs are {self._prices(WORK_PRICES) or 'nil'}."

    def maintenance(self) -> Iterator[Iterable[str]]:
        yield from map(self.inspection, self._scenario.inspection)
        if not self._scenario.inspection:
            yield ["There are no inspections."]
        yield self.restoration()

    def failure(self, index: int) -> Iterator[str]:
        scenario = self._scenario
        mode, several = scenario.failure[index], len(scenario.failure) > 1
        name = f"Mode “{scenario.mode_names[index]}”" if several or mode.name else "Failure"
        apart = ", independently of the others" if several else ""
        if mode.defect:
            yield f"{name} starts as a defect, which arises by {self._law(mode.defect)}{apart}."
            yield f"The delay from the defect to the failure follows {self._law(mode.law)}."
            yield "The channel works meanwhile, and an inspection can find and repair the defect."
        else:
            yield f"{name} follows {self._law(mode.law)}{apart}."
        subject = "The failure" if mode.defect else "It"
        if mode.hidden:
            ageing = "goes on" if mode.ages_while_failed else "stops"
            yield f"{subject} stays hidden until found or cleared, and ageing {ageing} meanwhile."
        else:
            yield f"{subject} is evident, and repaired at once."
            yield self._work("The repair", mode.repair, mode.repair_duration)
        if mode.diagnostic_coverage:
            yield f"Diagnostics make {percent(mode.diagnostic_coverage)} of it evident at once."
            yield self._work("The repair of that share", mode.repair, mode.repair_duration)
        if mode.on_demand:
            yield f"A test or a demand also meets it with a chance of {percent(mode.on_demand)}."
        if mode.common_cause is not None:
            yield f"Its own share of common cause is {percent(mode.common_cause)}."

    def voting(self) -> Iterator[str]:
        voting = self._scenario.voting
        if voting.channels == 1:
            return
        yield f"{self._subject} needs {voting.needed} of its {voting.channels} identical channels."
        own = any(mode.common_cause is not None for mode in self._scenario.failure)
        detected = voting.common_cause_detected
        if voting.common_cause:
            hazard = "each other mode's hazard" if own else "each hazard"
            yield f"{percent(voting.common_cause)} of {hazard} fails all channels at once."
        elif not (own or detected):
            yield "They have no common cause of failure."
        if detected is not None:
            yield f"Of diagnosed failures, {percent(detected)} fail all channels at once."
        together = "one right after another" if voting.in_turn else "together"
        yield f"They are tested {'in turn, evenly staggered' if voting.stagger else together}."

    def demand(self) -> Iterator[str]:
        if (demand := self._scenario.demand) is None:
            yield "There are no demands."
            return
        yield f"Demands on each unit are a Poisson process with {self._law(demand.law)}."
        if demand.reveals:
            yield "One that meets a down unit reveals the failure."
            yield self._work("The repair", demand.repair, demand.repair_duration)
        else:
            yield "One that meets a down unit leaves it down."

    def _dates(self, plan: Inspection) -> str:
        if plan.times:
            return f"at {self._time(plan.times)}"
        if plan.phases:
            return ", then ".join(
                f"every {self._time(phase.interval)}"
                + (f" until {self._time(phase.until)}" if phase.until else "")
                for phase in plan.phases
            )
        first = f", first at {self._time(plan.first)}" if plan.first != plan.interval else ""
        return f"every {self._time(plan.interval)}{first}"

    def inspection(self, plan: Inspection) -> Iterator[str]:
        name = f"The inspection “{plan.name}”" if plan.name else "An inspection"
        takes = f", and takes {self._time(plan.duration)}" if plan.duration else ""
        yield f"{name} falls {self._dates(plan)}{takes}."
        if plan.finds is not None:
            yield f"It looks only for {', '.join(f'“{mode}”' for mode in plan.finds)}."
        parts = self._scenario.components.values()
        defects = any(mode.defect for part in parts for mode in part.failure)
        one, many = (
            ("defect or failure", "defects and failures") if defects else ("failure", "failures")
        )
        share = f"every {one}" if plan.detection == 1 else f"{percent(plan.detection)} of {many}"
        if plan.coverage < 1:
            yield f"It covers {percent(plan.coverage)} of each hidden hazard, and no more."
        yield f"It sees {share} that it {'covers' if plan.coverage < 1 else 'looks for'}."
        if not plan.offline:
            yield "The channel stays in service during it, unless it calls for a repair."
        for chance, what in (
            (plan.false_alarm, "raises a false alarm"),
            (plan.induces_failure, "leaves a failure behind"),
            (plan.skip, "is missed"),
        ):
            if chance:
                yield f"It {what} with a chance of {percent(chance)}."
        if plan.jitter:
            yield f"It is late by {self._time(plan.jitter)}."
        yield self._work("The repair of a finding", plan.repair, plan.repair_duration)

    def restoration(self) -> Iterator[str]:
        if (plan := self._scenario.restoration) is None:
            yield "There is no planned restoration."
            return
        if plan.after_inspections:
            yield f"Units are restored after every {counted(plan.after_inspections, 'inspection')}."
        elif plan.age:
            yield f"A unit is restored at the age of {self._time(plan.age)}."
        else:
            yield f"Units are restored every {self._time(plan.interval)}."
        yield self._work("The restoration", plan.repair, plan.duration)

    def control(self) -> Iterator[str]:
        if (control := self._scenario.control) is None:
            return
        yield f"A control device fails by {self._law(control.law)}."
        yield f"While it is failed, the unit ages {figure(control.factor, 4)} times as fast."
        if control.policy == "repaired":
            yield f"It is back after {self._time(control.repair_delay)} (ORDC)."
        else:
            found = " or an inspection finds it" if control.inspected else ""
            yield f"It stays failed until the unit is renewed{found} (HNRC)."
        if not control.recurs:
            yield "Once repaired, it does not fail again until the unit is renewed."

    def load(self) -> Iterator[str]:
        if (load := self._scenario.load) is None:
            return
        steps = [
            f"{figure(factor)} from {self._time(time) if time else 'the start'}"
            for time, factor in zip(load.times, load.factors, strict=True)
        ]
        first = "1 at first, then " if load.times[0] else ""
        yield f"A known load multiplies every mode's speed of ageing by {first}{_value(steps)}."
        if load.period:
            yield f"That pattern repeats every {self._time(load.period)}."

    def resources(self) -> Iterator[str]:
        if (shared := self._scenario.resources) is None:
            yield "No repair waits for a crew or a spare."
            return
        if shared.crews:
            yield f"Repairs share {counted(shared.crews, 'crew')}, first come first served."
        if shared.spares is not None:
            yield f"Stock starts at {counted(shared.spares, 'spare')}; each repair orders one,"
            yield f"which arrives after {self._time(shared.lead_time)}."

    def _prices(self, keys: Iterable[str]) -> str:
        return "; ".join(
            f"{figure(price)} {_PRICES[key].format(time=self._unit)}{_as_given(price)}"
            for key in keys
            if (price := getattr(self._scenario.costs, key))
        )

    def costs(self) -> Iterator[str]:
        costs = self._scenario.costs
        if prices := self._prices(_PRICES):
            yield f"Costs are {prices}."
        if prices or any(own.costs for _, own in self._scenario.component):
            rate = f"at the rate {self._rate(costs.discount_rate)}"
            how = f"discounted {rate}" if costs.discount_rate else "not discounted"
            yield f"{'They' if prices else 'Costs'} are {how}."
