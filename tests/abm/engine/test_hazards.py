"""Who is infected, by whom and when, against the hazard of every pair.

Along one long run, the number of infections of one kind of agent by another, less the integral of
their hazard, is a martingale whose variance is that integral. So each is tested to under 1%.
"""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from abm import Simulation
from tests.abm.engine.checks import RISK, assert_frequencies, assert_law, made

BY = {"I": 1, "C": 0.4}
MATRIX = [[3, 0.5], [2, 1]]
SKEWED = {
    "sociability": {"kind": "gamma", "mean": 1, "shape": 0.4},
    "susceptibility": {"kind": "lognormal", "mean": 1, "sd": 2},
}
MOVING = {"movement": [{"from": "a", "to": "b", "rate": 0.3}, {"from": "b", "to": "a", "rate": 0.2}]}
TURNOVER = {"immigration": [{"to": {"S": 0.8, "I": 0.2}, "rate": "population / 2"}], "death": [{"rate": 0.5}]}
WITH_MATRIX = {"contacts": {"matrix": MATRIX}}
CASES = {
    "even": {},
    "matrix": WITH_MATRIX,
    "moving": WITH_MATRIX | MOVING,
    "open": TURNOVER,
    "open, with a matrix": TURNOVER | WITH_MATRIX,
    "traits": {"traits": SKEWED},
    "traits, moving and dying": {"traits": SKEWED, "death": [{"rate": "population / 1e6"}]}
    | WITH_MATRIX
    | MOVING,
}


def history(size, tables):
    """The first agents, and the log of a run that never dies out."""
    data = {
        "states": ["S", "I", "C"],
        "groups": {"sizes": {"a": size // 4, "b": size - size // 4}},
        "initial": {"I": size // 2},
        "time": {"end": 100_000 / size, "step": 100_000 / size},
        "infection": [{"from": "S", "to": "I", "by": BY, "rate": 2}],
        "transition": [
            {"from": "I", "to": {"S": 0.5, "C": 0.5}, "rate": 1},
            {"from": "C", "to": "S", "duration": {"kind": "gamma", "mean": 1, "shape": 3}},
            {"from": "S", "to": "C", "rate": 0.1},
        ],
    }
    town = Simulation(made(data | tables), seed=3, record_events=True)
    first = town.agents
    town.advance()
    return first, town.events


class Replay:
    """Sums over the agents, as they stood just before each event."""

    def __init__(self, first, events):
        self.first, self.events = first, events
        earlier = events.groupby("agent").group.shift()
        self.old_group = earlier.fillna(pd.Series(first.group.reindex(events.agent).values)).values
        self.waits = np.diff(events.time, prepend=0)

    def total(self, weights, group, by_agent):
        def part(states, groups, agents):
            return (
                pd.Series(states).astype(object).map(weights).fillna(0).values
                * (groups == group)
                * by_agent[agents]
            )

        events, agents = self.events, self.events.agent.values
        changes = part(events.to, events.group.values, agents) - part(events["from"], self.old_group, agents)
        start = part(self.first.state, self.first.group.values, self.first.index).sum()
        return start + np.cumsum(changes) - changes


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize(
    "size", [pytest.param(12, marks=pytest.mark.slow), 200, pytest.param(20_000, marks=pytest.mark.slow)]
)
def test_each_kind_of_pair_transmits_at_its_hazard(size, case):
    first, events = history(size, CASES[case])
    replay = Replay(first, events)
    everyone = np.arange(max(events.agent.max() + 1, size))
    traits = first.reindex(index=everyone, columns=list(SKEWED)).fillna(1)
    spreading, catching = traits.sociability.values, traits.prod(axis=1).values
    # Two kinds of each: split by the traits where there are any, and by id where not.
    has_traits = "traits" in CASES[case]
    keen = catching > 1 if has_traits else everyone % 2 == 0
    busy = spreading > 2 if has_traits else everyone < size // 2 + 1

    living = {g: replay.total(dict.fromkeys("SIC", 1), g, np.ones(len(everyone))) for g in "ab"}
    kinds = list(itertools.product("ab", [True, False]))
    exposed = {(g, k): replay.total({"S": 1}, g, catching * (keen == k)) for g, k in kinds}
    sources = {(g, k): replay.total(BY, g, spreading * (busy == k)) for g, k in kinds}

    caught = events[events.source >= 0]
    homes = pd.concat(
        [first.group.reset_index().assign(row=-1), events[["agent", "group"]].reset_index(names="row")]
    )
    asked = caught.source.rename("agent").reset_index().rename(columns={"index": "row"})
    source_group = pd.merge_asof(asked, homes, on="row", by="agent").group.values
    scores, all_hazards = [], 0
    for (a, k), (b, m) in itertools.product(kinds, kinds):
        if "contacts" in CASES[case]:
            mixing = MATRIX["ab".index(a)]["ab".index(b)] / np.maximum(living[b] - (a == b), 1)
        else:
            mixing = 1 / np.maximum(living["a"] + living["b"] - 1, 1)
        hazards = 2 * exposed[a, k] * sources[b, m] * mixing * replay.waits
        seen = np.sum(
            (caught.group == a) & (keen[caught.agent] == k) & (source_group == b) & (busy[caught.source] == m)
        )
        all_hazards += hazards
        scores.append((seen, hazards.sum()))

    seen, expected = np.array([*scores, np.sum(scores, axis=0)]).T
    low, high = stats.poisson.interval(1 - RISK / len(seen), expected.clip(1e-9))
    assert ((low <= seen) & (seen <= high)).all(), f"saw {seen}, for {expected.round()}"
    assert len(caught) > 3000
    assert_law(np.diff(np.cumsum(all_hazards)[caught.index]), stats.expon.cdf)


@pytest.mark.parametrize("by", [{"I": 1}, BY], ids=["one source", "two sources"])
@pytest.mark.parametrize("ways", range(1, 9))
def test_any_number_of_ways_out_compete_at_their_rates(ways, by):
    """Ticks are read differently for up to 3 channels, up to 6, and more. The infectious never change."""
    fates, rates = [f"X{way}" for way in range(ways)], np.linspace(1, 3, ways) / ways
    rules = [{"from": "S", "to": fate, "rate": rate} for fate, rate in zip(fates, rates, strict=True)]
    data = {
        "states": ["S", "I", "C", *fates],
        "population": 20_001,
        "initial": {"I": 5, "C": 7},
        "time": {"end": 0.2},
        "infection": [rule | {"by": by, "scaling": "density"} for rule in rules[::2]],
        "transition": rules[1::2],
    }
    town = Simulation(made(data), seed=4, record_events=True)
    weights = town.agents.state.astype(object).map(by).fillna(0)
    town.advance()

    rates[::2] *= weights.sum()
    escape = np.exp(-0.2 * rates.sum())
    fate = pd.Index(["S", *fates]).get_indexer(town.agents.state)
    assert_frequencies(fate[fate >= 0], [escape, *(1 - escape) * rates / rates.sum()])
    infectors = weights[weights > 0]
    sources = town.events.source[town.events.source >= 0]
    assert_frequencies(infectors.index.get_indexer(sources), infectors.values)
