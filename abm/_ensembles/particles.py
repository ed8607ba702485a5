"""The likelihood of data under the agents' own model, by a particle filter."""

import math

import numpy as np

from abm._base import RUNS
from abm._engine import Course, OutOfRoom, Pass, Room
from abm._ensembles.request import tables_for, thread_count, whole_number
from abm._ensembles.runner import on_threads
from abm._observing import Evidence, draw_reports, log_density
from abm.scenario import Scenario, model_of


class ParticleFilter:
    """A `Filter`. Each call is one pass. Its likelihood is unbiased, and the same on any workers."""

    def __init__(
        self, scenario: Scenario, evidence: Evidence, particles: int = 1000, workers: int | None = 1
    ) -> None:
        self.particles = whole_number("particles", particles, 1, RUNS)
        self.failure: tuple[int, int] | None = None
        self._threads = thread_count(workers, tables_for(scenario))
        self._course, self._stops = _course_of(evidence, model_of(scenario).times[0])
        self._room = Room()

    def log_likelihood(self, scenario: Scenario, seed: int, least: float = -math.inf) -> float:
        course = self._course
        if least > -math.inf:
            course = course._replace(floors=least - _most_to_come(scenario, course.values))
        return self._pass(scenario, seed, course).log_likelihood

    def path(self, scenario: Scenario, seed: int, ahead: np.ndarray) -> np.ndarray:
        """NaN from the row at which every particle died, if they did."""
        times, values, opens, floors = self._course
        shape = len(ahead), values.shape[1]
        course = Course(
            np.append(times, ahead),
            np.vstack([values, np.full(shape, math.nan)]),
            np.vstack([opens, np.ones(shape, bool)]),
            np.append(floors, np.full(len(ahead), -math.inf)),
        )
        expected = self._pass(scenario, seed, course).drawn[
            [*self._stops, *range(len(times), len(course.times))]
        ]
        rng, reports = np.random.default_rng(seed), np.full(expected.shape, math.nan)
        reached = self.failure[0] if self.failure else len(expected)
        for index, stream in enumerate(model_of(scenario).observations):
            reports[:reached, index] = draw_reports(
                stream.noise, expected[:reached, index], stream.number, rng
            )
        return reports

    def _pass(self, scenario: Scenario, seed: int, course: Course) -> Pass:
        if scenario.times[-1] < course.times[-1]:
            scenario = scenario.with_values(**{"time.end": float(course.times[-1])})
        tables, sizes = tables_for(scenario), np.ones(len(course.times), np.int64)
        sizes[: len(self._course.times)] = self.particles
        while True:
            one = Pass(tables, seed, course, sizes, self._threads, self._room)
            try:
                _finish(one)
                break
            except OutOfRoom as outgrown:
                self._room = outgrown.room
        self._room = one.room
        stop, stream = one.last_seen
        is_dead = one.log_likelihood == -math.inf
        self.failure = (int(np.searchsorted(self._stops, stop)), stream) if is_dead else None
        return one


def _finish(one: Pass) -> None:
    jobs = one.jobs()
    if len(jobs) > 1:
        on_threads(jobs, lambda: None)
    else:
        for _ in jobs[0]:
            pass


def _most_to_come(scenario: Scenario, values: np.ndarray) -> np.ndarray:
    """By stop: the most that the later ones could add to a log likelihood, if all were just as expected."""
    best = np.zeros(len(values))
    for seen, stream in zip(values.T, model_of(scenario).observations, strict=True):
        if stream.noise != "binomial":  # which is likeliest elsewhere; but no chance is above 1
            rows = ~np.isnan(seen)
            best[rows] += log_density(stream.noise, seen[rows], seen[rows], stream.number)
    return best.sum() - best.cumsum()


def _course_of(evidence: Evidence, start: float) -> tuple[Course, np.ndarray]:
    """The particles stop at each row, and wherever else an interval begins. Also gives each row's stop."""
    rows = np.append(start, evidence.times)
    nearest = rows[np.searchsorted((rows[:-1] + rows[1:]) / 2, evidence.since)]
    is_rounded = np.abs(evidence.since - nearest) <= 1e-9 * (rows[-1] - start)
    since = np.where(is_rounded, nearest, evidence.since)
    times = np.union1d(evidence.times, since[since > start])
    stops = np.searchsorted(times, evidence.times)
    values = np.full((len(times), since.shape[1]), math.nan)
    values[stops] = evidence.values
    opens = np.ones(values.shape, bool)
    for (row, stream), first in np.ndenumerate(np.searchsorted(times, since, "right")):
        opens[first + 1 : stops[row] + 1, stream] = False
    return Course(times, values, opens, np.full(len(times), -math.inf)), stops
