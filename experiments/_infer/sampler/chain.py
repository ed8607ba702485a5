"""One Metropolis-Hastings chain.

The likelihood may be an estimate. A point keeps the estimate with which it was accepted, which makes the
draws exact all the same (the pseudo-marginal method). Each step has a random stream of its own, so a chain is
the same wherever it is cut into pieces.
"""

import math
import time
from collections.abc import Callable
from enum import IntEnum
from typing import NamedTuple, Protocol

import numpy as np

from experiments._infer.sampler.mixture import pick
from experiments._infer.sampler.views import View

STRIDES = (1.0, 0.7, 0.35, 0.12, 0.03)
PIECE_SECONDS = 2.0  # about what an interruption loses
NO_CHANCE = 1e-6  # is recorded as none, so that a hopeless proposal need not be followed to the end

# Of a point and a seed. It may give -inf in place of a value below the third argument.
LogDensity = Callable[[np.ndarray, int, float], float]


class Target(Protocol):
    def opened(self) -> LogDensity:
        """The density, for one thread to use."""


class Purpose(IntEnum):
    START, PILOT, STEP, FIT, PREDICT, ESTIMATE = range(6)


def stream(seed: int, purpose: Purpose, *place: int) -> np.random.Generator:
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(purpose, *place)))


def seed_from(rng: np.random.Generator) -> int:
    return int(rng.integers(2**63))


class Moves(NamedTuple):
    views: list[View]
    shares: np.ndarray  # of each kind of move, which is a view and one of STRIDES


def step_type(axes: int) -> np.dtype:
    """A step's record: where it ended, its kind of move, and the chance that its proposal had."""
    return np.dtype([("point", float, (axes,)), ("height", float), ("kind", int), ("chance", float)])


def advance(
    target: Target, moves: Moves, seed: int, chain: int, steps: range, point: np.ndarray, height: float
) -> np.ndarray:
    """As many of the steps as there is time for. `height` is the point's log density, or NaN if unknown."""
    density, records = target.opened(), []
    if math.isnan(height):
        height = density(point, seed_from(stream(seed, Purpose.START, chain, steps.start)), -math.inf)
    deadline = time.monotonic() + PIECE_SECONDS
    for step in steps:
        rng = stream(seed, Purpose.STEP, chain, step)
        kind = pick(rng, moves.shares)
        view = moves.views[kind // len(STRIDES)]
        proposed, chance = view.move(rng, point, STRIDES[kind % len(STRIDES)]), 0.0
        if np.isfinite(proposed).all():
            trial, luck = seed_from(rng), rng.random()
            par = height + view.log_density(proposed) - view.log_density(point)  # for certain acceptance
            least = par + math.log(min(luck, NO_CHANCE)) if luck else -math.inf
            if (new_height := density(proposed, trial, least)) > -math.inf:
                chance = math.exp(min(new_height - par, 0))
            if luck < chance:
                point, height = proposed, new_height
        records.append((point, height, kind, chance))
        if time.monotonic() > deadline:
            break
    return np.array(records, step_type(len(point)))


def first_shares(views: int) -> np.ndarray:
    return np.tile([0.4, 0.25, 0.2, 0.1, 0.05], views) / views


def shares_after(steps: np.ndarray, views: int) -> np.ndarray:
    """More of the moves that carried the chains furthest, and a few of each."""
    kinds, strides = steps["kind"].ravel(), np.tile(STRIDES, views)
    tried = np.bincount(kinds, minlength=len(strides))
    chances = np.bincount(kinds, steps["chance"].ravel(), len(strides)) / (tried + 2)
    forgotten = chances * (1 - np.sqrt(1 - strides**2)) + 1e-9
    return 0.88 * forgotten**3 / (forgotten**3).sum() + 0.12 * first_shares(views)
