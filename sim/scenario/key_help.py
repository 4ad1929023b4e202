"""One line of help for each key of a scenario, for the reference and for forms.

Text between backticks is as a scenario file has it. Defaults are in the schema, and not here.
"""

from sim import scenario
from sim.scenario.laws import Tabulated
from sim.scenario.schema.base import Table

KEY_HELP: dict[type[Table], dict[str, str]] = {
    scenario.Scenario: {
        "horizon": 'How long the fleet is followed: a time, `"long-run"` or `"cycle"`.',
        "name": "Text for headings.",
        "time_unit": "The unit of bare numbers and of all results.",
        "usage": 'Relates flight hours and other counts to the calendar: `{FH = "3000 per year"}`.',
        "clock": '`"operating"`, or `"calendar"`, on which maintenance takes time.',
        "format": "The version of the file format.",
        "fleet": "The units that are followed together.",
        "failure": "How a channel fails; required unless there is a `[system]`. "
        "For several modes, write `[[failure]]` above each.",
        "demand": "The calls on each unit.",
        "inspection": "Give exactly one of `interval`, `times` and `phases`. "
        "For several kinds of inspection, write `[[inspection]]` above each.",
        "restoration": "Planned work on the whole unit. "
        "Give exactly one of `interval`, `after_inspections` and `age`.",
        "control": "A device, such as a cooler, whose failure makes the unit age faster.",
        "load": "A known step-stress on the whole fleet.",
        "voting": "A unit's identical, redundant channels.",
        "resources": "What the fleet's repairs share. Needs the calendar clock, and `crews` or "
        "`spares`.",
        "costs": 'Prices, each 0 or more. Those per time can be written as `"500 per hour"`.',
        "system": "For a unit of unlike components.",
        "component": "A table `[component.NAME]` for each name in `system.works`. What a component "
        "does not list stays at the top level.",
    },
    scenario.Fleet: {
        "size": "The number of units.",
        "initial_age": "One age, or a list with one for each unit; below the longest life that "
        "the laws allow.",
        "frailty": "The variance of a gamma factor, with mean 1, on each unit's failure hazards.",
    },
    scenario.Failure: {
        "law": "The law of the life or, with `defect`, of the time from the defect to the failure.",
        "defect": "A law in braces, by which a defect arises before each failure.",
        "name": 'Used by `finds` and in dotted keys; by default `"failure"`, or `"mode 1"` and '
        "so on.",
        "hidden": "`false`: the failure is evident, and repaired at once.",
        "ages_while_failed": "`false`: the mode's age stands still while it is failed; hidden "
        "modes only.",
        "diagnostic_coverage": "The fraction of the hazard that is evident at once; hidden modes "
        "only.",
        "repair": "The repair of an evident failure; needs an evident mode or "
        "`diagnostic_coverage`.",
        "repair_duration": "The duration of that repair.",
        "on_demand": "The chance that a working channel fails when tested or called on; hidden "
        "modes only.",
        "common_cause": "β for this mode, by default `voting.common_cause`; needs several "
        "channels.",
    },
    scenario.Demand: {
        "law": "Its H(t) is the mean number of demands by time t. Not `fixed` or `uniform`, "
        "whose H turns infinite.",
        "reveals": "`false`: the unit stays down after a failed demand.",
        "repair": "The repair after a failed demand; needs `reveals`.",
        "repair_duration": "The duration of that repair.",
    },
    scenario.Inspection: {
        "interval": "The time between dates.",
        "first": "The first date, above 0; by default `interval`, and only with it.",
        "times": "Increasing dates, above 0.",
        "phases": "A list of phases, each with its own interval.",
        "name": "Used in dotted keys.",
        "duration": "The duration of the inspection.",
        "repair": "The repair of each mode found failed or with a defect.",
        "repair_duration": "The duration of that repair.",
        "detection": "The chance of seeing a failure or a defect that is there.",
        "coverage": "The fraction of each mode's hidden failures and defects that it can find.",
        "offline": "`false`: the channel can act during the test; needs the calendar clock and a "
        "`duration`.",
        "finds": 'Names of modes that are hidden or have a `defect`, and `"control"` for the '
        "control device; by default all.",
        "induces_failure": "The chance of leaving the channel failed.",
        "false_alarm": "The chance of a needless repair.",
        "jitter": "How late the inspection is: a duration.",
        "skip": "The chance that it is missed.",
    },
    scenario.Phase: {
        "interval": "The time between dates, counted from the previous `until`, or from 0.",
        "until": "When the phase ends. The last one runs on if it has none.",
    },
    scenario.Restoration: {
        "interval": "The time between restorations.",
        "after_inspections": "K: at every K-th planned date of the first inspection table, whether "
        "that inspection is on time, late or missed.",
        "age": "The time after the unit was renewed, on the scenario's clock, counting "
        "`initial_age`. A failed control device does not bring it forward.",
        "duration": "The duration of the restoration.",
        "repair": "What it does to every age.",
    },
    scenario.Repair: {
        "kijima": "Kijima's type, 1 or 2.",
        "q": "0 is a perfect repair, 1 a minimal one, and more leaves the mode worse than it was.",
    },
    scenario.Control: {
        "law": "The law of the device's life.",
        "acceleration": "How many times as fast the unit ages while the device is failed: a "
        "factor, or a table with a `model`.",
        "policy": '`"hidden"` (HNRC), or `"repaired"` (ORDC).',
        "repair_delay": 'A duration; required with `"repaired"`, refused with `"hidden"`.',
        "inspected": '`true`: inspections find and replace the device; `"hidden"` only.',
        "recurs": "`false`: a repaired device lasts until the unit is renewed; needs "
        '`"repaired"` or `inspected`.',
    },
    scenario.Arrhenius: {
        "model": "The factor is exp(E/k × (1/T_normal − 1/T_failed)).",
        "activation_energy": "E, in eV.",
        "normal_celsius": "The temperature while the device works.",
        "failed_celsius": "The temperature while it is failed.",
        "normal_kelvin": "In place of `normal_celsius`.",
        "failed_kelvin": "In place of `failed_celsius`.",
    },
    scenario.InversePower: {
        "model": "The factor is (failed / normal)^exponent.",
        "exponent": "The power of the stress.",
        "normal": "The stress while the device works.",
        "failed": "The stress while it is failed.",
    },
    scenario.Load: {
        "times": "Increasing times, 0 or more; before the first, the factor is 1.",
        "factors": "For each time, how many times as fast every mode ages from then on; 0 or "
        "more, not all 0, and the others within 10⁹ times of each other.",
        "period": "The time after which the pattern repeats; above the last of `times`.",
    },
    scenario.Voting: {
        "channels": "The number of channels.",
        "needed": "How many must work; 2oo3 is `needed = 2`, `channels = 3`.",
        "common_cause": "β, from 0 to 1, for modes without their own; needs several channels.",
        "common_cause_detected": "β for diagnosed failures, by default the mode's; needs several "
        "channels and `failure.diagnostic_coverage`.",
        "stagger": "`true`: the channels' tests are spread evenly over the interval; needs "
        "several channels and an inspection.",
        "in_turn": "`true`: each is tested right after the one before; needs several channels, "
        "the calendar clock and a test with a `duration`; not with `stagger`.",
    },
    scenario.Resources: {
        "crews": "How many repairs can go on at once, 1 or more; by default any number.",
        "spares": "Spares on the shelf at the start, 0 or more; by default they never run out.",
        "lead_time": "The duration from a spare's order to its arrival; required with `spares`.",
    },
    scenario.Costs: {
        "inspection": "Per channel inspected.",
        "campaign": "Once per planned inspection date, for the whole fleet.",
        "repair": "Per finding, false alarm or control device found failed.",
        "defect_repair": "Per defect found.",
        "failed_demand": "Per failed demand, with its repair.",
        "evident_failure": "Per evident failure, with its repair.",
        "restoration": "Per unit restored.",
        "downtime": "Per time of maintenance; waiting for crews and spares is not included.",
        "dead_time": "Per time that a unit is down, for any reason.",
        "crew": "Per time for each crew, busy or not; needs `resources.crews`.",
        "spare": "Per time for each spare, on the shelf or on order; needs `resources.spares`.",
        "discount_rate": 'As in `"5 %/year"`. A bare number r is the continuous rate per '
        "`time_unit`: a cost at time t is multiplied by exp(−r t).",
    },
    scenario.System: {
        "works": 'Which components must work, as in `"logic and (a or b) and 2 of (c, d, e)"`.',
    },
    scenario.Component: {
        "failure": "Its failure modes; refused at the top level of a system.",
        "voting": "Its channels; refused at the top level of a system.",
        "control": "Its control device; refused at the top level of a system.",
        "inspection": "Its own inspections, or else the top level's; `[]` means none.",
        "restoration": "Its own restoration, or else the top level's; `[]` means none.",
        "costs": "Replaces all six of the top level's `inspection`, `repair`, `defect_repair`, "
        "`evident_failure`, `restoration` and `downtime`. The other prices are the system's.",
    },
    scenario.Exponential: {
        "law": "H(t) = rate × t.",
        "rate": "Events per time; 0 means never.",
        "mean": "The mean life, in place of `rate`.",
        "mtbf": "Another name for `mean`.",
    },
    scenario.Weibull: {
        "law": "H(t) = (t / scale)^shape. Also called `power_law`.",
        "scale": "The age by which 63 % have failed.",
        "shape": "Above 1 for a hazard that rises with age.",
    },
    scenario.Lognormal: {
        "law": "H(t) = −ln(1 − Φ((ln t − mu) / sigma)).",
        "median": "The age by which half have failed.",
        "mu": "In place of `median`: its logarithm in `time_unit`, which takes no unit.",
        "sigma": "The standard deviation of the logarithm of the life.",
    },
    scenario.Loglogistic: {
        "law": "H(t) = ln(1 + (t / scale)^shape).",
        "scale": "The age by which half have failed.",
        "shape": "The higher, the more alike the lives.",
    },
    scenario.Gamma: {
        "law": "The gamma distribution.",
        "scale": "The mean life divided by `shape`.",
        "shape": "Above 1 for a hazard that rises with age.",
    },
    scenario.Gompertz: {
        "law": "H(t) = shape × (exp(t / scale) − 1).",
        "scale": "The time in which the hazard grows by a factor of e.",
        "shape": "The hazard of a new unit, times `scale`.",
    },
    scenario.Piecewise: {
        "law": "A rate that changes in steps.",
        "times": "Increasing times; the rate is 0 before the first.",
        "rates": "For each time, the rate from then on.",
        "period": "The time after which the pattern repeats, if it does.",
    },
    scenario.Fixed: {
        "law": "The event comes at a known time.",
        "value": "That time.",
    },
    scenario.Uniform: {
        "law": "The event is equally likely anywhere between two times.",
        "low": "The earliest.",
        "high": "The latest.",
    },
    scenario.Scipy: {
        "law": "A continuous distribution of scipy.stats.",
        "distribution": 'Its name, such as `"invgauss"`.',
        "parameters": "As scipy names them, such as `{mu = 0.5, scale = 8000}`.",
    },
    Tabulated: {
        "law": "A fine table of rates. A law from Python is saved so.",
        "times": "Increasing times.",
        "rates": "For each time, the rate from then on.",
        "until": "The age past which the law is unknown.",
    },
}
