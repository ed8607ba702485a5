"""A state's durations as hidden stages, each of which is left at a constant rate."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from abm.scenario._distributions import Distribution, Gamma

MOST_EXACT = 2_000


@dataclass(frozen=True, eq=False)
class Stages:
    """Everyone starts in stage 0, and steps from `source` to `target` at `rate`."""

    source: np.ndarray
    target: np.ndarray
    rate: np.ndarray
    endings: np.ndarray  # [stage, timer]: the rate at which each timer fires
    method: str = "exact"

    @property
    def count(self) -> int:
        return len(self.endings)


@lru_cache(maxsize=64)
def stages_of(durations: tuple[Distribution, ...]) -> Stages:
    """The stages of a state whose timers have these durations."""
    whole = [item for item in durations if isinstance(item, Gamma) and item.shape % 1 == 0]
    if len(whole) == len(durations) and math.prod(item.shape for item in whole) <= MOST_EXACT:
        return _exact(whole)
    raise NotImplementedError


def _exact(durations: list[Gamma]) -> Stages:
    """A gamma of whole shape is that many steps. A stage says how far each timer has come."""
    shapes = [int(item.shape) for item in durations]
    stage = np.arange(math.prod(shapes))
    endings = np.zeros((len(stage), len(durations)))
    source, target, rate = [stage[:0]], [stage[:0]], [np.zeros(0)]
    for timer, duration in enumerate(durations):
        stride, speed = math.prod(shapes[:timer]), duration.shape / duration.mean
        is_last = stage // stride % shapes[timer] == shapes[timer] - 1
        endings[is_last, timer] = speed
        source.append(stage[~is_last])
        target.append(stage[~is_last] + stride)
        rate.append(np.full(len(source[-1]), speed))
    return Stages(np.concatenate(source), np.concatenate(target), np.concatenate(rate), endings)
