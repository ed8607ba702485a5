"""Bounds on the rates that vary, over a span of time and the cells' bounds, by interval arithmetic.

A channel's `rate` becomes the most that it can be, and `certain` the share of that which it never falls
below. Ticks and leaps then go on as for constant rates, and thin what is in doubt by the true value.
"""

import math

import numpy as np

from abm._engine.state.formulas import COUNT, FIXED_COUNT, ONE, THE_TIME, Formulas
from abm._engine.state.lists import set_cap
from abm._engine.state.plan import NO_CONTACT, Plan
from abm._engine.state.world import FAULTY, GOING, World, plan_of
from abm._engine.varying.values import along_piece, find_piece, read_inputs, value_of
from abm._jit import Integer, Record, Routine, bound, call, inline, keep_apart, part

DOUBTS = 12  # ticks in doubt that a plan may expect before its time is up. They cost about as much as a plan.
SHORTEST = 1e-13  # of a span, beside the time: rounding could not tell its ends apart
MOST_SLIVERS = 10_000  # such spans in a row
CHECKS = 4096  # in a run, at least, of a formula that cannot be shown to stay within its limits
SAFE, SUSPECT, SUSPECT_BY_COUNTS = range(3)  # whether a formula might leave its limits within the bounds


@Routine
def bound_channels(world: World, length: float) -> Integer:
    """Bound the rates for so long, or up to the next corner of a series. Returns how safe they are."""
    plan = plan_of(world)
    formulas = plan.formulas
    safety: Integer = np.int64(SAFE)
    world.status.expiry = _bound_inputs(world, formulas, length)
    for item in formulas.items:
        if item.is_bounded:
            low, high = bound(formulas.steps[item.first : item.last], formulas.spans, formulas.stack)
            if not (item.least <= low and high <= item.most):
                safety = max(safety, SUSPECT_BY_COUNTS if item.reads_counts else SUSPECT)
                high = high if high < math.inf else math.nan
            item.low, item.high = max(low, 0.0), 0.0 if high < 0 else high
    for channel in plan.channels:
        if channel.factors[0] != ONE:
            least = most = channel.constant
            for number in channel.factors:
                least, most = least * formulas.items[number].low, most * formulas.items[number].high
            channel.rate, channel.certain = most, least / most if most > 0 else 1.0
    return safety


@inline
def _bound_inputs(world: World, formulas: Formulas, length: float) -> float:
    """Returns the time up to which the bounds hold."""
    origin, now, cells = world.clock.origin, world.clock.now, world.lists.cells
    expiry, is_gliding = math.inf, False
    for source in formulas.inputs:
        if source.kind < COUNT and source.kind != THE_TIME:
            find_piece(source, formulas.points, origin, now)
            expiry = min(expiry, source.right - origin)
        is_gliding |= (source.kind == THE_TIME) | (source.slope != 0)
    world.status.is_gliding = is_gliding
    expiry = min(expiry, now + length) if is_gliding else expiry
    for index in range(np.uint64(len(formulas.inputs))):
        source, low, high = formulas.inputs[index], origin + now, origin + expiry
        if source.kind >= COUNT:
            low = high = 0.0
            for number in formulas.cells[source.first : source.last]:
                cell = cells[number]
                low += cell.count if source.kind == FIXED_COUNT else cell.low
                high += cell.count if source.kind == FIXED_COUNT else cell.cap
        elif source.kind != THE_TIME:
            one, other = along_piece(source, low), along_piece(source, high)
            low, high = min(one, other), max(one, other)
        formulas.spans[index].low, formulas.spans[index].high = low, high
    return expiry


@Routine
def check_values(world: World, now: float) -> Integer:
    """Judge the formulas as they stand. One that could move nobody may be anything, as I / living is."""
    plan, cells, fault = plan_of(world), world.lists.cells, world.fault
    read_inputs(plan.formulas, cells, world.clock.origin, now)
    for duty in plan.duties:
        if not fault.formula:
            value_of(plan.formulas, duty.formula, fault)
            if (
                fault.formula
                and duty.channel >= 0
                and not _could_fire(cells, plan, plan.channels[duty.channel])
            ):
                fault.formula = ONE
    return np.int64(FAULTY if fault.formula else GOING)


@part
def _could_fire(cells: np.ndarray, plan: Plan, channel: Record) -> bool:
    keep_apart()
    force = 0.0
    for index in range(len(plan.sources)):
        force += plan.reach[index, channel.row] * cells[plan.sources[index].cell].count
    return force * cells[channel.origin].count > 0


@Routine
def bound_for_ticks(world: World, now: float) -> Integer:
    """With the cells' caps set, choose how long the plan lasts: short enough that few ticks are in doubt."""
    plan, status, routines = plan_of(world), world.status, world.routines
    shortest = SHORTEST * (abs(world.clock.origin) + now + 1e-9)
    length = max(min(status.length, 1 + 4 * now), shortest)
    has_slack, is_checked, is_sliver = True, False, False
    while True:
        safety = call(routines.bound_channels, world, 0.0 if is_sliver else length)
        if safety != SAFE and not is_checked:
            is_checked = True
            if call(routines.check_values, world, now) == FAULTY:
                return np.int64(FAULTY)
        if safety == SUSPECT_BY_COUNTS and has_slack:  # every change of a count is then looked at
            has_slack = False
            for index, cell in enumerate(world.lists.cells):
                if plan.watched[index]:
                    cell.low = cell.count
                    set_cap(cell, cell.count)
            continue
        doubts = _doubtful_rate(world, plan, has_slack)
        lasts = status.expiry - now
        if not math.isnan(doubts):
            status.slivers = status.slivers + 1 if is_sliver else 0
            if is_sliver:
                status.expiry, status.length = now + shortest, shortest
                return np.int64(GOING)
            is_short = doubts * lasts <= DOUBTS and (safety == SAFE or lasts * CHECKS <= world.clock.span)
            if is_short or not status.is_gliding or length <= shortest:
                status.length = 2 * length if doubts * lasts < DOUBTS / 4 else length
                return np.int64(GOING)
        if length <= shortest:  # no bound, as for sqrt(t - floor(t)) across a whole t: take the value now
            if is_sliver or status.slivers > MOST_SLIVERS:
                return _give_up(world, plan)
            is_sliver = True
        length = max(min(length, lasts) / 3, shortest)


@inline
def _doubtful_rate(world: World, plan: Plan, has_slack: bool) -> float:
    """Roughly, of all ticks that the true rates must judge. NaN if a rate that matters has no bound."""
    cells, forces, rate = world.lists.cells, plan.source_edges[len(plan.sources)], 0.0
    for channel in plan.channels:
        if channel.factors[0] != ONE:
            pairs = cells[channel.origin].cap * (forces[channel.row] if channel.row != NO_CONTACT else 1.0)
            if pairs == 0 or not (has_slack or _could_fire(cells, plan, channel)):
                channel.rate, channel.certain = 0.0, 1.0
            rate += pairs * channel.rate * (1 - channel.certain)
    return rate


@inline
def _give_up(world: World, plan: Plan) -> Integer:
    """A formula has no bound over any span from here on, however short."""
    fault, formulas = world.fault, plan.formulas
    for channel in plan.channels:
        for number in channel.factors:
            item = formulas.items[number]
            if math.isnan(channel.rate) and math.isnan(item.high):
                fault.formula = number
                fault.value = bound(formulas.steps[item.first : item.last], formulas.spans, formulas.stack)[1]
    return np.int64(FAULTY)
