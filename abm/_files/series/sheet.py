"""A table with named columns and one row for each observation."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise

from abm._base import InputError, quoted, suggest, warn
from abm._files.series.headings import time_kind
from abm._files.series.options import NoValues
from abm._files.tables.cells import Merged, is_missing, plain, words
from abm._files.tables.dates import MONTHS, is_date, is_partial_date, is_week
from abm._files.tables.numerals import is_number, refuse_formulas
from abm._files.tables.shapes import Kind, kind_of
from abm._files.tables.table import Table


@dataclass
class Sheet:
    table: Table
    header: list[str]
    rows: list[int]  # of the table, those still in play

    @classmethod
    def of(cls, table: Table) -> "Sheet":
        top = table.rows[0]
        if len(table.rows) > 1 and len(table.rows[1]) == len(top) + 1 and table.rows[1][0] == "1":
            top.insert(0, "")  # R leaves its row numbers without a heading
            if table.separator == ",":  # or else a comma in a number has cut it in two
                warn(
                    f"{table.place(0)}: a heading is lacking, so the first column was taken for row numbers."
                )
        table.square_off()
        top[:] = _with_plain_times(top)
        if _lacks_header(table.rows):
            table.notes.append("There is no header, so the columns are called 1, 2 and so on.")
            return cls(table, [str(n + 1) for n in range(len(top))], list(range(len(table.rows))))
        rows = [row for row in range(1, len(table.rows)) if table.rows[row] != top]
        if not rows:
            raise InputError(f"{table.name}: there is nothing under the header. Add rows of time and value.")
        return cls(table, top, rows)

    def find(self, name: str, option: str) -> int:
        found = [column for column, heading in enumerate(self.header) if heading == name] or [
            column for column, heading in enumerate(self.header) if plain(heading) == plain(name)
        ]
        if len(found) > 1:
            raise InputError(
                f"{self.table.name}: {len(found)} columns are called {quoted(name)}. Rename one."
            )
        if not found:
            where, hint = self.table.name, suggest(name, self.header)
            message = f"{where}: {option} names {quoted(name)}, but there is no such column. {hint}"
            if option == "--column":
                raise NoValues(message, f"{where}: there is no column {quoted(name)}. {hint}", is_absent=True)
            raise InputError(message)
        return found[0]

    def cells(self, column: int) -> list[str]:
        return [self.table.rows[row][column] for row in self.rows]

    def sample(self, column: int) -> list[str]:
        """Some filled cells from all over a column, to tell what kind it is."""
        filled = [cell for cell in self.cells(column) if not is_missing(cell)]
        return filled[:: len(filled) // 50 + 1]

    def place(self, index: int, column: int) -> str:
        return self.table.place(self.rows[index], self.header[column] or column)

    def fill_down(self, column: int) -> None:
        """Give each empty cell of a column the label above it."""
        label, first = "", self.cells(column).index("")
        for row in self.rows:
            cells = self.table.rows[row]
            label = cells[column] = cells[column] or Merged(label)
        warn(f"{self.place(first, column)}: empty cells were taken to repeat the one above. Or fill them in.")

    def keep(self, where: Mapping[str, str], *, runs_down: bool = True) -> None:
        """Keep the rows that have these labels. `runs_down` says that a series takes many rows."""
        for name in where if runs_down else ():
            cells = self.cells(column := self.find(name, "--where"))
            labels = [cell for cell in cells if cell]
            if where[name] and cells[0] and 2 * len(labels) <= len(cells) and len(set(labels)) == len(labels):
                self.fill_down(column)
        for name, wanted in where.items():
            cells = self.cells(column := self.find(name, "--where"))
            refuse_formulas(cells, partial(self.place, column=column))
            same = {cell for cell in set(cells) if _bare(cell) == _bare(wanted)}
            if not same:
                raise InputError(
                    f"{self.table.name}: no row has {quoted(wanted)} in the column {quoted(name)}. "
                    f"{suggest(wanted, dict.fromkeys(cells))}"
                )
            for cell in dict.fromkeys(cells):
                if cell not in same and words(cell) == words(wanted) and re.search(r"[^\W\d]", wanted):
                    warn(
                        f"{self.place(cells.index(cell), column)}: {quoted(cell)} is not {quoted(wanted)}, "
                        "so its rows were left out. If it is the same, spell it so."
                    )
            self.rows = [row for row, cell in zip(self.rows, cells, strict=True) if cell in same]
            self.table.notes.append(
                f"Kept the {len(self.rows):,} of {len(cells):,} rows where {name} is {wanted}."
            )

    def time_headings(self) -> list[int]:
        """The columns that are headed by a date, a week or a year, if the table runs across the page."""
        across = _times_across(self.header)
        if _is_on_its_side(self.header, self.cells(0)):
            across = list(range(1, len(self.header)))
        return across if len(across) > 1 else []

    def month_headings(self) -> list[int]:
        """The columns that are headed by a month, if the table has a row for each year."""
        months = [column for column, name in enumerate(self.header) if name.lower().rstrip(".") in MONTHS]
        return months if len(months) > 2 and "year" in map(time_kind, self.header) else []

    def turned(self, across: list[int]) -> "Sheet":
        """The same table running down the page, with new columns for the time and the value."""
        labels = sorted(set(range(len(self.header))) - set(across))
        old = self.table
        time = "date" if is_day_number(self.header[across[0]]) else "time"
        if _is_on_its_side(self.header, self.cells(0)):
            time = self.header[0]
        header = [
            time,
            "value",
            *("series" if self.header[column] == time else self.header[column] for column in labels),
        ]
        table = replace(old, rows=[header], lines=old.lines[:1])
        for row in self.rows:
            cells = old.rows[row]
            names = [cells[column] for column in labels]
            table.rows += [[self.header[column], cells[column], *names] for column in across]
            table.lines += [old.lines[row]] * len(across)
        table.notes.append(f"The times run across the header, in {len(across)} columns.")
        return Sheet(table, header, list(range(1, len(table.rows))))


def is_day_number(cell: str) -> bool:
    """Whether a cell is what a spreadsheet stores for a date from 1995 to 2036."""
    return re.fullmatch(r"(3[5-9]|4\d)\d{3}", cell) is not None


def _is_time(heading: str) -> bool:
    is_year = re.fullmatch(r"(19|20)\d\d", heading) is not None
    return is_year or is_date(heading) or is_week(heading) or is_partial_date(heading)


def _with_plain_times(top: list[str]) -> list[str]:
    """A header without what programs add to the times in it: R's X1.22.20, the World Bank's 2020 [YR2020]."""
    bare = [re.sub(r" \[YR\d{4}]$", "", cell) for cell in top]
    bare = [cell[1:].replace(".", "/") if re.fullmatch(r"X\d+\.\d+\.\d+", cell) else cell for cell in bare]
    return [new if _is_time(new) else old for old, new in zip(top, bare, strict=True)]


def _times_across(top: list[str]) -> list[int]:
    days = [column for column, heading in enumerate(top) if is_day_number(heading)]
    steps = {int(top[later]) - int(top[earlier]) for earlier, later in pairwise(days)}
    if len(days) > 2 and steps in ({1}, {7}, {-1}, {-7}):  # so they are no counts
        return days
    return [column for column, heading in enumerate(top) if _is_time(heading)]


def _is_on_its_side(top: list[str], first_column: list[str]) -> bool:
    """Whether the table is such as "day,1,2,3" over "cases,5,8,9"."""
    has_names = all(kind_of(cell) is Kind.WORDS for cell in first_column[:20])
    return len(top) > 2 and time_kind(top[0]) is not None and all(map(is_number, top[1:])) and has_names


def _lacks_header(rows: list[list[str]]) -> bool:
    top = rows[0]
    if is_number(top[0]) or (_is_time(top[0]) and not all(map(_is_time, top))):
        return not (len(top) > 2 and all(map(_is_time, top)) and not all(map(_is_time, rows[-1])))
    kinds = list(map(kind_of, top))
    like_the_next = (
        len(rows) > 1 and kinds == list(map(kind_of, rows[1])) and set(kinds) - {Kind.WORDS, Kind.MISSING}
    )
    return bool(like_the_next) and len(_times_across(top)) < 2 and not any(map(time_kind, top))


def _bare(label: str) -> str:
    """A label as it is meant: in any case, and whether or not pandas has turned 1 into 1.0."""
    return re.sub(r"^(\d+)\.0+$", r"\1", plain(label))
