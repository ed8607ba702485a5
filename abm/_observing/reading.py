"""From a file or a DataFrame to the evidence for a scenario's [observations]."""

from collections.abc import Mapping
from datetime import date
from os import PathLike
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from abm._base import InputError, quoted, suggest, warn, written
from abm._files import NoValues, SeriesOptions, read_series, show_time, time_kind
from abm._observing.evidence import Evidence
from abm._observing.placing import Data, Placed, as_series, place_in_time
from abm._observing.repairs import listed
from abm.scenario import Model, Observation, Scenario, model_of

Streams: TypeAlias = Data | pd.DataFrame | Mapping[str, Data]


def read_evidence(
    scenario: Scenario,
    data: Streams,
    *,
    origin: str | date | None = None,
    gaps: str | None = None,
    negatives: str | None = None,
    **options: Any,
) -> Evidence:
    """`options` are those of `read_series`, and the rest those of `fit`."""
    model = model_of(scenario)
    streams = read_streams(model, data, **options)
    placed = placed_streams(model, streams, origin, gaps, negatives)
    times = np.unique(np.concatenate([each.times for each in placed]))
    values, since = np.full((len(times), len(placed)), np.nan), np.tile(times[:, None], len(placed))
    before, labels = np.append(model.times[0], times[:-1]), dict[int, str]()
    for stream, (observation, each) in enumerate(zip(model.observations, placed, strict=True)):
        rows = times.searchsorted(each.times)
        values[rows, stream] = each.values
        labels.update(zip(rows.tolist(), map(show_time, each.labels), strict=True))
        if observation.over_intervals:
            is_within = (each.grid[0] < times) & (times <= each.grid[-1])
            since[:, stream] = np.where(is_within, each.grid[each.grid.searchsorted(times) - 1], before)
    notes = notes_of(streams)
    named = tuple(labels[row] for row in range(len(times)))
    return Evidence(times, values, since, named, placed[0].origin, notes)


def notes_of(streams: Mapping[str, Data]) -> tuple[str, ...]:
    """How they were read."""
    notes = (each.attrs.get("notes", ()) for each in streams.values() if isinstance(each, pd.Series))
    return tuple(dict.fromkeys(note for some in notes for note in some))


def read_streams(model: Model, data: Streams, **options: Any) -> dict[str, Data]:
    """Each stream's series, by its name."""
    observations = model.observations
    if not observations:
        raise InputError(
            "observations: the scenario does not say what the data measure. Add a table such as "
            '[observations.cases], with of = "new_I" and noise = "poisson".'
        )
    asked = SeriesOptions(**options)
    if (asked.column or asked.count) and len(observations) > 1:
        raise InputError(
            f"--{'count' if asked.count else 'column'}: it reads one series, and the scenario observes "
            f"{len(observations)}. Leave it out, and name each stream's column under [observations]."
        )
    if isinstance(data, str | PathLike):
        return {each.name: _from_file(each, data, options) for each in observations}
    if isinstance(data, pd.DataFrame):
        data, options = _by_time(data, asked.time_column), options | {"time_column": None, "column": None}
    for key in (key for key, value in options.items() if value):
        raise InputError(f"{key}: it says how to read a file, and the data are not one. Leave it out.")
    is_nested = isinstance(data, Mapping) and all(
        isinstance(v, pd.Series | Mapping | str | PathLike) for v in data.values()
    )
    if isinstance(data, pd.DataFrame) or (is_nested and len(data)):
        return {each.name: _from_columns(each, data, asked.column) for each in observations}
    series = as_series(data)
    if len(observations) > 1:
        raise InputError(
            f"data: it is one series, and the scenario observes {len(observations)}. Give a file or a "
            f"DataFrame with the columns {', '.join(each.column for each in observations)}."
        )
    return {observations[0].name: series}


def _from_file(observation: Observation, path: str | PathLike[str], options: dict[str, Any]) -> pd.Series:
    if options.get("column") or options.get("count"):
        return read_series(path, **options)
    absent = []
    for column in _headings(observation):
        try:
            return read_series(path, **options | {"column": column})
        except NoValues as error:
            if not error.is_absent:
                raise _no_column(observation, error.problem) from None
            absent.append(error.problem)
    raise _no_column(observation, absent[0])


