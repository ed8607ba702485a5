"""The inner loop, which turns ticks and timers into events. Every variant of it makes the same history."""

import math

import numpy as np

from abm._engine.chance.streams import uniform
from abm._engine.events import NO_SOURCE, carry_out, is_triggered
from abm._engine.features import CROWDS, FOLLOWED, LAYERS, OBSERVED, TIMERS, TRAITS, VARYING
from abm._engine.layers.contacts import judge_contact
from abm._engine.state import timers as queue
from abm._engine.state.block import AHEAD
from abm._engine.state.lists import agent_at
from abm._engine.state.output import count_entries
from abm._engine.state.plan import NO_CONTACT, UNAVOIDABLE, Plan
from abm._engine.state.traits import meet
from abm._engine.state.world import (
    ALERT,
    ARRIVED,
    FAULTY,
    FOR_AGENTS,
    FOR_THINNING,
    GOING,
    INFECTION,
    ON_LAYERS,
    TRANSITION,
    TRIGGERED,
    World,
    plan_of,
)
from abm._engine.ticks.decoding import count_ticks
from abm._engine.ticks.planning import is_broken
from abm._jit import INDEX, Integer, Record, Routine, call, inline, prefetch

LENIENCE = 1 + 1e-12  # so that three durations of 0.1 are over by 0.3
MOST_AT_ONCE = 4096  # timers, before the caller gets to count its work


@Routine
def take_ticks(world: World, until: float) -> int:
    """Go through the timers and one block of ticks, up to a time."""
    clock, ticks, status = world.clock, world.ticks, world.status
    if status.is_stale or ticks.next == ticks.decoded:
        if call(world.routines.read_ticks, world, until) == FAULTY or clock.is_leaping:
            return GOING
        if FOLLOWED:
            _look_ahead_from_start(world)
    plan, cells = plan_of(world), world.lists.cells
    tick, last = np.uint64(ticks.next), np.uint64(ticks.decoded)
    now, last_tick, mean_gap = clock.now, clock.last_tick, status.mean_gap
    timed, rejected, expires = 0, 0, VARYING and status.expiry <= until
    if VARYING:
        until = min(until, status.expiry)
    stop = GOING
    while tick < last:
        if TIMERS and timed == MOST_AT_ONCE:
            break
        then = last_tick + ticks.gap[tick] * mean_gap
        due = queue.earliest(world.timers) if TIMERS else math.inf
        if then > until and (not TIMERS or due > until * LENIENCE):
            clock.quiet_until, stop = min(then, due / (LENIENCE * LENIENCE)), ARRIVED
            if VARYING:
                clock.quiet_until = min(clock.quiet_until, status.expiry)
                if expires:
                    now, status.is_stale, stop = max(now, until), True, GOING
            break
        if TIMERS and due < then:
            _look_down_the_queue(world)
            seat = world.timers.seats[queue.pop(world.timers, due)]
            timed += 1
            if seat.due != due:
                continue  # it was cancelled
            now, kind, source, layer = due, INDEX(TRANSITION), NO_SOURCE, INDEX(0)
            origin, place, group = seat.cell, np.int64(seat.place), cells[seat.cell].group
            if VARYING and len(plan.exit_shares):
                status.asked = np.int64(seat.timer) * plan.exits.shape[1] + np.int64(group)
                if call(world.routines.weigh_exits, world, now) == FAULTY:
                    break
            state = _exit_state(plan.exits[seat.timer, group], world.streams[FOR_AGENTS])
            target = world.output.homes[group, state]
            count_entries(world.output, state, group, 1)
        else:
            if FOLLOWED:
                _look_ahead(world, tick)
            last_tick = then
            index, place = ticks.channel[tick], np.int64(ticks.place[tick])
            channel = plan.channels[index]
            if LAYERS and channel.kind == ON_LAYERS:
                waste, index, place, source = judge_contact(world.layers, plan, ticks, tick)
                channel = plan.channels[index]
                channel.fired += 1
            else:
                waste, source = _judge(world, plan, tick, channel, place)
            if VARYING and not waste and channel.certain < 1:
                waste = _thin(world, index, channel, then)
            tick += np.uint64(1)
            if waste:
                rejected += 1
                channel.fired -= 1  # every tick is counted afterwards
                status.wasted += waste
                if status.wasted < status.patience:
                    continue
                status.is_stale = True
                break
            now, kind, origin, target, layer = (
                then,
                channel.kind,
                channel.origin,
                channel.target,
                channel.layer,
            )
            if CROWDS:  # a newcomer takes a vacant slot, and the parent stays
                origin, place = channel.giver, min(place, cells[channel.giver].count - 1)

        is_alert = carry_out(world, now, kind, origin, place, target, source)
        if LAYERS and OBSERVED and len(world.log):
            world.log[clock.logged - 1].layer = layer
        if OBSERVED and is_triggered(world):
            stop = TRIGGERED
            break
        if is_alert:
            stop = ALERT
            break
    if stop >= TRIGGERED:
        status.is_stale |= is_broken(world)
    if clock.has_tallies:
        count_ticks(plan.channels, ticks, tick)
    status.events += np.int64(tick) - ticks.next - rejected + timed
    clock.work += timed
    ticks.next, clock.last_tick, clock.now = tick, last_tick, max(now, last_tick)
    return stop


