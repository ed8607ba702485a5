"""Carrying out one event, however it was chosen. A model pays only for the features that it uses."""

import math

import numpy as np

from abm._engine.chance.laws import draw
from abm._engine.features import CROWDS, FOLLOWED, LAYERS, OBSERVED, TIMERS, TRAITS, VARYING
from abm._engine.layers.rosters import follow_change
from abm._engine.state.lists import VACANT, agent_at, make_room, move
from abm._engine.state.plan import EVERYONE
from abm._engine.state.timers import refill, schedule
from abm._engine.state.traits import class_of, give_traits, raise_bounds
from abm._engine.state.world import FOR_AGENTS, GOING, MOVEMENT, World
from abm._jit import INDEX, Integer, Record, Routine, evaluate, inline

NO_SOURCE = np.int64(-1)


@inline
def carry_out(world: World, now: float, kind: int, origin: int, place: int, target: int, source: int) -> bool:
    """Move one agent. Returns whether a bound may have broken, or something has run out."""
    cells, arena = world.lists.cells, world.lists.arena
    old = cells[origin]
    agent = agent_at(arena, old, place) if FOLLOWED else INDEX(0)
    is_alert = False
    if TRAITS:
        if CROWDS and origin == VACANT:
            give_traits(world.traits, agent, cells[target].group, world.streams[FOR_AGENTS])
        if cells[target].catches | cells[target].spreads:
            target = INDEX(target + class_of(world.traits, cells[target], agent))
            if raise_bounds(world.traits, world.bounds[cells[target].grade], cells[target], agent):
                is_alert = world.status.is_stale = True
    new = cells[target]
    if TIMERS:
        seats = world.timers.seats
        if old.timers:
            seats[agent_at(arena, old, old.count - 1)].place = place  # who will fill the hole
        if kind != MOVEMENT and (old.timers or new.timers):
            due = set_timer(world, agent, new, now)
            is_alert |= due < world.clock.horizon and schedule(world.timers, agent, due)
        if new.timers:
            seats[agent].cell, seats[agent].place = target, new.count
    if LAYERS:
        nodes = world.layers.nodes
        nodes[agent_at(arena, old, old.count - 1)].place = place
        nodes[agent].cell, nodes[agent].place = target, new.count
        if follow_change(world.layers, agent, origin, target):
            is_alert = world.status.is_stale = True
    if FOLLOWED:
        is_alert |= move(arena, old, place, new)
    else:
        old.count -= 1
        new.count += 1
        is_alert |= new.count > new.cap
    if VARYING:
        is_alert |= old.count < old.low
    if CROWDS:
        crowds = world.crowds
        everyone, left, joined = crowds[EVERYONE], crowds[old.crowd], crowds[new.crowd]
        everyone.living += np.int64(origin == VACANT) - np.int64(target == VACANT)
        left.living -= 1
        joined.living += 1
        is_alert |= (everyone.living < everyone.floor) | (left.living < left.floor)
    if OBSERVED:
        is_alert |= _observe(world, now, kind, origin, target, agent, source)
    return is_alert


@inline
def set_timer(world: World, agent: int, cell: Record, now: float) -> float:
    """Replace an agent's timer by the first of its new state's, if any. Returns when that is due."""
    timers = world.timers
    seat = timers.seats[agent]
    due, timer = math.inf, cell.first_timer
    while timer < cell.first_timer + cell.timers:
        then = now + draw(world.durations, np.int64(timer), world.streams[FOR_AGENTS])
        if then < due:
            due, seat.timer = then, timer
        timer = INDEX(timer + 1)
    seat.due = due
    if len(timers.entered):
        timers.entered[agent] = now
    return due


@inline
def _observe(world: World, now: float, kind: int, origin: int, target: int, agent: int, source: int) -> bool:
    """Keep up the ids, the totals that conditions read, and the log. Returns whether the log is full."""
    clock, cells, ids = world.clock, world.lists.cells, world.ids
    if origin == VACANT and len(ids):
        ids[agent] = clock.next_id
        clock.next_id += 1
    if clock.is_watching:
        totals = world.timetable.totals
        totals[cells[origin].state] -= origin != VACANT
        totals[cells[target].state] += target != VACANT
        totals[-1] = world.crowds[EVERYONE].living
    if not len(world.log):
        return False
    event = world.log[clock.logged]
    event.time, event.kind, event.origin, event.target, event.layer = now, kind, origin, target, 0
    event.agent = ids[agent] if len(ids) else np.int64(agent)
    event.source = ids[source] if len(ids) and source != NO_SOURCE else source
    clock.logged += 1
    return clock.logged == len(world.log)


@inline
def is_triggered(world: World) -> bool:
    if not world.clock.is_watching:
        return False
    table = world.timetable
    return evaluate(table.watch[: table.progress.watched], table.totals, table.stack) != 0


@Routine
def tidy(world: World, _: float) -> Integer:
    """After an alert, see that the lists and the queue have room for another event."""
    make_room(world.lists)
    if TIMERS and world.timers.queue.entries >= world.timers.queue.most:
        refill(world.timers, world.lists, world.clock.horizon)
    return np.int64(GOING)
