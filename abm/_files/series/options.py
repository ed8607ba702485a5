"""How to read a series. `read_series` and the commands that read data all take their options from here."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from datetime import date
from typing import Any

from abm._base import InputError, quoted


class NoValues(InputError):
    """The chosen column is absent or empty. A caller who chose it gives `problem` a fix of its own."""

    def __init__(self, message: str, problem: str = "", is_absent: bool = False) -> None:
        super().__init__(message)
        self.problem, self.is_absent = problem, is_absent


def _option(form: str, text: str) -> Any:
    """`form` stands for the value in the help. With bars in it, it lists the choices."""
    return field(default=None, metadata={"form": form, "text": text})


def _switch(text: str) -> Any:
    return field(default=False, metadata={"form": "", "text": text})


@dataclass(frozen=True, kw_only=True)
class SeriesOptions:
    column: str | None = _option("NAME", "The column of values.")
    time_column: str | None = _option("NAME", "The column of times, or several: year,week.")
    where: Mapping[str, object] | None = _option("COLUMN=VALUE", "Keep only the rows with these values.")
    sum: bool = _switch("Add up rows of the same time.")
    count: bool = _switch("Each row is one case: count them by time.")
    since: str | float | date | None = _option("TIME", "The first date or time to keep.")
    until: str | float | date | None = _option("TIME", "The last date or time to keep.")
    cumulative: bool = _switch("Turn running totals into new counts.")
    percent: bool = _switch("Turn percentages into shares.")
    rolling: int | None = _option("ROWS", "Take the trailing mean of this many rows.")
    time_scale: float | None = _option("X", "Multiply numeric times: 7 for weeks to days.")
    dates: str | None = _option("dmy|mdy|ymd", "The order of day, month and year.")
    weeks: str | None = _option("iso|cdc", "How the weeks of a year are numbered.")
    decimal: str | None = _option("point|comma", "The decimal mark.")
    sheet: str | None = _option("NAME", "The sheet of a workbook.")
    rows: str | None = _option("FIRST:LAST", "The rows of the file that hold the table, with its header.")

    def __post_init__(self) -> None:
        for option in fields(self):
            choices, value = option.metadata["form"].split("|"), getattr(self, option.name)
            if len(choices) > 1 and value is not None and value not in choices:
                raise InputError(
                    f"--{option.name}: {quoted(value)} is not known. Choose from: {', '.join(choices)}."
                )
        if self.count and (self.column is not None or self.sum):
            raise InputError("--count: it counts rows and reads no values. Leave out --column and --sum.")

    @property
    def decimal_mark(self) -> str | None:
        return {"point": ".", "comma": ","}.get(self.decimal or "")

    @property
    def span(self) -> tuple[int | None, int | None]:
        """The first and last of `rows`, either of which may be left open."""
        if self.rows is None:
            return None, None
        if match := re.fullmatch(r"([1-9]\d{0,9})?[-:]([1-9]\d{0,9})?", str(self.rows).replace(" ", "")):
            first, last = (int(number) if number else None for number in match.groups())
            if not (first and last) or first <= last:
                return first, last
        raise InputError(
            f"--rows: it is {quoted(self.rows)}. Write the header's row and the last row, counted from 1, "
            "as 5:40, or 5: for all from there on."
        )
