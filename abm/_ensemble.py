"""Ensembles of runs."""

from concurrent.futures import Executor

import xarray as xr

from abm._request import chosen_seed, run_numbers, tables_for, thread_count
from abm._results import check_fits_in_memory, to_dataset
from abm._runner import Progress, Runner
from abm.scenario import Scenario


def simulate(
    scenario: Scenario,
    *,
    runs: int | range = 1,
    seed: int | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> xr.Dataset:
    """Run the scenario as agents, and give the counts of people by `run`, `time` and any `group`.

    `runs` is a count, or a range of run numbers. Run k of a seed is the same in any batch and on any
    workers; with no seed, one is drawn and kept in `attrs["seed"]`. `workers` is the number of
    threads, by default one for each core. `progress` is called with the share done, from 0 to 1.
    """
    tables, numbers, seed = tables_for(scenario), run_numbers(runs), chosen_seed(seed)
    fix = "Keep only their summary, with --summary or abm.summarise; or make time.step longer."
    check_fits_in_memory(tables.model, len(numbers), fix)
    runner = Runner(tables, seed, min(len(numbers), thread_count(workers, tables)))
    values = runner.empty(len(numbers))
    runner.fill(values, numbers.start, progress)
    return to_dataset(scenario, values, runs=numbers, seed=seed)
