"""The pairing scheme: everyone meets exactly one other in each step."""

import numpy as np
import pytest
from scipy import stats

from abm import Simulation, simulate
from tests.abm.engine.checks import assert_frequencies, assert_mean
from tests.scenarios import preset


def paired(model, population, infected, end, step, dt, **rates):
    return preset(
        model, population, infected, end, step, {"contacts": {"scheme": "pairing", "dt": dt}}, **rates
    )


@pytest.mark.parametrize(("beta", "gamma"), [(0.9, 0.3), (0.4, 0.4), (0.2, 0.4)])
@pytest.mark.parametrize("dt", [1, 0.25])
def test_the_mean_follows_euler_steps(beta, gamma, dt):
    shares = [0.1]
    for _ in range(round(12 / dt)):
        shares.append(shares[-1] + dt * ((beta - gamma) * shares[-1] - beta * shares[-1] ** 2))
    runs = simulate(paired("sis", 20_000, 2000, 12, 3, dt, beta=beta, gamma=gamma), runs=20, seed=7)
    assert_mean(runs.I / 20_000, shares[:: round(3 / dt)])


@pytest.mark.parametrize("dt", [1, 0.3])
def test_it_settles_at_the_endemic_level_for_any_dt(dt):
    runs = simulate(paired("sis", 5000, 500, 60, 60, dt, beta=1, gamma=0.25), runs=20, seed=7)
    assert_mean(runs.I[:, -1] / 5000, 0.75)


@pytest.mark.parametrize(
    ("population", "infected", "chances"),
    [(2, 1, [0, 1]), (3, 1, [1, 2]), (4, 2, [1, 0, 2]), (5, 2, [3, 6, 6]), (6, 3, [0, 9, 0, 6])],
)
def test_every_matching_is_equally_likely(population, infected, chances):
    """The chances are counts of matchings, by the number of mixed pairs."""
    caught = simulate(paired("si", population, infected, 1, 1, 1, beta=1), runs=500, seed=7).new_I[:, 1]
    if population == 2:
        assert (caught == 1).all()
    else:
        assert_frequencies(caught, chances)


def test_a_step_is_decided_from_its_start():
    runs = simulate(paired("seir", 2, 1, 4, 1, 1, beta=1, sigma=1, gamma=1), seed=7).isel(run=0)
    assert runs[list("SEIR")].to_dataarray().T.values.tolist() == [
        [1, 0, 1, 0],
        [0, 1, 0, 1],
        [0, 0, 1, 1],
        [0, 0, 0, 2],
        [0, 0, 0, 2],
    ]


def test_an_output_time_shows_the_whole_steps_up_to_it():
    runs = simulate(paired("sir", 30, 30, 0.3, 0.05, 0.1, beta=0, gamma=3), runs=1000, seed=7)
    assert_mean(runs.I, 30 * 0.7 ** np.array([0, 0, 1, 1, 2, 2, 3]))
    assert_frequencies(runs.I[:, -1], stats.binom(30, 0.7**3).pmf(range(31)))


def test_nobody_has_two_partners_or_two_changes_in_a_step_and_all_are_met_alike():
    town = Simulation(paired("sis", 31, 20, 2000, 2000, 1, beta=1, gamma=0.1), seed=7, record_events=True)
    town.advance()
    caught = town.events.query("source >= 0")
    assert not caught.duplicated(["time", "source"]).any()
    assert not town.events.duplicated(["time", "agent"]).any()
    assert_frequencies(caught.source, np.ones(31))
    assert_frequencies((caught.source - caught.agent) % 31, [0, *np.ones(30)])
