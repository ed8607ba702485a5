"""Where the agents are: each cell keeps a list of its own, and all lists share one array.

An agent is a number, its slot, which also finds its traits and its timer. Its state is the list
that it stands in.
"""

from typing import NamedTuple

import numpy as np

from abm._engine.records import INDEX, UNBOUNDED, Integer, Record, keep_apart, on_own_lines, record
from abm._jit import inline, kernel, part

# Two cells stand before those of the groups and states.
ALWAYS = 0  # has a count of 1 for ever: the other party to an event that needs none
VACANT = 1  # the slots that newcomers can take
FIRST_CELL = 2

SPARE_PLACES = 32  # for each cell, beside half a place for each slot

CELL = record(
    start=INDEX,  # of its list in the arena
    count=INDEX,
    limit=INDEX,  # the lesser of `cap` and the last count that leaves room for one more
    cap=INDEX,  # the plan holds while the count is at most this
    room=INDEX,
    initial=INDEX,  # the count at the start of a run
    group=INDEX,
    crowd=INDEX,
    state=INDEX,
    grade=INDEX,  # its state and class of traits, whatever its group
    first_timer=INDEX,
    timers=INDEX,
    catches=bool,  # whether its members' traits count when they meet the infectious
    spreads=bool,  # and when they meet the susceptible
    grows=bool,  # whether the rules now in force can add to it
    watched=bool,  # whether any rate now in force depends on its count
)


class Lists(NamedTuple):
    cells: np.ndarray
    arena: np.ndarray


def new_lists(cells: np.ndarray, slots: int) -> Lists:
    cells = on_own_lines(cells)
    cells["cap"] = UNBOUNDED
    return Lists(cells, np.empty(arena_length(slots, len(cells)), INDEX))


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
    last = INDEX(cell.count - 1)
    arena[cell.start + INDEX(place)] = arena[cell.start + last]
    cell.count = last
    return agent


@inline
def put(arena: np.ndarray, cell: Record, agent: int) -> bool:
    """Add an agent. If this returns True, see to the cell's cap and room before adding another."""
    place = cell.count
    arena[cell.start + place] = agent
    cell.count = place + 1
    return place >= cell.limit


@inline
def move(arena: np.ndarray, old: Record, place: int, new: Record) -> bool:
    """`take` and then `put`, between two different cells.

    Everything is read before anything is written, so that no read has to wait for a write.
    """
    hole, last, end, limit = old.start + INDEX(place), INDEX(old.count - 1), new.count, new.limit
    agent, filler, free = arena[hole], arena[old.start + last], new.start + end
    old.count, new.count = last, end + 1
    arena[hole], arena[free] = filler, agent
    return end >= limit


@inline
def set_cap(cell: Record, cap: int) -> None:
    cell.cap = cap
    cell.limit = min(cell.cap, INDEX(cell.room - 1))


@part
def enrol(lists: Lists) -> None:
    """Deal out the slots in order, to give each cell its initial count. The vacant ones come last."""
    for cell in lists.cells:
        cell.count = cell.initial
    lay_out(lists)
    lists.arena[0] = 0  # ALWAYS holds no agent, but must name a slot that is safe to read
    slot = 0
    for index in range(FIRST_CELL, len(lists.cells) + 1):
        cell = lists.cells[index if index < len(lists.cells) else VACANT]
        places = lists.arena[cell.start : cell.start + cell.count]
        for place in range(len(places)):
            places[place] = slot + place
        slot += len(places)


@kernel
def enrol_in_order(lists: Lists) -> None:
    enrol(lists)


@part
def send_back(lists: Lists) -> None:
    """Restore the initial counts for another run, at a cost that follows the outbreak and not the population.

    Agents without traits are alike, so it does not matter which of them go where.
    """
    keep_apart()
    for cell in lists.cells:
        if cell.initial >= cell.room:
            enrol(lists)
            return
    donor = FIRST_CELL
    for cell in lists.cells:
        while cell.count < cell.initial:
            surplus = lists.cells[donor]
            moved = min(np.int64(cell.initial) - cell.count, np.int64(surplus.count) - surplus.initial)
            if moved > 0:
                surplus.count -= moved
                _copy(
                    lists.arena,
                    INDEX(surplus.start + surplus.count),
                    INDEX(cell.start + cell.count),
                    INDEX(moved),
                )
                cell.count += moved
            else:
                donor += 1


@part
def lay_out(lists: Lists) -> None:
    """Set out the cells in the arena, without moving what it holds."""
    _share_out_room(lists)
    start: Integer = 0
    for cell in lists.cells:
        cell.start = start
        start += np.int64(cell.room)


@part
def make_room(lists: Lists) -> None:
    """If a list has filled its part of the arena, slide them all along. No agent's place changes."""
    keep_apart()
    cells = lists.cells
    is_full = False
    for cell in cells:
        is_full |= cell.count >= cell.room
    if not is_full:
        return
    _share_out_room(lists)
    start: Integer = 0
    for cell in cells:
        if start < cell.start:
            _copy(lists.arena, cell.start, INDEX(start), cell.count)
            cell.start = start
        start += np.int64(cell.room)
    for index in range(len(cells) - 1, -1, -1):
        cell = cells[index]
        start -= np.int64(cell.room)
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
        spare -= np.int64(cell.count)
        if cell.grows or cell.count >= cell.room > 0:
            growing += 1
            held += np.int64(cell.count)
    for cell in lists.cells:
        share = 0.0
        if cell.grows or cell.count >= cell.room > 0:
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
