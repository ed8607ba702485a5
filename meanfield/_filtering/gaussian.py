"""A Kalman filter on the linear-noise equations, which start again from the filtered mean at each row."""

from typing import NamedTuple

import numpy as np

from abm._base import InputError
from abm._observing import Evidence, draw_reports
from abm.scenario import Model, Scenario, model_of
from meanfield._equations import Layout, System
from meanfield._filtering.agenda import Agenda, agenda_for
from meanfield._filtering.belief import Belief
from meanfield._filtering.unknowns import Unknowns
from meanfield._noise import beyond_linear_noise
from meanfield._solving import RepeatSolver, beyond_kernel

NO_READINGS = np.zeros((0, 0, 2))


def gaussian_lacks(model: Model) -> str | None:
    """A feature of the scenario that the filter cannot follow."""
    if any(name in model.walks for move in model.moves for item in move.formulas for name in item.inputs):
        return "a move that depends on a walk"
    return beyond_kernel(model) or beyond_linear_noise(model)


def _refuse_what_it_lacks(model: Model) -> None:
    if feature := gaussian_lacks(model):
        raise InputError(f"method: 'gaussian' is not worked out for {feature}. Use 'particles' or 'ode'.")


class _Filtered(NamedTuple):
    scenario: Scenario
    belief: Belief  # at the last row
    readings: np.ndarray  # [row, stream, mean or variance] of `of`


class GaussianFilter:
    """A `Filter`. It raises `InputError` for values at which the equations cannot be followed."""

    def __init__(self, scenario: Scenario, evidence: Evidence) -> None:
        _refuse_what_it_lacks(model_of(scenario))
        self.failure: tuple[int, int] | None = None
        self._evidence = evidence
        self._shape: object = None
        self._agendas: dict[bytes, Agenda] = {}
        self._filtered: _Filtered | None = None

    def log_likelihood(self, scenario: Scenario, seed: int = 0, least: float = -np.inf) -> float:
        return self._filter(self._first_belief(model_of(scenario)), NO_READINGS)

    def path(self, scenario: Scenario, seed: int, ahead: np.ndarray) -> np.ndarray:
        """All NaN if the data are impossible. Further paths of the same scenario cost only their future."""
        values, model, rng = self._evidence.values, model_of(scenario), np.random.default_rng(seed)
        if self._filtered and self._filtered.scenario is scenario:
            _, belief, readings = self._filtered
        else:
            belief, readings = self._first_belief(model), np.zeros((*values.shape, 2))
            if np.isnan(values).all():  # nothing holds it near its mean, so it is drawn all the way
                belief.follow(self._agenda(model), readings, rng)
            elif self._filter(belief, readings) > -np.inf:
                self._filtered = _Filtered(scenario, belief, readings)
            else:
                return np.full((len(values) + len(ahead), values.shape[1]), np.nan)
        if len(ahead):
            later = np.zeros((len(ahead), *readings.shape[1:]))
            belief.copy().follow(self._agenda(model, np.asarray(ahead, float)), later, rng)
            readings = np.concatenate([readings, later])
        of = readings[..., 0] + np.sqrt(readings[..., 1]) * rng.standard_normal(readings.shape[:2])
        reports = []
        for item, own in zip(model.observations, of.T, strict=True):
            if item.needs_counts:
                own = np.rint(own) if item.noise == "exact" else np.maximum(own, 0)
            reports.append(draw_reports(item.noise, own, item.number, rng))
        return np.column_stack(reports).astype(float)

    def _filter(self, belief: Belief, readings: np.ndarray) -> float:
        scores = belief.follow(self._agenda(belief.model), readings)
        if (total := float(scores.sum())) > -np.inf:
            return total
        row, stream = np.argwhere(~(scores > -np.inf))[0].tolist()
        self.failure = row, stream
        return -np.inf

    def _first_belief(self, model: Model) -> Belief:
        durations = [timer.duration for timer in model.rules.timers]
        shape = durations, model.traits, model.times[0], [walk.every for walk in model.walks.values()]
        if shape != self._shape:
            if self._shape and model.rules.timers:  # a shape may no longer be whole
                _refuse_what_it_lacks(model)
            self._shape, self._layout, self._solver = shape, Layout(model), RepeatSolver()
            self._unknowns = Unknowns(System(model, layout=self._layout))
            self._agendas, self._filtered = {}, None
        return Belief(System(model, layout=self._layout), self._unknowns, self._solver)

    def _agenda(self, model: Model, ahead: np.ndarray | None = None) -> Agenda:
        """That of the data, or of the times after them."""
        key, evidence, owners = (
            b"" if ahead is None else ahead.tobytes(),
            self._evidence,
            self._unknowns.owners,
        )
        if key in self._agendas:
            return self._agendas[key]
        if ahead is None:
            rows = float(model.times[0]), evidence.times, evidence.values, evidence.since[:, owners]
        else:
            since = np.append(evidence.times[-1], ahead[:-1])
            missing = np.full((len(ahead), len(model.observations)), np.nan)
            rows = float(since[0]), ahead, missing, np.repeat(since[:, None], len(owners), axis=1)
        return self._agendas.setdefault(key, agenda_for(model, *rows))
