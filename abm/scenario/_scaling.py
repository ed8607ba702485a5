"""Resizing a scenario so that its equations, in shares of the population, stay the same."""

from typing import Any

import numpy as np

from abm.scenario._editing import Data
from abm.scenario._errors import InputError, warn
from abm.scenario._expressions import parse, substitute
from abm.scenario._interventions import is_condition
from abm.scenario._model import ListedTraits, Model, apportion

# Keys whose text is a name, never an expression.
_NAME_KEYS = {"from", "group", "kind", "model", "name", "people", "scaling", "scheme", "states", "unit"}


def scaled(data: Data, model: Model, population: float) -> Data:
    """Counts grow with the population, and rates per pair shrink with it."""
    if model.population == 0:
        raise InputError("population: an empty population cannot be scaled. Set its size instead.")
    factor = population / model.population
    result = _freeze_population(data, repr(model.population))
    if "groups" in result:
        result["groups"]["sizes"] = _times(result["groups"]["sizes"], factor)
        result.pop("population", None)
    else:
        if _uses_parameters(data.get("population")):
            result["population"] = _times(result["population"], factor)
        else:
            result["population"] = population
    for name, raw in data.get("initial", {}).items():
        if _is_share_of_population(raw, model) and "population" in data:
            result["initial"][name] = raw
        else:
            result["initial"][name] = _times(result["initial"][name], factor)
    for table in result.get("infection", []):
        if table.get("scaling") == "density":
            table["rate"] = _times(table["rate"], 1 / factor)
    for table in result.get("immigration", []):
        table["rate"] = _times(table["rate"], factor)
    for table in result.get("intervention", []):
        if "count" in table.get("move", {}):
            table["move"]["count"] = _times(table["move"]["count"], factor)
        for key in ("when", "until"):
            if is_condition(table.get(key)):
                table[key] = _scaled_condition(table[key], model, factor)
    if isinstance(model.traits, ListedTraits):
        _resample_people(result, model, model.traits, population)
    return result


def _freeze_population(value: Any, number: str, key: str = "") -> Any:
    """A copy with the old size written into every expression but the conditions."""
    if isinstance(value, dict):
        named = "parameters" not in key and not key.endswith(("initial", "set", "sizes"))
        return {
            name: entry if named and name in _NAME_KEYS else _freeze_population(entry, number, name)
            for name, entry in value.items()
        }
    if isinstance(value, list):
        return [_freeze_population(entry, number, key) for entry in value]
    if isinstance(value, str) and key not in ("to", "by") and not is_condition(value):
        return substitute(value, {"population": number})
    return value


def _times(raw: Any, factor: float) -> Any:
    if isinstance(raw, dict):
        return {name: _times(entry, factor) for name, entry in raw.items()}
    if factor == 1:
        return raw
    if isinstance(raw, str):
        return f"({raw}) * {factor!r}"
    product = raw * factor
    return round(product) if abs(product - round(product)) < 1e-12 * product else product


def _uses_parameters(raw: Any) -> bool:
    return isinstance(raw, str) and bool(parse(raw, "").names)


def _is_share_of_population(raw: Any, model: Model) -> bool:
    if not isinstance(raw, str) or "population" not in parse(raw, "").names:
        return False
    sizes = model.population * np.geomspace(1e-9, 1e9, 19)
    shares = parse(raw, "").evaluate({**model.parameters, "population": sizes}) / sizes
    return bool(np.allclose(shares, shares[0], rtol=1e-12, atol=0))


def _scaled_condition(text: str, model: Model, factor: float) -> str:
    """The same condition on counts that are `factor` times as large."""
    if factor == 1:
        return text
    return substitute(text, {name: f"({name} / {factor!r})" for name in (*model.states, "population")})


def _resample_people(result: Data, model: Model, traits: ListedTraits, population: float) -> None:
    """Take rows evenly through the order of their traits, which keeps their spread best."""
    listed = np.bincount(traits.group, minlength=len(model.initial))
    sizes = apportion(listed, max(1, round(population)))
    if np.any(sizes % np.maximum(listed, 1)):
        warn("traits.file: its rows are resampled to the new size, so their spread changes a little.")
    order = np.lexsort((traits.susceptibility, traits.sociability, traits.group))
    rows = [
        members[((np.arange(size) + 0.5) * len(members) / size).astype(int)]
        for members, size in zip(np.split(order, np.cumsum(listed)[:-1]), sizes, strict=True)
    ]
    chosen = np.concatenate(rows).tolist()
    people = result["traits"]["people"]
    result["traits"]["people"] = {name: [column[row] for row in chosen] for name, column in people.items()}
    if model.groups:
        result["groups"]["sizes"] = dict(zip(model.groups, sizes.tolist(), strict=True))
    else:
        result["population"] = len(chosen)
