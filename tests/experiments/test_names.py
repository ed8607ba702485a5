"""A name that a user wrote stays text, wherever it is shown or saved."""

import pandas as pd
import pytest

from abm import Scenario, load, simulate

TITLE, WELL, ILL, GROUPS = r"Grippe à $5 or $\x^ [/b]", "=1+[red]", r"$\Gé^$", ["@home", "007"]
ODD = Scenario.from_dict(
    {
        "name": TITLE,
        "states": [WELL, ILL],
        "parameters": {"beta": 0.5},
        "groups": {"sizes": dict(zip(GROUPS, (10, 20), strict=True))},
        "initial": {ILL: 6},
        "time": {"end": 10, "unit": "$^$"},
        "infection": [{"from": WELL, "to": ILL, "by": ILL, "rate": "beta"}],
        "transition": [{"from": ILL, "to": WELL, "rate": 0.2}],
    }
)


@pytest.fixture(autouse=True)
def beside_the_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ODD.to_toml("odd.toml")
    ODD.with_values(beta=0.3).to_toml("$^$.toml")


@pytest.mark.parametrize(
    ("command", "name"),
    [
        (["run"], WELL),
        (["solve"], WELL),
        (["analyse"], WELL),
        (["exact"], WELL),
        (["compare", "--runs", 10, "--theory"], TITLE),
        (["converge", "--sizes", "100,200", "--runs", 10], TITLE),
        (["sweep", "--vary", "beta=0.4,0.5", "--outcome", f"final_{ILL}"], ILL),
        (["evaluate", "$^$.toml", "--runs", 3], "$^$"),
    ],
    ids=lambda value: value[0] if isinstance(value, list) else "",
)
def test_in_the_terminal_and_in_figures(cli, command, name):
    """Taken as mathematics or markup, these names would not even parse."""
    done = cli(command[0], "odd.toml", *command[1:], "--plot", "figure.png")
    assert done.code == 0 and name in done.out


def test_in_netcdf(cli):
    cli("run", "odd.toml", "--seed", 1, "--out", "a.nc")
    saved = load("a.nc")
    assert saved.identical(simulate(ODD, seed=1)) and saved.group.values.tolist() == GROUPS


def test_in_a_spreadsheet(cli):
    cli("run", "odd.toml", "--seed", 1, "--out", "a.csv", "--events", "b.csv", "--agents", "c.csv")
    for file in ("a.csv", "b.csv", "c.csv"):
        cells = set(pd.read_csv(file, header=None, dtype=str).values.ravel())
        assert {f"'{WELL}", "'@home", ILL, "007"} <= cells
        assert not any(cell.startswith(("=", "@")) for cell in cells)
