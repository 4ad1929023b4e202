"""The joint uncertainty of the parameters: the edge of their confidence region, and draws."""

import numpy as np
from scipy import stats

from sim.fitting.likelihoods.likelihood import Likelihood
from sim.fitting.likelihoods.maximising import Surface
from sim.scenario.laws.family import Array

_WALKERS = 400
_BURN_IN = 200
_THINNING = 15


class Region:
    """The surroundings of a likelihood's peak."""

    def __init__(self, likelihood: Likelihood, surface: Surface) -> None:
        """`surface` may be a cheaper likeness of the likelihood."""
        self._likelihood, self._surface = likelihood, surface
        self._peak = likelihood.peak.point
        self._highest = surface(self._peak[None])[0]
        self._size = len(likelihood.free)
        probes = self._peak + 2 * self._displace(self._directions(16))
        self._is_normal = bool(np.abs(self._deviance(probes) - 4).max() < 0.15)

    def _displace(self, normal: Array) -> Array:
        moves = np.zeros((len(normal), len(self._peak)))
        moves[:, self._likelihood.free] = normal @ self._likelihood.spread.T
        return moves

    def _directions(self, count: int) -> Array:
        normal = np.random.default_rng(0).standard_normal((count, self._size))
        return normal / np.linalg.norm(normal, axis=1, keepdims=True)

    def _deviance(self, points: Array, box: Array | None = None) -> Array:
        low, high = (self._likelihood.limits if box is None else box)[:, self._likelihood.free]
        moved = points[:, self._likelihood.free]
        within = ((moved >= low) & (moved <= high)).all(axis=1)
        deviance = np.full(len(points), np.inf)
        if within.any():
            deviance[within] = 2 * (self._highest - self._surface(points[within]))
        return deviance

    def edge(self, confidence: float) -> Array:
        """Points around the region whose extent in any one quantity is its profile interval."""
        depth = stats.norm.isf((1 - confidence) / 2)
        rays = self._displace(self._directions(100 * self._size**2))
        if self._is_normal:
            return self._peak + depth * rays
        # A curved region is not all in sight of the peak, so half the rays start along its ridges.
        ridges = np.array([point for _, point in self._likelihood.inside(1.011 * depth)])
        origins = np.tile(self._peak, (len(rays), 1))
        origins[1::2] = ridges[np.arange(len(rays) // 2) % len(ridges)]
        near, far = np.zeros(len(rays)), np.full(len(rays), np.inf)
        for _ in range(12):
            length = np.where(np.isinf(far), np.maximum(3 * near, depth), (near + far) / 2)
            within = self._deviance(origins + length[:, None] * rays) <= depth**2
            near, far = np.where(within, length, near), np.where(within, far, length)
        return np.r_[origins + near[:, None] * rays, ridges]

    def draws(self, count: int, bounds: Array, generator: np.random.Generator) -> Array:
        """Points with density proportional to the likelihood, given the 95 % profile `bounds`.

        The sampler is ter Braak's differential-evolution Metropolis. Draws reach at most twice as
        far as the bounds, since a likelihood that levels off far out has no finite integral.
        """
        if self._is_normal:
            return self._peak + self._displace(generator.standard_normal((count, self._size)))
        box = self._peak + 2 * (bounds - self._peak)
        walkers = self._peak + self._displace(generator.standard_normal((_WALKERS, self._size)))
        deviance = self._deviance(walkers, box)
        astray = deviance > 30
        walkers[astray], deviance[astray] = self._peak, 0
        halves = np.arange(_WALKERS).reshape(2, -1)
        kept = []
        for sweep in range(_BURN_IN + _THINNING * ((count - 1) // _WALKERS) + 1):
            for moving, resting in (halves, halves[::-1]):
                first, second = walkers[generator.choice(resting, (2, len(moving)))]
                stride = 2 ** generator.uniform(-3, 1, (len(moving), 1))
                proposal = walkers[moving] + stride * (first - second)
                offered = self._deviance(proposal, box)
                taken = offered - deviance[moving] < generator.exponential(2, len(moving))
                walkers[moving[taken]], deviance[moving[taken]] = proposal[taken], offered[taken]
            if sweep >= _BURN_IN and (sweep - _BURN_IN) % _THINNING == 0:
                kept.append(walkers.copy())
        return np.concatenate(kept)[:count]
