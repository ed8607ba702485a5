"""Interventions act at their very moment, on the right people."""

import numpy as np
import pytest
from scipy import stats

from abm import InputError, Simulation, simulate
from meanfield import solve
from tests.abm.engine.checks import assert_frequencies, assert_mean, made
from tests.scenarios import preset


def responding(*interventions, model="sir", population=2000, infected=20, end=30, tables=None, **rates):
    tables = (tables or {}) | {"intervention": list(interventions)}
    return preset(model, population, infected, end, tables=tables, **(rates or {"beta": 1, "gamma": 0.25}))


def log_of(scenario):
    """The events, with the number in I after each."""
    town = Simulation(scenario, seed=6, record_events=True)
    town.advance()
    events = town.events
    changes = (events.to == "I").astype(int) - (events["from"] == "I")
    return events.assign(I=town.counts["I"] - changes.sum() + changes.cumsum())


def test_a_condition_fires_at_the_very_event():
    runs = simulate(responding({"when": "I >= 137", "set": {"beta": 0}}, model="si", beta=1), runs=50, seed=6)
    assert (runs.I.isel(time=-1) == 137).all()


def test_a_condition_ends_at_the_very_event_and_fires_again():
    rule = {"when": "I >= 100", "until": "I <= 50", "set": {"beta": 0}}
    events = log_of(responding(rule, model="sis", end=100))
    is_locked = (
        events.I.map({100: True, 50: False}).astype("boolean").ffill().fillna(False).shift(fill_value=False)
    )
    assert events.I.max() == 100
    assert not (events.to[is_locked] == "I").any()
    assert (events.I == 100).sum() > 10
    released = events.index[is_locked & (events.I == 50)]
    assert (events.to[released[:-1] + 1] == "I").any()


def test_a_condition_counts_the_living():
    tables = {"death": [{"rate": "d"}]}
    scenario = responding(
        {"when": "population < 1500", "set": {"d": 0}}, model="si", tables=tables, beta=1, d=1
    )
    assert (simulate(scenario, runs=10, seed=6).deaths.sum("time") == 501).all()


@pytest.mark.parametrize(
    ("condition", "count"),
    [
        ("I ** 2 > 900", 31),
        ("sqrt(I) >= 6", 36),
        ("log(I) > 4", 55),
        ("exp(I / 10) > 100", 47),
        ("-I < -40 and not S > 1950", 50),
        ("min(I, 70) - max(S, 0) / 1000 >= 60 or I > 99", 62),
        ("I / population >= 0.035", 70),
        ("(I - 20) / (I - 20) > 0", 21),  # 0 / 0 is no condition met
    ],
)
def test_every_operation_in_a_condition(condition, count):
    runs = simulate(responding({"when": condition, "set": {"beta": 0}}, model="si", beta=1), seed=6)
    assert runs.I[0, -1] == count


def test_a_move_on_a_condition_has_the_time_of_its_event():
    events = log_of(responding({"when": "I >= 200", "move": {"from": "S", "to": "R", "share": 1}}))
    trigger = events.I.eq(200).idxmax()
    moved = events[(events["from"] == "S") & (events.to == "R")]
    assert moved.index[0] == trigger + 1
    assert (moved.time == events.time[trigger]).all()


def test_one_move_can_set_off_another():
    seeding = {"at": 5, "move": {"from": "S", "to": "I", "count": 10}}
    cure = {"when": "I >= 10", "move": {"from": "I", "to": "R", "count": 4}}
    runs = simulate(responding(cure, seeding, infected=0, beta=0, gamma=0), seed=6).isel(run=0)
    assert runs.I.sel(time=[4, 5]).values.tolist() == [0, 6]


@pytest.mark.parametrize("order", [1, -1])
def test_one_move_cannot_hide_a_crossing_from_another_rule(order):
    cure = {"when": "I >= 100", "move": {"from": "I", "to": "R", "count": 50}}
    distancing = {"when": "I >= 100", "set": {"beta": 0}}
    scenario = responding(*[cure, distancing][::order], beta=1, gamma=0)
    for result in (simulate(scenario, seed=6).isel(run=0), solve(scenario)):
        assert float(result.I[-1]) == pytest.approx(50)


