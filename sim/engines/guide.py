"""What steers splitting, and how it is learnt from pilot histories."""

import copy
import math

import numpy as np

from sim.engines.decision_diagram import DOWN, decision_diagram
from sim.engines.plan import Plan
from sim.kernels.general import importance
from sim.kernels.memory import address

_LIGHTEST = 0.1  # of a component's chance of being down, or of its failures in a history
# The diagram knows of risks that the pilot has not reached. But it overstates them where components
# are never down together, which would starve the real ones of work. So each round of enough
# histories may lower it, by a bounded factor, to a few times what that round measured.
_ENOUGH_HISTORIES, _MOST_LOWERED, _LEEWAY = 9, 10.0, 3.0
# A split history should take no more steps than these two allow, and is cut off far beyond that.
_FEW_STEPS, _TIMES_UNSPLIT, _TIMES_USUAL = 4000, 20, 30


class Guide:
    """The memory of an `importance.GUIDE`. Histories write in it, so each run takes a copy."""

    def __init__(self, plan: Plan) -> None:
        numbers = {name: number for number, name in enumerate(plan.scenario.components)}
        diagram = decision_diagram(plan.scenario.structure)
        assert diagram is not None
        self._decisions = np.zeros(len(diagram) + 2, importance.DECISION)
        self._decisions["down"][DOWN] = 1.0
        self._nodes = [(numbers[name], if_up, if_down) for name, if_up, if_down in diagram]
        self._decisions[["component", "if_up", "if_down"]][2:] = self._nodes
        room = 2 ** math.ceil(math.log2(16_384 + 512 * plan.model["demand_clock"]))
        self._measures = np.zeros(room, importance.MEASURE)
        self._parts = np.zeros(len(numbers) + 1, importance.PART)
        self.record = np.zeros(1, importance.GUIDE)
        self.record["measure_room"] = room
        self.record["part_count"] = self._parts.size
        self.record["decision_count"] = self._decisions.size
        self.record["most_steps"] = np.iinfo(int).max
        self._usual_steps = 0.0
        self.record["usual_time"] = plan.horizon
        self._link()
        self._trust = np.ones(2)  # in the diagram's chance and frequency
        self._histories = 0

    def _link(self) -> None:
        self.record["measures"] = address(self._measures)
        self.record["decisions"] = address(self._decisions)
        self.record["parts"] = address(self._parts)

    def copy(self) -> "Guide":
        twin = copy.copy(self)
        twin.record, twin._measures = self.record.copy(), self._measures.copy()
        twin._decisions, twin._parts = self._decisions.copy(), self._parts.copy()
        twin._link()
        return twin

    def learn(self, steps: float) -> None:
        """Take the means of the histories so far to be usual. The last took `steps` each."""
        self._set_effort(steps)
        record, parts = self.record[0], self._parts
        histories = record["history"]
        self._measures["usual"] = self._measures["total"] / histories
        record["usual_time"] = record["time"] / histories
        down = np.minimum(parts["time_down"] / (record["time"] or 1.0), 1.0)
        failures = parts["failures"] / histories
        parts["usual"] = down + failures * importance.PER_FAILURE
        least = np.minimum(down, failures)
        parts["lightest"] = _LIGHTEST * np.where(least > 0, least, down + failures)

        modelled = self._unit_by_diagram()
        last_round = histories - self._histories
        if last_round >= _ENOUGH_HISTORIES and not record["one_at_a_time"]:
            measured = np.array([down[-1], failures[-1]]) * histories / last_round
            ratio = np.divide(measured, modelled, np.zeros(2), where=modelled > 0)
            self._trust = np.clip(_LEEWAY * ratio, self._trust / _MOST_LOWERED, 1.0)
        parts["usual"][-1] = (self._trust * modelled) @ [1, importance.PER_FAILURE]
        parts["time_down"][-1] = parts["failures"][-1] = 0.0
        self._histories = histories

    def is_far_too_many(self, steps: float) -> bool:
        return steps > 3 * self._usual_steps

    def _set_effort(self, steps: float) -> None:
        """The first round has no effort, and so shows what a history takes without branches."""
        record = self.record[0]
        if self._usual_steps:
            change = np.clip(self._usual_steps / steps, 0.01, 2.0)
            record["effort"] = min(record["effort"] * change, 1.0)
        else:
            self._usual_steps = max(_FEW_STEPS, _TIMES_UNSPLIT * steps)
            record["effort"] = 1.0
            record["most_steps"] = _TIMES_USUAL * self._usual_steps

    def _unit_by_diagram(self) -> np.ndarray:
        """The unit's chance of being down and its failures, were its components independent."""
        chances = [0j, 1 + 0j]
        usual = self._parts["usual"].tolist()
        for number, if_up, if_down in self._nodes:
            chances.append(usual[number] * chances[if_down] + (1 - usual[number]) * chances[if_up])
        return np.array([chances[-1].real, chances[-1].imag / importance.PER_FAILURE.imag])
