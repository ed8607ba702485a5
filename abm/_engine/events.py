"""The inner loop, which turns ticks, timers and an intervention's orders into events.

It is written once, with a switch for each feature, and compiled with the switches fixed in the
commonest ways. So a model pays only for what it uses, and every loop makes the same history.
"""

import math

import numpy as np

from abm._engine import timers as queue
from abm._engine.decoding import count_ticks
from abm._engine.lists import VACANT, Lists, agent_at, move, set_cap
from abm._engine.output import count_entry
from abm._engine.plan import EVERYONE, Plan
from abm._engine.records import INDEX, UNBOUNDED, Integer, Record, keep_apart, prefetch
from abm._engine.supplies import FIRST_TIMER, UNIFORM, Supplies, draw
from abm._engine.ticks import AHEAD
from abm._engine.traits import Traits, class_of, meet, raise_bounds, set_marks
from abm._engine.watch import is_met
from abm._engine.world import (
    ALERT,
    ARRIVED,
    CROWDS,
    GOING,
    INFECTION,
    MOVEMENT,
    OBSERVED,
    PLAIN,
    TIMERS,
    TRAITS,
    TRANSITION,
    TRIGGERED,
    World,
)
from abm._jit import inline, part

LENIENCE = 1 + 1e-12  # so that three durations of 0.1 are over by 0.3
MOST_AT_ONCE = 4096  # timers, before the caller gets to count its work


@part
def run_plain(world: World, until: float) -> int:
    keep_apart()
    return _run(world, until, PLAIN)


@part
def run_with_crowds(world: World, until: float) -> int:
    keep_apart()
    return _run(world, until, CROWDS)


@part
def run_with_traits(world: World, until: float) -> int:
    keep_apart()
    return _run(world, until, TRAITS)


@part
def run_with_timers(world: World, until: float) -> int:
    keep_apart()
    return _run(world, until, TIMERS)


@part
def run_with_any(world: World, until: float) -> int:
    keep_apart()
    return _run(world, until, world.clock[0].features)


@inline
def _run(world: World, until: float, features: Integer) -> int:
    """Go through the timers and the ticks that have been read, up to a time."""
    clock, ticks, status = world.clock[0], world.ticks[0], world.plan.status[0]
    cells, arena, timers = world.lists.cells, world.lists.arena, world.timers
    tick, last = np.uint64(ticks.next), np.uint64(ticks.decoded)
    now, last_tick, mean_gap = clock.now, clock.last_tick, status.mean_gap
    timed, rejected = 0, 0
    stop = GOING
    while tick < last:
        if features & TIMERS and timed == MOST_AT_ONCE:
            break
        then = last_tick + ticks.gap[tick] * mean_gap
        due = queue.earliest(timers) if features & TIMERS else math.inf
        kind, infector, is_alert = INDEX(TRANSITION), INDEX(0), False
        if then > until and (not features & TIMERS or due > until * LENIENCE):
            stop = ARRIVED
            break
        if features & TIMERS and due < then:
            _look_down_the_queue(timers, world.lists)
            seat = timers.seats[queue.pop(timers, due)]
            timed += 1
            if seat.due != due:
                continue  # it was cancelled
            now = due
            origin, place, group = seat.cell, seat.place, cells[seat.cell].group
            state, is_alert = _exit_state(world.exits[seat.timer, group], world.supplies)
            target = world.homes[group, state]
            count_entry(world.output, state, group)
        else:
            _look_ahead(ticks, tick, arena, world.traits.marks, timers.seats, features)
            last_tick = then
            channel = world.plan.channels[ticks.channel[tick]]
            waste, infector = _judge(ticks, tick, channel, world.lists, world.plan, world.traits, features)
            tick += np.uint64(1)
            if waste:
                rejected += 1
                channel.fired -= 1  # every tick is counted afterwards
                status.wasted += waste
                if status.wasted < status.patience:
                    continue
                status.is_stale = True
                break
            now = then
            kind, origin, target = channel.kind, channel.origin, channel.target
            place = INDEX(np.int64(ticks.place[tick - np.uint64(1)]))
            if features & CROWDS:  # a newcomer takes a vacant slot, and the parent stays
                origin, place = channel.giver, min(place, INDEX(cells[channel.giver].count - 1))

        is_alert |= _carry_out(world, now, kind, origin, place, target, infector, features)
        if features & OBSERVED and len(world.watch.program) and is_met(world.watch):
            stop = TRIGGERED
            break
        if is_alert:
            stop = ALERT
            break
    count_ticks(world.plan.channels, ticks, tick)
    status.events += np.int64(tick) - ticks.next - rejected + timed
    clock.work += timed
    ticks.next, clock.last_tick, clock.now = tick, last_tick, max(now, last_tick)
    return stop


