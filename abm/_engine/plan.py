"""The plan: an upper bound on every rate, under which the ticks are a Poisson process.

Each cell gets a cap a little above its count. A tick proposes a channel, a place below the cap of
the cell that it draws on and, for an infection, a place in an infectious cell. It takes effect if
those places are occupied. That is thinning, and exact for as long as the caps hold; the event that
breaks one ends the plan.
"""

import math
from typing import NamedTuple

import numpy as np

from abm._engine.lists import set_cap
from abm._engine.records import INDEX, UNBOUNDED, keep_apart, record
from abm._jit import inline, part

NO_CONTACT = 0  # the row, and the source, of a channel that needs no infector
# Crowds are what a force is divided by. That of the vacant slots only warns when they are used up.
NOBODY, VACANCIES, EVERYONE, FIRST_GROUP = range(4)
LEAST_RATE = 1e-280  # a rate below this would never be felt, and dividing by it could overflow

# One way for the members of one cell to move.
CHANNEL = record(
    origin=INDEX,
    giver=INDEX,  # the cell that loses a member: the origin, or VACANT
    target=INDEX,
    kind=INDEX,
    row=INDEX,  # which force of infection it feels
    source=INDEX,  # the only source in its row, if it has only one
    source_cell=INDEX,
    entry=INDEX,  # the two tallies that it adds to
    tally=INDEX,
    start=INDEX,  # of the origin's list, when the plan was made
    rate=float,
    fired=np.int64,  # since the last output
    edge=float,
    places_per_rate=float,
    source_cap=float,
)
SOURCE = record(cell=INDEX, crowd=INDEX, own_row=np.int64)  # own_row: whose members are in that crowd
CROWD = record(living=np.int64, floor=np.int64, shrinks=bool)
STATUS = record(
    mean_gap=float,
    total=float,
    events=np.int64,  # under this plan
    wasted=float,
    patience=float,  # wasted ticks that cost as much as a new plan
    is_stale=bool,
    is_direct=bool,  # every row has one source
)


class Plan(NamedTuple):
    status: np.ndarray
    channels: np.ndarray
    edges: np.ndarray  # where each channel starts along the total rate; then the total
    hints: np.ndarray  # for finding a point among the edges; none if those are few
    sources: np.ndarray
    reach: np.ndarray  # [source, row]: weight times mixing
    source_edges: np.ndarray  # [source, row]: where each source starts along the force; then the force
    crowds: np.ndarray


@part
def replan(plan: Plan, cells: np.ndarray, bounds: np.ndarray) -> None:
    keep_apart()
    status = plan.status[0]
    # Slack on an empty or very fast cell can waste nearly every tick. Then go without, for one event.
    is_loose = status.events * 64 >= status.wasted
    for cell in cells:
        slack = _slack(np.int64(cell.count)) if cell.grows and is_loose else 0
        set_cap(cell, INDEX(cell.count + slack) if cell.watched else UNBOUNDED)
    for crowd in plan.crowds[EVERYONE:]:
        crowd.floor = crowd.living - (_slack(crowd.living) if crowd.shrinks else 0)

    effort = _bound_forces(plan, cells, bounds)
    forces = plan.source_edges[len(plan.sources)]
    total = 0.0
    for index in range(len(plan.channels)):
        channel = plan.channels[index]
        origin = cells[channel.origin]
        rate = channel.rate
        if channel.row != NO_CONTACT:
            force = forces[channel.row]
            rate *= force * bounds[origin.grade].catching if force > LEAST_RATE else 0.0
        rate = rate if rate > LEAST_RATE else 0.0
        channel.places_per_rate = 1 / max(rate, LEAST_RATE)
        channel.start, channel.source_cap = origin.start, cells[channel.source_cell].cap
        channel.edge = plan.edges[index] = total
        total += rate * origin.cap
        effort += total > channel.edge
    status.total = plan.edges[len(plan.channels)] = total
    status.mean_gap = 1 / total if total > 0 else math.inf
    if total > 0 and 0 < len(plan.hints) <= 8 * status.events:  # plans last long enough to repay it
        _renew_hints(plan.hints, plan.edges, total)
    status.patience = 24 + 3 * effort
    status.events = status.wasted = 0
    status.is_stale = False


@inline
def _slack(count: int) -> int:
    """More slack wastes ticks, and less wastes plans. The two costs balance near the square root."""
    return 2 + int(2 * math.sqrt(count))


@inline
def _renew_hints(hints: np.ndarray, edges: np.ndarray, total: float) -> None:
    """Point each at the stretch that holds its middle. A wrong one costs time, and changes nothing."""
    start = np.uint64(0)
    for stretch in range(len(edges) - 1):
        share = edges[stretch + 1] / total
        end = np.uint64(np.int64(share * len(hints) + 0.5) if share < 1 else len(hints))
        for hint in range(start, end):
            hints[hint] = stretch
        start = end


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
def is_broken(plan: Plan, cells: np.ndarray) -> bool:
    broken = False
    for cell in cells:
        broken |= cell.count > cell.cap
    for crowd in plan.crowds[EVERYONE:]:
        broken |= crowd.living < crowd.floor
    return broken
