"""The particle filter against exact likelihoods, with the features mixed."""

import math
from collections import Counter
from functools import cache

import numpy as np
import pytest
from scipy import stats

from abm import Scenario
from abm._ensembles import ParticleFilter
from tests.abm.particles.checks import assert_unbiased, evidence
from tests.abm.particles.forward import changed, exact_log_likelihood

NAN = math.nan
binomial, poisson, normal = (cache(law) for law in (stats.binom.pmf, stats.poisson.pmf, stats.norm.pdf))
HALF_OF_CASES = {"cases": {"of": "new_I", "noise": "binomial", "chance": 0.5}}


def cleared(state):
    return [(1, changed(state, new=-state["new"]))]


def half_seen(count):
    return lambda state: [(binomial(count, state["new"], 0.5), cleared(state)[0][1])]


def test_streams_with_their_own_noise_gaps_and_missing_values():
    scenario = Scenario(
        model="sir",
        population=12,
        parameters={"beta": 1.2, "gamma": 0.4},
        initial={"I": 2},
        time={"start": 10, "end": 12},  # the data go on beyond it
        observations={
            **HALF_OF_CASES,
            "ill": {"of": "0.8 * I + 0.1", "noise": "negbin", "size": 3},
            "immune": {"of": "R / population", "noise": "normal", "sd": 0.15},
        },
    )
    data = evidence(
        [10, 11, 12, 13.5, 15],
        [[NAN, 2, NAN], [NAN, 3, NAN], [3, NAN, 0.2], [NAN, 4, NAN], [1, 1, 0.6]],
        [[10, 10, 10], [10, 11, 11], [10, 12, 12], [12.5, 13.5, 13.5], [12.5, 15, 15]],
    )

    def jumps(x, _):
        yield 1.2 * x["S"] * x["I"] / 11, changed(x, S=-1, I=1, new=1)
        yield 0.4 * x["I"], changed(x, I=-1, R=1)

    def ill(count):
        return lambda x: [(stats.nbinom.pmf(count, 3, 3 / (3 + 0.8 * x["I"] + 0.1)), x)]

    def immune(share):
        return lambda x: [(normal(share, x["R"] / 12, 0.15), x)]

    steps = [(0, ill(2)), (1, ill(3)), (2, half_seen(3)), (2, immune(0.2)), (2.5, cleared), (3.5, ill(4))]
    steps += [(5, half_seen(1)), (5, ill(1)), (5, immune(0.6))]
    assert_unbiased(scenario, data, exact_log_likelihood([(1, Counter(S=10, I=2))], jumps, steps))


@pytest.mark.parametrize(
    "noise",
    [
        {"noise": "normal", "sd": 0.2},  # whose densities pass 1
        {"noise": "poisson"},
        {"noise": "negbin", "size": 3},
        {"noise": "binomial", "chance": 0.9},
        {"noise": "exact"},
    ],
)
def test_a_pass_is_given_up_only_if_it_would_end_too_low(noise):
    scenario = Scenario(
        states=["I", "R"],
        population=6,
        transition=[{"from": "I", "to": "R", "rate": 0.05}],
        time={"end": 4},
        observations={"ill": {"of": "I", **noise}},
    )
    particle_filter = ParticleFilter(scenario, evidence([1, 2, 3, 4], [5, NAN, 5, 5]), 200)
    whole = particle_filter.log_likelihood(scenario, 1)
    assert particle_filter.log_likelihood(scenario, 1, whole - 1e-9) == whole > -math.inf
    assert particle_filter.log_likelihood(scenario, 1, whole + 1e-9) == -math.inf
    particle_filter.log_likelihood(scenario, 1, whole + 10)
    assert particle_filter.failure[0] == 0


