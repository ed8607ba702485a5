"""What a comparison needs of the agents and of the equations, summed over any groups."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from abm._results import new_infections, variable_names
from abm.scenario import Scenario
from abm.scenario._model import Model
from abm.scenario._scenario import model_of
from meanfield._solve import solve_values

BAND = (0.05, 0.95)
FINE_TIMES = 4_000


@dataclass(frozen=True)
class Curve:
    """The ODE from the agents' initial counts, on a grid that holds the output times and many more."""

    times: np.ndarray
    counts: np.ndarray  # [state, time]
    infected: np.ndarray
    infections: np.ndarray  # since the start
    outputs: np.ndarray  # where the output times stand in `times`

    @property
    def at_outputs(self) -> np.ndarray:
        return self.counts[:, self.outputs]

    @property
    def population(self) -> float:
        """The most who are ever alive, of which gaps are shares."""
        return max(float(self.counts.sum(axis=0).max()), 1.0)


def solve_curve(scenario: Scenario) -> Curve:
    model = model_of(scenario)
    parts = -(-FINE_TIMES // (len(model.times) - 1))
    outputs = parts * np.arange(len(model.times))
    times = np.interp(np.arange(outputs[-1] + 1), outputs, model.times)
    values = solve_values(model, model.initial_agents, times).sum(axis=-1)
    named = xr.Dataset({name: ("time", row) for name, row in zip(variable_names(model), values, strict=True)})
    counts = values[: len(model.states)]
    infections = new_infections(named, model).values.cumsum()
    return Curve(times, counts, counts[list(model.infected)].sum(axis=0), infections, outputs)


@dataclass(frozen=True)
class Ensemble:
    """Statistics over runs as [state, time], and outcomes as [run]. A summary has no curves."""

    mean: np.ndarray
    sd: np.ndarray  # NaN for one run
    low: np.ndarray
    high: np.ndarray
    peak: np.ndarray  # of the infected, at the output times
    peak_time: np.ndarray
    infections: np.ndarray
    extinction_time: np.ndarray  # the first output time with nobody infected any more; NaN if none
    counts: np.ndarray | None = None  # [state, run, time]
    infections_so_far: np.ndarray | None = None  # [run, time]

    @property
    def runs(self) -> int:
        return len(self.peak)

    @property
    def standard_error(self) -> np.ndarray:
        return self.sd / np.sqrt(self.runs)


def from_runs(runs: xr.Dataset, model: Model) -> Ensemble:
    counts = np.array([_total(runs[state]) for state in model.states])
    so_far = _total(new_infections(runs, model)).cumsum(axis=1)
    infected = counts[list(model.infected)].sum(axis=0)
    last_seen = np.where(infected > 0, np.arange(len(model.times)), -1).max(axis=1)
    low, high = np.quantile(counts, BAND, axis=1)
    return Ensemble(
        mean=counts.mean(axis=1),
        sd=counts.std(axis=1, ddof=1) if len(infected) > 1 else np.full(low.shape, np.nan),
        low=low,
        high=high,
        peak=infected.max(axis=1),
        peak_time=model.times[infected.argmax(axis=1)],
        infections=so_far[:, -1],
        extinction_time=np.append(model.times, np.nan)[last_seen + 1],
        counts=counts,
        infections_so_far=so_far,
    )


def _total(variable: xr.DataArray) -> np.ndarray:
    return (variable.sum("group") if "group" in variable.dims else variable).transpose("run", "time").values