@inline
def _judge(world: World, plan: Plan, tick: int, channel: Record, place: int) -> tuple[float, Integer]:
    """0 if a tick takes effect, or else how much it counts against the plan; and its source's slot."""
    ticks, cells, arena = world.ticks, world.lists.cells, world.lists.arena
    origin, cell = cells[channel.origin], cells[ticks.source_cell[tick]]
    point, crowding = ticks.source_place[tick], 1.0
    if CROWDS:  # the plan took the crowd to be as small as it might become
        source = plan.sources[ticks.source[tick]]
        crowd, is_own = world.crowds[source.crowd], source.own_row == channel.row
        crowding = max(crowd.living - is_own, 1) / max(crowd.floor - is_own, 1)
    # With traits the place stays the one that was fetched ahead, and its fraction does the thinning.
    source_place = np.int64(point if TRAITS else point * crowding)
    if (place >= origin.count) | (source_place >= cell.count):
        return 1.0, NO_SOURCE

    is_contact = channel.row != NO_CONTACT
    if CROWDS and is_contact & (ticks.source_cell[tick] == channel.origin) & (place == source_place):
        return UNAVOIDABLE, NO_SOURCE  # nobody meets themself
    if TRAITS and channel.kind == INFECTION:
        spreading = (point - source_place) * crowding * world.bounds[cell.grade].spreading
        catching = (ticks.place[tick] - place) * world.bounds[origin.grade].catching
        infector, exposed = agent_at(arena, cell, source_place), agent_at(arena, origin, place)
        if not meet(world.traits, infector, spreading, exposed, catching):
            return UNAVOIDABLE, NO_SOURCE
    elif TRAITS and CROWDS and (point - source_place) * crowding >= 1:  # an influence
        return UNAVOIDABLE, NO_SOURCE
    if FOLLOWED and OBSERVED and channel.has_source:
        return 0.0, np.int64(
            agent_at(arena, cell, source_place) if is_contact else agent_at(arena, origin, place)
        )
    return 0.0, NO_SOURCE


@inline
def _thin(world: World, index: int, channel: Record, now: float) -> float:
    """As `_judge`, for a rate that varies. A fault counts for so much that it ends the plan."""
    point = uniform(world.streams[FOR_THINNING])
    if point < channel.certain:
        return 0.0
    world.status.asked = index
    if call(world.routines.weigh_channel, world, now) == FAULTY:
        return math.inf
    return 0.0 if point < world.status.answer else 1.0


@inline
def _exit_state(shares: np.ndarray, stream: Record) -> int:
    """Where a timer leads."""
    state = INDEX(0)
    while shares[state] == 0:
        state = INDEX(state + 1)
    point = uniform(stream) if shares[state] < 1 else 0.0
    while shares[state] <= point:
        state = INDEX(state + 1)
    return state


@inline
def _look_ahead(world: World, tick: int) -> None:
    """Fetch a later tick's places; and, for a nearer one, what is kept about the agents in them."""
    _fetch_places(world, tick + np.uint64(AHEAD))
    _fetch_agents(world, tick + np.uint64(AHEAD // 2))


@inline
def _look_ahead_from_start(world: World) -> None:
    """Do for the first ticks that were just read what the loop does for the later ones."""
    ticks = world.ticks
    for tick in range(np.uint64(ticks.next), np.uint64(min(ticks.next + AHEAD, ticks.decoded))):
        _fetch_places(world, tick)
    if TRAITS or TIMERS:
        for tick in range(np.uint64(ticks.next), np.uint64(min(ticks.next + AHEAD // 2, ticks.decoded))):
            _fetch_agents(world, tick)


@inline
def _fetch_places(world: World, tick: int) -> None:
    prefetch(world.lists.arena, world.ticks.spot[tick])
    if TRAITS:
        prefetch(world.lists.arena, world.ticks.source_spot[tick])


@inline
def _fetch_agents(world: World, tick: int) -> None:
    ticks, arena = world.ticks, world.lists.arena
    if TIMERS:
        queue.fetch_seat(world.timers.seats, _guess(arena, ticks.spot[tick]))
    if LAYERS:
        prefetch(world.layers.nodes, _guess(arena, ticks.spot[tick]))
    if TRAITS:
        prefetch(world.traits.marks, _guess(arena, ticks.spot[tick]))
        prefetch(world.traits.marks, _guess(arena, ticks.source_spot[tick]))


@inline
def _guess(arena: np.ndarray, spot: int) -> int:
    return arena[min(spot, INDEX(len(arena) - 1))]


@inline
def _look_down_the_queue(world: World) -> None:
    """Fetch a later timer's seat; and, for a nearer one, its agent's place."""
    timers, lists = world.timers, world.lists
    queue.fetch_seat(timers.seats, queue.upcoming(timers, np.int64(AHEAD // 2)))
    seat = timers.seats[queue.upcoming(timers, np.int64(AHEAD // 4))]
    prefetch(lists.arena, lists.cells[seat.cell].start + seat.place)
