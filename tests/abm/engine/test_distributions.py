"""Whole distributions, where the exact answer is known."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import linalg, special, stats

from abm import Simulation, simulate
from tests.abm.engine.checks import assert_frequencies, assert_law, assert_mean, made
from tests.scenarios import preset

# Each changes nothing in law, but sends the run down other paths of the engine.
DISGUISES = {
    "plain": {},
    "traits": {"traits": {"sociability": 3, "susceptibility": 1}},
    "open": {"death": [{"rate": 0}], "birth": [{"to": "S", "rate": 0}]},
    "moving": {
        "groups": {"sizes": {"a": "0.5 * n", "b": "0.5 * n"}},
        "movement": [{"from": "a", "to": "b", "rate": 1}, {"from": "b", "to": "a", "rate": 0.3}],
    },
    "timers": {"transition": [{"from": "I", "to": "S", "duration": 1000}]},
}


def final(scenario, state, runs):
    counts = simulate(scenario, runs=runs, seed=2)[state].isel(time=-1)
    return counts.sum("group") if "group" in counts.dims else counts


def test_the_published_final_sizes_among_ten_people(shared_data):
    table = pd.read_csv(shared_data / "reference" / "sir_final_size_N10.csv")
    assert_frequencies(final(preset("sir", 10, 1, 99, 99, beta=2, gamma=1), "R", 200_000), table.probability)


@pytest.mark.parametrize("disguise", DISGUISES)
@pytest.mark.parametrize(("size", "infected"), [(6, 2), pytest.param(120, 2, marks=pytest.mark.slow)])
def test_sis_follows_its_master_equation(size, infected, disguise):
    count = np.arange(size + 1)
    up, down = 2.5 * count * (size - count) / (size - 1), 1.0 * count
    generator = np.diag(up[:-1], 1) + np.diag(down[1:], -1) - np.diag(up + down)
    scenario = preset("sis", "n", infected, 2, 2, tables=DISGUISES[disguise], beta=2.5, gamma=1, n=size)
    runs = 100_000 if disguise == "plain" else 1500
    assert_frequencies(final(scenario, "I", runs), linalg.expm(2 * generator)[infected].clip(0))


def test_cases_that_breed_are_negative_binomial():
    cases = final(preset("exponential", 3, 3, 4, 4, beta=1), "I", 1500)
    law = stats.nbinom(3, math.exp(-4), loc=3)
    edges = law.ppf(np.linspace(0.1, 0.9, 9))
    assert_frequencies(np.searchsorted(edges, cases), np.diff([0, *law.cdf(edges), 1]))


LAWS = [
    ({"kind": "exponential", "mean": 2}, stats.expon(scale=2)),
    ({"kind": "gamma", "mean": 2, "shape": 0.3}, stats.gamma(0.3, scale=2 / 0.3)),
    ({"kind": "gamma", "mean": 2, "shape": 50}, stats.gamma(50, scale=2 / 50)),
    ({"kind": "weibull", "mean": 2, "shape": 2}, stats.weibull_min(2, scale=4 / math.sqrt(math.pi))),
    ({"kind": "lognormal", "mean": 2, "sd": 2}, stats.lognorm(math.log(2) ** 0.5, scale=2**0.5)),
]


@pytest.mark.parametrize(("duration", "law"), LAWS, ids=[str(duration) for duration, _ in LAWS])
def test_durations_follow_their_law_from_the_start_and_from_entry(duration, law):
    stages = [{"from": a, "to": b, "duration": duration} for a, b in ("AB", "BC")]
    data = {"states": list("ABC"), "population": 30_000, "transition": stages}
    town = Simulation(
        made(data | {"time": {"start": 5, "end": 5000, "step": 5000}}), seed=2, record_events=True
    )
    town.advance()
    assert town.events.time.is_monotonic_increasing
    entries = town.events.pivot(index="agent", columns="to", values="time")
    assert_law(entries.B - 5, law.cdf)
    assert_law(entries.C - entries.B, law.cdf)


@pytest.mark.parametrize(("trait", "law"), LAWS[1:], ids=[str(trait) for trait, _ in LAWS[1:]])
def test_traits_follow_their_law_in_first_agents_and_newcomers(trait, law):
    tables = {"traits": {"sociability": trait, "susceptibility": trait}, "birth": [{"to": "S", "rate": 0.7}]}
    town = Simulation(preset("si", 10_000, 5000, 1, tables=tables, beta=0), seed=2)
    town.advance()
    agents = town.agents
    for people in (agents.query("state == 'I'"), agents.query("agent >= 10_000")):
        assert_law(people.susceptibility, law.cdf)
        assert_law(2 * people.sociability, law.cdf)
    assert_mean(np.prod(agents[["sociability", "susceptibility"]].rank(pct=True) - 0.5, axis=1), 0)


def test_timers_compete_with_each_other_and_with_rates():
    exits = [
        {
            "from": "A",
            "to": {"B": 0.25, "C": 0.75},
            "duration": {"kind": "discrete", "values": [1, 3], "shares": [0.4, 0.6]},
        },
        {"from": "A", "to": "D", "duration": 2},
        {"from": "A", "to": "E", "rate": 0.5},
    ]
    town = Simulation(
        made({"states": list("ABCDE"), "population": 50_000, "time": {"end": 9}, "transition": exits}), seed=2
    )
    town.advance()
    early, late = 0.4 * math.exp(-0.5), 0.6 * math.exp(-1)
    assert_frequencies(town.agents.state.cat.codes, [0, early / 4, early * 3 / 4, late, 1 - early - late])


def test_arrivals_who_stay_a_while_are_poisson_whatever_the_duration():
    data = {"states": ["A", "B"], "population": 0, "time": {"end": 30, "step": 30}}
    data["immigration"] = [{"to": "A", "rate": 4}]
    data["transition"] = [{"from": "A", "to": "B", "duration": {"kind": "weibull", "mean": 2, "shape": 3}}]
    data["death"] = [{"from": "B", "rate": 5}]
    assert_frequencies(final(made(data), "A", 1500), stats.poisson(8).pmf(range(60)))


@pytest.mark.parametrize("fast", [1e3, 1e9])
def test_a_fast_stage_beside_a_slow_one_changes_neither(fast):
    steps = [{"from": "A", "to": "B", "rate": 0.5}, {"from": "B", "to": "C", "rate": fast}]
    scenario = made({"states": list("ABC"), "population": 30, "time": {"end": 1}, "transition": steps})
    assert_frequencies(final(scenario, "A", 5000), stats.binom(30, math.exp(-0.5)).pmf(range(31)))


def test_reed_frost_when_everyone_is_infectious_for_the_same_time():
    size, escape = 6, math.exp(-1.5 / 5)
    chances = []  # Ball's triangular equations for the final size
    for k in range(size):
        known = sum(
            special.comb(size - 1 - j, k - j) * p / escape ** ((size - 1 - k) * (j + 1))
            for j, p in enumerate(chances)
        )
        chances.append((special.comb(size - 1, k) - known) * escape ** ((size - 1 - k) * (k + 1)))
    tables = {"transition": [{"from": "I", "to": "R", "duration": 1}]}
    scenario = preset("sir", size, 1, 10, 10, tables=tables, beta=1.5, gamma=0)
    assert_frequencies(final(scenario, "R", 2500) - 1, chances)


def birth_death_kurtosis(row, times):
    """From Kendall's law for one founder's family: none, or else a geometric number."""
    growth = np.exp((row.birth_rate - row.death_rate) * np.array(times))[:, None]
    ratio = row.birth_rate * (growth - 1) / (row.birth_rate * growth - row.death_rate)
    sizes = np.arange(2000)
    none = ratio * row.death_rate / row.birth_rate
    chances = np.where(sizes == 0, none, (1 - none) * (1 - ratio) * ratio ** (sizes - 1))
    second, fourth = (np.sum(chances * (sizes - growth) ** power, axis=1) for power in (2, 4))
    return 3 + (fourth / second**2 - 3) / row.X0


@pytest.mark.parametrize("runs", [1000, pytest.param(10_000, marks=pytest.mark.slow)])
@pytest.mark.parametrize("case", ["00001", "00003", "00004", "00020", "00021"])
def test_the_sbml_stochastic_cases(shared_data, case, runs):
    """By the suite's rule: one miss is fine, and more call for a rerun to see whether they persist.

    Its limit on the spread assumes normal counts. Late in case 00003 nearly every run has died out,
    and draws from Kendall's law itself fail the rule two times in five, rerun included. There the
    limit follows the exact kurtosis.
    """
    row = (
        pd.read_csv(shared_data / "dsmts" / "parameters.csv", dtype={"case": str})
        .set_index("case")
        .loc[case]
        .fillna(0)
    )
    expected = pd.read_csv(shared_data / "dsmts" / f"{case}-results.csv")
    mean, sd = expected["X-mean"].values[1:], expected["X-sd"].values[1:]
    data = {"states": ["X"], "population": row.X0, "time": {"end": 50}, "death": [{"rate": row.death_rate}]}
    data["birth"] = [{"to": "X", "rate": row.birth_rate}]
    data["immigration"] = [{"to": "X", "rate": row.immigration_rate}]

    widening = np.sqrt((birth_death_kurtosis(row, range(1, 51)) - 1) / 2) if case == "00003" else 1

    def misses(batch):
        counts = simulate(made(data), runs=range(batch * runs, (batch + 1) * runs), seed=2).X.values[:, 1:]
        z = math.sqrt(runs) * (counts.mean(axis=0) - mean) / sd
        y = math.sqrt(runs / 2) * (counts.var(axis=0, ddof=1) / sd**2 - 1)
        return np.array([abs(z) >= 3, abs(y) >= 5 * widening])

    missed = misses(0)
    if missed.sum() > 1:
        missed &= misses(1)
    assert missed.sum() <= 1, np.argwhere(missed).tolist()