def test_a_condition_a_move_deaths_and_a_rate_that_varies():
    scenario = Scenario(
        model="sir",
        population=9,
        parameters={"beta": "b * week / (1 + I / living)", "b": 2.5, "gamma": 0.5},
        series={"week": {"times": [0, 1.5], "values": [1, 1.6]}},
        death=[{"from": "I", "rate": 0.2}],
        intervention=[
            {"when": "I >= 4", "until": "I <= 1", "set": {"b": 0.3}},
            {"at": 1, "every": 1.5, "move": {"from": "S", "to": "R", "count": 1}},
        ],
        initial={"I": 2},
        time={"end": 4},
        observations=HALF_OF_CASES | {"alive": {"of": "population", "noise": "exact"}},
    )
    data = evidence([1, 2, 3, 4], [[1, NAN], [0, 8], [1, NAN], [0, 8]])

    def judged(x):
        return changed(x, on=(x["I"] >= 4 or (x["on"] and x["I"] > 1)) - x["on"])

    def jumps(x, time):
        living = x["S"] + x["I"] + x["R"]
        beta = (0.3 if x["on"] else 2.5) * (1.6 if time >= 1.5 else 1) / (1 + x["I"] / max(living, 1))
        yield beta * x["S"] * x["I"] / max(living - 1, 1), judged(changed(x, S=-1, I=1, new=1))
        yield 0.5 * x["I"], judged(changed(x, I=-1, R=1))
        yield 0.2 * x["I"], judged(changed(x, I=-1))

    def dose(x):
        return [(1, changed(x, S=-1, R=1) if x["S"] else x)]

    def eight_alive(x):
        return [(x["S"] + x["I"] + x["R"] == 8, x)]

    steps = [(1, dose), (1, half_seen(1)), (1.5, lambda x: [(1, x)]), (2, half_seen(0)), (2, eight_alive)]
    steps += [(2.5, dose), (3, half_seen(1)), (4, dose), (4, half_seen(0)), (4, eight_alive)]
    assert_unbiased(scenario, data, exact_log_likelihood([(1, Counter(S=7, I=2))], jumps, steps))


def test_groups_and_movement():
    scenario = Scenario(
        model="si",
        parameters={"beta": 0.2},
        groups={"sizes": {"town": 4, "farm": 3}},
        contacts={"matrix": [[3, 0.75], [1, 2]]},
        movement=[{"from": "town", "to": "farm", "rate": 0.15}],
        initial={"I": {"town": 1}},
        time={"end": 4},
        observations={"farm": {"of": "I + 0.1", "group": "farm", "noise": "poisson"}},
    )

    def jumps(x, _):  # capitals are in town
        town, farm = x["S"] + x["I"], x["s"] + x["i"]
        yield 0.2 * x["S"] * (3 * x["I"] / max(town - 1, 1) + 0.75 * x["i"] / farm), changed(x, S=-1, I=1)
        yield 0.2 * x["s"] * (x["I"] / max(town, 1) + 2 * x["i"] / (farm - 1)), changed(x, s=-1, i=1)
        yield 0.15 * x["S"], changed(x, S=-1, s=1)
        yield 0.15 * x["I"], changed(x, I=-1, i=1)

    seen = {1: 0, 2: 2, 3: 3, 4: 5}
    steps = [(time, lambda x, y=y: [(poisson(y, x["i"] + 0.1), x)]) for time, y in seen.items()]
    exact = exact_log_likelihood([(1, Counter(S=3, I=1, s=3))], jumps, steps)
    assert_unbiased(scenario, evidence(list(seen), list(seen.values())), exact)


