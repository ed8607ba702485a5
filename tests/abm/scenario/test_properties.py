"""Any input gives a scenario or our own error, and a scenario survives being saved."""

import contextlib
import copy
import math
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from abm import InputError, Scenario
from abm.scenario._expressions import parse
from abm.scenario._scenario import model_of
from tests.abm.random_scenarios import random_scenario

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "ignore::abm.InputWarning")

SAMPLES = [Scenario.from_toml(path) for path in sorted((Path(__file__).parent / "samples").glob("*.toml"))]
WORDS = st.sampled_from(
    [
        "S",
        "I",
        "R",
        "jeune",
        "beta",
        "population",
        "kind",
        "gamma",
        "fixed",
        "mean",
        "from",
        "to",
        "I > 1",
        "",
    ]
)
ATOMS = WORDS | st.sampled_from([0, 1, -1, 0.5, 1e-300, 1e30, 10**400, math.nan, math.inf, True, None])
VALUES = st.recursive(
    ATOMS | st.text(max_size=5),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(WORDS, inner, max_size=3),
    max_leaves=5,
)
TOKENS = [
    "1",
    "0",
    ".5",
    "2e3",
    "x",
    "+",
    "-",
    "*",
    "/",
    "**",
    "(",
    ")",
    ",",
    "min",
    "exp",
    "<",
    "and",
    "not",
]


def places(value):
    """Each container and key inside a value."""
    keys = value if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else ()
    for key in keys:
        yield value, key
        yield from places(value[key])


def check_usable(scenario):
    assert Scenario.from_text(scenario.to_toml()) == scenario
    assert model_of(scenario).initial.min() >= 0
    with contextlib.suppress(InputError):
        assert scenario.scaled(50).population == pytest.approx(50)


@settings(max_examples=300)
@given(st.sampled_from(SAMPLES), st.randoms(use_true_random=False), VALUES)
def test_any_value_at_any_key_gives_a_scenario_or_our_error(sample, rng, value):
    data = sample.to_dict()
    container, key = rng.choice(list(places(data)))
    container[key] = copy.deepcopy(value)
    try:
        scenario = Scenario.from_dict(data)
    except InputError:
        return
    check_usable(scenario)


@settings(max_examples=200)
@given(st.sampled_from(SAMPLES), st.floats(0, 1), st.integers(0, 6), st.text(max_size=4))
def test_any_slip_in_a_file_gives_a_scenario_or_our_error(sample, share, cut, typed):
    text = sample.to_toml()
    place = int(share * len(text))
    try:
        scenario = Scenario.from_text(text[:place] + typed + text[place + cut :])
    except InputError:
        return
    check_usable(scenario)


@given(
    st.sampled_from(SAMPLES), st.lists(WORDS | st.sampled_from(["time", "initial", "1"]), max_size=3), VALUES
)
def test_any_setting_gives_a_scenario_or_our_error(sample, path, value):
    try:
        scenario = sample.with_values(**{".".join(path): value})
    except InputError:
        return
    check_usable(scenario)


@settings(max_examples=300)
@given(st.lists(st.sampled_from(TOKENS), max_size=8).map(" ".join) | st.text(max_size=8))
def test_any_text_gives_an_expression_or_our_error(text):
    try:
        expression = parse(text, "rate")
    except InputError as error:
        assert str(error).startswith("rate: ")
    else:
        assert isinstance(float(expression.evaluate(dict.fromkeys(expression.names, 2.0))), float)


ARITHMETIC = st.recursive(
    st.sampled_from(["2.0", "0.5", "x", "3e0"]),
    lambda inner: (
        st.tuples(inner, st.sampled_from(["+", "-", "*", "/", "**"]), inner).map(" ".join)
        | st.builds(str.format, st.sampled_from(["({})", "-{}", "min({}, x, 1.0)", "exp({})"]), inner)
    ),
    max_leaves=6,
)


@settings(max_examples=200)
@given(ARITHMETIC)
def test_arithmetic_means_what_it_does_in_python(text):
    try:
        expected = float(eval(text, {"x": 1.5, "exp": math.exp}))
    except (ArithmeticError, TypeError):  # overflow, division by 0, or a complex number
        return
    assert parse(text, "rate").evaluate({"x": 1.5}) == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(30))
def test_saving_keeps_every_jump_in_its_place(seed):
    data = random_scenario(seed)
    if "groups" in data:  # TOML writes a table's plain values before its inner tables
        data["transition"][0]["to"] = {"I": dict.fromkeys(data["groups"]["sizes"], 0.5), "C": 0.5}
    scenario = Scenario.from_dict(data)
    again = Scenario.from_text(scenario.to_toml())
    assert again == scenario
    assert model_of(again).rules.jumps == model_of(scenario).rules.jumps
