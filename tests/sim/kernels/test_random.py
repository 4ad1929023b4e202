import math

import numba
import numpy as np
import pytest
from scipy import stats

from sim.kernels import fastmath, philox


@numba.njit
def block(key, c0, c1, who):
    return philox.philox(key, c0, c1, who)


@numba.njit
def logs(values):
    return np.array([fastmath.log(x) for x in values])


@numba.njit
def exps(values):
    return np.array([fastmath.exp(x) for x in values])


# The philox4x32-10 lines of kat_vectors in the Random123 library (D. E. Shaw Research).
@pytest.mark.parametrize(
    ("counter", "key", "expected"),
    [
        ([0] * 4, [0] * 2, "6627e8d5 e169c58d bc57ac4c 9b00dbd8"),
        ([0xFFFFFFFF] * 4, [0xFFFFFFFF] * 2, "408f276d 41c83b0e a20bc7c6 6d5451fd"),
        (
            [0x243F6A88, 0x85A308D3, 0x13198A2E, 0x03707344],
            [0xA4093822, 0x299F31D0],
            "d16cfe09 94fdcceb 5001e420 24126ea1",
        ),
    ],
)
def test_philox_gives_its_published_vectors(counter, key, expected):
    who = np.uint64(counter[2] | counter[3] << 32)
    words = block(np.uint64(key[0] | key[1] << 32), counter[0], counter[1], who)
    assert f"{words[0]:016x}{words[1]:016x}" == expected.replace(" ", "")


def test_every_coordinate_gives_an_independent_uniform_stream():
    n, life = 4000, philox.stream_of(philox.LIFE, 0, 0, 0)
    streams = [
        [philox.uniform(k + 2, 0, life, 0) for k in range(n)],
        [philox.uniform(1, philox.owner_of(k + 1, 0), life, 0) for k in range(n)],
        [philox.uniform(1, philox.owner_of(0, 999_999 - k), life, 0) for k in range(n)],
        [philox.uniform(1, 0, life, k) for k in range(n)],
        [philox.uniform(1, 0, philox.stream_of(philox.LIFE, 1, 0, 0), k) for k in range(n)],
    ]
    assert all(stats.kstest(values, "uniform").pvalue > 1e-3 for values in streams)
    assert np.abs(np.corrcoef(streams) - np.eye(5)).max() < 4 / math.sqrt(n)
    assert np.unique(streams).size == 5 * n


def test_log_matches_libm():
    near_one = 1 + np.outer([-1, 1], np.geomspace(1e-16, 0.5, 2000)).ravel()
    values = np.concatenate(
        [np.geomspace(1e-307, 1e308, 50_001), np.linspace(0.5, 2, 50_001), near_one]
    )
    np.testing.assert_allclose(logs(values), list(map(math.log, values)), rtol=5e-14, atol=0)


def test_exp_matches_libm_and_saturates():
    values = np.concatenate([np.linspace(-700, 700, 50_001), np.linspace(-1, 1, 50_001)])
    np.testing.assert_allclose(exps(values), list(map(math.exp, values)), rtol=5e-15)
    assert exps(np.array([np.inf, -np.inf])) == pytest.approx([math.exp(700), math.exp(-700)])