def _from_columns(observation: Observation, columns: Any, named: str | None) -> Data:
    wanted = [named] if named else _headings(observation)
    wanted = [observation.name, *wanted] if isinstance(columns, Mapping) else wanted
    heading = next((each for each in wanted if each in columns), None)
    if heading is None:
        hint = suggest(wanted[0], list(map(str, columns)))
        raise _no_column(observation, f"the data have no column {quoted(wanted[0])}. {hint}")
    if isinstance(column := columns[heading], str | PathLike):
        return _from_file(observation, column, {})
    if isinstance(column, pd.DataFrame):
        raise InputError(f"data: {column.shape[1]} columns are called {quoted(heading)}. Rename one.")
    return column


def _headings(observation: Observation) -> list[str]:
    """A run's own table heads the stream observed_<name>."""
    return [observation.column, f"observed_{observation.name}"]


def _no_column(observation: Observation, text: str) -> InputError:
    return InputError(
        f"observations.{observation.name}: {text} Give its heading as `column` there, or remove the stream."
    )


def _by_time(frame: pd.DataFrame, named: str | None) -> pd.DataFrame:
    """An index without a name or dates only numbers the rows, if some column holds times."""
    if named is not None:
        if named not in frame:
            raise InputError(f"time_column: there is no {quoted(named)}. {suggest(named, map(str, frame))}")
        return frame.set_index(named)
    if frame.index.name is not None or not pd.api.types.is_integer_dtype(frame.index):
        return frame
    found = [name for name in frame if time_kind(str(name)) or frame.dtypes[[name]].iloc[0].kind == "M"]
    if len(found) != 1:
        raise InputError("data: which column holds the times is not clear. Choose it with set_index.")
    return frame.set_index(found[0])


def placed_streams(
    model: Model,
    streams: Mapping[str, Data],
    origin: str | date | None,
    gaps: str | None,
    negatives: str | None,
) -> list[Placed]:
    """In the order of the observations, and checked against their noise."""
    asked = [
        (_with_blanks_read(each, streams[each.name]), each.over_intervals, f"data of {each.name}")
        for each in model.observations
    ]
    placed = place_in_time(asked, model, origin, gaps, negatives)
    for observation, each in zip(model.observations, placed, strict=True):
        if observation.needs_counts:
            _check_counts(observation, each)
    return placed


def _with_blanks_read(observation: Observation, data: Data) -> pd.Series:
    try:
        series = as_series(data)
    except InputError as error:
        raise InputError(str(error).replace("data:", f"data of {observation.name}:", 1)) from None
    filled = np.flatnonzero(series.notna())
    if observation.blanks == "merged":
        series = series.iloc[filled]
        series.attrs = series.attrs | {"first_interval": ()}
    apart = np.diff(filled).min() if len(filled) > 2 else 1
    if observation.over_intervals and not observation.blanks and apart > 1:
        warn(
            f"data of {observation.name}: its values are {apart} or more rows apart, and each is taken to "
            "count only the time since the row above. If it counts all since the last value, add "
            f'blanks = "merged" under [observations.{observation.name}]; if not, blanks = "missing".'
        )
    return series


def _check_counts(observation: Observation, data: Placed) -> None:
    where, noise = f"data of {observation.name}", f"{observation.noise} noise"
    if observation.noise != "exact" and (negative := data.values < 0).any():
        raise InputError(
            f"{where}: {noise} is for counts, but it is negative at {listed(data.labels[negative])}. "
            "Give --negatives earlier to take such corrections from the rows before, or --negatives skip "
            "to leave them out."
        )
    for row in np.flatnonzero(data.values % 1)[:1]:
        raise InputError(
            f"{where}: {noise} is for whole counts, but it is {written(data.values[row], 15)} at "
            f'{show_time(data.labels[row])}. Give the counts themselves, or use noise = "normal" with an sd.'
        )
