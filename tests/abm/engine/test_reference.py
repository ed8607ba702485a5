"""The agents against answers worked out apart from the product: classic cases, and others' faults."""

import math

import numpy as np
import pytest

from abm import Scenario, simulate
from tests.abm.engine.checks import assert_frequencies, assert_mean, made
from tests.scenarios import preset

CITY = 100_000
SHAPE_4 = {"kind": "gamma", "mean": 4, "shape": 4}


def final(scenario, state="R", runs=16):
    return simulate(scenario, runs=runs, seed=1)[state].isel(time=-1)


def timed_sir(duration, population, infected, step):
    return made(
        {
            "states": ["S", "I", "R"],
            "population": population,
            "initial": {"I": infected},
            "time": {"end": 200, "step": step},
            "infection": [{"from": "S", "to": "I", "by": "I", "rate": 0.5}],
            "transition": [{"from": "I", "to": "R", "duration": duration}],
        }
    )


def surveyed(q, end):
    return Scenario.example("partial-immunity").with_values(q=q, **{"time.end": end, "time.step": 0.1})


@pytest.mark.parametrize(
    ("q", "peak", "year"), [(0.01, 0.245451, 20.8), (0.1, 0.158892, 13.4), (1, 0.044818, 4.8)]
)
def test_the_slow_epidemic_peaks_where_it_should(q, peak, year):
    assert_mean(final(surveyed(q, year), "I") / CITY, peak)


@pytest.mark.parametrize(
    ("q", "immune"), [pytest.param(0.01, 0.279280, marks=pytest.mark.slow), (0.1, 0.341647), (1, 0.498487)]
)
def test_the_slow_epidemic_leaves_its_share_immune(q, immune):
    assert_mean(final(surveyed(q, 5000).with_values(**{"time.step": 5000})) / CITY, immune)


@pytest.mark.slow
def test_births_keep_the_slow_epidemic_alive():
    shares, size = {"S": 0.740067, "I": 0.00423837, "R": 0.255694}, 500_000
    tables = {"birth": [{"to": "S", "rate": 0.0125}], "death": [{"rate": 0.0125}]}
    tables["initial"] = {state: round(shares[state] * size) for state in "IR"}
    scenario = preset("sirq", size, 0, 200, tables=tables, beta=1.0358582, gamma=0.7541048, q=1)
    counts = simulate(scenario, runs=8, seed=1)[list(shares)].to_dataarray("state")
    assert_mean((counts / counts.sum("state")).mean("time").T, list(shares.values()))


@pytest.mark.slow
def test_the_hong_kong_flu_in_new_york():
    runs = simulate(
        Scenario.example("hong-kong-flu").with_values(**{"time.step": 0.1, "time.end": 300}), runs=20, seed=1
    )
    runs = runs.isel(run=runs.R.values[:, -1] > 1000)
    assert_mean(runs.I.max("time"), 497_891)
    assert_mean(runs.R.isel(time=-1) / 7_900_010, 0.582813)


def test_the_hong_kong_flu_takes_off_from_ten_cases():
    # Stopped early, when those that have taken off are safe and the rest have died out.
    flu = Scenario.example("hong-kong-flu").with_values(**{"time.end": 35, "time.step": 35})
    infected = final(flu, "I", runs=1000).values
    assert_mean(1 - (2 / 3) ** infected, 0.98266)  # each run's chance from then on
    assert np.mean((infected > 0) & (infected < 10)) < 0.01


def test_colds_in_a_town_reach_their_plateau():
    sick = simulate(Scenario.example("town-cold").with_values(**{"time.end": 120}), runs=20, seed=1).I
    assert_mean(sick.sel(time=slice(90, 120)).mean("time"), 14_998 - 0.1572 / 2.382e-5)


def test_si_is_logistic():
    runs = simulate(preset("si", CITY, 1000, 12, 3, beta=0.6), runs=20, seed=1)
    assert_mean(runs.I, CITY / (1 + 99 * np.exp(-0.6 * runs.time.values)))


@pytest.mark.parametrize(("beta", "level"), [(0.2, 0.5), (0.05, 0)])
def test_sis_settles_at_its_endemic_level_or_dies_out(beta, level):
    assert_mean(final(preset("sis", 20_000, 2000, 500, 500, beta=beta, gamma=0.1), "I") / 20_000, level)


@pytest.mark.parametrize("step", [0.1, 7, 200])
def test_the_final_size_is_the_same_at_any_output_step(step):
    assert_mean(final(preset("sir", CITY, 100, 200, step, beta=1, gamma=0.5)) / CITY, 0.797154)


def test_a_rate_is_not_a_probability():
    assert_mean(final(preset("sir", CITY, CITY, 2, beta=0, gamma=0.5), "I") / CITY, 0.367879)


def test_nobody_meets_themself():
    runs = simulate(preset("si", 2, 1, 2, 0.5, beta=1), runs=40_000, seed=1)
    assert_mean(runs.S, np.exp(-runs.time.values))


