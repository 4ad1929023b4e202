"""The results that four papers print, recomputed and simulated.

docs/background/errata.md discusses them.
"""

from validation.papers.study import Replay, replay

__all__ = ["Replay", "replay"]
