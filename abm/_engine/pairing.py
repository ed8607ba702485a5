"""The kernel for the pairing scheme.

Only pairs with an infectious member matter, so only those are formed: each infectious agent in turn
takes a partner from all who have none yet. Among the rest, one draw skips to the next who changes.
A step thus costs what the infected and the changes cost, whatever the population.
"""

import math

import numpy as np

from abm._engine.lists import ALWAYS, FIRST_CELL, Lists, make_room, put, take
from abm._engine.output import write_rows
from abm._engine.plan import EVERYONE, NO_CONTACT, Plan
from abm._engine.records import INDEX, Record, record
from abm._engine.ticks import BLOCK, draw_block, start_stream
from abm._engine.world import ARRIVED, GOING, INFECTION, SHORT, World
from abm._jit import inline, kernel, part

WORK_PER_CALL = 2**20
STAYS = -1

# An agent whose step is decided. It waits outside the lists until everyone's is.
FATE = record(agent=INDEX, origin=INDEX, channel=np.int32, partner=INDEX)


def chances(plan: Plan, cell_count: int, dt: float) -> np.ndarray:
    """[partner's cell, channel]: the chance in one step. The row of ALWAYS is for having no partner."""
    weights = np.zeros((cell_count, plan.reach.shape[1]))
    np.add.at(weights, plan.sources["cell"], plan.reach)
    weights[:, NO_CONTACT] = 1
    return np.ascontiguousarray(weights[:, plan.channels["row"]] * plan.channels["rate"] * dt)


@kernel
def advance_pairs(world: World, chance: np.ndarray, fates: np.ndarray, dt: float, until: float) -> int:
    """Take every whole step up to `until`. The clock's `last_tick` counts the steps taken."""
    clock, output, lists = world.clock[0], world.output, world.lists
    if not clock.has_started:
        start_stream(world.ticks[0], clock.first_run)
        clock.has_started = True
    work = 0
    while work < WORK_PER_CALL:
        then = (clock.last_tick + 1) * dt
        early = then - 1e-7 * dt  # so that three steps of 0.1 are over by 0.3
        while (
            clock.row < len(output.times)
            and output.times[clock.row] <= until
            and output.times[clock.row] < early
        ):
            write_rows(output, lists.cells, world.plan.channels, 0, clock.row, clock.row + 1)
            clock.row += 1
        if until < early:
            clock.now = until
            return ARRIVED
        if 0 < len(world.log) < clock.logged + len(fates):
            return SHORT
        paired = _pair_the_infectious(world.ticks[0], lists, world.plan, chance, fates)
        decided = _change_the_rest(world.ticks[0], lists, world.plan.channels, chance[ALWAYS], fates, paired)
        clock.last_tick += 1
        clock.now = min(then, until)
        _meet_fates(clock, lists, world.plan.channels, fates[:decided], world.log, then)
        work += decided + len(lists.cells)
    return GOING


@part
def _pair_the_infectious(
    ticks: Record, lists: Lists, plan: Plan, chance: np.ndarray, fates: np.ndarray
) -> int:
    cells, arena = lists.cells, lists.arena
    single = plan.crowds[EVERYONE].living
    decided = 0
    for source in plan.sources[1:]:
        while cells[source.cell].count:
            agent = take(arena, cells[source.cell], cells[source.cell].count - 1)
            # While the number is odd, the last choice is to be the one who sits out.
            choice = int(_uniform(ticks) * (single - 1 + single % 2))
            if choice == single - 1:
                _decide(fates[decided], agent, source.cell, 0, plan.channels, chance[ALWAYS], _uniform(ticks))
                single, decided = single - 1, decided + 1
                continue
            other = FIRST_CELL
            while choice >= cells[other].count:
                choice -= cells[other].count
                other += 1
            partner = take(arena, cells[other], choice)
            _decide(
                fates[decided], agent, source.cell, partner, plan.channels, chance[other], _uniform(ticks)
            )
            _decide(
                fates[decided + 1], partner, other, agent, plan.channels, chance[source.cell], _uniform(ticks)
            )
            single, decided = single - 2, decided + 2
    return decided


@part
def _change_the_rest(
    ticks: Record, lists: Lists, channels: np.ndarray, chance: np.ndarray, fates: np.ndarray, decided: int
) -> int:
    for index in range(FIRST_CELL, len(lists.cells)):
        total = 0.0
        for channel in range(len(channels)):
            total += chance[channel] if channels[channel].origin == index else 0.0
        if total == 0:
            continue
        hazard = -math.log1p(-total) if total < 1 else math.inf
        place = np.float64(lists.cells[index].count)
        while True:
            place -= 1 + np.floor(-math.log(_uniform(ticks)) / hazard)
            if place < 0:
                break
            agent = take(lists.arena, lists.cells[index], place)
            _decide(fates[decided], agent, index, 0, channels, chance, _uniform(ticks) * total)
            decided += 1
    return decided


@inline
def _decide(
    fate: Record,
    agent: int,
    cell: int,
    partner: int,
    channels: np.ndarray,
    chance: np.ndarray,
    uniform: float,
) -> None:
    fate.agent, fate.origin, fate.partner, fate.channel = agent, cell, partner, STAYS
    for channel in range(len(channels)):
        if channels[channel].origin == cell:
            uniform -= chance[channel]
            if uniform < 0:
                fate.channel = channel
                return


@part
def _meet_fates(
    clock: Record, lists: Lists, channels: np.ndarray, fates: np.ndarray, log: np.ndarray, time: float
) -> None:
    for fate in fates:
        target = fate.origin
        if fate.channel != STAYS:
            channel = channels[fate.channel]
            channel.fired += 1
            target = channel.target
            if len(log):
                event = log[clock.logged]
                event.time, event.kind, event.origin, event.target = time, channel.kind, fate.origin, target
                event.agent = fate.agent
                event.source = np.int64(fate.partner) if channel.kind == INFECTION else -1
                clock.logged += 1
        if put(lists.arena, lists.cells[target], fate.agent):
            make_room(lists)


@inline
def _uniform(ticks: Record) -> float:
    if ticks.next == BLOCK:
        draw_block(ticks)
    ticks.next += 1
    return ticks.whom[ticks.next - 1]
