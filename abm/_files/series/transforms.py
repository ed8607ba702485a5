"""What is done to a series once it is read, and what a user should know about it."""

import math
from datetime import date, datetime

import numpy as np
import pandas as pd

from abm._base import InputError, quoted, warn
from abm._files.series.options import NoValues


def show_time(time: pd.Timestamp | float) -> str:
    if isinstance(time, pd.Timestamp):
        return time.isoformat().removesuffix("T00:00:00")
    return f"{time:.15g}"


def iso_date(value: object, option: str) -> pd.Timestamp:
    try:
        return pd.Timestamp(datetime.fromisoformat(str(value)).replace(tzinfo=None)).as_unit("s")
    except ValueError:
        raise InputError(f"{option}: {quoted(value)} is not a date. Write it as 2020-03-28.") from None


def new_from_cumulative(series: pd.Series, notes: list[str]) -> pd.Series:
    notes.append("Running totals were turned into what is new since the total before; the first has none.")
    return series.dropna().diff()


def trailing_mean(series: pd.Series, rows: int, notes: list[str]) -> pd.Series:
    if not isinstance(rows, int | np.integer) or not 1 <= rows <= len(series):
        raise InputError(f"--rolling: it is {quoted(rows)}. Give a number of rows from 1 to {len(series)}.")
    notes.append(f"Each value is the mean of {rows} rows: its own and those before it.")
    return series.rolling(rows).mean()


def window(
    series: pd.Series, since: str | float | date | None, until: str | float | date | None, name: str
) -> pd.Series:
    """The part between two times, both included, from its first value to its last."""
    known = series.dropna().index
    if known.empty:
        problem = f"{name}: {quoted(series.name)} has no values."
        raise NoValues(f"{problem} Choose another with --column.", problem)
    first = known[0] if since is None else _bound(since, series, "--since")
    last = known[-1] if until is None else _bound(until, series, "--until")
    if isinstance(last, pd.Timestamp) and last == last.normalize():
        last += pd.Timedelta(seconds=86_399).as_unit("s")  # the whole of that day
    inside = known[(known >= first) & (known <= last)]
    if inside.empty:
        raise InputError(
            f"{name}: no values lie between --since and --until. "
            f"They run from {show_time(known[0])} to {show_time(known[-1])}."
        )
    return series.loc[inside[0] : inside[-1]].copy()


def _bound(value: str | float | date, series: pd.Series, option: str) -> pd.Timestamp | float:
    if isinstance(series.index, pd.DatetimeIndex):
        return iso_date(value, option)
    try:
        return float(str(value))
    except ValueError:
        raise InputError(f"{option}: the times are numbers, but {quoted(value)} is not. Give one.") from None


def describe(series: pd.Series, unsmoothed: pd.Series, name: str, notes: list[str]) -> None:
    """Note the span, gaps and missing values, and warn of negative ones."""
    times = series.index
    notes.append(f"{series.count():,} values from {show_time(times[0])} to {show_time(times[-1])}.")
    if series.hasnans:
        notes.append(f"No value at {_some(times[series.isna()])}.")
    if len(times) > 2:
        steps = np.diff(times.to_numpy()).astype(float)
        if (gaps := steps > 1.2 * np.quantile(steps, 0.25, method="lower")).any():
            notes.append(f"The rows are not evenly spaced: there is a gap before {_some(times[1:][gaps])}.")
    if len(negative := unsmoothed[unsmoothed < 0]):
        warn(
            f"{name}: negative at {_some(negative.index)} (down to {negative.min():g}), "
            "as when an earlier count is corrected. Such values are kept as they are."
        )
    if series.abs().max() == math.inf:
        raise InputError(f"{name}: the values are too large to work with. Scale them down.")


def _some(times: pd.Index) -> str:
    return ", ".join(map(show_time, times[:5])) + (f" and {len(times) - 5} more" if len(times) > 5 else "")
