"""The data as every method of inference takes them, and what such a method offers."""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np
import pandas as pd

from abm.scenario import Scenario


@dataclass(frozen=True, eq=False)
class Evidence:
    """Streams are in the order of `Model.observations`. Every row has a value in at least one.

    A value's `new_` variables and tallies are counted from `since` to its row's time. A stream's intervals
    never overlap, but may leave gaps, and `since` need not be the time of a row. Where a value is missing,
    `since` is still the start of the interval that the stream would report there.
    """

    times: np.ndarray  # [row], rising, in model time, and none before time.start
    values: np.ndarray  # [row, stream]; NaN where missing
    since: np.ndarray  # [row, stream]
    labels: tuple[str, ...]  # each row's time as the user gave it, for messages
    origin: pd.Timestamp | None = None  # the date at time 0, if the rows have dates
    notes: tuple[str, ...] = ()  # how the file was read


def covering(scenario: Scenario, evidence: Evidence) -> Scenario:
    """The scenario, made to last until the last row if it would end sooner."""
    last = float(evidence.times[-1])
    return scenario.with_values(**{"time.end": last}) if last > scenario.times[-1] else scenario


class Filter(Protocol):
    """Made once from a scenario and its evidence, then asked many times, by one thread.

    The scenarios that it is asked about differ from the first only in their values.
    """

    failure: tuple[int, int] | None  # the row and stream at which the last -inf arose

    def log_likelihood(self, scenario: Scenario, seed: int, least: float = -math.inf) -> float:
        """-inf if the data are impossible. To save work, it may also stand for a value below `least`."""

    def path(self, scenario: Scenario, seed: int, ahead: np.ndarray) -> np.ndarray:
        """What would be reported, noise included, by [row and then time ahead, stream].

        At the rows it is drawn from a filtered state. At the later times `ahead`, one path goes on from
        the last row's filtered state, and walks drift on.
        """
