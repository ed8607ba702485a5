"""The peak of an epidemic, located between output times, and where it ends."""

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from abm.scenario._errors import InputError
from abm.scenario._model import Model
from meanfield._course import Course
from meanfield._integrate import Step, can_return
from meanfield._system import System
from meanfield._theory import NoTheory

SETTLED = 1e-10  # the change in any count while the time doubles, as a share of the population
EXTRA_STEPS = 4_000  # past time.end; a tenth as many for a large system
VAST = 1e15  # times the population at time.end


class Peak(NamedTuple):
    """The most people infectious at once. `time` is inf if they only rise towards `count`."""

    time: float
    count: float


def peak(model: Model, start: np.ndarray | None = None) -> Peak:
    """From time.start to time.end, and from `start[group, state]` if given."""
    return Outcome(model, start).peak_so_far


class Outcome:
    """Follows the equations to time.end when made, and on from there when asked to `settle`."""

    def __init__(self, model: Model, start: np.ndarray | None = None) -> None:
        self.model, self.system = model, System(model, lean=True)
        self.course = Course(self.system, self.system.spread(model.initial if start is None else start))
        self._infectious = np.isin(self.system.layout.state, model.infectious).astype(float)
        self.peak_so_far = Peak(self.course.time, -math.inf)
        self.low = self.high = self.counts  # [state], over the latest stretch of time
        self.is_closing_in = False  # whether the latest stretch, left alone, varied less than the one before
        self._reached = self.course.time
        self._follow(float(model.times[-1]), math.inf)

    @property
    def counts(self) -> np.ndarray:
        """[state], as far as it has been followed."""
        return self._by_state(self.course.y)

    @property
    def is_rising(self) -> bool:
        """Whether the number infectious is at its highest yet."""
        return self.peak_so_far.time >= self._reached

    def settle(self) -> np.ndarray:
        """The counts by state as time goes on."""
        start, first = float(self.model.times[0]), max(self.counts.sum(), self.model.population)
        budget = EXTRA_STEPS / (1 if self.system.size < 150 else 10)
        for _ in range(100):
            infectious = self._infectious_now()
            try:
                budget -= self._follow(2 * self.course.time - start, budget)
            except InputError as error:
                raise NoTheory(f"after time.end, {str(error).partition('. ')[0]}") from None
            if self.high.sum() > VAST * (first or 1):
                raise NoTheory("the population grows without limit")
            if budget <= 0:
                break
            is_still = (self.high - self.low).max() <= SETTLED * max(first, self.high.sum())
            is_brewing = self._infectious_now() > infectious * (1 + 1e-6) + 1e-9 * (
                not can_return(self.system)
            )
            if is_still and not is_brewing and self.course.time > self._earliest_rest():
                return self._limit(first)
        raise NoTheory(f"the counts are still changing at time {self.course.time:,.6g}")

    def _limit(self, people: float) -> np.ndarray:
        plateau = self._infectious_now()
        rose = self.peak_so_far.time > self.model.times[0]
        if rose and plateau > self.peak_so_far.count * (1 - 1e-7):
            self.peak_so_far = Peak(math.inf, plateau)
        counts = self.counts
        return np.where(counts < SETTLED * people, 0.0, counts)

    def _earliest_rest(self) -> float:
        """A time by which every intervention on the clock is past, and the slowest rate has been felt."""
        jumps, model = self.course.system.jumps, self.model
        rates = [
            jump.rate for jump in self.course.system.rules.jumps if jump.rate > 0 and jump.contact is None
        ]
        rates += jumps.constant[jumps.kind == "stage"].tolist()[:1]
        ends = [
            item.end for item in model.interventions if isinstance(item.end, float) and item.end < math.inf
        ]
        return max([model.times[0] + 1 / min(rates, default=math.inf), *ends])

    def _infectious_now(self) -> float:
        return float(self._infectious @ self.course.y[: self.system.size])

    def _by_state(self, y: np.ndarray) -> np.ndarray:
        return np.bincount(self.system.layout.state, y[: self.system.size])

    def _follow(self, end: float, budget: float) -> int:
        """Go on to `end`, or until the budget of steps is spent. Give the number taken."""
        low = high = self.counts
        changes = len(self.course.changes)
        vast, taken = VAST * max(low.sum(), self.model.population, 1), 0
        for taken, step in enumerate(self.course.steps(end), 1):
            x, self._reached = step.at(step.end), step.end
            self._note_peak(step, x)
            counts = self._by_state(x)
            low, high = np.minimum(low, counts), np.maximum(high, counts)
            if taken >= budget:
                return taken
            if counts.sum() > vast and budget < math.inf:
                break
        is_left_alone = len(self.course.changes) == changes and self.course.next_time == math.inf
        self.is_closing_in = is_left_alone and (high - low).max() < 0.9 * (self.high - self.low).max()
        self.low, self.high = low, high
        return taken

    def _note_peak(self, step: Step, last: np.ndarray) -> None:
        def slope(time: float) -> float:
            return float(self._infectious @ step.system.drift(step.at(time)))

        counts = [float(self._infectious @ x) for x in (step.at(step.start), last)]
        candidates = [Peak(step.start, counts[0]), Peak(step.end, counts[1])]
        if max(counts) > 0.8 * self.peak_so_far.count and slope(step.end) < 0 < slope(step.start):
            top = brentq(slope, step.start, step.end)
            candidates.append(Peak(top, float(self._infectious @ step.at(top))))
        best = max(candidates, key=lambda candidate: candidate.count)
        is_first = self.peak_so_far.time == self.model.times[0]
        if best.count > self.peak_so_far.count * (1 + 1e-9 * is_first):  # a level start stays the peak
            self.peak_so_far = best
