"""The two inner loops, which turn ticks into events.

`run_plain` serves while an event is nothing but a move between two lists, and `run_full` does
everything. On the same ticks they make the same history.
"""

import math

import numpy as np

from abm._engine import timers as queue
from abm._engine.lists import VACANT, Lists, agent_at, put, take
from abm._engine.output import count_entry
from abm._engine.plan import EVERYONE, FIRST_GROUP, Plan
from abm._engine.records import INDEX, Record, prefetch
from abm._engine.supplies import FIRST_TIMER, UNIFORM, Supplies, draw
from abm._engine.traits import Traits, catching, class_of, raise_bounds
from abm._engine.watch import is_met
from abm._engine.world import (
    ARRIVED,
    BIRTH,
    GOING,
    IMMIGRATION,
    INFECTION,
    MOVEMENT,
    SHORT,
    TRANSITION,
    TRIGGERED,
    World,
)
from abm._jit import inline, part

CROWDED = -1  # a list has passed its limit; `advance` sees to it, and Python never hears
MOST_AT_ONCE = 4096


@part
def run_plain(clock: Record, ticks: Record, lists: Lists, plan: Plan, until: float) -> int:
    """Go through the ticks that have been read, up to a time."""
    cells, arena, status = lists.cells, lists.arena, plan.status[0]
    time, mean_gap, is_direct = clock.last_tick, status.mean_gap, status.is_direct
    wasted, patience = status.wasted, status.patience
    tick, last = np.uint64(ticks.next), np.uint64(ticks.decoded)
    stop = GOING
    while tick < last:
        then = time + ticks.gap[tick] * mean_gap
        if then > until:
            stop = ARRIVED
            break
        time = then
        channel = plan.channels[ticks.channel[tick]]
        origin, place = cells[channel.origin], np.int64(ticks.place[tick])
        source = cells[channel.source_cell if is_direct else plan.sources[ticks.source[tick]].cell]
        is_occupied = (place < origin.count) & (ticks.source_place[tick] < source.count)
        tick += np.uint64(1)
        if is_occupied:
            channel.fired += 1
            if put(arena, cells[channel.target], take(arena, origin, place)):
                stop = CROWDED
                break
        else:
            wasted += 1
            if wasted >= patience:
                status.is_stale = True
                break
    status.events += np.int64(tick) - ticks.next - (wasted - status.wasted)
    status.wasted, ticks.next, clock.last_tick = wasted, tick, time
    clock.now = max(clock.now, time)
    return stop


@inline
def run_full(world: World, until: float) -> int:
    """Go through an intervention's orders, or else the timers and the ticks that have been read."""
    clock, ticks, status = world.clock[0], world.ticks[0], world.plan.status[0]
    cells, timers = world.lists.cells, world.timers
    has_orders = clock.next_order < len(world.orders)
    for _ in range(MOST_AT_ONCE):
        kind, infector = TRANSITION, -1
        is_short = False
        if has_orders:
            if clock.next_order == len(world.orders):
                break
            order = world.orders[clock.next_order]
            clock.next_order += 1
            origin, place, target = order.origin, order.place, order.target
            count_entry(world.output, cells[target].state, cells[target].group)
        else:
            if ticks.next == ticks.decoded or status.is_stale:
                break
            tick = np.uint64(ticks.next)
            then = clock.last_tick + ticks.gap[tick] * status.mean_gap
            due = queue.earliest(timers)
            if min(then, due) > until:
                return ARRIVED
            if due < then:
                seat = timers.seats[queue.pop(timers, due)]
                if seat.due != due:
                    continue  # cancelled
                clock.now = due
                origin, place = seat.cell, seat.place
                group = cells[origin].group
                state, is_short = _exit_state(world.exits[seat.timer, group], world.supplies)
                target = world.homes[group, state]
                count_entry(world.output, state, group)
            else:
                clock.now = clock.last_tick = then
                ticks.next += 1
                channel = world.plan.channels[ticks.channel[tick]]
                is_kept, infector = _judge(clock, ticks, tick, channel, world.lists, world.plan, world.traits)
                if not is_kept:
                    status.wasted += 1
                    status.is_stale = status.wasted >= status.patience
                    continue
                channel.fired += 1
                kind = np.int64(channel.kind)
                origin, place, target = channel.origin, INDEX(ticks.place[tick]), channel.target

        status.events += 1
        is_crowded, ran_out = _carry_out(world, kind, origin, place, target, infector)
        if len(world.watch.program) and is_met(world.watch):
            return TRIGGERED
        if is_short or ran_out:
            return SHORT
        if is_crowded:
            return CROWDED
    return GOING


@inline
def _judge(
    clock: Record, ticks: Record, tick: int, channel: Record, lists: Lists, plan: Plan, traits: Traits
) -> tuple[bool, int]:
    """Whether a tick takes effect, and the infector's slot, or -1."""
    origin, place = lists.cells[channel.origin], ticks.place[tick]
    source, source_place = plan.sources[ticks.source[tick]], ticks.source_place[tick]
    cell = lists.cells[source.cell]
    if not (place < origin.count) & (source_place < cell.count):
        return False, -1
    if channel.kind != INFECTION:
        return True, -1
    if source.cell == channel.origin and INDEX(place) == INDEX(source_place):
        return False, -1  # nobody meets themself

    infector = agent_at(lists.arena, cell, source_place)
    is_kept, chance, uniform = True, 1.0, source_place - INDEX(source_place)
    if clock.crowds_change:
        crowd, is_own = plan.crowds[source.crowd], source.own_row == channel.row
        uniform *= max(crowd.living - is_own, 1)
        chance *= max(crowd.floor - is_own, 1)
    if len(traits.values):
        uniform *= traits.bounds[cell.grade].spreading
        chance *= traits.values[infector].sociability
        exposed = traits.values[agent_at(lists.arena, origin, place)]
        is_kept = (place - INDEX(place)) * traits.bounds[origin.grade].catching < catching(exposed)
    return is_kept & (uniform < chance), np.int64(infector)