def test_final_sizes_among_three_people():
    sizes = final(preset("sir", 3, 1, 100, 100, beta=2, gamma=1), runs=60_000)
    assert_frequencies(sizes, [0, 1 / 3, 1 / 6, 1 / 2])


def test_partial_immunity():
    immune = final(preset("sirq", CITY, 20, 200, 200, beta=2, gamma=1, q=0.5))
    assert_mean(immune / CITY, 0.705360)


def test_partial_immunity_among_ten_people():
    runs = simulate(preset("sirq", 10, 1, 2, 2, beta=2, gamma=1, q=0.5), runs=100_000, seed=1).isel(time=-1)
    assert_mean(np.transpose([runs.I, runs.R, runs.I == 0]), [1.664237, 1.599066, 0.504933])


def test_incidence_is_counted_over_the_interval():
    assert_mean(final(preset("si", 28_750, 100, 1, beta=0.68), "new_I", runs=4000), 96.7214)


def test_exits_compete():
    exits = [{"from": "A", "to": "B", "rate": 1}, {"from": "A", "to": "C", "rate": 2}]
    scenario = made({"states": list("ABC"), "population": 10_000, "time": {"end": 1}, "transition": exits})
    assert_mean(final(scenario, list("BCA")).to_dataarray().T / 10_000, [0.3167, 0.6335, 0.0498])


def test_a_latent_stage_slows_growth():
    runs = simulate(preset("seir", 10**7, 50, 40, 20, beta=0.5, sigma=0.2, gamma=0.25), runs=60, seed=1)
    infected = (runs.E + runs.I).values
    assert_mean(np.log(infected[:, 2] / infected[:, 1]) / 20, 0.0922)


def test_the_output_grid_includes_its_end():
    assert simulate(preset("si", 9, 1, 0.3, 0.1, beta=1), seed=1).time.values.tolist() == [0, 0.1, 0.2, 0.3]


@pytest.mark.parametrize(
    ("duration", "peak", "day"),
    [({"kind": "exponential", "mean": 4}, 0.153927, 27.03), (SHAPE_4, 0.242064, 19.68)],
)
def test_the_shape_of_a_duration_moves_the_peak(duration, peak, day):
    infected = simulate(timed_sir(duration, 2 * CITY, 200, 0.1), runs=12, seed=1).I
    assert_mean(infected.max("time") / (2 * CITY), peak)
    assert_mean(infected.idxmax("time"), day)


@pytest.mark.parametrize(
    ("duration", "chance"), [({"kind": "exponential", "mean": 4}, 0.5), (SHAPE_4, 0.698069), (4, 0.796812)]
)
def test_the_shape_of_a_duration_changes_take_off(duration, chance):
    assert_mean(final(timed_sir(duration, 1000, 1, 200), runs=800) > 100, chance)


@pytest.mark.parametrize(
    ("traits", "beta", "ever"),
    [
        ({"sociability": {"kind": "discrete", "values": [10, 1], "shares": [0.1, 0.9]}}, 1, 0.355720),
        ({"susceptibility": {"kind": "gamma", "mean": 1, "shape": 0.5}}, 2, 0.359612),
    ],
)
def test_differences_between_people_shrink_the_outbreak(traits, beta, ever):
    scenario = preset("sir", 2 * CITY, 40, 100, 100, tables={"traits": traits}, beta=beta, gamma=1)
    assert_mean(final(scenario) / (2 * CITY), ever)


def test_the_matrix_is_not_transposed():
    data = {
        "states": ["S", "I", "caught"],
        "groups": {"sizes": {"a": 100, "b": 300}},
        "contacts": {"matrix": [[0, 3], [1, 0]]},
        "initial": {"I": {"a": 1}},
        "infection": [{"from": "S", "to": "caught", "by": "I", "rate": 0.1}],
        "time": {"end": 1},
    }
    assert_mean(final(made(data), "caught", runs=20_000), [0, 300 * -math.expm1(-0.3 / 300)])


def test_groups_have_their_own_final_sizes():
    sizes = {"a": CITY // 4, "b": 3 * CITY // 4}
    tables = {"groups": {"sizes": sizes}, "contacts": {"matrix": [[6, 3], [1, 2]]}}
    ever = final(preset("sir", CITY, 20, 400, 400, tables=tables, beta=0.1, gamma=0.25))
    assert_mean(ever / list(sizes.values()), [0.947740, 0.564122])


@pytest.mark.parametrize("step", [1, 1000])
def test_distancing_from_day_20_to_50(step):
    tables = {"intervention": [{"at": 20, "until": 50, "set": {"beta": 0.1}}]}
    scenario = preset("sir", 2 * CITY, 200, 1000, step, tables=tables, beta=0.5, gamma=0.25)
    assert_mean(final(scenario, runs=30) / (2 * CITY), 0.689051)
