"""Agents beside their equations: how far apart they are, why, and whether that is as it should be."""

from collections.abc import Callable
from concurrent.futures import Executor

import numpy as np
import xarray as xr

import abm
from abm._results import scenario_of
from abm.scenario import InputError, Scenario
from abm.scenario._errors import quoted
from abm.scenario._model import Model
from abm.scenario._scenario import model_of
from experiments._compare.ensemble import from_runs, solve_curve
from experiments._compare.findings import Findings
from experiments._compare.report import Comparison

DEFAULT_RUNS = 100


def compare(
    source: xr.Dataset | Scenario,
    /,
    *,
    scenario: Scenario | None = None,
    runs: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: Callable[[float], None] | None = None,
) -> Comparison:
    """Set runs of the agents beside the ODE, and judge whether they agree.

    `source` is a result of `abm.simulate` or `abm.summarise`, which is judged against its own scenario
    or against `scenario`. Or it is a Scenario, which is first run `runs` times (100 by default) with
    the options of `abm.simulate`. The report prints well, and has `.plot()` and `.to_dict()`.
    """
    if isinstance(source, Scenario):
        if scenario is not None:
            raise InputError("scenario: two scenarios were given. Give one, or runs and a scenario.")
        curve = solve_curve(source)  # first, so that no runs are lost if the equations are refused
        count = DEFAULT_RUNS if runs is None else runs
        made = abm.simulate(
            source, runs=count, seed=seed, workers=workers, executor=executor, progress=progress
        )
        return Comparison(Findings(source, made, from_runs(made, model_of(source)), curve))
    if not isinstance(source, xr.Dataset):
        raise InputError(f"compare: got {quoted(source)}. Give a Scenario, or the result of abm.simulate.")
    for name, value in {"runs": runs, "seed": seed, "workers": workers, "executor": executor}.items():
        if value is not None:
            raise InputError(f"{name}: these runs are already made. Leave it out, or give a Scenario.")
    scenario = scenario_of(source) if scenario is None else scenario
    model = model_of(scenario)
    source = _matched(source, model)
    return Comparison(Findings(scenario, source, from_runs(source, model), solve_curve(scenario)))


def _matched(runs: xr.Dataset, model: Model) -> xr.Dataset:
    """The runs, if they have the scenario's states, groups and times."""
    if "run" in runs.coords and "run" not in runs.dims:
        runs = runs.expand_dims("run")
    if not runs.sizes.get("run"):
        raise InputError("runs: this result holds no runs. Give one from abm.simulate or `epitwin run`.")
    fix = "Judge them against the scenario that made them, or one that differs only in its rates."
    states = [str(name) for name in runs.data_vars if f"new_{name}" in runs]
    if set(states) != set(model.states):
        raise InputError(f"runs: they have the states {states}, and the scenario {list(model.states)}. {fix}")
    groups = np.atleast_1d(runs["group"]).tolist() if "group" in runs.dims else []
    if sorted(groups) != sorted(model.groups):
        raise InputError(f"runs: they have the groups {groups}, and the scenario {list(model.groups)}. {fix}")
    times = np.atleast_1d(runs["time"])
    if len(times) != len(model.times) or not np.allclose(times, model.times, rtol=1e-12, atol=1e-9):
        ours, theirs = (f"{len(item):,} from {item[0]:g} to {item[-1]:g}" for item in (times, model.times))
        raise InputError(f"runs: their output times are {ours}, and the scenario's {theirs}. {fix}")
    for name, variable in runs.data_vars.items():
        if variable.dtype.kind == "f" and name in states and not np.isfinite(variable).all():
            raise InputError(f"runs: {name} has missing values. Leave out the runs that did not finish.")
    return runs if groups == list(model.groups) else runs.sel(group=list(model.groups))
