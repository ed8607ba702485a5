"""A particle is a snapshot of a run's state. Any world of its model can take it up.

It has the cells' counts, the timers that are running, and a copy of some arrays. Agents are in those only
if traits or layers tell them apart. Otherwise any of the world's own will do.
"""

import math
from collections.abc import Sequence

import numpy as np

from abm._engine.state.layers import Layers
from abm._engine.state.lists import FIRST_CELL, Lists, agent_at
from abm._engine.state.world import World
from abm._engine.tables import Tables
from abm._jit import INDEX, Integer, address_of, call, copy_bytes, inline, keep_apart, part, record
from abm.scenario import Model

# So many pieces of memory, each `width` bytes long and `stride` after the one before.
REGION = record(address=np.int64, pieces=np.int64, width=np.int64, stride=np.int64)
RUNNING = record(due=float, timer=INDEX, packed=True)


def copies_agents(model: Model) -> bool:
    return bool(model.traits or model.layers)


def arrays_of(world: World, tables: Tables) -> tuple[list[np.ndarray], list[np.ndarray]]:
    """Those that change as a run goes, and those that are fixed once it has started.

    What can be worked out from these, as plans and the queue of timers can, is left to `resume`.
    """
    model = tables.model
    changing = [world.lists.cells] if copies_agents(model) else []
    fixed: list[np.ndarray] = []
    if tables.crowds_change:
        changing.append(world.crowds["living"])
    if model.traits:
        changing.append(world.bounds)
        (changing if tables.has_newcomers else fixed).extend([world.traits.values, world.traits.marks])
    if model.interventions:
        items = world.timetable.items
        changing += [items[name] for name in ("started", "moves_made", "is_active", "is_finished")]
        changing.append(world.timetable.totals)
    if model.walks:
        changing.append(world.walks.levels)
    if model.layers:
        layers = world.layers
        changing += [layers.lists.cells, layers.listed, layers.awaited, layers.reading.base]
        fixed += _drawn_for_each_run(layers)
    return changing, fixed


def _drawn_for_each_run(layers: Layers) -> list[np.ndarray]:
    """The graphs that differ between runs, and the weights that follow from those or from traits."""
    graphs = [graph for graph in layers.graphs if graph.terms["is_drawn"] and graph.terms["redraws"]]
    arrays = [array for graph in graphs for array in (graph.stretches, graph.mates)]
    for view in layers.views:
        if view.terms["has_traits"] or any(view.graph is graph for graph in graphs):
            arrays += [view.terms.base, view.running, view.strengths]
    return [*arrays, layers.rosters["top"]] if arrays else []


@inline
def resume(world: World, now: float, has_timers: bool) -> None:
    """Go on from a snapshot just restored."""
    clock = world.clock
    clock.now, clock.row, world.status.slivers = now, 1, 0
    if clock.has_timetable:  # as at the end of settling, which finds the plan and the next change
        progress = world.timetable.progress
        progress.time, progress.mover = clock.origin + now, len(world.timetable.items)
        clock.is_settling, clock.next_change, progress.has_changed = True, math.inf, False
    if has_timers:
        world.timers.queue.most = 0  # so that `tidy` makes the queue afresh
        call(world.routines.tidy, world, now)


def regions_of(arrays: Sequence[np.ndarray]) -> np.ndarray:
    """Each array is whole, or one field of a list of records."""
    rows = [
        (address_of(array), 1, array.nbytes, 0)
        if array.flags.c_contiguous
        else (address_of(array), len(array), array.itemsize, array.strides[0])
        for array in arrays
    ]
    return np.array(rows, REGION)


@inline
def save(regions: np.ndarray, snapshot: np.ndarray) -> Integer:
    """Like `restore`, it returns the address that follows them."""
    place = np.int64(snapshot.ctypes.data)
    for region in regions:
        address, width, stride = region.address, region.width, region.stride
        for piece in range(region.pieces):
            _copy(place, address + piece * stride, width)
            place += width
    return place


@inline
def restore(regions: np.ndarray, snapshot: np.ndarray) -> Integer:
    place = np.int64(snapshot.ctypes.data)
    for region in regions:
        address, width, stride = region.address, region.width, region.stride
        for piece in range(region.pieces):
            _copy(address + piece * stride, place, width)
            place += width
    return place


def agent_bytes(world: World, model: Model) -> int:
    """The most that `carry_agents` writes."""
    rosters = world.layers.lists.arena.nbytes if model.layers else 0
    return world.lists.arena.nbytes + rosters if copies_agents(model) else 0


@part
def carry_agents(world: World, place: int, is_saving: bool) -> None:
    """The lists' members, without the spare room between them. The cells must be in place."""
    keep_apart()
    lists = world.lists
    place = _carry_members(lists, place, is_saving)
    if world.clock.has_layers:
        _carry_members(world.layers.lists, place, is_saving)
        nodes = world.layers.nodes
        for index in range(FIRST_CELL, 0 if is_saving else len(lists.cells)):
            cell = lists.cells[index]
            members = lists.arena[cell.start : cell.start + cell.count]
            for member in range(len(members)):
                node = nodes[members[member]]
                node.cell, node.place = index, member


@inline
def _carry_members(lists: Lists, place: int, is_saving: bool) -> Integer:
    arena, width = np.int64(lists.arena.ctypes.data), lists.arena.itemsize
    for cell in lists.cells:
        if cell.count:
            members = arena + np.int64(cell.start) * width
            copy_bytes(place if is_saving else members, members if is_saving else place, cell.count * width)
            place += cell.count * width
    return place


@inline
def count_timers(lists: Lists) -> int:
    running = 0
    for cell in lists.cells[FIRST_CELL:]:
        running += cell.count if cell.timers else 0
    return running


@part
def save_timers(world: World, running: np.ndarray) -> None:
    """In the order of the lists. Those of agents in other states are never read."""
    keep_apart()
    arena, seats, saved = world.lists.arena, world.timers.seats, np.uint64(0)
    for cell in world.lists.cells[FIRST_CELL:]:
        for place in range(cell.count if cell.timers else 0):
            seat = seats[agent_at(arena, cell, place)]
            running[saved].due, running[saved].timer = seat.due, seat.timer
            saved += np.uint64(1)


@part
def restore_timers(world: World, running: np.ndarray) -> None:
    keep_apart()
    cells, arena, seats, restored = world.lists.cells, world.lists.arena, world.timers.seats, np.uint64(0)
    for index in range(FIRST_CELL, len(cells)):
        cell = cells[index]
        for place in range(cell.count if cell.timers else 0):
            seat = seats[agent_at(arena, cell, place)]
            seat.due, seat.timer = running[restored].due, running[restored].timer
            seat.cell, seat.place = index, place
            restored += np.uint64(1)


@inline
def _copy(target: int, origin: int, width: int) -> None:
    if width == 8:  # a count, which then needs no call
        copy_bytes(target, origin, 8)
    else:
        copy_bytes(target, origin, width)
