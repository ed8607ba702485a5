"""What one pass of the particle filter costs, beside simulating as many runs of the same scenario.

python -m experiments.benchmarks.inference [--particles N] [--outbreaks FOLDER] [--threads] [CASE ...]

The data are those of a run that took off. A folder with eyam_plague_1666.csv and boarding_school_1978.csv
gives those two their real data. Runs that die out cost next to nothing, and the data allow no particle to.
"""

import argparse
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from abm import Scenario, simulate
from abm._ensembles import ParticleFilter
from abm._observing import Evidence, read_evidence
from experiments._reporting import table
from experiments.benchmarks._cases import duration, ratio
from experiments.studies.boarding_school import IN_BED
from experiments.studies.eyam import VILLAGE

TURNS = 9
MOST_PEOPLE = 200_000_000  # in all the particles of a pass, so that a large case takes seconds

SCHOOL = IN_BED.with_values(
    beta=3.0804375, gamma=1.0818692, gamma1=0.4504811, **{"time.origin": "1978-01-21"}
)


def town(people: int = 2000, step: int = 7, **tables: Any) -> Scenario:
    keys = {
        "model": "sir",
        "population": people,
        "parameters": {"beta": 0.5, "gamma": 0.25},
        "initial": {"I": people // 200},
        "time": {"end": 70, "step": step},
        "observations": {"cases": {"of": "0.5 * new_I", "noise": "negbin", "size": 10}},
    }
    return Scenario(keys | tables)


def cases() -> dict[str, Scenario]:
    recovery = {"from": "I", "to": "R", "duration": {"kind": "lognormal", "mean": "1 / gamma", "sd": 2}}
    drifting = {"beta": "0.5 * drift", "gamma": 0.25}
    at_home = {"from": "S", "to": "I", "by": "I", "layer": "home", "rate": 0.1}
    timed: dict[str, Any] = {"model": "si", "states": ["R"], "transition": [recovery]}
    varied: dict[str, Any] = {"traits": {"sociability": {"kind": "gamma", "mean": 1, "shape": 2}}}
    housed: dict[str, Any] = {"layers": {"home": {"sizes": 4}}, "infection": [at_home]}
    slow: dict[str, Any] = {"initial": {"I": 10}, "parameters": {"beta": 0.27, "gamma": 0.25}}
    return {
        "Eyam": VILLAGE,
        "boarding school": SCHOOL,
        "2,000 people, weekly": town(),
        "the same, daily": town(step=1),
        "200 people, daily": town(200, step=1, initial={"I": 5}),
        "1,000,000 people": town(1_000_000),
        "births and deaths": town(birth=[{"to": "S", "rate": 0.002}], death=[{"rate": 0.002}]),
        "a triggered lockdown": town(
            intervention=[{"when": "I > 120", "until": "I < 50", "set": {"beta": 0.2}}]
        ),
        "a walk": town(parameters=drifting, series={"drift": {"walk": {"every": 7, "sd": 0.1}}}),
        "durations": town(**timed),
        "durations, daily": town(step=1, **timed),
        "the same, few cases in 1,000,000": town(1_000_000, step=1, **timed, **slow),
        "the same, 60 people": town(60, step=1, initial={"I": 2}, **timed),
        "traits": town(**varied),
        "traits, daily": town(step=1, **varied),
        "households": town(**housed),
        "households, daily": town(step=1, **housed),
        "the same, 200 people": town(200, step=1, initial={"I": 4}, **housed),
    }


def took_off(runs: xr.Dataset) -> np.ndarray:
    sizes = runs["new_I"].sum("time").to_numpy()
    return sizes > sizes.max() / 4


def simulated_data(scenario: Scenario) -> Evidence:
    """What was reported in the run of median size, among those that took off."""
    runs = simulate(scenario, runs=41, seed=0).isel(time=slice(1, None))
    by_size = np.argsort(runs["new_I"].sum("time").to_numpy())
    major = by_size[took_off(runs)[by_size]]
    run, streams = runs.isel(run=major[len(major) // 2]), scenario.to_dict()["observations"]
    return read_evidence(
        scenario, pd.DataFrame({name: run[f"observed_{name}"].to_series() for name in streams})
    )


def least_times(jobs: list[Callable[[int], Any]], clock: Callable[[], float]) -> list[float]:
    """They take turns, with the same seeds."""
    seconds = np.empty((TURNS, len(jobs)))
    for seed, column in np.ndindex(seconds.shape):
        started = clock()
        jobs[column](seed)
        seconds[seed, column] = clock() - started
    return seconds.min(axis=0).tolist()


def row(name: str, scenario: Scenario, evidence: Evidence, particles: int, threads: bool) -> list[str]:
    unobserved, found = scenario.with_values(observations=None), list[float]()
    one, two = (ParticleFilter(scenario, evidence, particles, workers) for workers in (1, 2))

    def whole_pass(seed: int) -> None:
        found.append(one.log_likelihood(scenario, seed))
        if one.failure:  # it would have been cut short
            raise SystemExit(f"{name}: every particle died. Give more --particles.")

    def runs(seed: int) -> None:
        simulate(unobserved, runs=particles, seed=seed, workers=1)

    filtering, simulating = least_times([whole_pass, runs], time.process_time)
    cells = [name, f"{particles:,}", str(len(evidence.times)), duration(filtering), duration(simulating)]
    died_out = 1 - took_off(simulate(unobserved, runs=min(particles, 1_000), seed=0)).mean()
    cells += [ratio(filtering, simulating), f"{died_out:.0%}", f"{np.std(found, ddof=1):.2f}"]
    if threads:
        passes = [partial(each.log_likelihood, scenario) for each in (one, two)]
        cells.append(ratio(*least_times([*passes], time.perf_counter)))
    return cells


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--particles", type=int, default=5_000)
    parser.add_argument("--outbreaks", type=Path)
    parser.add_argument("--threads", action="store_true", help="also time a pass on two threads")
    parser.add_argument("only", nargs="*", help="the names of some cases")
    options = parser.parse_args(arguments)
    files = {"Eyam": "eyam_plague_1666.csv", "boarding school": "boarding_school_1978.csv"}
    rows = []
    for name, scenario in cases().items():
        if name in (options.only or [name]):
            is_real = options.outbreaks and name in files
            data = (
                read_evidence(scenario, options.outbreaks / files[name])
                if is_real
                else simulated_data(scenario)
            )
            particles = min(options.particles, MOST_PEOPLE // round(scenario.population))
            rows.append(row(name, scenario, data, particles, options.threads))
    header = ["Case", "Particles", "Rows", "One pass", "As many runs", "Ratio", "Runs that die out"]
    print(table([*header, "Scatter of the log", *["Gain from two threads"] * options.threads], rows))


if __name__ == "__main__":
    main()
