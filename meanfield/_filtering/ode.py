"""The likelihood with no chance in the epidemic: all the scatter is in the reports."""

import numpy as np

from abm._base import InputError
from abm._observing import Evidence, draw_reports, log_density
from abm.scenario import Model, Scenario, model_of, variable_names
from meanfield._solving import RepeatSolver


class OdeFilter:
    """A `Filter` whose state the data never change. It raises `InputError` where `solve` would."""

    def __init__(self, scenario: Scenario, evidence: Evidence) -> None:
        model = model_of(scenario)
        chances = [f"series.{name}.walk" for name in model.walks]
        chances += [
            f"the exact noise of observations.{o.name}" for o in model.observations if o.noise == "exact"
        ]
        if chances:
            raise InputError(
                f"method: 'ode' has no chance in the epidemic, which {chances[0]} needs. "
                "Use 'gaussian' or 'particles'."
            )
        self.failure: tuple[int, int] | None = None
        self._evidence, self._solver = evidence, RepeatSolver()

    def log_likelihood(self, scenario: Scenario, seed: int = 0, least: float = -np.inf) -> float:
        evidence, model = self._evidence, model_of(scenario)
        of, scores = self._measures(model, evidence.times, evidence.since), np.zeros(evidence.values.shape)
        for stream, item in enumerate(model.observations):
            rows = ~np.isnan(evidence.values[:, stream])
            scores[rows, stream] = log_density(
                item.noise, evidence.values[rows, stream], of[rows, stream], item.number
            )
        if (total := float(scores.sum())) > -np.inf:
            return total
        row, stream = np.argwhere(~(scores > -np.inf))[0].tolist()
        self.failure = row, stream
        return -np.inf

    def path(self, scenario: Scenario, seed: int, ahead: np.ndarray) -> np.ndarray:
        evidence, model, rng = self._evidence, model_of(scenario), np.random.default_rng(seed)
        times = np.concatenate([evidence.times, ahead])
        later = np.repeat(times[len(evidence.times) - 1 : -1, None], len(model.observations), axis=1)
        of = self._measures(model, times, np.concatenate([evidence.since, later]))
        reports = [
            draw_reports(item.noise, own, item.number, rng)
            for item, own in zip(model.observations, of.T, strict=True)
        ]
        return np.column_stack(reports).astype(float)

    def _measures(self, model: Model, times: np.ndarray, since: np.ndarray) -> np.ndarray:
        """Each stream's `of`, by [row, stream]."""
        grid = np.unique(np.concatenate([model.times[:1], times, since.ravel()]))
        values, states = self._solver.values(model, grid), len(model.states)
        ends, variables, measures = grid.searchsorted(times), variable_names(model), []
        # Tallies are summed piece by piece, since a difference of running totals would lose the last cases.
        pieces = np.pad(values[states:, 1:], ((0, 0), (0, 1), (0, 0)))
        for item, starts in zip(model.observations, grid.searchsorted(since.T), strict=True):
            own = values[:, ends]
            if item.over_intervals:
                sums = np.add.reduceat(pieces, np.column_stack([starts, ends]).ravel(), axis=1)[:, ::2]
                own[states:] = sums * (starts < ends)[:, None]
            measures.append(item.measure(own, variables, states))
        return np.column_stack(measures)
