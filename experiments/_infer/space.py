"""Coordinates without limits for the unknowns, by the ranges of their priors, and the posterior in them."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy.special import expit, log_expit, logit

from abm._base import InputError
from abm._observing import Evidence
from abm.scenario import Prior, Scenario, model_of
from experiments._infer.methods import Method
from experiments._infer.sampler.chain import LogDensity

EDGE = 7.0  # the coordinate of a first guess that lies on the very end of its range
REACH = 300.0  # of a logarithm, beyond which numbers would overflow


class Space:
    """A value's coordinate is its logarithm if it is positive, its logit within a range, and else itself.

    A loguniform value's is the logit of its logarithm. Arrays are [..., unknown].
    For the sampler, the values are a `Chart`.
    """

    def __init__(self, priors: Mapping[str, Prior]) -> None:
        self.keys, self._priors = list(priors), list(priors.values())
        kinds = np.array([prior.kind for prior in self._priors])
        self._least, self._most = np.transpose([prior.support for prior in self._priors]).astype(float)
        self._is_bounded = self._most < math.inf
        self._is_logged = (kinds == "loguniform") | ((self._least == 0) & ~self._is_bounded)
        low, high = (
            np.where(self._is_bounded, self._inner(ends), free)
            for free, ends in enumerate((self._least, self._most))
        )
        self._low, self._span = low, high - low

    def _inner(self, values: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            return np.where(self._is_logged, np.log(values), values)

    def outward(self, points: np.ndarray) -> np.ndarray:
        """The values."""
        inner = np.where(self._is_bounded, self._low + self._span * expit(points), points)
        values = np.where(self._is_logged, np.exp(np.minimum(inner, REACH)), inner)
        return np.minimum(np.maximum(values, self._least), self._most)

    def inward(self, places: np.ndarray) -> np.ndarray:
        inner = self._inner(places)
        return np.where(self._is_bounded, logit((inner - self._low) / self._span), inner)

    def within(self, values: np.ndarray) -> np.ndarray:
        """As `inward`, but a value on the end of its range is moved in."""
        return np.nan_to_num(self.inward(values), posinf=EDGE, neginf=-EDGE)

    def log_slopes(self, points: np.ndarray) -> np.ndarray:
        squeeze = np.log(self._span) + log_expit(points) + log_expit(-points)
        inner = np.where(self._is_bounded, self._low + self._span * expit(points), points)
        return self._is_bounded * squeeze + self._is_logged * inner

    def log_prior(self, point: np.ndarray) -> float:
        """Of the point, up to a constant."""
        return sum(map(_log_prior, self._priors, point.tolist()))

    def quantiles(self, levels: np.ndarray) -> np.ndarray:
        """Values, by the priors."""
        return np.stack([prior.law().ppf(levels[..., axis]) for axis, prior in enumerate(self._priors)], -1)

    def widths(self) -> np.ndarray:
        """About a standard deviation of each prior, in its coordinate."""
        low, high = self.within(self.quantiles(np.tile([[0.16], [0.84]], len(self.keys))))
        return np.where(high > low, (high - low) / 2, EDGE)

    def named(self, values: np.ndarray) -> dict[str, np.ndarray]:
        return dict(zip(self.keys, np.moveaxis(values, -1, 0), strict=True))


def _log_prior(prior: Prior, coordinate: float) -> float:
    """Written out, since SciPy's densities would cost a tenth of a small model's step."""
    if not abs(coordinate) < (math.inf if prior.kind == "normal" else REACH):
        return -math.inf
    mean, spread = (*prior.numbers, 1.0)[:2]
    if prior.kind in ("gamma", "exponential"):
        return spread * (coordinate - math.exp(coordinate) / mean)
    if prior.kind in ("normal", "lognormal"):
        if prior.kind == "lognormal":
            spread = math.sqrt(math.log1p((spread / mean) ** 2))
            mean = math.log(mean) - spread**2 / 2
        return -(distance := (coordinate - mean) / spread) * distance / 2
    mean, weight = (mean, mean * (1 - mean) / spread**2 - 1) if prior.kind == "beta" else (0.5, 2)
    return weight * (mean * coordinate - math.log1p(math.exp(coordinate)))


class Density(NamedTuple):
    """The posterior, up to a constant. Values that the scenario refuses are impossible."""

    scenario: Scenario
    evidence: Evidence
    method: Method

    @property
    def space(self) -> Space:
        return Space(model_of(self.scenario).priors)

    def scenario_at(self, point: np.ndarray) -> Scenario:
        space = self.space
        return self._with(space.keys, space.outward(point))

    def _with(self, keys: list[str], values: np.ndarray) -> Scenario:
        return self.scenario.with_values(**dict(zip(keys, values.tolist(), strict=True)))

    def opened(self) -> LogDensity:
        space, sieve = self.space, self.method.filter(self.scenario, self.evidence)

        def density(point: np.ndarray, seed: int, least: float) -> float:
            if (prior := space.log_prior(point)) == -math.inf:
                return prior
            try:
                scenario = self._with(space.keys, space.outward(point))
                height = prior + sieve.log_likelihood(scenario, seed, least - prior)
            except InputError:
                return -math.inf
            return height if height < math.inf else -math.inf

        return density
