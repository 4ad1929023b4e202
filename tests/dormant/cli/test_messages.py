"""The library's errors, in the words of the command line."""

import pytest

from dormant.cli.messages import error_in_flags
from sim.errors import InputError

FLAGS = {"limit": "--limit", "horizon": "--horizon", "max_replications": "--max-replications"}


@pytest.mark.parametrize(
    ("error", "expected"),
    [
        (
            InputError("limit", "limit is bad", "set horizon"),
            "--limit: limit is bad; set --horizon",
        ),
        (InputError("limit[1]", "needs max_replications"), "--limit[1]: needs --max-replications"),
        (InputError("horizon", "missing", source="a.toml"), "a.toml: horizon: missing"),
        (InputError("my max_replications", "no such file"), "my max_replications: no such file"),
    ],
)
def test_only_an_argument_becomes_a_flag(error, expected):
    assert str(error_in_flags(error, FLAGS)) == expected
