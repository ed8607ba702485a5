"""Where the agents are: each cell keeps a list of its own, and all lists share one array.

An agent is a number, its slot, which also finds its traits and its timer. Its state is the list
that it stands in. A run whose agents are not followed has the cells, but no lists.
"""

import math
from typing import Annotated

import numpy as np

from abm._jit import INDEX, Bundle, Integer, Record, inline, keep_apart, part, record

# Two cells stand before those of the groups and states.
ALWAYS = 0  # has a count of 1 for ever. Immigrants' origin, and the infector of an event that needs none
VACANT = 1  # the slots that newcomers can take
FIRST_CELL = 2

UNBOUNDED = np.int64(2**62)
SPARE_PLACES = 32  # for each cell, beside half a place for each slot

CELL = record(
    count=np.int64,
    limit=np.int64,  # the lesser of `cap` and the last count that leaves room for one more
    cap=np.int64,  # the bounds on the rates hold while the count is at most this,
    low=np.int64,  # and those of a leap or a formula while it is also at least this
    room=np.int64,  # of its list
    initial=np.int64,  # the count at the start of a run
    start=INDEX,  # of its list in the arena
    group=INDEX,
    crowd=INDEX,
    state=INDEX,
    grade=INDEX,  # its state and class of traits, whatever its group
    first_timer=INDEX,
    timers=INDEX,
    catches=bool,  # whether its members' traits count when they meet the infectious
    spreads=bool,  # and when they meet the susceptible
    grows=bool,  # whether its list is given spare room
)


class Lists(Bundle):
    cells: Annotated[np.ndarray, CELL]
    arena: Annotated[np.ndarray, INDEX]


def arena_length(slots: int, cell_count: int) -> int:
    return slots + slots // 2 + SPARE_PLACES * cell_count


def members(lists: Lists, cell: int) -> np.ndarray:
    start, count = int(lists.cells[cell].start), int(lists.cells[cell].count)
    return lists.arena[start : start + count]


@inline
def agent_at(arena: np.ndarray, cell: Record, place: int) -> int:
    return arena[cell.start + INDEX(place)]


@inline
def take(arena: np.ndarray, cell: Record, place: int) -> int:
    """Remove the agent at a place, and fill the hole with the last one."""
    agent = agent_at(arena, cell, place)
    cell.count -= 1
    arena[cell.start + INDEX(place)] = agent_at(arena, cell, cell.count)
    return agent


@inline
def put(arena: np.ndarray, cell: Record, agent: int) -> bool:
    """Add an agent. If this returns True, see to the cell's cap and room before adding another."""
    place = cell.count
    arena[cell.start + INDEX(place)] = agent
    cell.count = place + 1
    return place >= cell.limit


@inline
def move(arena: np.ndarray, old: Record, place: int, new: Record) -> bool:
    """`take` and then `put`, between two different cells.

    Everything is read before anything is written, so that no read has to wait for a write.
    """
    hole, last, end, limit = old.start + INDEX(place), old.count - 1, new.count, new.limit
    agent, filler, free = arena[hole], agent_at(arena, old, last), new.start + INDEX(end)
    old.count, new.count = last, end + 1
    arena[hole], arena[free] = filler, agent
    return end >= limit


@inline
def slack_for(count: int) -> int:
    """More slack wastes ticks, and less wastes plans. The two costs balance near the square root."""
    return 2 + int(2 * math.sqrt(count))


@inline
def set_cap(cell: Record, cap: int) -> None:
    cell.cap, cell.limit = cap, min(cap, cell.room - 1)


@part
def enrol_in_order(lists: Lists) -> None:
    """Deal out the slots to fill each cell's count. The vacant ones come last."""
    lay_out(lists)
    slot = 0
    for index in range(FIRST_CELL, len(lists.cells) + 1):
        cell = lists.cells[index if index < len(lists.cells) else VACANT]
        places = lists.arena[cell.start : cell.start + cell.count]
        for place in range(len(places)):
            places[place] = slot + place
        slot += len(places)


@part
def deal_again(lists: Lists, counts: np.ndarray) -> None:
    """Pass any agents from cell to cell until each has its count. The total must be the same."""
    keep_apart()
    cells, first_giver = lists.cells, VACANT
    for index in range(VACANT, len(cells)):
        taker = cells[index]
        while taker.count < counts[index]:
            while cells[first_giver].count <= counts[first_giver]:
                first_giver += 1
            giver = cells[first_giver]
            number = min(min(counts[index], taker.room) - taker.count, giver.count - counts[first_giver])
            giver.count -= number
            _copy(lists.arena, INDEX(giver.start + giver.count), INDEX(taker.start + taker.count), number)
            taker.count += number
            if taker.count == taker.room:
                make_room(lists)


@part
def lay_out(lists: Lists) -> None:
    """Set out the cells in the arena, without moving what it holds."""
    _share_out_room(lists)
    start: Integer = 0
    for cell in lists.cells:
        cell.start = start
        start += cell.room
    lists.arena[0] = 0  # ALWAYS holds no agent, but must name a slot that is safe to read


@part
def make_room(lists: Lists) -> None:
    """If a list has filled its part of the arena, slide them all along. No agent's place changes."""
    keep_apart()
    cells = lists.cells
    is_full = False
    for cell in cells:
        is_full |= cell.count >= cell.room
        cell.grows |= cell.count >= cell.room
    if not is_full:
        return
    _share_out_room(lists)
    start: Integer = 0
    for cell in cells:
        if start < cell.start:
            _copy(lists.arena, cell.start, INDEX(start), cell.count)
            cell.start = start
        start += cell.room
    for index in range(len(cells) - 1, -1, -1):
        cell = cells[index]
        start -= cell.room
        if start > cell.start:
            _copy(lists.arena, cell.start, INDEX(start), cell.count)
            cell.start = start


@part
def _share_out_room(lists: Lists) -> None:
    """The spare places go to the cells that can grow: half evenly, and half by their size."""
    keep_apart()
    spare: Integer = len(lists.arena) - len(lists.cells)
    growing = 1
    held: Integer = 1
    for cell in lists.cells:
        spare -= cell.count
        if cell.grows:
            growing += 1
            held += cell.count
    for cell in lists.cells:
        share = 0.0
        if cell.grows:
            share = (1 / growing + cell.count / held) / 2
        cell.room = cell.count + 1 + int(share * spare)
        set_cap(cell, cell.cap)


@part
def _copy(arena: np.ndarray, origin: int, target: int, length: int) -> None:
    """Copy a stretch, which may overlap its new place."""
    keep_apart()
    old, new = arena[origin : origin + length], arena[target : target + length]
    if target < origin:
        for place in range(len(old)):
            new[place] = old[place]
    else:
        for back in range(len(old)):
            last = np.uint64(len(old) - 1 - back)
            new[last] = old[last]
