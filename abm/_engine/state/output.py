"""What a run reports: its counts at the output times and, if asked, each event."""

from typing import Annotated

import numpy as np

from abm._engine.state.lists import FIRST_CELL
from abm._jit import INDEX, Bundle, inline, part, record
from abm._results import BITS_PER_ROW

EVENT = record(
    time=float, agent=np.int64, source=np.int64, origin=INDEX, target=INDEX, kind=INDEX, layer=INDEX
)


class Output(Bundle):
    times: Annotated[np.ndarray, float]  # since the start
    values: Annotated[np.ndarray, np.int64, 4]  # [run, variable, time, group], of `recorded_shape`
    # [variable x group] since the last output time; then one for what is not counted
    tallies: Annotated[np.ndarray, np.int64]
    homes: Annotated[np.ndarray, INDEX, 2]  # [group, state]: the cell of its first class
    conditional: Annotated[np.ndarray, np.int64]  # the interventions that have a bit in the last rows


@inline
def count_entries(output: Output, state: int, group: int, number: int) -> None:
    groups, states = output.homes.shape
    output.tallies[np.uint64((states + state) * groups + group)] += number


@inline
def collect_tallies(output: Output, channels: np.ndarray) -> None:
    for channel in channels:
        output.tallies[channel.entry] += channel.fired
        output.tallies[channel.tally] += channel.fired
        channel.fired = 0


@inline
def collect_counts(output: Output, cells: np.ndarray) -> None:
    """Complete the row in `tallies`. Whoever reads it must clear it."""
    groups = len(output.homes)
    for index in range(FIRST_CELL, len(cells)):
        cell = cells[index]
        output.tallies[np.uint64(cell.state * groups + cell.group)] += cell.count


@part
def write_rows(
    output: Output, cells: np.ndarray, channels: np.ndarray, run: int, first: int, last: int
) -> None:
    """Report the state as it stands at the output times from `first` up to `last`."""
    if first == last:
        return
    tallies, (groups, states) = output.tallies, output.homes.shape
    collect_tallies(output, channels)
    if first == 0:
        for index in range(len(tallies)):
            tallies[index] = 0
    collect_counts(output, cells)
    index = 0
    for variable in range((len(tallies) - 1) // groups):
        for group in range(groups):
            value = tallies[index]
            tallies[index] = 0
            index += 1
            for row in range(np.uint64(first), np.uint64(last)):
                output.values[np.uint64(run), variable, row, group] = value
                value *= variable < states


@part
def write_active(output: Output, items: np.ndarray, run: int, first: int, last: int) -> None:
    """Report which conditional interventions are active, at the same output times."""
    conditional, values, word = output.conditional, output.values, np.int64(0)
    variable = (len(output.tallies) - 1) // values.shape[3]
    for index in range(len(conditional)):
        word |= np.int64(items[conditional[index]].is_active) << index % BITS_PER_ROW
        if (index + 1) % BITS_PER_ROW == 0 or index + 1 == len(conditional):
            for row in range(first, last):
                for group in range(values.shape[3]):
                    values[run, variable, row, group] = word
            variable, word = variable + 1, np.int64(0)
