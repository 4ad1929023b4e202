"""The command that simulates a grid of settings."""

from typing import Annotated

import sim
from dormant.cli import flags
from dormant.cli.checks import Anyway, Tolerance
from dormant.cli.flags import flag
from dormant.cli.session import Session
from dormant.cli.studies import Vary
from sim.errors import InputError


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
