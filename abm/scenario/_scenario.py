"""The Scenario: one description of an epidemic, for both solvers."""

import os
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from abm.scenario._editing import Data, plain, with_files_read, with_value
from abm.scenario._errors import InputError, quoted, suggest, warn
from abm.scenario._limits import SCENARIO_BYTES
from abm.scenario._model import Model
from abm.scenario._resolve import resolve
from abm.scenario._scaling import scaled
from abm.scenario._schema import Document, validate
from abm.scenario._scope import Scope
from abm.scenario._text import read_text

EXAMPLES = Path(__file__).parent / "examples"


class Scenario:
    """An epidemic: its people, states, rates and span of time. Immutable, and checked when made.

    Make one with `from_toml`, `from_dict` or `example`. Bad input raises `abm.InputError`.
    """

    __slots__ = ("_data", "_folder", "_model")

    def __init__(self, _data: Data, _folder: Path) -> None:
        self._folder = _folder
        self._data = with_files_read(_data, _folder)
        self._model = resolve(validate(self._data))

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "Scenario":
        """From the keys of a scenario file. Files that it names are found from the current folder."""
        if not isinstance(data, Mapping):
            raise InputError(f"scenario: got {quoted(data)}. Give a dictionary, or use Scenario.from_toml.")
        return cls(plain(data), Path())._with_warnings()

    @classmethod
    def from_toml(cls, path: str | os.PathLike[str]) -> "Scenario":
        """From a TOML file. Files that it names are found from its folder, and read at once."""
        if "\n" in os.fspath(path):
            raise InputError("from_toml: got a scenario's text. Give its path, or use Scenario.from_text.")
        path = Path(path)
        text = read_text(path, SCENARIO_BYTES)
        try:
            return cls(_parse_toml(text), path.absolute().parent)._with_warnings()
        except InputError as error:
            raise InputError(f"{path}: {error}") from None

    @classmethod
    def from_text(cls, text: str) -> "Scenario":
        """From TOML text, such as `to_toml()` gives and a result keeps in `attrs["scenario"]`."""
        return cls(_parse_toml(text), Path())

    @classmethod
    def example(cls, name: str) -> "Scenario":
        """A bundled example. `epitwin examples` lists them."""
        return cls.from_toml(example_path(name))

    @staticmethod
    def json_schema() -> dict[str, Any]:
        """The JSON Schema of a scenario file, for editors."""
        return Document.model_json_schema()

    def to_dict(self) -> dict[str, Any]:
        """A copy of its keys, with the content of any files written in."""
        return plain(self._data)

    def to_toml(self, path: str | os.PathLike[str] | None = None) -> str:
        """Its TOML text, which needs no other file. With `path`, also save it there."""
        text = tomli_w.dumps(self._data)
        if path is not None:
            from abm.scenario._writing import written_whole

            with written_whole(path) as draft:
                draft.write_text(text, encoding="utf-8")
        return text

    def with_values(self, /, **values: Any) -> "Scenario":
        """A copy with other values for parameters, `population` or dotted keys (`**{"time.end": 50}`).

        A new population changes nothing else, but for group sizes, which keep their proportions.
        """
        data = self._data
        for key, value in values.items():
            if key == "population" and self.groups:
                sizes = self._model.initial.sum(axis=1)
                wanted = Scope(self.parameters).amount(plain(value, key), key)
                sizes = sizes * wanted / (sizes.sum() or 1)
                data = with_value(data, "groups.sizes", dict(zip(self.groups, sizes.round(9), strict=True)))
                value = None
            data = with_value(data, key, value)
        return Scenario(data, self._folder)

    def scaled(self, population: float) -> "Scenario":
        """A copy of another size whose equations, in shares, are the same.

        Initial counts, arrivals, doses and thresholds grow with it, and rates per pair shrink.
        """
        size = Scope({}).positive(plain(population, "population"), "population")
        return Scenario(
            scaled(self._data, self._model, plain(population) if size % 1 == 0 else size), self._folder
        )

    @property
    def name(self) -> str:
        """Its `name` key, or empty."""
        return self._data.get("name", "")

    @property
    def states(self) -> tuple[str, ...]:
        """The names of the states."""
        return self._model.states

    @property
    def groups(self) -> tuple[str, ...]:
        """The names of the groups; empty if there are none."""
        return self._model.groups

    @property
    def population(self) -> float:
        """The number of people at the start, before rounding."""
        return round(self._model.population, 6)

    @property
    def parameters(self) -> dict[str, float]:
        """Each parameter's value, before any intervention."""
        return dict(self._model.parameters)

    @property
    def times(self) -> np.ndarray:
        """The output times, in the scenario's unit."""
        return self._model.times

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Scenario) and (self._data, self.groups) == (other._data, other.groups)

    def __hash__(self) -> int:
        return hash((self.states, self.groups, self.population))

    def __reduce__(self) -> tuple[Any, ...]:
        return Scenario, (self._data, self._folder)

    def __repr__(self) -> str:
        parts = [f"{self.population:,.10g} people in {', '.join(self.states)}"]
        parts += [f"{name}={value:g}" for name, value in self.parameters.items()]
        return f"<Scenario{f' {self.name!r}' if self.name else ''}: {'; '.join(parts)}>"

    def _with_warnings(self) -> "Scenario":
        sizes = self._model.initial.sum(axis=1)
        for contact in self._model.rules.contacts[:1]:
            if "matrix" in self._data.get("contacts", {}):
                meetings = contact.matrix * (1 if contact.divisor == "one" else sizes[:, None])
                unequal = ~np.isclose(meetings, meetings.T, rtol=1e-3, atol=0) & (np.outer(sizes, sizes) > 0)
                for a, b in np.argwhere(unequal)[:1]:
                    warn(
                        f"contacts.matrix is not reciprocal: {self.groups[a]!r} has {meetings[a, b]:,.4g} "
                        f"contacts with {self.groups[b]!r}, which has {meetings[b, a]:,.4g} in return. It is "
                        "used as given. To average the two, add reciprocal = true under [contacts]."
                    )
        return self


def model_of(scenario: Scenario) -> Model:
    """The resolved form, for the solvers."""
    if not isinstance(scenario, Scenario):
        raise InputError(
            f"scenario: got {quoted(scenario)}. Make one with abm.Scenario.from_toml, .from_dict or .example."
        )
    return scenario._model


def example_names() -> list[str]:
    return sorted(path.stem for path in EXAMPLES.glob("*.toml"))


def example_path(name: str) -> Path:
    if name not in example_names():
        raise InputError(f"{quoted(name)} is not an example. {suggest(str(name), example_names())}")
    return EXAMPLES / f"{name}.toml"


def _parse_toml(text: str) -> Data:
    try:
        return plain(tomllib.loads(text.removeprefix("\ufeff")))
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        hint = "Mend that line: text and expressions need straight quotes, and decimals a point."
        raise InputError(f"not valid TOML: {error}. {hint}") from None