@part
def follow_orders(world: World) -> int:
    keep_apart()
    clock, cells = world.clock[0], world.lists.cells
    world.plan.status[0].is_stale = True
    for cell in cells:
        set_cap(cell, UNBOUNDED)
    while clock.next_order < len(world.orders):
        order = world.orders[clock.next_order]
        clock.next_order += 1
        count_entry(world.output, cells[order.target].state, cells[order.target].group)
        kind, nobody = INDEX(TRANSITION), INDEX(0)
        if _carry_out(
            world, clock.now, kind, order.origin, order.place, order.target, nobody, clock.features
        ):
            return ALERT
    return ARRIVED


@inline
def _look_ahead(
    ticks: Record, tick: int, arena: np.ndarray, marks: np.ndarray, seats: np.ndarray, features: Integer
) -> None:
    """Fetch a later tick's places; and, for a nearer one, what is kept about the agents in them."""
    far, near = tick + np.uint64(AHEAD), tick + np.uint64(AHEAD // 2)
    prefetch(arena, ticks.spot[far])
    if features & TIMERS:
        queue.fetch_seat(seats, _guess(arena, ticks.spot[near]))
    if features & TRAITS:
        prefetch(arena, ticks.source_spot[far])
        prefetch(marks, _guess(arena, ticks.spot[near]))
        prefetch(marks, _guess(arena, ticks.source_spot[near]))


@inline
def _look_down_the_queue(timers: queue.Timers, lists: Lists) -> None:
    """Fetch a later timer's seat; and, for a nearer one, its agent's place."""
    queue.fetch_seat(timers.seats, queue.upcoming(timers, np.int64(AHEAD // 2)))
    seat = timers.seats[queue.upcoming(timers, np.int64(AHEAD // 4))]
    prefetch(lists.arena, lists.cells[seat.cell].start + seat.place)


@part
def look_ahead_from_start(ticks: Record, arena: np.ndarray, marks: np.ndarray, seats: np.ndarray) -> None:
    """Do for the first ticks that were just read what the loop does for the later ones."""
    for tick in range(np.uint64(ticks.next), np.uint64(min(ticks.next + AHEAD, ticks.decoded))):
        prefetch(arena, ticks.spot[tick])
    if len(marks) or len(seats):
        for tick in range(np.uint64(ticks.next), np.uint64(min(ticks.next + AHEAD // 2, ticks.decoded))):
            if len(seats):
                queue.fetch_seat(seats, _guess(arena, ticks.spot[tick]))
            if len(marks):
                prefetch(marks, _guess(arena, ticks.spot[tick]))
                prefetch(marks, _guess(arena, ticks.source_spot[tick]))


@inline
def _guess(arena: np.ndarray, spot: int) -> int:
    return arena[min(spot, INDEX(len(arena) - 1))]


@inline
def _judge(
    ticks: Record, tick: int, channel: Record, lists: Lists, plan: Plan, traits: Traits, features: Integer
) -> tuple[float, int]:
    """0 if a tick takes effect, or else how much it counts against the plan; and the infector's slot."""
    origin, cell = lists.cells[channel.origin], lists.cells[ticks.source_cell[tick]]
    place, source_place = np.int64(ticks.place[tick]), np.int64(ticks.source_place[tick])
    if (place >= origin.count) | (source_place >= cell.count):
        return 1.0, INDEX(0)
    if not features & ~TIMERS:
        return 0.0, INDEX(0)

    infector = agent_at(lists.arena, cell, source_place) if features & (TRAITS | OBSERVED) else INDEX(0)
    is_kept, uniform = True, ticks.source_place[tick] - source_place
    if features & CROWDS:
        source = plan.sources[ticks.source[tick]]
        crowd, is_own = plan.crowds[source.crowd], source.own_row == channel.row
        uniform *= max(crowd.living - is_own, 1) / max(crowd.floor - is_own, 1)
        is_other = (source.cell != channel.origin) | (place != source_place)  # nobody meets themself
        is_kept = is_other & (uniform < 1)
    is_kept |= channel.kind != INFECTION
    if features & TRAITS and channel.kind == INFECTION:
        spreading = uniform * traits.bounds[cell.grade].spreading
        catching = (ticks.place[tick] - place) * traits.bounds[origin.grade].catching
        is_kept &= meet(traits, infector, spreading, agent_at(lists.arena, origin, place), catching)
    # A new plan would seldom have spared a tick lost in this way.
    return (0.0 if is_kept else 1 / 64), infector


@inline
def _exit_state(shares: np.ndarray, supplies: Supplies) -> tuple[int, bool]:
    """Where a timer leads, and whether that used the last uniform."""
    state = INDEX(0)
    while shares[state] == 0:
        state = INDEX(state + 1)
    if shares[state] == 1:
        return state, False
    uniform, was_last = draw(supplies, UNIFORM)
    while shares[state] <= uniform:
        state = INDEX(state + 1)
    return state, was_last


@inline
def _carry_out(
    world: World,
    now: float,
    kind: int,
    origin: int,
    place: int,
    target: int,
    infector: int,
    features: Integer,
) -> bool:
    """Move one agent. Returns whether a bound may have broken, or something has run out."""
    cells, arena, traits, seats = world.lists.cells, world.lists.arena, world.traits, world.timers.seats
    old = cells[origin]
    agent = agent_at(arena, old, place)
    is_alert = False
    if features & TRAITS:
        if features & CROWDS and origin == VACANT:
            is_alert = _give_traits(traits, agent, world.supplies, cells[target].group)
        if cells[target].catches | cells[target].spreads:
            target = INDEX(target + class_of(traits, cells[target], agent))
            if raise_bounds(traits, cells[target], agent):
                is_alert = world.plan.status[0].is_stale = True
    new = cells[target]
    if features & TIMERS:
        if old.timers:
            seats[agent_at(arena, old, old.count - 1)].place = place  # who will fill the hole
        if kind != MOVEMENT and (old.timers or new.timers):
            is_alert |= _set_timer(world.timers, world.supplies, agent, new, now)
        if new.timers:
            seats[agent].cell, seats[agent].place = target, new.count
    is_alert |= move(arena, old, place, new)
    if features & CROWDS:
        crowds = world.plan.crowds
        everyone, left, joined = crowds[EVERYONE], crowds[old.crowd], crowds[new.crowd]
        everyone.living += np.int64(origin == VACANT) - np.int64(target == VACANT)
        left.living -= 1
        joined.living += 1
        is_alert |= (everyone.living < everyone.floor) | (left.living < left.floor)
    if features & OBSERVED:
        is_alert |= _observe(world, now, kind, origin, target, agent, infector)
    return is_alert


@inline
def _give_traits(traits: Traits, agent: int, supplies: Supplies, group: int) -> bool:
    trait = traits.values[agent]
    trait.susceptibility, _ = draw(supplies, supplies.first_newcomers + group)
    trait.sociability, was_last = draw(supplies, supplies.first_newcomers + group)
    set_marks(traits, agent)
    return was_last


@inline
def _set_timer(timers: queue.Timers, supplies: Supplies, agent: int, cell: Record, now: float) -> bool:
    """Replace an agent's timer by the first of its new state's, if any. Returns whether anything ran out."""
    seat = timers.seats[agent]
    is_short = False
    due, timer = math.inf, cell.first_timer
    while timer < cell.first_timer + cell.timers:
        duration, was_last = draw(supplies, FIRST_TIMER + np.int64(timer))
        is_short |= was_last
        if now + duration < due:
            due, seat.timer = now + duration, timer
        timer = INDEX(timer + 1)
    seat.due = due
    if due < math.inf:
        is_short |= queue.schedule(timers, agent, due)
    return is_short


@inline
def _observe(
    world: World, now: float, kind: int, origin: int, target: int, agent: int, infector: int
) -> bool:
    """Keep up the ids, the totals that conditions read, and the log. Returns whether the log is full."""
    clock, cells, ids = world.clock[0], world.lists.cells, world.ids
    if origin == VACANT and len(ids):
        ids[agent] = clock.next_id
        clock.next_id += 1
    if len(world.watch.program):
        totals = world.watch.totals
        totals[cells[origin].state] -= origin != VACANT
        totals[cells[target].state] += target != VACANT
        totals[-1] = world.plan.crowds[EVERYONE].living
    if not len(world.log):
        return False
    event = world.log[clock.logged]
    event.time, event.kind, event.origin, event.target = now, kind, origin, target
    event.agent = ids[agent] if len(ids) else np.int64(agent)
    event.source = -1 if kind != INFECTION else ids[infector] if len(ids) else np.int64(infector)
    clock.logged += 1
    return clock.logged == len(world.log)
