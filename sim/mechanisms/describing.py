"""A scenario in words, for a reviewer who does not read its file."""

from collections.abc import Iterable, Iterator
from typing import Any

from sim.mechanisms.catalogue import MECHANISMS
from sim.mechanisms.wording import Wording
from sim.presenting.numbers import figure
from sim.scenario import Component, Inspection, Scenario
from sim.scenario.schema.system import WORK_PRICES

_DESCRIBED = 12  # kinds of component
_PRICES = {key: words for mechanism in MECHANISMS for key, words in mechanism.prices.items()}


def assumptions(scenario: Scenario) -> list[str]:
    """A few sentences for each of the scenario's tables."""
    say = Wording(scenario)
    paragraphs: list[Iterable[str]] = [_table(say, "fleet")]
    if scenario.system:
        paragraphs += [_table(say, "system"), *_components(say), _table(say, "demand")]
    else:
        paragraphs += [_about(say, "failure", mode) for mode in scenario.failure]
        paragraphs += [_table(say, "voting"), _table(say, "demand")]
        paragraphs += [_inspection(say, table) for table in scenario.inspection]
        if not scenario.inspection:
            paragraphs.append(["There are no inspections."])
        paragraphs += [_table(say, "restoration"), _table(say, "control")]
    paragraphs += [_table(say, "load"), _table(say, "resources"), _costs(say)]
    return [text for sentences in paragraphs if (text := " ".join(sentences))]


def _about(say: Wording, name: str, table: Any) -> Iterator[str]:
    for mechanism in MECHANISMS:
        if name in mechanism.words:
            yield from mechanism.words[name](say, table)


def _table(say: Wording, name: str) -> Iterator[str]:
    return _about(say, name, getattr(say.scenario, name))


def _inspection(say: Wording, table: Inspection) -> list[str]:
    return [*_about(say, "inspection", table), *_about(say, "finding", table)]


def _components(say: Wording) -> Iterator[Iterable[str]]:
    """Each kind of component, and the maintenance that they share."""
    scenario = say.scenario
    kinds: dict[Component, list[str]] = {}
    for name, own in scenario.component:
        kinds.setdefault(own, []).append(name)
    for own, names in list(kinds.items())[:_DESCRIBED]:
        title = f"Component {names[0]}:" if len(names) == 1 else f"Each of {say.value(names)}:"
        yield [title, *_component(Wording(scenario.components[names[0]], "It"), own)]
    if rest := [name for names in list(kinds.values())[_DESCRIBED:] for name in names]:
        yield [f"Only the scenario file describes the other components: {say.value(rest)}."]
    for table in scenario.inspection:
        yield ["For components with no inspection of their own:", *_inspection(say, table)]
    if scenario.restoration:
        yield ["For components with no restoration of their own:", *_table(say, "restoration")]
    if any(own.costs for own in kinds) and any(getattr(scenario.costs, x) for x in WORK_PRICES):
        yield ["A component's own costs replace the prices of work below."]


def _component(say: Wording, own: Component) -> Iterator[str]:
    """What a component does not inherit."""
    for mode in say.scenario.failure:
        yield from _about(say, "failure", mode)
    yield from _table(say, "voting")
    if not say.scenario.inspection:
        yield "It is not inspected."
    for table in own.inspection or ():
        yield from _inspection(say, table)
    if own.restoration is not None:
        yield from _table(say, "restoration")
    yield from _table(say, "control")
    if own.costs:
        yield f"Its costs are {_prices(say, WORK_PRICES) or 'nil'}."


def _prices(say: Wording, keys: Iterable[str]) -> str:
    unit = say.scenario.time_unit
    return "; ".join(
        f"{figure(price)} {_PRICES[key].format(time=unit)}{say.as_given(price)}"
        for key in keys
        if (price := getattr(say.scenario.costs, key))
    )


def _costs(say: Wording) -> Iterator[str]:
    costs = say.scenario.costs
    if prices := _prices(say, (key for key, _ in costs if key in _PRICES)):
        yield f"Costs are {prices}."
    if prices or any(own.costs for _, own in say.scenario.component):
        how = "not discounted"
        if costs.discount_rate:
            how = f"discounted at the rate {say.rate(costs.discount_rate)}"
        yield f"{'They' if prices else 'Costs'} are {how}."
