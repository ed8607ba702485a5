"""A particle is a snapshot of a run's state. Any world of its model can take it up.

It has the cells' counts, the timers that are running, and a copy of some arrays. It has the agents only if
traits or layers tell them apart. Otherwise any of the world's own will do, so a small outbreak in a large
population is cheap to keep.
"""

import math

import numpy as np

from abm._engine.filtering.renewing import wants_renewing
from abm._engine.filtering.swarm import Worker
from abm._engine.state.lists import FIRST_CELL, VACANT, Lists, agent_at, deal_again
from abm._engine.state.world import World
from abm._jit import Integer, call, copy_bytes, inline, keep_apart, part

OUT, IN = np.True_, np.False_  # of the world: which way things are carried


@inline
def store(worker: Worker, stop: int, particle: int) -> None:
    world, kept, side = worker.world, worker.swarm.snapshots, stop & np.uint64(1)
    if len(worker.fixed):
        kept.lineages[side, particle] = np.int64(particle) if stop == 0 else worker.task.founder
        if stop == 0:
            _carry_regions(worker.fixed, kept.founders[particle], OUT)
    rest = _carry_regions(worker.changing, kept.copies[side, particle], OUT)
    if kept.shape.has_agents:
        _carry_agents(world, rest, OUT)
    else:
        for index in range(len(world.lists.cells)):
            kept.counts[side, particle, index] = world.lists.cells[index].count
    if kept.shape.has_timers:
        _carry_timers(world, kept.running[side, particle], OUT)


@inline
def load(worker: Worker, stop: int, particle: int) -> None:
    """Make the world ready to go on from where that particle was stored."""
    world, kept, side = worker.world, worker.swarm.snapshots, stop & np.uint64(1)
    if len(worker.fixed) and worker.task.founder != kept.lineages[side, particle]:
        worker.task.founder = kept.lineages[side, particle]
        _carry_regions(worker.fixed, kept.founders[worker.task.founder], IN)
    rest = _carry_regions(worker.changing, kept.copies[side, particle], IN)
    if kept.shape.has_agents:
        _carry_agents(world, rest, IN)
    elif world.clock.is_followed:
        deal_again(world.lists, kept.counts[side, particle])
    else:
        for index in range(len(world.lists.cells)):
            world.lists.cells[index].count = kept.counts[side, particle, index]
    _set_clock(world, worker.swarm.times[stop])
    if kept.shape.has_timers:
        _carry_timers(world, kept.running[side, particle], IN)
        if wants_renewing(worker.swarm.parents, worker.task.particle, count_timers(world.lists)):
            call(worker.renew_timers, world, world.clock.now)
        world.timers.queue.most = 0  # so that `tidy` makes the queue afresh
        call(world.routines.tidy, world, world.clock.now)


@inline
def count_timers(lists: Lists) -> int:
    running = 0
    for cell in lists.cells[FIRST_CELL:]:
        running += cell.count if cell.timers else 0
    return running


@inline
def _set_clock(world: World, now: float) -> None:
    clock = world.clock
    clock.now, clock.row, world.status.slivers = now, len(world.output.times), 0
    if clock.has_timetable:  # as at the end of settling, which finds the plan and the next change
        progress = world.timetable.progress
        progress.time, progress.mover = clock.origin + now, len(world.timetable.items)
        clock.is_settling, clock.next_change, progress.has_changed = True, math.inf, False


@inline
def _carry_regions(regions: np.ndarray, snapshot: np.ndarray, is_out: bool) -> Integer:
    """Returns the address that follows them in the snapshot."""
    place = np.int64(snapshot.ctypes.data)
    for region in regions:
        address, width, stride = region.address, region.width, region.stride
        for piece in range(region.pieces):
            place = _carry(address + piece * stride, place, width, is_out)
    return place


@part
def _carry_agents(world: World, place: int, is_out: bool) -> None:
    """The cells must be in the world already. Where each agent stands follows from its list."""
    keep_apart()
    lists = world.lists
    place = _carry_members(lists, place, is_out)
    if world.clock.has_layers:
        _carry_members(world.layers.lists, place, is_out)
        for index in range(VACANT, 0 if is_out else len(lists.cells)):
            cell = lists.cells[index]
            members = lists.arena[cell.start : cell.start + cell.count]
            for member in range(len(members)):
                node = world.layers.nodes[members[member]]
                node.cell, node.place = index, member


@inline
def _carry_members(lists: Lists, place: int, is_out: bool) -> Integer:
    """Without the spare room between the lists."""
    arena, width = np.int64(lists.arena.ctypes.data), lists.arena.itemsize
    for cell in lists.cells:
        if cell.count:
            place = _carry(arena + np.int64(cell.start) * width, place, cell.count * width, is_out)
    return place


@part
def _carry_timers(world: World, running: np.ndarray, is_out: bool) -> None:
    """In the order of the lists. Those of agents in other states are never read."""
    keep_apart()
    cells, arena, carried = world.lists.cells, world.lists.arena, np.uint64(0)
    seats, entered = world.timers.seats, world.timers.entered
    for index in range(FIRST_CELL, len(cells)):
        cell = cells[index]
        for place in range(cell.count if cell.timers else 0):
            agent = agent_at(arena, cell, place)
            seat, kept = seats[agent], running[carried]
            if is_out:
                kept.entered, kept.due, kept.timer = entered[agent], seat.due, seat.timer
            else:
                entered[agent], seat.due, seat.timer = kept.entered, kept.due, kept.timer
                seat.cell, seat.place = index, place
            carried += np.uint64(1)


@inline
def _carry(address: int, place: int, width: int, is_out: bool) -> Integer:
    """Between an address in the world and a place in a snapshot. Returns the next place."""
    target, origin = (place, address) if is_out else (address, place)
    if width == 8:  # a count, which then needs no call
        copy_bytes(target, origin, 8)
    else:
        copy_bytes(target, origin, width)
    return place + width
