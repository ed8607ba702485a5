"""The kernel for continuous time: bounded, resumable, and saying why it stopped.

Stopping draws no random number and changes no plan. So pauses, the output times and the event log
leave a run's history as it is.
"""

from abm._engine.events import CROWDED, prefetch_agents, run_full, run_plain
from abm._engine.lists import Lists, enrol, make_room, send_back
from abm._engine.output import collect_tallies, write_rows
from abm._engine.plan import decode, replan
from abm._engine.ticks import BLOCK, draw_block, start_stream
from abm._engine.world import ARRIVED, GOING, World
from abm._jit import inline, kernel

WORK_PER_CALL = 2**21  # in ticks: a few hundredths of a second, so that Ctrl-C is heard


@kernel
def advance(world: World, until: float, reports_at_until: bool) -> int:
    """Carry out any orders; or else run to `until`, events at that very time included.

    If the output has room for more runs, each is started when the one before has ended.
    """
    clock, ticks, status, output = world.clock[0], world.ticks[0], world.plan.status[0], world.output
    lists, plan = world.lists, world.plan
    has_orders = clock.next_order < len(world.orders)
    clock.work = 0
    stop = GOING
    while stop == GOING and clock.work < WORK_PER_CALL:
        if not clock.has_started:
            _start_run(world)
        if not has_orders:
            _ready_ticks(world)
        goal = min(until, output.times[min(clock.row, len(output.times) - 1)])
        if clock.is_plain and not has_orders:
            stop = run_plain(clock, ticks, lists, plan, goal)
        else:
            before = status.events
            stop = run_full(world, goal)
            clock.work += status.events - before + 1

        if stop == ARRIVED:
            stop = _report(world, goal, until, reports_at_until)
        elif stop != GOING:
            for cell in lists.cells:
                status.is_stale |= cell.count > cell.cap
            make_room(lists)
            stop = GOING if stop == CROWDED else stop
        if has_orders and stop == GOING and clock.next_order == len(world.orders):
            stop = ARRIVED
    collect_tallies(output, plan.channels)
    return stop


@inline
def _start_run(world: World) -> None:
    clock, status = world.clock[0], world.plan.status[0]
    if clock.is_plain:
        send_back(world.lists)
    start_stream(world.ticks[0], clock.first_run + clock.run)
    clock.now = clock.last_tick = 0.0
    clock.row = status.events = status.wasted = 0
    clock.has_started = status.is_stale = True


@inline
def _ready_ticks(world: World) -> None:
    """See that the plan holds, and that some ticks have been read under it."""
    clock, ticks, status = world.clock[0], world.ticks[0], world.plan.status[0]
    if status.is_stale:
        replan(world.plan, world.lists.cells, world.traits.bounds)
        clock.work += status.patience
        # The next tick may be known to lie after now. Waits have no memory, so start from a fresh one.
        ticks.next = ticks.decoded = min(ticks.next + 1, BLOCK)
        clock.last_tick = clock.now
    if ticks.next == BLOCK:
        draw_block(ticks)
        clock.work += BLOCK
    if ticks.next == ticks.decoded:
        decode(world.plan, world.lists, ticks)
        if len(world.traits.values):
            prefetch_agents(ticks, world.lists, world.plan, world.traits.values)


@inline
def _report(world: World, goal: float, until: float, reports_at_until: bool) -> int:
    """Nothing more happens up to `goal`. Write its row if it has one, and say whether to go on."""
    clock, output = world.clock[0], world.output
    clock.now = max(clock.now, goal)
    if (
        clock.row < len(output.times)
        and output.times[clock.row] == goal
        and (goal < until or reports_at_until)
    ):
        write_rows(output, world.lists.cells, world.plan.channels, clock.run, clock.row, clock.row + 1)
        clock.row += 1
        clock.work += len(output.tallies)
    if goal < until:
        return GOING
    if clock.run + 1 < len(output.values):
        clock.run += 1
        clock.has_started = False
        return GOING
    return ARRIVED


@kernel
def enrol_in_order(lists: Lists) -> None:
    enrol(lists)
