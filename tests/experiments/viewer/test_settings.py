import pytest

from abm import InputError, Scenario
from abm.scenario._scenario import model_of
from experiments._viewer.settings import Settings, sliders
from tests.scenarios import preset

TOWN = preset("sirq", 200, 10, 12, beta=0.9, gamma=0.3, q=0.1)
SIR = {"model": "sir", "parameters": {"beta": 0.5, "gamma": 0.25}, "time": {"end": 9}}
CITY = SIR | {"population": 10**6}
AGES = SIR | {"groups": {"sizes": {"few": 100, "young": 399_900, "old": 600_000}}}


def by_name(settings):
    return {row["name"]: row for row in sliders(settings, settings)}


def test_a_scenario_that_can_be_drawn_is_left_as_it_is():
    settings = Settings(TOWN.scaled(5000), 1)
    assert (settings.scenario, settings.resizing) == (TOWN.scaled(5000), "")


@pytest.mark.parametrize(
    "data",
    [
        CITY | {"initial": {"I": 10}},
        CITY | {"initial": {"I": "first"}, "parameters": SIR["parameters"] | {"first": 3}},
        CITY | {"model": "seir", "initial": {"E": 10}, "parameters": SIR["parameters"] | {"sigma": 1}},
        SIR | {"initial": {"S": 999_990, "I": 10}},
        AGES | {"initial": {"I": 10}},
        AGES | {"initial": {"I": {"old": 10}}},
        AGES | {"initial": {"I": {"few": 10}}},
        AGES | {"initial": {"S": 999_990, "I": 10}},
    ],
)
def test_a_large_scenario_is_scaled_down_with_one_case(data):
    settings = Settings(Scenario.from_dict(data), 1)
    model = model_of(settings.scenario)
    assert model.initial_agents.sum() == 1000
    assert model.initial_agents[:, list(model.infected)].sum() == 1
    assert "from 1,000,000 people to 1,000" in settings.resizing
    assert "One first case is kept" in settings.resizing


def test_a_case_that_an_intervention_brings_is_kept_too():
    seeding = {"intervention": [{"at": 2, "move": {"from": "S", "to": "I", "count": 10}}]}
    small = Settings(Scenario.from_dict(CITY | seeding), 1).scenario
    assert model_of(small).interventions[0].move.count == 1


def test_no_case_is_invented_or_claimed():
    for cases, kept in ((0, 0), (5000, 5)):
        settings = Settings(Scenario.from_dict(CITY | {"initial": {"I": cases}}), 1)
        assert model_of(settings.scenario).initial_agents[0, 1] == kept
        assert "case" not in settings.resizing


def test_the_population_slider_keeps_r0_under_density_scaling():
    small = Settings(Scenario.example("town-cold"), 1).entering("population", "200").scenario
    infection = model_of(small).rules.jumps[0]
    assert (infection.kind, small.population) == ("infection", 200)
    assert infection.rate * 200 == pytest.approx(2.382e-5 * 14_998)


def test_a_share_slides_from_0_to_1_and_a_rate_well_past_its_value():
    rows = by_name(Settings(TOWN, 1))
    ranges = {name: (row["low"], row["high"]) for name, row in rows.items()}
    assert ranges == {"beta": (0, 5), "gamma": (0, 1), "q": (0, 1), "population": (10, 5000)}


def test_a_parameter_defined_by_others_follows_them():
    scenario = preset("sir", 100, 1, 9, r0=2, gamma="1 / 4", beta="r0 * gamma")
    rows = by_name(Settings(scenario, 1).entering("r0", "3"))
    assert (rows["beta"]["formula"], rows["beta"]["value"]) == ("r0 * gamma", "0.75")
    assert not rows["gamma"]["formula"]


@pytest.mark.parametrize("text", ["", "many", "-1", "nan", "inf", "1e400", "0,5", "9" * 5000])
@pytest.mark.parametrize("name", ["q", "beta", "population", "seed"])
def test_nonsense_is_refused_in_our_own_words(name, text):
    good = Settings(TOWN, 1)
    bad = good.seeded(text) if name == "seed" else good.entering(name, text)
    with pytest.raises(InputError):
        _ = bad.scenario
    assert len(sliders(bad, good)) == 4
