"""The kernel that drives a run, or many in turn: bounded, resumable, and saying why it stopped.

Stopping draws no random number and changes no plan. So pauses, the output times and the event log
leave a run's history as it is.
"""

import math

import numpy as np

from abm._engine.chance.streams import U, start_stream
from abm._engine.state.block import BLOCK, start_lanes
from abm._engine.state.lists import UNBOUNDED, VACANT, set_cap
from abm._engine.state.output import collect_tallies, write_active, write_rows
from abm._engine.state.world import (
    ALERT,
    ARRIVED,
    FAULTY,
    FOR_HALVING,
    GOING,
    SHORT,
    TRIGGERED,
    WORK_PER_CALL,
    World,
    drop_bounds,
    plan_of,
)
from abm._jit import Integer, call, inline, kernel


@kernel
def advance(world: World, until: float) -> int:
    """Run to `until`, events at that very time included.

    If the output has room for more runs, each is started when the one before has ended.
    """
    clock, routines, times = world.clock, world.routines, world.output.times
    clock.work = 0
    stop = GOING
    while stop == GOING and clock.work < WORK_PER_CALL:
        if clock.has_fresh_chance or not clock.has_started:
            start_streams(world)
        if not clock.has_started:
            start_run(world)
            if clock.has_walks:
                call(routines.draw_walks, world, math.inf)
        if world.fault.formula:
            return FAULTY
        if _is_short(world):
            return SHORT
        if clock.is_settling:
            stop = call(routines.settle, world, clock.now)
            continue

        goal = min(until, clock.next_change)
        goal = min(goal, times[clock.row]) if clock.row < len(times) else goal
        stop = call(routines.leap if clock.is_leaping else routines.step, world, goal)
        if stop in (ALERT, TRIGGERED):
            if clock.is_followed:
                call(routines.tidy, world, clock.now)
            clock.is_settling, stop = stop == TRIGGERED, GOING
        elif stop == ARRIVED:
            clock.now = max(clock.now, goal)
            clock.is_settling = clock.next_change <= goal
            stop = GOING if clock.is_settling else _report(world, goal, until)
    return stop


@inline
def _is_short(world: World) -> bool:
    """Whether the next event might lack a slot, or room for its line in the log."""
    clock = world.clock
    is_short = clock.has_newcomers and world.lists.cells[VACANT].count <= 0
    return is_short or 0 < len(world.log) < clock.logged + max(clock.log_wanted, 1)


@inline
def start_streams(world: World) -> None:
    clock = world.clock
    run = U(clock.first_run + clock.run)
    start_lanes(world.ticks, world.keys, run)
    for index in range(FOR_HALVING):
        start_stream(world.streams[index], world.keys, run, U(BLOCK + index))
    drop_bounds(world)
    clock.has_fresh_chance, clock.hazard_left = False, math.nan


@inline
def reset_pace(world: World) -> None:
    """Forget how long plans and leaps have lasted, which steers the next ones."""
    status = world.status
    status.wasted = status.before_leap = 0.0
    status.events = status.slivers = 0
    status.expiry, status.length = math.inf, 1.0
    world.clock.is_leaping = False


@inline
def start_run(world: World) -> None:
    clock = world.clock
    collect_tallies(world.output, plan_of(world).channels)
    reset_pace(world)
    clock.now = clock.last_tick = 0.0
    clock.row = clock.phase = world.fault.formula = 0
    clock.is_watching = False
    clock.next_change = -math.inf if clock.has_timetable else math.inf
    clock.has_started, clock.is_settling = True, clock.has_timetable
    for cell in world.lists.cells:
        cell.count, cell.room = cell.initial, cell.room if clock.is_dealt else UNBOUNDED
        set_cap(cell, UNBOUNDED)
    for crowd in world.crowds:
        crowd.living = crowd.ceiling = crowd.initial
    if clock.is_followed:
        call(world.routines.enrol, world, 0.0)
        clock.work += len(world.lists.arena) // 4
    clock.work += BLOCK


@inline
def _report(world: World, reached: float, until: float) -> Integer:
    """Write the output time just reached, and any others before anything happens, as far as `until`."""
    clock, output, times = world.clock, world.output, world.output.times
    quiet, row = min(clock.quiet_until, clock.next_change), clock.row
    while row < len(times) and times[row] <= until and (times[row] <= reached or times[row] < quiet):
        row += 1
    write_rows(output, world.lists.cells, plan_of(world).channels, clock.run, clock.row, row)
    if len(output.conditional):
        write_active(output, world.timetable.items, clock.run, clock.row, row)
    clock.work += (row - clock.row) * len(output.tallies)
    clock.row = row
    if reached < until:
        return GOING
    if clock.run + 1 == len(output.values):
        return ARRIVED
    clock.run, clock.has_started = clock.run + 1, False
    return np.int64(GOING)
