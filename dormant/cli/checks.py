"""The commands that hold simulation and formulas against each other."""

from dataclasses import dataclass
from typing import Annotated, Any

import sim
from dormant.cli import flags
from dormant.cli.flags import flag
from dormant.cli.session import Session
from dormant.cli.studies import Limit, Vary
from sim.errors import InputError

Anyway = Annotated[
    bool, flag("--anyway", None, "Also judge the published formulas that do not apply.")
]
Tolerance = Annotated[
    float | None,
    flag(
        "--tolerance",
        "REL",
        "The error that a formula may have. Default: 0.05.",
        parser=flags.fraction,
    ),
]

_PLAIN, _REGRET, _BREAKING = "a plain check", "--regret", "--breaking-points"
_USES = {
    **dict.fromkeys(("--precision", "--max-replications", "--at", "--all"), (_PLAIN,)),
    "--tolerance": (_PLAIN, _BREAKING),
    **dict.fromkeys(("--vary", "--limit"), (_REGRET,)),
    **dict.fromkeys(("--metric", "--assumption"), (_BREAKING,)),
    **dict.fromkeys(("--formula", "--checkpoint"), (_REGRET, _BREAKING)),
}


@dataclass(frozen=True)
class Further(flags.Group):
    """The two studies of published formulas that `check` runs in place of its own."""

    regret: Annotated[
        bool, flag(_REGRET, None, "Instead, find the true cost of each formula's best interval.")
    ] = False
    vary: Vary = None
    limit: Limit = None
    breaking_points: Annotated[
        bool, flag(_BREAKING, None, "Instead, break each assumption until a formula is wrong.")
    ] = False
    assumptions: Annotated[
        list[str] | None, flag("--assumption", "NAME", "Break only this one. Repeatable.")
    ] = None
    metric: Annotated[
        list[str] | None, flag("--metric", "NAME", "Judge it by this estimate. Repeatable.")
    ] = None
    formula: Annotated[
        list[str] | None, flag("--formula", "NAME", "Study only this formula. Repeatable.")
    ] = None


def check(
    session: Session,
    scenario: flags.Scenario,
    further: Further,
    goal: flags.Goal,
    changes: flags.Changes,
    sampling: flags.Sampling,
    machines: flags.Machines,
    keeping: flags.Keeping,
    outputs: flags.Outputs,
    tolerance: Tolerance = None,
    at: flags.At = None,
    all_formulas: Annotated[
        bool, flag("--all", None, "List every formula that does not apply, not only near misses.")
    ] = False,
    anyway: Anyway = False,
) -> None:
    """Show a simulation beside every formula that applies."""
    import validation

    if all_formulas and outputs.json and outputs.report is None:
        raise InputError("--all", "has no effect with --json, which lists them all", "leave it out")
    if further.regret and further.breaking_points:
        raise InputError(_REGRET, f"cannot go with {_BREAKING}", "run one at a time")
    kind = _BREAKING if further.breaking_points else _PLAIN
    if further.regret or (kind == _PLAIN and (further.limit or further.vary)):
        kind = _REGRET
    asked = flags.given(tolerance=tolerance, at=at, all_formulas=all_formulas or None)
    for name in asked | further.given() | goal.given() | keeping.given():
        own = session.flags[name]
        if kind not in (uses := _USES.get(own, (kind,))):
            raise InputError(own, f"has no effect with {kind}", f"it is for {' or '.join(uses)}")
    loaded = session.scenario(scenario, changes)
    session.prepare(outputs)
    shown = None
    study: Any
    with session.working(goal, sampling, machines, keeping) as options:
        options |= flags.given(tolerance=tolerance, formula=further.formula)
        if kind == _REGRET:
            vary, limit = session.varies("--vary", further.vary), further.limit
            study = validation.regret(loaded, vary, limit=limit and ",".join(limit), **options)
        elif kind == _BREAKING:
            options |= {"assumptions": further.assumptions, "metric": flags.items(further.metric)}
            study = validation.breaking_points(loaded, **options)
        else:
            times = flags.quantities(at, loaded.end)
            study = validation.check(loaded, anyway=anyway, at=times, **options)
            shown = study.presentation(all_formulas=all_formulas)
    session.finish(study, shown=shown)


def sweep(
    session: Session,
    scenario: flags.Scenario,
    vary: Vary,
    changes: flags.Changes,
    sampling: flags.Sampling,
    machines: flags.Machines,
    keeping: flags.Keeping,
    outputs: flags.Outputs,
    anyway: Anyway = False,
    tolerance: Tolerance = None,
    no_formulas: Annotated[bool, flag("--no-formulas", None, "Only simulate.")] = False,
) -> None:
    """Simulate a grid of settings, with formulas alongside."""
    import validation

    flags.needs("--anyway", anyway or None, {"--tolerance": tolerance})
    if anyway and no_formulas:
        raise InputError("--anyway", "contradicts --no-formulas", "keep one")
    loaded = session.scenario(scenario, changes)
    session.prepare(outputs)
    with session.working(sampling, machines, keeping) as options:
        options |= flags.given(anyway=anyway or None, tolerance=tolerance)
        study = (sim if no_formulas else validation).sweep(
            loaded, session.varies("--vary", vary), **options
        )
    session.finish(study)


def validate(
    session: Session,
    machines: flags.Machines,
    outputs: flags.Outputs,
    papers: Annotated[
        bool, flag("--papers", None, "Only replay the papers' numbers, and show them all.")
    ] = False,
    seed: Annotated[int, flag("--seed", "N", "Default: 1.", parser=flags.whole)] = 1,
) -> None:
    """Hold the simulator against exact answers and the papers."""
    import validation

    session.prepare(outputs)
    with session.working(machines) as options:
        suite = validation.replay if papers else validation.validate
        study = suite(seed=seed, **options)
    session.finish(study)
