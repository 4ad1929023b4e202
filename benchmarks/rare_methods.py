"""Splitting against importance sampling, on redundant groups with a constant failure rate.

The rival is failure biasing: it raises the hazard so that `push` failures are expected before the
horizon (with all channels sound) or before the next test (with some failed), and weights each
history by its likelihood ratio. It is written for this case alone, and tried at several strengths.
"""

import math
import time

import numba
import numpy as np

import sim

INTERVAL = 500.0


@numba.njit
def biased(channels, rate, tests, push, histories, rng):
    shares, horizon = np.zeros(histories), tests * INTERVAL
    for history in range(histories):
        now, failed, weight, test = 0.0, 0, 1.0, 0.0
        while now < horizon:
            end = test if failed else horizon
            if failed == channels:
                shares[history] += weight * (end - now) / horizon
                now, failed = end, 0
                continue
            true = (channels - failed) * rate
            raised = max(true, push / (end - now))
            step = rng.standard_exponential() / raised
            weight *= math.exp((raised - true) * min(step, end - now))
            if now + step < end:
                now, failed, weight = now + step, failed + 1, weight * true / raised
                test = math.ceil(now / INTERVAL) * INTERVAL
            else:
                now, failed = end, 0
    return shares


def line(label: str, mean: float, stderr: float, count: int, seconds: float) -> None:
    scale = (1.96 * stderr / mean / 0.01) ** 2
    needed = f"{count * scale:>12,.0f} histories and {seconds * scale:.2g} s to ±1 %"
    print(f"  {label:<20}{mean:.3e} ± {1.96 * stderr:.0e}{needed}")


def main() -> None:
    rng, count = np.random.default_rng(1), 10**6
    biased(1, 1.0, 1, 1.0, 1, rng)
    for channels, rate, tests in (2, 1e-7, 120), (3, 2e-6, 1000), (3, 2e-6, 5000):
        first_failures = channels * rate * INTERVAL * tests
        leading = (rate * INTERVAL) ** channels / (channels + 1)
        print(f"1oo{channels}, {first_failures:g} channel failures a history, about {leading:.3e}")
        scenario = sim.Scenario(
            horizon=tests * INTERVAL,
            failure={"law": "exponential", "rate": rate},
            inspection={"interval": INTERVAL},
            voting={"channels": channels},
        )
        sim.simulate(scenario, 2, rare_events=True)
        start = time.process_time()
        found = sim.simulate(scenario, 20_000, seed=1, rare_events=True, workers=1)
        estimate = found["unavailability"]
        line("splitting", estimate.mean, estimate.stderr, 20_000, time.process_time() - start)
        for push in (0.1, 0.3, 1.0, 2.0):
            start = time.process_time()
            shares = biased(channels, rate, tests, push, count, rng)
            stderr = shares.std() / math.sqrt(count)
            line(f"biasing, push {push}", shares.mean(), stderr, count, time.process_time() - start)


if __name__ == "__main__":
    main()