def test_a_rate_changes_at_its_moment_between_output_times():
    rules = [
        {"at": 0.25, "until": 0.75, "set": {"gamma": "gamma + 2"}},
        {"at": 0.5, "set": {"gamma": "2 * gamma"}},
    ]
    runs = simulate(
        responding(*rules, population=20, infected=20, end=1, beta=0, gamma=0.2), runs=1000, seed=6
    )
    assert_frequencies(runs.I[:, -1], stats.binom(20, np.exp(-(0.2 + 2.2 + 4.4 + 0.4) / 4)).pmf(range(21)))


def test_a_rate_can_start_from_nothing():
    runs = simulate(responding({"at": 10, "set": {"gamma": 1}}, end=11, beta=0, gamma=0), runs=500, seed=6)
    assert not runs.R.sel(time=10).any()
    assert_mean(runs.I.sel(time=11), 20 / np.e)


def test_a_timer_leads_where_the_shares_say_when_it_fires():
    tables = {"transition": [{"from": "I", "to": {"R": "q", "S": "1 - q"}, "duration": 5}]}
    scenario = responding({"at": 3, "set": {"q": 1}}, tables=tables, beta=0, gamma=0, q=0)
    assert simulate(scenario, seed=6).R[0, -1] == 20


def test_doses_a_day_run_from_their_start_to_just_before_their_end_or_until_nobody_is_left():
    doses = {"at": 0, "until": 3, "every": 1, "move": {"from": "S", "to": "R", "count": 300}}
    more = {"at": 5, "every": 0.5, "move": {"from": "S", "to": "R", "count": 400}}
    runs = simulate(responding(doses, more, end=7, beta=0, gamma=0), seed=6).isel(run=0)
    assert runs.R.values.tolist() == [300, 600, 900, 900, 900, 1300, 1980, 1980]
    assert runs.new_R.values.tolist() == [0, 300, 300, 0, 0, 400, 680, 0]


def test_a_share_is_rounded_without_bias():
    move = {"at": 0.5, "move": {"from": "I", "to": "R", "share": 0.33}}
    runs = simulate(responding(move, infected=10, end=1, beta=0, gamma=0), runs=500, seed=6)
    assert_frequencies(runs.R[:, -1], [0, 0, 0, 0.7, 0.3])


def test_a_move_picks_evenly_whatever_the_state_traits_or_id():
    data = {
        "states": ["S", "I", "V", "X"],
        "groups": {"sizes": {"a": 20_000, "b": 10_000, "c": 5000}},
        "initial": {"I": 7000},
        "traits": {"sociability": {"kind": "gamma", "mean": 1, "shape": 0.5}},
        "infection": [{"from": "S", "to": "I", "by": "I", "rate": 0}],
        "intervention": [
            {
                "at": 1,
                "move": {"from": ["S", "I"], "to": {"V": 0.7, "X": 0.3}, "share": 0.4, "group": ["a", "b"]},
            }
        ],
        "time": {"end": 1},
    }
    town = Simulation(made(data), seed=6)
    before = town.agents
    town.advance()
    moved = town.agents.state.isin(["V", "X"])
    assert moved.sum() == 12_000
    assert not moved[before.group == "c"].any()
    eligible = before[before.group != "c"]
    for kind in ("state == 'I'", "group == 'b'", "sociability > 2", "sociability < 0.01", "agent < 3000"):
        assert_mean(moved[eligible.query(kind).index], 0.4)
    assert_mean(town.agents.state[moved] == "V", 0.7)


def test_a_move_cancels_the_old_timer_and_starts_the_new():
    stays = [{"from": "I", "to": "R", "duration": 5}, {"from": "Q", "to": "S", "duration": 7}]
    isolate = {"at": 2, "move": {"from": "I", "to": {"Q": 0.5, "I": 0.5}, "share": 1}}
    events = log_of(
        responding(isolate, infected=500, tables={"states": ["Q"], "transition": stays}, beta=0, gamma=0)
    )
    assert set(zip(events.time, events["from"], events.to, strict=True)) == {
        (2, "I", "Q"),
        (5, "I", "R"),
        (9, "Q", "S"),
    }
    assert len(events.query("time > 2")) == 500


def test_switching_without_end_is_reported():
    with pytest.raises(InputError, match=r"intervention\[1\].*without end"):
        simulate(responding({"when": "I >= 30", "until": "I <= 30", "set": {"beta": 0}}), runs=2, seed=6)
