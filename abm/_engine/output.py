"""What a run reports: its counts at the output times and, if asked, each event."""

from typing import NamedTuple

import numpy as np

from abm._engine.lists import FIRST_CELL
from abm._engine.records import INDEX, record
from abm._jit import inline, part

EVENT = record(time=float, agent=np.int64, source=np.int64, origin=INDEX, target=INDEX, kind=INDEX)


class Output(NamedTuple):
    times: np.ndarray  # since the start
    values: np.ndarray  # [run, variable, time, group]
    tallies: np.ndarray  # [variable x group] since the last output time; then one for what is not counted
    states: int


@inline
def count_entry(output: Output, state: int, group: int) -> None:
    output.tallies[(output.states + state) * output.values.shape[3] + group] += 1


@inline
def collect_tallies(output: Output, channels: np.ndarray) -> None:
    for channel in channels:
        output.tallies[channel.entry] += channel.fired
        output.tallies[channel.tally] += channel.fired
        channel.fired = 0


@part
def write_rows(
    output: Output, cells: np.ndarray, channels: np.ndarray, run: int, first: int, last: int
) -> None:
    """Report the state as it stands at the output times from `first` up to `last`."""
    if first == last:
        return
    tallies, groups = output.tallies, output.values.shape[3]
    collect_tallies(output, channels)
    if first == 0:
        for index in range(len(tallies)):
            tallies[index] = 0
    for index in range(FIRST_CELL, len(cells)):
        cell = cells[index]
        tallies[np.uint64(cell.state * groups + cell.group)] += cell.count
    index = 0
    for variable in range(output.values.shape[1]):
        for group in range(groups):
            value = tallies[index]
            tallies[index] = 0
            index += 1
            for row in range(np.uint64(first), np.uint64(last)):
                output.values[np.uint64(run), variable, row, group] = value
                value *= variable < output.states
