"""Reading ticks under a plan: which channel each proposes, and which places in which lists."""

from typing import NamedTuple

import numpy as np

from abm._engine.plan import NO_CONTACT, Plan
from abm._engine.records import INDEX, Record, keep_apart
from abm._engine.ticks import BLOCK
from abm._jit import inline, part

FEW = 6  # channels; up to here, trying every one on vector instructions beats a search
FEW_EDGES = 80  # the same for sources, times forces of infection
WINDOW = 32  # ticks are read in multiples of this


@part
def decode(plan: Plan, cells: np.ndarray, ticks: Record) -> None:
    """Read some more ticks: about as many as the plan has lasted, so that few are read in vain."""
    keep_apart()
    status = plan.status[0]
    ticks.decoded = min(BLOCK, (ticks.next + 2 * WINDOW + status.events) // WINDOW * WINDOW)
    first, last = np.uint64(ticks.next // WINDOW * WINDOW), np.uint64(ticks.decoded)
    total = status.total
    if total == 0:
        return  # no tick will ever come

    if len(plan.channels) <= FEW:
        for index in range(len(plan.channels)):
            terms = _terms_of(plan.channels, index)
            for tick in range(first, last):
                if ticks.whom[tick] * total >= terms.edge:  # a later channel may yet claim it
                    _propose(ticks, tick, terms, total)
    else:
        for tick in range(first, last):
            found = _locate(plan.edges, plan.hints, ticks.whom[tick], total)
            _propose(ticks, tick, _terms_of(plan.channels, found), total)
    if not status.is_direct:
        _find_sources(plan, cells, ticks, first, last)


@part
def count_ticks(channels: np.ndarray, ticks: Record, last: int) -> None:
    """Credit each channel with its ticks from the next up to `last`. The inner loop would be slower at it."""
    keep_apart()
    if len(channels) > FEW:
        for tick in range(np.uint64(ticks.next), last):
            channels[ticks.channel[tick]].fired += 1
        return
    for index in range(len(channels)):
        count = INDEX(0)
        for tick in range(np.uint64(ticks.next), last):
            count = INDEX(count + INDEX(ticks.channel[tick] == INDEX(index)))
        channels[index].fired += count


class _Terms(NamedTuple):
    """A copy of what is read of a channel, which the compiler can keep in registers."""

    channel: int
    edge: float
    places_per_rate: float
    start: int
    source: int
    source_cell: int
    source_cap: float


@inline
def _terms_of(channels: np.ndarray, index: int) -> _Terms:
    it = channels[index]
    return _Terms(
        INDEX(index), it.edge, it.places_per_rate, it.start, it.source, it.source_cell, it.source_cap
    )


@inline
def _propose(ticks: Record, tick: int, terms: _Terms, total: float) -> None:
    place = (ticks.whom[tick] * total - terms.edge) * terms.places_per_rate
    ticks.channel[tick], ticks.place[tick] = terms.channel, place
    ticks.spot[tick] = terms.start + INDEX(np.int32(place))
    ticks.source[tick], ticks.source_cell[tick] = terms.source, terms.source_cell
    ticks.source_place[tick] = ticks.by_whom[tick] * terms.source_cap


@inline
def _find_sources(plan: Plan, cells: np.ndarray, ticks: Record, first: int, last: int) -> None:
    edges = plan.source_edges
    for tick in range(first, last):
        row = plan.channels[ticks.channel[tick]].row
        ticks.source[tick], ticks.row[tick] = 0, row
        ticks.source_place[tick] = ticks.by_whom[tick] * edges[np.uint64(len(plan.sources)), row]
    if edges.size <= FEW_EDGES:
        _count_edges_passed(edges, ticks, first, last)
    else:
        _bisect(edges, ticks, first, last)
    for tick in range(first, last):
        found, row = ticks.source[tick], ticks.row[tick]
        index = plan.sources[found].cell
        cell, low = cells[index], edges[found, row]
        place = (ticks.source_place[tick] - low) / (edges[found + INDEX(1), row] - low) * cell.cap
        ticks.source_cell[tick], ticks.source_place[tick] = index, place
        ticks.source_spot[tick] = cell.start + INDEX(np.int64(place))


@inline
def _count_edges_passed(edges: np.ndarray, ticks: Record, first: int, last: int) -> None:
    for row in range(NO_CONTACT + 1, edges.shape[1]):
        for edge in edges[1:-1, row]:
            for tick in range(first, last):
                ticks.source[tick] += INDEX(
                    (ticks.row[tick] == INDEX(row)) & (edge <= ticks.source_place[tick])
                )


@inline
def _bisect(edges: np.ndarray, ticks: Record, first: int, last: int) -> None:
    """A step for every tick in turn, so that no step waits for the one before it."""
    span = np.uint64(len(edges) - 1)
    while span > 1:
        half = span >> np.uint64(1)
        span -= half
        for tick in range(first, last):
            is_beyond = edges[ticks.source[tick] + half, ticks.row[tick]] <= ticks.source_place[tick]
            ticks.source[tick] += INDEX(half * np.uint64(is_beyond))


@inline
def _locate(edges: np.ndarray, hints: np.ndarray, uniform: float, total: float) -> int:
    """The stretch that holds `uniform * total`, looked for from where a uniform like it last fell."""
    point, hint = uniform * total, np.uint64(np.int64(uniform * len(hints)))
    found = np.uint64(hints[hint])
    if (point < edges[found]) | (point >= edges[found + np.uint64(1)]):
        while point < edges[found]:
            found -= np.uint64(1)
        while point >= edges[found + np.uint64(1)]:
            found += np.uint64(1)
        hints[hint] = found
    return INDEX(found)
