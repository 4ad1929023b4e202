"""The commands that turn estimates into decisions."""

import itertools
from dataclasses import dataclass
from typing import Annotated, Any

import sim
from dormant.cli import flags
from dormant.cli.flags import argument, flag
from dormant.cli.session import Session
from sim.errors import InputError

Vary = Annotated[
    list[str] | None,
    flag("--vary", "KEY=VALUES", "LOW:HIGH, LOW:HIGH:STEP or A,B,C. Repeat it for more keys."),
]
Limit = Annotated[
    list[str] | None,
    flag("--limit", "LIMIT", 'In quotes, as in "peak_unavailability<=5%" or "sil>=2". Repeatable.'),
]
Packages = Annotated[
    list[str] | None, flag("--packages", "NAME=T,...", 'Check packages, as in "A=500,C=24 MO".')
]
Probability = Annotated[
    float | None,
    flag(
        "--probability",
        "P",
        "With uncertain inputs: the least chance that the limits hold. Default: 0.9.",
        parser=flags.fraction,
    ),
]


@dataclass(frozen=True)
class Doubts(flags.Reading):
    inputs: Annotated[
        list[str] | None,
        flag(
            "--uncertain",
            "KEY=LAW",
            'As in "failure.scale={law=lognormal, mu=9, sigma=0.2}". Repeatable.',
        ),
    ] = None
    joint: Annotated[
        str | None, flag("--draws", "FILE", "Joint draws of uncertain inputs, as `fit` writes.")
    ] = None
    draws: Annotated[
        int | None,
        flag("--samples", "N", "How many draws. Default: 400, or the file's.", parser=flags.whole),
    ] = None

    def read(self, session: Session, scenario: "sim.Scenario") -> list[Any]:
        """The uncertain inputs, as the library takes them. There may be none."""
        flags.needs("--draws", self.joint, {"--sheet": self.sheet, "--decimal": self.decimal})
        flags.needs("--uncertain or --draws", self.inputs or self.joint, {"--samples": self.draws})
        inputs: list[Any] = [*session.varies("--uncertain", self.inputs)]
        if self.joint is not None:
            from dormant.tables import read_draws

            path = session.reads(self.joint)
            inputs.append(read_draws(path, scenario, sheet=self.sheet, decimal=self.decimal))
            session.varies(f"--draws {path}", list(inputs[-1].columns))
        return inputs


def joined(given: list[str] | None) -> str | None:
    return None if given is None else ", ".join(given)


def compare(
    session: Session,
    scenarios: Annotated[list[str], argument("SCENARIO...", "Scenario files or examples.")],
    doubts: Doubts,
    changes: flags.Changes,
    sampling: flags.Sampling,
    machines: flags.Machines,
    keeping: flags.Keeping,
    outputs: flags.Outputs,
    vary: Annotated[
        list[str] | None, flag("--vary", "KEY=A,B,...", "Compare a scenario at these settings.")
    ] = None,
    metric: Annotated[
        str | None, flag("--metric", "NAME", "The estimate that the verdict is about.")
    ] = None,
    limit: Limit = None,
    probability: Probability = None,
) -> None:
    """Find the paired differences between policies."""
    from sim.studies.compare import comparing
    from sim.studies.core import ranges

    loaded = [(source, session.scenario(source, changes)) for source in scenarios]
    asked = flags.given(
        metric=metric,
        limit=joined(limit),
        inputs=doubts.read(session, loaded[0][1]) or None,
        draws=doubts.draws,
        probability=probability,
    )
    session.prepare(outputs)
    with session.working(sampling, machines, keeping) as options:
        cases = []
        for source, scenario in loaded:
            axes = ranges.parse_vary(scenario, session.varies("--vary", vary))
            grid = itertools.product(*([(x.key, value) for value in x.grid()] for x in axes))
            for settings in map(dict, itertools.islice(grid, comparing.MAX_SCENARIOS + 1)):
                name = [source] if len(loaded) > 1 else []
                if settings:
                    name.append(ranges.described(settings))
                cases.append((", ".join(name), scenario.with_settings(settings)))
        if len(cases) < 2:
            raise InputError(
                'give a second scenario, or --vary with two values, as in "KEY=400,500"'
            )
        named = dict(cases) if len(dict(cases)) == len(cases) else [case for _, case in cases]
        study = sim.compare(named, **asked, **options)
    session.finish(study)


