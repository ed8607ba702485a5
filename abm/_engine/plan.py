"""The plan: an upper bound on every rate, under which the ticks are a Poisson process.

Each cell gets a cap a little above its count. A tick proposes a channel, a place below the cap of
the cell that it draws on and, for an infection, a place in an infectious cell. It takes effect if
those places are occupied. That is thinning, and exact for as long as the caps hold; the event that
breaks one ends the plan.
"""

import math
from typing import NamedTuple

import numpy as np

from abm._engine.lists import Lists, set_cap
from abm._engine.records import INDEX, UNBOUNDED, Record, prefetch, record
from abm._engine.ticks import BLOCK
from abm._jit import inline, part

NO_CONTACT = 0  # the row, and the source, of a channel that needs no infector
NOBODY, EVERYONE, FIRST_GROUP = 0, 1, 2  # crowds: what a force is divided by

FEW = 16  # up to this many edges, comparing with each on vector instructions beats halving
WINDOW = 32  # ticks are read in multiples of this

# One way for the members of one cell to move.
CHANNEL = record(
    origin=INDEX,
    target=INDEX,
    source=INDEX,  # the only source in its row, if it has only one
    source_cell=INDEX,
    fired=np.int64,  # since the last output
    places_per_rate=float,
    source_cap=float,
    rate=float,
    row=INDEX,  # which force of infection it feels
    kind=INDEX,
    entry=INDEX,  # the two tallies that it adds to
    tally=INDEX,
)
SOURCE = record(cell=INDEX, crowd=INDEX, own_row=np.int64)  # own_row: whose members are in that crowd
CROWD = record(living=np.int64, floor=np.int64, shrinks=bool)
STATUS = record(
    mean_gap=float,
    total=float,
    events=np.int64,  # under this plan
    wasted=np.int64,
    patience=np.int64,  # wasted ticks that cost as much as a new plan
    is_stale=bool,
    is_direct=bool,  # every row has one source
)


class Plan(NamedTuple):
    status: np.ndarray
    channels: np.ndarray
    edges: np.ndarray  # where each channel starts along the total rate; padded to a power of two
    sources: np.ndarray
    reach: np.ndarray  # [source, row]: weight times mixing
    source_edges: np.ndarray  # [source, row]: where each source starts along the force; padded too
    crowds: np.ndarray


@part
def replan(plan: Plan, cells: np.ndarray, bounds: np.ndarray) -> None:
    status = plan.status[0]
    # Slack on an empty or very fast cell can waste nearly every tick. Then go without, for one event.
    is_loose = status.events * 64 >= status.wasted
    for cell in cells:
        slack = _slack(cell.count) if cell.grows and is_loose else 0
        set_cap(cell, cell.count + slack if cell.watched else UNBOUNDED)
    for crowd in plan.crowds:
        crowd.floor = crowd.living - (_slack(crowd.living) if crowd.shrinks else 0)

    effort = _bound_forces(plan, cells, bounds)
    forces = plan.source_edges[len(plan.sources)]
    total = 0.0
    for index in range(len(plan.channels)):
        channel = plan.channels[index]
        origin = cells[channel.origin]
        rate = channel.rate
        if channel.row != NO_CONTACT:
            rate *= forces[channel.row] * bounds[origin.grade].catching
        channel.places_per_rate = 1 / rate if rate > 0 else 0.0
        channel.source_cap = cells[channel.source_cell].cap
        plan.edges[index] = total
        total += rate * origin.cap
        effort += total > plan.edges[index]
    status.total = total
    status.mean_gap = 1 / total if total > 0 else math.inf
    status.patience = 24 + effort
    status.events = status.wasted = 0
    status.is_stale = False


@inline
def _slack(count: int) -> int:
    """More slack wastes ticks, and less wastes plans. The two costs balance near the square root."""
    return 2 + int(2 * math.sqrt(count))


@inline
def _bound_forces(plan: Plan, cells: np.ndarray, bounds: np.ndarray) -> int:
    """Add up each row's force of infection, source by source. Returns the work done, in ticks."""
    rows = plan.reach.shape[1]
    effort = 0
    for index in range(len(plan.sources)):
        source = plan.sources[index]
        cell, floor = cells[source.cell], plan.crowds[source.crowd].floor
        strength = cell.cap * bounds[cell.grade].spreading
        before, after, reach = plan.source_edges[index], plan.source_edges[index + 1], plan.reach[index]
        on_others = strength / max(floor, 1)
        for row in range(rows):
            after[row] = before[row] + reach[row] * on_others
        if source.own_row >= 0:
            after[source.own_row] = before[source.own_row] + reach[source.own_row] * strength / max(
                floor - 1, 1
            )
        effort += rows // 32 if strength > 0 else 0
    return effort


@part
def decode(plan: Plan, lists: Lists, ticks: Record) -> None:
    """Read some more ticks under the plan: as many as it has lasted, so that few are read in vain."""
    status = plan.status[0]
    start = ticks.next // WINDOW * WINDOW
    ticks.decoded = min(BLOCK, (ticks.next + 2 * WINDOW + status.events) // WINDOW * WINDOW)
    first, last = np.uint64(start), np.uint64(ticks.decoded)

    _find_channels(plan.edges, len(plan.channels), status.total, ticks, first, last)
    for tick in range(np.uint64(ticks.next), last):
        channel = plan.channels[ticks.channel[tick]]
        place = (ticks.place[tick] - plan.edges[ticks.channel[tick]]) * channel.places_per_rate
        ticks.place[tick] = place
        ticks.source[tick] = channel.source
        ticks.source_place[tick] = ticks.by_whom[tick] * channel.source_cap
        prefetch(lists.arena, lists.cells[channel.origin].start + np.int64(place))
    if not status.is_direct:
        _find_sources(plan, lists.cells, ticks, first, last)


@inline
def _find_channels(edges: np.ndarray, count: int, total: float, ticks: Record, first: int, last: int) -> None:
    for tick in range(first, last):
        ticks.place[tick] = ticks.whom[tick] * total
        ticks.channel[tick] = 0
    if count <= FEW:
        for index in range(1, count):
            edge = edges[index]
            for tick in range(first, last):
                ticks.channel[tick] += INDEX(ticks.place[tick] >= edge)
        return
    step = INDEX(len(edges) // 2)
    while step:
        for tick in range(first, last):
            found = ticks.channel[tick]
            ticks.channel[tick] = found + step * INDEX(ticks.place[tick] >= edges[found + step])
        step = INDEX(step // 2)


@inline
def _find_sources(plan: Plan, cells: np.ndarray, ticks: Record, first: int, last: int) -> None:
    edges = plan.source_edges
    forces = edges[len(plan.sources)]
    for tick in range(first, last):
        ticks.source_place[tick] = ticks.by_whom[tick] * forces[plan.channels[ticks.channel[tick]].row]
        ticks.source[tick] = 0
    step = INDEX(len(edges) // 2)
    while step:
        for tick in range(first, last):
            found, row = ticks.source[tick], plan.channels[ticks.channel[tick]].row
            ticks.source[tick] = found + step * INDEX(ticks.source_place[tick] >= edges[found + step, row])
        step = INDEX(step // 2)
    for tick in range(first, last):
        found = min(ticks.source[tick], INDEX(len(plan.sources) - 1))
        row = plan.channels[ticks.channel[tick]].row
        low, high = edges[found, row], edges[found + 1, row]
        cap = cells[plan.sources[found].cell].cap
        ticks.source[tick] = found
        ticks.source_place[tick] = (ticks.source_place[tick] - low) / (high - low) * cap
