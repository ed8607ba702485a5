"""Scenarios in a line, for tests."""

from abm import Scenario


def preset(model, population, infected, end, step=1, tables=None, **parameters):
    data = {"model": model, "population": population, "parameters": parameters}
    data |= {"initial": {"I": infected}, "time": {"end": end, "step": step}}
    return Scenario.from_dict(data | (tables or {}))
