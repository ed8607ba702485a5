"""Whether the gap between agents and equations is what chance and the population's size predict."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import xarray as xr

from abm.scenario._model import Model
from experiments._compare.ensemble import Curve, Ensemble
from experiments._compare.outbreak import comes_back, lost_too_soon
from experiments._compare.stepwise import Worst, judge_steps
from experiments._compare.theory import Noise
from experiments._compare.thresholds import quantile, sampling_limit
from experiments._text import people
from meanfield._timetable import has_condition

FEWEST_RUNS = 5  # from which a spread can be measured
# The ODE's own error, as a share of the population, where it stands in for a whole distribution.
DURATION_ERROR, TRAIT_ERROR = 0.002, 1e-4


class Verdict(NamedTuple):
    agrees: bool | None
    reason: str
    method: str | None  # "steps" or "mean"
    time_step_explains: bool | None = None


def by_steps(runs: xr.Dataset, model: Model) -> Verdict:
    """Raises NotApplicable."""
    worst = judge_steps(runs, model)
    if worst.ratio <= 1:
        reason = (
            "Restarted from each run's counts at every output time, the equations predict the next "
            f"to within chance, all along the curve (at worst {worst.ratio:.0%} of the limit)."
        )
        return Verdict(True, reason, "steps")
    if model.pairing_dt is None:
        return Verdict(False, _too_far(worst, model, "the equations"), "steps")
    stepped = judge_steps(runs, model, euler_dt=model.pairing_dt)
    if stepped.ratio > 1:
        reason = _too_far(stepped, model, "Euler steps of the equations")
        return Verdict(False, f"{reason} So the time step does not explain the gap.", "steps", False)
    return Verdict(False, _blame_time_step(model), "steps", True)


def _too_far(worst: Worst, model: Model, source: str) -> str:
    return (
        f"From {model.unit} {worst.start:g} to {worst.end:g}, {worst.variable} gains "
        f"{people(abs(worst.excess))} {'more' if worst.excess > 0 else 'fewer'} people a run than {source} "
        f"predict from the runs' own counts, where chance allows {people(worst.limit)}."
    )


def _blame_time_step(model: Model) -> str:
    return (
        f"The gap is the error of the time step, not chance: the runs differ from the ODE, but follow its "
        f"Euler steps of dt = {model.pairing_dt:g}. It shrinks in proportion to contacts.dt."
    )


def wrong_start(ensemble: Ensemble, curve: Curve, model: Model) -> Verdict | None:
    """A move at the start is random, so then only the mean can be judged."""
    gaps = np.abs(ensemble.mean[:, 0] - curve.counts[:, 0])
    if gaps.max() < 1e-6 * max(1, curve.population / 1e6) or any(item.move for item in model.interventions):
        return None
    state = int(gaps.argmax())
    reason = (
        f"The runs start with {people(ensemble.mean[state, 0])} in {model.states[state]}, "
        f"and the scenario with {people(curve.counts[state, 0])}."
    )
    return Verdict(False, reason, "mean")


class MeanJudge:
    """Judges the mean at every output time, where the runs cannot be judged step by step."""

    def __init__(self, ensemble: Ensemble, curve: Curve, model: Model, why: str) -> None:
        self._ensemble, self._curve, self._model, self._why = ensemble, curve, model, why

    def verdict(self, theory: Noise | None, euler: np.ndarray | None) -> Verdict:
        if theory is not None and theory.holds:
            return self._with_theory(theory)
        if self._ensemble.runs < FEWEST_RUNS:
            return self._unknown(f"under {FEWEST_RUNS} runs cannot show the size of chance")
        verdict = self._without_theory(self._curve.at_outputs)
        if verdict.agrees or euler is None or not self._without_theory(euler).agrees:
            return verdict
        return Verdict(False, _blame_time_step(self._model), "mean", True)

    def _with_theory(self, theory: Noise) -> Verdict:
        sd, bias = theory.sd, theory.bias
        expected = self._curve.at_outputs + bias
        # The expansion's next term is well within a third of the bias wherever it holds.
        limit = self._chance(np.fmax(sd, self._ensemble.sd), np.inf) + np.abs(bias).max(axis=1)[:, None] / 3
        ratio, describe = self._worst(expected, limit)
        if ratio > 1:
            return Verdict(False, describe("the ODE with its predicted bias", "chance allows"), "mean")
        reason = (
            "At every time the mean is within sampling error of the ODE plus the bias predicted for "
            f"this population (at worst {ratio:.0%} of the limit)."
        )
        return Verdict(True, reason, "mean")

    def _without_theory(self, expected: np.ndarray) -> Verdict:
        """The bias is unknown. But while runs keep together, it is less than the spread between them."""
        ensemble, model = self._ensemble, self._model
        error = DURATION_ERROR if model.rules.timers else TRAIT_ERROR if model.traits else 0
        limit = self._chance(ensemble.sd, ensemble.runs - 1) + error * self._curve.population
        ratio, describe = self._worst(expected, limit)
        if ratio <= 1:
            reason = "At every time the mean is within sampling error of the ODE"
            return Verdict(True, f"{reason} (at worst {ratio:.0%} of the limit).", "mean")
        beyond = f"the mean is {ratio:.2g} times as far from the ODE as sampling error allows"
        has_trough = (comes_back(self._curve) & (self._curve.infected < 100)).any()
        if has_trough or lost_too_soon(ensemble, self._curve).mean() > 0.1:
            return self._unknown(f"{beyond}, but the infection comes close to dying out, which may be why")
        if has_condition(model):
            return self._unknown(f"{beyond}, but runs meet a condition at different times, which may be why")
        ratio, describe = self._worst(expected, limit + ensemble.sd.max(axis=1, keepdims=True))
        if ratio <= 1:
            return self._unknown(f"{beyond}, but the bias of a finite population, unknown here, may be why")
        return Verdict(False, describe("the ODE", "chance and the population's size allow"), "mean")

    def _chance(self, sd: np.ndarray, degrees_of_freedom: float) -> np.ndarray:
        """The sampling error allowed in the mean. A rare event may be in no run, so Poisson is the floor."""
        ode, runs = self._curve.at_outputs, self._ensemble.runs
        changed = np.minimum(ode, np.abs(ode - ode[:, :1]))
        variance = np.maximum(sd**2, changed.clip(max=1))
        events = np.maximum(changed, sd).clip(min=1)  # no cluster is taken as larger than a run's spread
        limit = sampling_limit(runs * variance, runs * events, quantile(sd.size)) / runs
        return np.maximum(limit, quantile(sd.size, degrees_of_freedom) * sd / np.sqrt(runs))

    def _worst(self, expected: np.ndarray, limit: np.ndarray) -> tuple[float, Callable[[str, str], str]]:
        gap, model = self._ensemble.mean - expected, self._model
        at = np.unravel_index(np.argmax(np.abs(gap) / limit), gap.shape)

        def describe(source: str, allowed: str) -> str:
            return (
                f"At {model.unit} {model.times[at[1]]:g}, the mean of {model.states[at[0]]} is "
                f"{people(abs(gap[at]))} {'above' if gap[at] > 0 else 'below'} {source}, "
                f"where {allowed} {people(limit[at])}."
            )

        return float(abs(gap[at]) / limit[at]), describe

    def _unknown(self, reason: str) -> Verdict:
        return Verdict(None, f"Runs cannot be judged step by step, since {self._why}; and {reason}.", None)
