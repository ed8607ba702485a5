"""Reading ticks under a plan: which channel each proposes, and which places in which lists."""

import numpy as np

from abm._engine.plan import Plan
from abm._engine.records import INDEX, Record, keep_apart
from abm._engine.ticks import BLOCK
from abm._jit import inline, part

FEW = 12  # channels; up to here, comparing with every edge on vector instructions beats a search
WINDOW = 32  # ticks are read in multiples of this


@part
def decode(plan: Plan, cells: np.ndarray, ticks: Record) -> None:
    """Read some more ticks: about as many as the plan has lasted, so that few are read in vain."""
    keep_apart()
    status = plan.status[0]
    ticks.decoded = min(BLOCK, (ticks.next + 2 * WINDOW + status.events) // WINDOW * WINDOW)
    first, last, total = np.uint64(ticks.next), np.uint64(ticks.decoded), status.total
    if total == 0:
        return  # no tick will ever come

    if len(plan.channels) <= FEW:
        _compare_with_edges(plan.edges, total, ticks, np.uint64(ticks.next // WINDOW * WINDOW), last)
    else:
        for tick in range(first, last):
            ticks.channel[tick] = _locate(plan.edges, plan.hints, ticks.whom[tick], total)
    for tick in range(first, last):
        channel = plan.channels[ticks.channel[tick]]
        place = (ticks.whom[tick] * total - channel.edge) * channel.places_per_rate
        ticks.place[tick], ticks.spot[tick] = place, channel.start + INDEX(np.int64(place))
        ticks.source[tick], ticks.source_cell[tick] = channel.source, channel.source_cell
        ticks.source_place[tick] = ticks.by_whom[tick] * channel.source_cap
    if not status.is_direct:
        _find_sources(plan, cells, ticks, first, last)


@inline
def _compare_with_edges(edges: np.ndarray, total: float, ticks: Record, first: int, last: int) -> None:
    for tick in range(first, last):
        ticks.channel[tick] = ticks.whom[tick] * total >= edges[1]
    for index in range(2, len(edges) - 1):
        edge = edges[index]
        for tick in range(first, last):
            ticks.channel[tick] += INDEX(ticks.whom[tick] * total >= edge)


@inline
def _find_sources(plan: Plan, cells: np.ndarray, ticks: Record, first: int, last: int) -> None:
    for tick in range(first, last):
        row = plan.channels[ticks.channel[tick]].row
        edges = plan.source_edges[:, row]
        force = edges[np.uint64(len(plan.sources))]
        found = _locate(edges, plan.source_hints[row], ticks.by_whom[tick], force)
        index = plan.sources[found].cell
        cell, low = cells[index], edges[found]
        place = (ticks.by_whom[tick] * force - low) / (edges[found + INDEX(1)] - low) * cell.cap
        ticks.source[tick], ticks.source_cell[tick], ticks.source_place[tick] = found, index, place
        ticks.source_spot[tick] = cell.start + INDEX(np.int64(place))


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
