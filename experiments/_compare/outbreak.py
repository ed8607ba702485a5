"""Which runs take off, which fade out later, and how they look once shifted to a common start."""

from dataclasses import dataclass

import numpy as np

from experiments._compare.ensemble import BAND, Curve, Ensemble


@dataclass(frozen=True)
class Fates:
    """What became of each run. One that has neither taken off nor died out is still undecided."""

    level: float | None  # the infections that count as taking off; None if the ODE has no outbreak
    took_off: np.ndarray
    died_early: np.ndarray
    faded: np.ndarray  # lost the infection later, where the ODE keeps it
    ode_persists: bool


def take_off_level(curve: Curve) -> float | None:
    """A quarter of the infections that bring the ODE near its peak: early, but beyond bad luck."""
    peak = curve.infected.max()
    if peak <= 1.05 * curve.infected[0] + 0.5:
        return None
    level = curve.infections[np.argmax(curve.infected >= 0.9 * peak)] / 4
    return float(level) if level > 0 else None


def fates_of(ensemble: Ensemble, curve: Curve, *, is_endemic: bool) -> Fates:
    level = take_off_level(curve)
    is_extinct = np.isfinite(ensemble.extinction_time)
    nobody = np.zeros(ensemble.runs, bool)
    took_off = nobody if level is None else ensemble.infections >= level
    died_early = nobody if level is None else is_extinct & ~took_off
    persists = comes_back(curve) | is_endemic
    kept = persists[curve.times.searchsorted(ensemble.extinction_time) * is_extinct]
    return Fates(level, took_off, died_early, is_extinct & ~died_early & kept, bool(persists.any()))


def comes_back(curve: Curve) -> np.ndarray:
    """For each time, whether the ODE has fallen from a wave and has another still to come."""
    infected = curve.infected
    before, after = np.maximum.accumulate(infected), np.maximum.accumulate(infected[::-1])[::-1]
    return np.minimum(before, after) > np.maximum(2 * infected, 1)


def lost_too_soon(ensemble: Ensemble, curve: Curve) -> np.ndarray:
    """Which runs lost the infection while the ODE still had a tenth of its peak to come."""
    to_come = np.maximum.accumulate(curve.infected[::-1])[::-1]
    return np.interp(ensemble.extinction_time, curve.times, to_come) > 0.1 * to_come[0]


@dataclass(frozen=True)
class Aligned:
    """Some runs' mean and band as [state, time]; NaN at times that under half of them reach."""

    mean: np.ndarray
    low: np.ndarray
    high: np.ndarray
    delays: np.ndarray  # how long after the ODE each run passed the level


def align(ensemble: Ensemble, curve: Curve, fates: Fates, *, shift: bool) -> Aligned | None:
    """The runs that took off. None if there are none, or if their curves were not kept."""
    if fates.level is None:
        return Aligned(ensemble.mean, ensemble.low, ensemble.high, np.zeros(ensemble.runs))
    if ensemble.counts is None or ensemble.infections_so_far is None or not fates.took_off.any():
        return None
    delays = _delays(ensemble.infections_so_far[fates.took_off], curve, fates.level)
    mean, low, high = np.full((3, *ensemble.mean.shape), np.nan)
    for state, counts in enumerate(ensemble.counts):
        runs = counts[fates.took_off]
        if shift:
            runs = np.array([_shifted(*pair, curve, state) for pair in zip(runs, delays, strict=True)])
        covered = np.isfinite(runs).mean(axis=0) >= 0.5
        if not covered.any():
            return None
        mean[state, covered] = np.nanmean(runs[:, covered], axis=0)
        low[state, covered], high[state, covered] = np.nanquantile(runs[:, covered], BAND, axis=0)
    return Aligned(mean, low, high, delays)


def _delays(so_far: np.ndarray, curve: Curve, level: float) -> np.ndarray:
    """Read at each run's output time nearest the level, so that a long output step does no harm."""
    nearest = np.abs(np.log((so_far + 0.5) / level)).argmin(axis=1)
    reached = np.minimum(so_far[np.arange(len(so_far)), nearest], 0.99 * curve.infections[-1])
    return curve.times[curve.outputs][nearest] - np.interp(reached, curve.infections, curve.times)


def _shifted(run: np.ndarray, delay: float, curve: Curve, state: int) -> np.ndarray:
    """A run moved earlier by `delay`. Only its distance from the ODE is interpolated, which is smooth."""
    times, ode = curve.times[curve.outputs], curve.counts[state]
    distance = run - np.interp(times - delay, curve.times, ode, right=np.nan)
    moved = ode[curve.outputs] + np.interp(times, times - delay, distance, left=np.nan, right=np.nan)
    return np.maximum(moved, 0)
