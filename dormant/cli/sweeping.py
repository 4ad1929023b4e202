"""The command that simulates a grid of settings."""

from typing import Annotated

import sim
from dormant.cli import flags
from dormant.cli.flags import flag
from dormant.cli.session import Session
from dormant.cli.studies import Vary


def sweep(
    session: Session,
    scenario: flags.Scenario,
    vary: Vary,
    changes: flags.Changes,
    sampling: flags.Sampling,
    machines: flags.Machines,
    keeping: flags.Keeping,
    outputs: flags.Outputs,
    no_formulas: Annotated[bool, flag("--no-formulas", None, "Only simulate.")] = False,
) -> None:
    """Simulate a grid of settings, with formulas alongside."""
    import validation

    loaded = session.scenario(scenario, changes)
    session.prepare(outputs)
    with session.working(sampling, machines, keeping) as options:
        study = (sim if no_formulas else validation).sweep(
            loaded, session.varies("--vary", vary), **options
        )
    session.finish(study)