def optimize(
    session: Session,
    scenario: flags.Scenario,
    doubts: Doubts,
    changes: flags.Changes,
    sampling: flags.Sampling,
    machines: flags.Machines,
    keeping: flags.Keeping,
    outputs: flags.Outputs,
    vary: Vary = None,
    limit: Limit = None,
    packages: Packages = None,
    probability: Probability = None,
) -> None:
    """Find the cheapest policy that meets the risk limits."""
    from dormant.cli import idle

    loaded = session.scenario(scenario, changes)
    if not (vary or packages or loaded.system):
        raise InputError(
            "--vary", "missing", "give a range, as in --vary inspection.interval=100:2000"
        )
    inputs = doubts.read(session, loaded)
    flags.needs("--uncertain or --draws", inputs or None, {"--probability": probability})
    session.prepare(outputs)
    asked: dict[str, Any] = {
        "vary": session.varies("--vary", vary),
        "limit": joined(limit),
        "packages": joined(packages),
    }
    if packages:
        session.takes(
            "--packages", lambda x: idle.keys_overridden_by_packages(x, vary, joined(packages))
        )
    study: sim.Study
    with session.working(sampling, machines, keeping) as options:
        options |= asked
        if inputs:
            study = sim.hedge(
                loaded, inputs, draws=doubts.draws, probability=probability, **options
            )
        else:
            study = sim.optimize(loaded, **options)
    session.finish(study)


def postpone(
    session: Session,
    scenario: flags.Scenario,
    age: Annotated[str, flag("--age", "TIME", 'The units\' age now, as in 6000 or "8 years".')],
    limit: Limit,
    changes: flags.Changes,
    sampling: flags.Sampling,
    machines: flags.Machines,
    keeping: flags.Keeping,
    outputs: flags.Outputs,
    by: Annotated[
        str | None, flag("--by", "TIME", "The postponement wanted. By default, the longest.")
    ] = None,
    intervals: Annotated[
        list[str] | None, flag("--intervals", "T,T,...", "The inspection intervals to try.")
    ] = None,
    packages: Packages = None,
) -> None:
    """Find how long a restoration or discard can be put off."""
    from dormant.cli import idle

    loaded = session.scenario(scenario, changes)
    now, tried = flags.quantity("--age", age), (joined(intervals), joined(packages))
    session.varies("--age", ["fleet.initial_age"])
    session.takes(
        "--by" if by else "postpone", lambda x: idle.span_overridden_by_postpone(x, by=bool(by))
    )
    if intervals or packages:
        name = "--packages" if packages else "--intervals"
        session.takes(
            name, lambda x: idle.dates_overridden_by_postpone(x, now, *tried, by=bool(by))
        )
    session.prepare(outputs)
    with session.working(sampling, machines, keeping) as options:
        study = sim.postpone(
            loaded,
            age=now,
            limit=joined(limit),
            by=None if by is None else flags.quantity("--by", by),
            intervals=joined(intervals),
            packages=joined(packages),
            **options,
        )
    session.finish(study)


def stress(
    session: Session,
    scenario: flags.Scenario,
    changes: flags.Changes,
    sampling: flags.Sampling,
    machines: flags.Machines,
    keeping: flags.Keeping,
    outputs: flags.Outputs,
    amounts: Annotated[
        list[str] | None,
        flag("--amount", "NAME=X", "As in missed_detections=0.2; 0 leaves one out. Repeatable."),
    ] = None,
    limit: Limit = None,
) -> None:
    """Break one assumption at a time, and rank the harm."""
    from dormant.cli import idle

    loaded = session.scenario(scenario, changes)
    session.prepare(outputs)
    with session.working(sampling, machines, keeping) as options:
        idle.refuse_idle_amounts(loaded, joined(amounts))
        study = sim.stress(loaded, amounts=joined(amounts), limit=joined(limit), **options)
    session.finish(study)


def propagate(
    session: Session,
    scenario: flags.Scenario,
    doubts: Doubts,
    changes: flags.Changes,
    sampling: flags.Sampling,
    machines: flags.Machines,
    keeping: flags.Keeping,
    outputs: flags.Outputs,
    limit: Limit = None,
    sobol: Annotated[
        bool, flag("--sobol", None, "Give each input's Sobol indices, from 512 draws by default.")
    ] = False,
) -> None:
    """Carry uncertain inputs through to cost and risk."""
    if sobol and limit:
        raise InputError("--limit", "has no effect with --sobol", "run them one after the other")
    loaded = session.scenario(scenario, changes)
    if not (inputs := doubts.read(session, loaded)):
        raise InputError("", "no input is uncertain", "give --uncertain KEY=LAW or --draws FILE")
    session.prepare(outputs)
    study: sim.Study
    with session.working(sampling, machines, keeping) as options:
        options["draws"] = doubts.draws
        if sobol:
            study = sim.sobol(loaded, inputs, **options)
        else:
            study = sim.propagate(loaded, inputs, limit=joined(limit), **options)
    session.finish(study)
