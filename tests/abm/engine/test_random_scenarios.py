"""Scenarios drawn at random: everyone is accounted for, and the oracle and the equations agree."""

import numpy as np
import pytest

import meanfield
from abm import simulate
from tests import oracle
from tests.abm.engine.checks import assert_mean, disagreements, made
from tests.abm.random_scenarios import FEATURES, random_scenario


def slow(cases):
    return [pytest.param(*case, marks=pytest.mark.slow) for case in cases]


@pytest.mark.parametrize("size", [1, 300])
@pytest.mark.parametrize("seed", range(25))
def test_every_person_is_accounted_for_at_every_output_time(seed, size):
    scenario = made(random_scenario(seed))
    runs = simulate(scenario.scaled(size * scenario.population), runs=3, seed=seed)
    assert runs.to_dataarray().min() >= 0
    totals = {name: np.atleast_3d(values).sum(axis=2) for name, values in runs.items()}
    living = sum(totals[state] for state in scenario.states)
    assert (living[:, 0] == size * scenario.population).all()
    gained = sum(totals.get(name, 0) for name in ("births", "immigrants"))
    lost = sum(totals.get(name, 0) for name in ("deaths", "emigrants"))
    assert (np.diff(living, prepend=living[:, :1]) == gained - lost).all()
    for state in scenario.states:
        assert (np.diff(totals[state]) <= totals[f"new_{state}"][:, 1:]).all()
        assert not totals[f"new_{state}"][:, 0].any()


EVERYTHING = [name for name in FEATURES if name != "listed"]


@pytest.mark.parametrize(
    ("seed", "features", "runs"),
    [
        (0, EVERYTHING, 100),
        (2, ["pairing"], 500),
        *slow((seed, None, 400) for seed in range(6)),
        *slow([(1, ["listed", "open", "durations"], 400), (3, ["pairing", "groups"], 1500)]),
    ],
)
def test_the_engine_agrees_with_the_oracle(seed, features, runs):
    data = random_scenario(seed, features)
    assert not disagreements(
        oracle.simulate(data, runs, seed), simulate(made(data), runs=4 * runs, seed=seed)
    )


def test_the_oracle_would_notice_a_wrong_rate():
    data = {"model": "sir", "population": 8, "initial": {"I": 2}, "time": {"end": 3}}
    wrong = simulate(made(data | {"parameters": {"beta": 1, "gamma": 0.65}}), runs=4000, seed=1)
    assert disagreements(oracle.simulate(data | {"parameters": {"beta": 1, "gamma": 0.5}}, 500, 1), wrong)


@pytest.mark.parametrize(
    ("seed", "features", "runs"),
    [
        (0, ["traits", "open", "matrix", "timed"], 12),
        (0, ["durations", "open", "timed"], 12),
        (1, ["open", "movement", "density", "conditional"], 12),
        *slow((seed, None, 30) for seed in (3, 5, 6, 9, 10, 11)),  # whose equations are quick to solve
    ],
)
def test_many_agents_follow_the_equations(seed, features, runs):
    scenario = made(random_scenario(seed, features))
    scenario = scenario.scaled(2000 * scenario.population)
    agents = simulate(scenario, runs=runs, seed=seed)[list(scenario.states)].to_dataarray()
    curve = meanfield.solve(scenario)[list(scenario.states)].to_dataarray()
    later = {"time": slice(1, None)}
    assert_mean(agents.isel(later).transpose("run", ...), curve.isel(later).values)
