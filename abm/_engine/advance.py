"""The kernel for continuous time: bounded, resumable, and saying why it stopped.

Stopping draws no random number and changes no plan. So pauses, the output times and the event log
leave a run's history as it is.
"""

import numpy as np

from abm._engine import events
from abm._engine.decoding import decode
from abm._engine.lists import VACANT, make_room, send_back
from abm._engine.output import collect_tallies, write_rows
from abm._engine.plan import is_broken, replan
from abm._engine.records import Record
from abm._engine.ticks import BLOCK, draw_block, start_stream
from abm._engine.world import ALERT, ARRIVED, CROWDS, GOING, PLAIN, SHORT, TIMERS, TRAITS, TRIGGERED, World
from abm._jit import inline, kernel

WORK_PER_CALL = 2**21  # in ticks: a few hundredths of a second, so that Ctrl-C is heard


@kernel
def advance(world: World, until: float, reports_at_until: bool) -> int:
    """Carry out any orders; or else run to `until`, events at that very time included.

    If the output has room for more runs, each is started when the one before has ended.
    """
    clock, ticks, status = world.clock[0], world.ticks[0], world.plan.status[0]
    lists, plan, output, times = world.lists, world.plan, world.output, world.output.times
    clock.work = 0
    stop = SHORT if _is_short(world) else GOING
    while stop == GOING and clock.work < WORK_PER_CALL:
        if not clock.has_started:
            if clock.deals_agents:
                send_back(lists)
            _start_run(clock, ticks, status)

        goal = min(until, times[clock.row]) if clock.row < len(times) else until
        if len(world.orders):
            stop = events.follow_orders(world)
        else:
            if status.is_stale:
                replan(plan, lists.cells, world.traits.bounds)
                _start_afresh(clock, ticks, status)
            if ticks.next == BLOCK:
                draw_block(ticks)
                clock.work += BLOCK
            if ticks.next == ticks.decoded:
                decode(plan, lists.cells, ticks)
                events.look_ahead_from_start(ticks, lists.arena, world.traits.marks, world.timers.seats)
            if clock.features == PLAIN:  # chosen here, since each level of calls is compiled over again
                stop = events.run_plain(world, goal)
            elif clock.features == CROWDS:
                stop = events.run_with_crowds(world, goal)
            elif clock.features == TRAITS:
                stop = events.run_with_traits(world, goal)
            elif clock.features == TIMERS:
                stop = events.run_with_timers(world, goal)
            else:
                stop = events.run_with_any(world, goal)

        if stop in (ALERT, TRIGGERED):
            status.is_stale |= is_broken(plan, lists.cells)
            make_room(lists)
            if stop == ALERT:
                stop = SHORT if _is_short(world) else GOING
        elif stop == ARRIVED and not len(world.orders):
            row = _first_unsettled_row(clock, ticks, status, times, until, reports_at_until)
            write_rows(output, lists.cells, plan.channels, clock.run, clock.row, row)
            clock.work += (row - clock.row) * len(output.tallies)
            clock.row, clock.now = row, max(clock.now, goal)
            if goal < until:
                stop = GOING
            elif clock.run + 1 < len(output.values):
                clock.run, clock.has_started, stop = clock.run + 1, False, GOING
    collect_tallies(output, plan.channels)
    return stop


@inline
def _is_short(world: World) -> bool:
    """Whether the next event might lack a slot, a supply, or room for its timer or its line in the log."""
    clock = world.clock[0]
    is_short = clock.has_newcomers and world.lists.cells[VACANT].count == 0
    is_short |= 0 < len(world.log) == clock.logged
    is_short |= 0 < len(world.timers.far) == world.timers.queue[0].entries
    for left in world.supplies.left:
        is_short |= left == 0
    return is_short


@inline
def _start_run(clock: Record, ticks: Record, status: Record) -> None:
    start_stream(ticks, clock.first_run + clock.run)
    clock.now = clock.last_tick = status.wasted = 0.0
    clock.row = status.events = 0
    clock.has_started = status.is_stale = True


@inline
def _start_afresh(clock: Record, ticks: Record, status: Record) -> None:
    """The next tick may be known to lie after now. Waits have no memory, so a new plan takes a new one."""
    ticks.next = ticks.decoded = min(ticks.next + 1, BLOCK)
    clock.last_tick = clock.now
    clock.work += int(status.patience)


@inline
def _first_unsettled_row(
    clock: Record, ticks: Record, status: Record, times: np.ndarray, until: float, reports_at_until: bool
) -> int:
    """Pass the output time just reached, and any others before the next tick, as far as `until`."""
    next_tick = clock.last_tick + ticks.gap[ticks.next] * status.mean_gap
    row = clock.row
    while row < len(times) and (times[row] < until or (times[row] == until and reports_at_until)):
        if row > clock.row and (clock.features & TIMERS or times[row] >= next_tick):
            break
        row += 1
    return row
