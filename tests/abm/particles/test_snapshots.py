"""Whatever a snapshot leaves out, a particle goes on as an unbroken run would."""

import tracemalloc

import numba
import numpy as np
import pytest
from scipy import stats

from abm import Scenario, simulate
from abm._engine.state import lists
from abm._ensembles import ParticleFilter
from abm._jit import INDEX
from tests.abm.engine.checks import assert_mean, made
from tests.abm.particles.checks import assert_unbiased, estimates, evidence
from tests.abm.random_scenarios import layered_scenario, random_scenario, varying_scenario

TIMED = ["durations", "open", "movement", "timed", "conditional"]
COUNTS, ENTRIES = "I + C + R / 2", "new_I + S / 2"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("data", "seen"),
    [
        (random_scenario(0, TIMED), COUNTS),
        (random_scenario(0, TIMED), ENTRIES),
        (random_scenario(1, ["pairing", "groups"]), ENTRIES),
        (random_scenario(2, ["traits", *TIMED]), ENTRIES),
        (varying_scenario(0, TIMED), COUNTS),
        (layered_scenario(4, TIMED, ["cliques", "poisson"]), COUNTS),
    ],
)
def test_the_likelihood_is_the_mean_weight_of_unbroken_runs(data, seen):
    scenario = made(data | {"observations": {"seen": {"of": seen, "noise": "normal", "sd": 2}}})
    runs = simulate(scenario, runs=20_000, seed=1).isel(time=slice(1, None))
    totals = {name: np.atleast_3d(values).sum(axis=2) for name, values in runs.items()}
    expected = eval(seen, totals)
    values = expected.mean(axis=0) + 1
    weights = stats.norm.pdf(values, expected, 2).prod(axis=1)
    rows = evidence(scenario.times[1:], values, scenario.times[:-1])
    found = estimates(scenario, rows, 1500, 40)
    assert ParticleFilter(scenario, rows, 1500, workers=3).log_likelihood(scenario, 1) == found[1]
    assert_mean(np.exp(found) - weights.reshape(40, -1).mean(axis=1), 0)
    assert np.exp(found).std() / np.sqrt(40) < 0.01 * weights.mean()


def arrivals(population, rate):
    """Those who fall ill on one day recover two days later."""
    return Scenario(
        states=["S", "I", "R"],
        population=population,
        initial={"I": 0},
        transition=[{"from": "S", "to": "I", "rate": rate}, {"from": "I", "to": "R", "duration": 2}],
        time={"end": 3},
        observations={"left": {"of": "R", "noise": "binomial", "chance": 0.5}},
    )


def test_more_timers_than_a_snapshot_first_holds():
    exact = stats.binom.logpmf(400, 2000, 0.5 * -np.expm1(-0.5))
    assert_unbiased(arrivals(2000, 0.5), evidence([1, 2, 3], [0, 0, 400]), exact, particles=50)


def test_a_timer_that_is_due_at_a_row_is_counted_in_it():
    scenario = Scenario(
        states=["E", "I", "R"],
        population=5,
        initial={"E": 5},
        transition=[{"from": "E", "to": "I", "duration": 0.1}, {"from": "I", "to": "R", "duration": 0.2}],
        time={"end": 1},
        observations={"ill": {"of": "I", "noise": "exact"}},
    )
    assert estimates(scenario, evidence([0, 0.1, 0.2, 0.3], [0, 5, 5, 0]), 3, 1) == 0


def test_copies_do_not_share_the_end_of_a_duration():
    """Few of the first draws put all five recoveries on their days, so the filter would be far noisier."""
    law, days = stats.gamma(3, scale=2), np.arange(1, 9)
    left = np.array([0, 0, 1, 1, 1, 0, 1, 1])
    scenario = Scenario(
        states=["I", "R"],
        population=6,
        transition=[{"from": "I", "to": "R", "duration": {"kind": "gamma", "mean": 6, "shape": 3}}],
        time={"end": 8},
        observations={"left": {"of": "new_R", "noise": "exact"}},
    )
    exact = stats.multinomial.logpmf([*left, 1], 6, [*np.diff(law.cdf([0, *days])), law.sf(8)])
    assert_unbiased(scenario, evidence(days, left), exact, particles=1000, passes=100)


def test_particles_of_a_small_outbreak_do_not_each_hold_the_population():
    scenario, data = arrivals(100_000, 1e-4), evidence([1, 2, 3], [0, 0, 5])
    estimates(scenario, data, 1, 1)
    tracemalloc.start()
    estimates(scenario, data, 1000, 1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1000 * 100_000 / 4  # two bits for each agent of each particle


@numba.njit
def dealt(agents, counts):
    lists.enrol_in_order(agents)
    for each in counts:
        lists.deal_again(agents, each)


@pytest.mark.parametrize("evenness", [0.05, 5])
def test_dealing_again_loses_nobody_and_leaves_room(evenness):
    rng, slots, size = np.random.default_rng(0), 3000, 6
    for deals in range(1, 20):
        counts = np.ones((deals + 1, size), np.int64)
        counts[:, 1:] = rng.multinomial(slots, rng.dirichlet([evenness] * (size - 1), deals + 1))
        cells = np.zeros(size, lists.CELL)
        cells["count"] = counts[0]
        agents = lists.Lists(cells, np.empty(lists.arena_length(slots, size), INDEX))
        dealt(agents, counts[1:])
        everyone = np.concatenate([lists.members(agents, cell) for cell in range(1, size)])
        assert sorted(everyone) == list(range(slots))
        assert (cells["count"] == counts[-1]).all() and (cells["count"] < cells["room"]).all()
