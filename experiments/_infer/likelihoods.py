"""The likelihood of data at a scenario's own values."""

import math
import textwrap
from collections.abc import Callable
from concurrent.futures import Executor
from datetime import date
from typing import Any

import numpy as np
from scipy.special import logsumexp

from abm._base import Report, warn, written
from abm._ensembles import chosen_seed
from abm._files import show_time
from abm._observing import Evidence, Streams, covering
from abm.scenario import Scenario
from experiments._infer.methods import Method, choose_method, doubts_of
from experiments._infer.passes import Trials, failure_of, make_passes
from experiments._infer.request import Progress, evidence_of, shared_out
from experiments._infer.sampler.chain import Purpose
from experiments._infer.sampler.work import working

BATCHES = 4  # of passes
SCATTER = 0.35  # of one pass, which gives their mean a standard error near 0.1
ROUGH = 0.5  # a standard error above which it is itself unreliable


def likelihood(
    scenario: Scenario,
    data: Streams | Evidence,
    *,
    method: str | None = None,
    particles: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: Callable[[float], None] | None = None,
    origin: str | date | None = None,
    gaps: str | None = None,
    negatives: str | None = None,
    **reading: Any,
) -> "Likelihood":
    """The log likelihood of the data at the scenario's values, under its [observations].

    data: a file, a DataFrame with a column for each stream, a Series, or a dict of stream to Series.
    method: "particles" (exact), "gaussian" (for large counts) or "ode" (no chance in the epidemic).
        By default one is chosen, and the report says why.
    particles: in each of 16 passes of the filter. By default, enough for a standard error near 0.1.
    seed, workers, executor, progress: as for `simulate`. The workers never change the result.
    origin, gaps, negatives: as for `fit`. Other keywords say how to read a file, as for `read_series`.
    """
    seed, report = chosen_seed(seed), Progress(progress)
    threads, filter_threads = shared_out(workers, executor, BATCHES)
    evidence = evidence_of(scenario, data, origin, gaps, negatives, **reading)
    scenario = covering(scenario, evidence)
    chosen = choose_method(scenario, evidence, method, particles)._replace(workers=filter_threads)
    if chosen.name == "particles":
        with working(threads, executor) as work:
            trials = Trials(evidence, seed, work)
            if particles is None:
                chosen, _ = trials.pilot(chosen, [scenario] * BATCHES, SCATTER)
                report(0.5)
            passes = trials.passes(chosen, [scenario] * BATCHES, Purpose.ESTIMATE).ravel()
    else:
        passes = make_passes(chosen, scenario, evidence, [seed])
    report(1)
    result = Likelihood(passes, chosen, scenario, evidence, seed)
    if result.failure:
        warn(
            f"the likelihood is 0, since nothing could have reported {result.failure[1]} at "
            f"{result.failure[0]}."
        )
    return result


class Likelihood(Report):
    """What `likelihood` found.

    log_likelihood: with particles, the log of the passes' mean likelihood. -inf if the data are impossible.
    standard_error: from chance in the filter; 0 for the other methods.
    failure: if the data are impossible, the time of the row and the name of the stream; else None.
    method, particles, seed: how it was found. `notes` has what else to know, in words.
    """

    def __init__(
        self, passes: np.ndarray, method: Method, scenario: Scenario, evidence: Evidence, seed: int
    ) -> None:
        values = passes["log_likelihood"]
        self._method, self._passes = method, len(values)
        self._origin = None if evidence.origin is None else show_time(evidence.origin)
        self._points = int(np.isfinite(evidence.values).sum())
        self.method, self.particles = method.name, method.particles
        self.seed = seed if method.particles else None
        self.log_likelihood = float(logsumexp(values) - math.log(len(values)))
        self.standard_error = _jackknife(values) if method.particles else 0.0
        self.failure: tuple[str, str] | None = None
        self.notes = doubts_of(method, scenario, evidence)
        if failed := int((values == -math.inf).sum()):
            failure = failure_of(passes, method, scenario, evidence)
            if failed == len(values):
                self.failure, self.standard_error = failure[:2], math.nan
                self.notes.insert(0, failure.text)
            else:
                self.notes.append(
                    f"{failed} of the {len(values)} passes count as a likelihood of 0. {failure.text}"
                )
        if self.standard_error > ROUGH:
            self.notes.append(
                "Do not trust this figure: the passes differ so much that it is probably too low, and by "
                "more than its standard error says. Use more --particles, or values closer to the data."
            )

    def to_dict(self) -> dict[str, Any]:
        """The report as plain data. What is not finite is None."""
        figures = {"log_likelihood": self.log_likelihood, "standard_error": self.standard_error}
        return {name: value if math.isfinite(value) else None for name, value in figures.items()} | {
            "method": self.method,
            "reason": self._method.reason or None,
            "particles": self.particles,
            "seed": self.seed,
            "points": self._points,
            "failure": self.failure and dict(zip(("row", "stream"), self.failure, strict=True)),
            "notes": self.notes,
        }

    def __str__(self) -> str:
        figure = "-infinity" if self.failure else f"{self.log_likelihood:,.{2 if self.particles else 4}f}"
        opening = f"Log likelihood of {self._points:,} value{'s' * (self._points > 1)}: {figure}"
        if self.particles and not self.failure:
            opening += (
                f" (standard error {written(self.standard_error, 2)}, from {self._passes} passes; seed "
                f"{self.seed})"
            )
        opening += f". Time 0 is {self._origin}." if self._origin else ""
        return "\n\n".join(textwrap.fill(part, 100) for part in (opening, str(self._method), *self.notes))

    def __repr__(self) -> str:
        return f"<Likelihood: log {written(self.log_likelihood)}, by {self.method}>"


def _jackknife(values: np.ndarray) -> float:
    """The standard error of the logarithm of the mean, from leaving out each pass in turn."""
    others = np.array([logsumexp(np.delete(values, left_out)) for left_out in range(len(values))])
    return float(others.std() * math.sqrt(len(values) - 1)) if np.isfinite(others).all() else math.inf