def test_a_duration_and_traits():
    """To the forward algorithm, the duration is two stages, and the traits two kinds of susceptible."""
    scenario = Scenario(
        model="si",
        states=["R"],
        population=7,
        parameters={"beta": 1.0},
        transition=[{"from": "I", "to": "R", "duration": {"kind": "gamma", "mean": 2, "shape": 2}}],
        traits={"susceptibility": {"kind": "discrete", "values": [0.1, 3], "shares": [0.5, 0.5]}},
        initial={"I": 1},
        time={"end": 4},
        observations=HALF_OF_CASES | {"immune": {"of": "R", "noise": "exact"}},
    )

    def jumps(x, _):
        force = (x["early"] + x["late"]) / 6
        yield 0.1 * force * x["low"], changed(x, low=-1, early=1, new=1)
        yield 3 * force * x["high"], changed(x, high=-1, early=1, new=1)
        yield x["early"], changed(x, early=-1, late=1)
        yield x["late"], changed(x, late=-1, R=1)

    first = [(binomial(high, 6, 0.5), Counter(high=high, low=6 - high, early=1)) for high in range(7)]
    steps = [(1, half_seen(1)), (2, half_seen(1)), (2, lambda x: [(x["R"] == 1, x)]), (3, half_seen(0))]
    steps += [(4, half_seen(0)), (4, lambda x: [(x["R"] == 4, x)])]
    data = evidence([1, 2, 3, 4], [[1, NAN], [1, 1], [0, NAN], [0, 4]])
    assert_unbiased(scenario, data, exact_log_likelihood(first, jumps, steps))


def test_newcomers_with_a_duration_who_outgrow_their_slots():
    """Those who come in one day leave two days later, and each count is seen twice."""
    scenario = Scenario(
        states=["S", "I", "R"],
        population=1,
        immigration=[{"to": "I", "rate": 40}],
        transition=[{"from": "I", "to": "R", "duration": 2}],
        time={"end": 4},
        observations=HALF_OF_CASES | {"left": {"of": "new_R", "noise": "binomial", "chance": 0.8}},
    )
    data = evidence([1, 2, 3, 4], [[25, 0], [16, 0], [20, 38], [23, 26]])
    counts = np.arange(200)
    came = [stats.poisson.pmf(counts, 40) * stats.binom.pmf(y, counts, 0.5) for y in data.values[:, 0]]
    left = [stats.binom.pmf(38, counts, 0.8), stats.binom.pmf(26, counts, 0.8), 1, 1]
    exact = sum(math.log(np.sum(one * other)) for one, other in zip(came, left, strict=True))
    assert_unbiased(scenario, data, exact, particles=1000)


def test_leaps_under_an_intervention():
    scenario = Scenario(
        states=["I", "R"],
        population=1_000_000,
        parameters={"gamma": 0.1},
        transition=[{"from": "I", "to": "R", "rate": "gamma"}],
        intervention=[{"at": 1.5, "set": {"gamma": 0.2}}],
        time={"end": 3},
        observations={"ill": {"of": "I", "noise": "normal", "sd": 300}},
    )
    seen, staying = [905_200, 779_400, 637_900], np.exp([-0.1, -0.15, -0.2])
    counts, mass = np.array([1_000_000]), np.ones(1)
    for value, chance in zip(seen, staying, strict=True):
        later = value + np.arange(-2000, 2001, 20)  # every 20th count, since all is smooth at that scale
        mass = 20 * stats.binom.pmf(later[:, None], counts, chance) @ mass * stats.norm.pdf(value, later, 300)
        counts = later
    assert_unbiased(scenario, evidence([1, 2, 3], seen), math.log(mass.sum()), particles=200, passes=30)


def test_pairing():
    """Of four people, a susceptible's partner is each of the other three alike."""
    scenario = Scenario(
        model="si",
        population=4,
        parameters={"beta": 0.8},
        contacts={"scheme": "pairing", "dt": 0.5},
        initial={"I": 1},
        time={"end": 3},
        observations=HALF_OF_CASES,
    )

    def pair(x):
        chances = {
            1: [0.6, 0.4],
            2: [1 / 3 + 2 / 3 * 0.36, 2 / 3 * 0.48, 2 / 3 * 0.16],
            3: [0.6, 0.4],
            4: [1],
        }
        return [(chance, changed(x, I=new, new=new)) for new, chance in enumerate(chances[x["I"]])]

    seen = {0.7: 0, 2: 1, 3: 1}
    steps = [(step / 2, pair) for step in range(1, 7)] + [(time, half_seen(y)) for time, y in seen.items()]
    exact = exact_log_likelihood([(1, Counter(I=1))], lambda *_: [], sorted(steps, key=lambda step: step[0]))
    assert_unbiased(scenario, evidence(list(seen), list(seen.values())), exact)