@inline
def _exit_state(shares: np.ndarray, supplies: Supplies) -> tuple[int, bool]:
    """Where a timer leads, and whether that used the last uniform."""
    state = 0
    while shares[state] == 0:
        state += 1
    if shares[state] == 1:
        return state, False
    uniform, was_last = draw(supplies, UNIFORM)
    while shares[state] <= uniform:
        state += 1
    return state, was_last


@inline
def _carry_out(
    world: World, kind: int, origin: int, place: int, target: int, infector: int
) -> tuple[bool, bool]:
    """Move one agent. Returns whether its new list is past its limit, and whether anything ran out."""
    clock, status = world.clock[0], world.plan.status[0]
    cells, arena, traits, seats = world.lists.cells, world.lists.arena, world.traits, world.timers.seats
    is_newcomer = kind in (BIRTH, IMMIGRATION)
    if is_newcomer:
        origin, place = INDEX(VACANT), INDEX(cells[VACANT].count - 1)
    old = cells[origin]
    agent = take(arena, old, place)
    if old.timers:
        seats[agent_at(arena, old, place)].place = place

    is_short = False
    if is_newcomer:
        is_short = _welcome(world, agent, cells[target].group)
    if len(traits.values):
        target = INDEX(target + class_of(traits, cells[target], agent))
        status.is_stale |= raise_bounds(traits, cells[target], agent)
    new = cells[target]
    if kind != MOVEMENT and (old.timers or new.timers):
        is_short |= _set_timer(world.timers, world.supplies, agent, new, clock.now)
    if new.timers:
        seats[agent].cell, seats[agent].place = target, new.count
    is_crowded = put(arena, new, agent)
    status.is_stale |= new.count > new.cap

    if kind >= BIRTH:
        status.is_stale |= _count_in(world.plan.crowds, origin, old, -1)
        _count_in(world.plan.crowds, target, new, 1)
    if len(world.watch.program):
        totals = world.watch.totals
        totals[old.state] -= origin != VACANT
        totals[new.state] += target != VACANT
        totals[-1] = world.plan.crowds[EVERYONE].living
    if len(world.log):
        event = world.log[clock.logged]
        event.time, event.kind, event.origin, event.target = clock.now, kind, origin, target
        event.agent = world.ids[agent] if len(world.ids) else np.int64(agent)
        event.source = world.ids[infector] if len(world.ids) and infector >= 0 else infector
        clock.logged += 1
        is_short |= clock.logged == len(world.log)
    return is_crowded, is_short


@inline
def _welcome(world: World, agent: int, group: int) -> bool:
    """Give a newcomer an id and traits. Returns whether slots or traits ran out."""
    clock = world.clock[0]
    world.ids[agent] = clock.next_id
    clock.next_id += 1
    was_last = False
    if len(world.traits.values):
        trait, shelf = world.traits.values[agent], world.supplies.first_newcomers + group
        trait.susceptibility, _ = draw(world.supplies, shelf)
        trait.sociability, was_last = draw(world.supplies, shelf)
    return was_last or world.lists.cells[VACANT].count == 0


@inline
def _set_timer(timers: queue.Timers, supplies: Supplies, agent: int, cell: Record, now: float) -> bool:
    """Replace an agent's timer by the first of its new state's, if any. Returns whether anything ran out."""
    seat = timers.seats[agent]
    is_short = False
    due = math.inf
    for timer in range(cell.first_timer, cell.first_timer + cell.timers):
        duration, was_last = draw(supplies, FIRST_TIMER + np.int64(timer))
        is_short |= was_last
        if now + duration < due:
            due, seat.timer = now + duration, timer
    seat.due = due
    if due < math.inf:
        is_short |= queue.schedule(timers, agent, due)
    return is_short


@inline
def _count_in(crowds: np.ndarray, index: int, cell: Record, change: int) -> bool:
    """Count an agent into or out of the living. Returns whether a crowd fell below the plan's floor."""
    if index == VACANT:
        return False
    everyone, group = crowds[EVERYONE], crowds[FIRST_GROUP + cell.group]
    everyone.living += change
    group.living += change
    return (everyone.living < everyone.floor and everyone.shrinks) or group.living < group.floor


@part
def prefetch_agents(ticks: Record, lists: Lists, plan: Plan, by_slot: np.ndarray) -> None:
    """Ask ahead for what is kept about the agents that the ticks just read are likely to meet."""
    for tick in range(np.uint64(ticks.next), np.uint64(ticks.decoded)):
        origin = lists.cells[plan.channels[ticks.channel[tick]].origin]
        source = lists.cells[plan.sources[ticks.source[tick]].cell]
        if (ticks.place[tick] < origin.count) & (ticks.source_place[tick] < source.count):
            prefetch(by_slot, agent_at(lists.arena, origin, ticks.place[tick]))
            prefetch(by_slot, agent_at(lists.arena, source, ticks.source_place[tick]))
