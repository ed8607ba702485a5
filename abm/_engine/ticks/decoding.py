"""Reading ticks under a plan: which channel each proposes, and which places in which lists."""

import enum
from typing import NamedTuple

import numpy as np

from abm._engine.state.block import BLOCK
from abm._engine.state.plan import NO_CONTACT, Plan
from abm._engine.state.world import GOING, World, plan_of
from abm._jit import INDEX, Integer, Record, Routine, inline, keep_apart, part, share_nothing

FEW = 6  # channels; up to here, trying every one on vector instructions beats a search
FEW_EDGES = 80  # the same for sources, times forces of infection
SPARE_READ = 16  # ticks read beyond those that a plan is expected to last for
PIECE = 16  # ticks read together, if that needs no search


class Shape(enum.Flag):
    """Of a plan."""

    SEVERAL = enum.auto()  # more channels than half of FEW
    MANY = enum.auto()  # more than FEW
    MIXED = enum.auto()  # some force has more than one source, or the sources have traits


SEVERAL, MANY, MIXED = Shape


def decoder(channels: int, is_mixed: bool) -> Routine:
    shape = MANY if channels > FEW else SEVERAL if channels > FEW // 2 else Shape(0)
    return decode.variant(shape | MIXED if is_mixed else shape)


@Routine
def decode(world: World, _: float) -> Integer:
    """Read about as many ticks as this plan or the last has lasted, since a new plan must read them again."""
    plan, ticks, total = plan_of(world), world.ticks, world.status.total
    wanted = ticks.next + SPARE_READ + max(world.status.events, world.status.lasted)
    ticks.decoded = min(BLOCK, wanted if MANY else wanted + -wanted % PIECE)
    first, last = np.uint64(ticks.next), np.uint64(ticks.decoded)
    if total == 0:
        return np.int64(GOING)  # no tick will ever come

    if MANY:
        for tick in range(first, last):
            found = _locate(plan.edges, plan.hints, ticks.whom[tick], total)
            _propose(ticks, ticks, tick, _terms_of(plan.channels, found), total)
    else:
        _read_pieces(ticks, ticks, plan.channels, total)
    if MIXED:
        _find_sources(plan, world.lists.cells, ticks, first, last)
    return np.int64(GOING)


@part
def _read_pieces(ticks: Record, indices: Record, channels: np.ndarray, total: float) -> None:
    """`indices` is `ticks` again, for its narrower arrays. Else each call would test them all for overlap.

    The inner loop has a fixed length and writes each result once, or it would need AVX-512.
    """
    keep_apart()
    share_nothing()
    low = _three_terms(channels, 0)
    high = _three_terms(channels, 3) if SEVERAL else low
    for piece in range(ticks.next // PIECE, ticks.decoded // PIECE):
        for lane in range(PIECE):
            tick = np.uint64(piece * PIECE + lane)
            point = ticks.whom[tick] * total
            terms = _choose(low, point)
            if SEVERAL:
                terms = _either(terms, _choose(high, point), point)
            _propose(ticks, indices, tick, terms, total)


@part
def count_ticks(channels: np.ndarray, ticks: Record, last: int) -> None:
    """Credit each channel with its ticks from the next up to `last`. The inner loop would be slower at it."""
    keep_apart()
    if len(channels) > FEW:
        for tick in range(np.uint64(ticks.next), last):
            channels[ticks.channel[tick]].fired += 1
        return
    for index in range(len(channels)):
        count = INDEX(0)
        for tick in range(np.uint64(ticks.next), last):
            count = INDEX(count + INDEX(ticks.channel[tick] == INDEX(index)))
        channels[index].fired += count


class _Terms(NamedTuple):
    """A copy of what is read of a channel, which the compiler can keep in registers."""

    channel: int
    edge: float
    places_per_rate: float
    start: int
    source: int
    source_cell: int
    source_cap: float


@inline
def _terms_of(channels: np.ndarray, index: int) -> _Terms:
    it = channels[index]
    return _Terms(
        INDEX(index), it.edge, it.places_per_rate, it.start, it.source, it.source_cell, it.source_cap
    )


@inline
def _three_terms(channels: np.ndarray, first: int) -> tuple[_Terms, ...]:
    """The last channel stands in for any that are missing."""
    last = len(channels) - 1
    second, third = np.uint64(min(first + 1, last)), np.uint64(min(first + 2, last))
    return _terms_of(channels, np.uint64(first)), _terms_of(channels, second), _terms_of(channels, third)


@inline
def _choose(three: tuple[_Terms, ...], point: float) -> _Terms:
    return _either(_either(three[0], three[1], point), three[2], point)


@inline
def _either(earlier: _Terms, later: _Terms, point: float) -> _Terms:
    return later if point >= later.edge else earlier


@inline
def _propose(ticks: Record, indices: Record, tick: int, terms: _Terms, total: float) -> None:
    place = (ticks.whom[tick] * total - terms.edge) * terms.places_per_rate
    ticks.place[tick], ticks.source_place[tick] = place, ticks.by_whom[tick] * terms.source_cap
    indices.channel[tick], indices.spot[tick] = terms.channel, terms.start + INDEX(np.int32(min(place, 2e9)))
    indices.source[tick], indices.source_cell[tick] = terms.source, terms.source_cell


@inline
def _find_sources(plan: Plan, cells: np.ndarray, ticks: Record, first: int, last: int) -> None:
    """Only infections need the search, so they are set side by side for it."""
    edges = plan.source_edges
    count = np.uint64(0)
    for tick in range(first, last):
        row = plan.channels[ticks.channel[tick]].row
        ticks.infection[count], ticks.row[count], ticks.source_spot[tick] = tick, row, 0
        count += np.uint64(row != NO_CONTACT)
    for index in range(count):
        force = edges[np.uint64(len(plan.sources)), ticks.row[index]]
        ticks.found[index], ticks.point[index] = 0, ticks.by_whom[ticks.infection[index]] * force
    if edges.size <= FEW_EDGES:
        _count_edges_passed(edges, ticks, count)
    else:
        _bisect(edges, ticks, count)
    for index in range(count):
        tick, found, row = ticks.infection[index], ticks.found[index], ticks.row[index]
        source_cell = plan.sources[found].cell
        cell, low = cells[source_cell], edges[found, row]
        place = (ticks.point[index] - low) / (edges[found + INDEX(1), row] - low) * cell.cap
        ticks.source[tick], ticks.source_cell[tick], ticks.source_place[tick] = found, source_cell, place
        ticks.source_spot[tick] = cell.start + INDEX(np.int32(min(place, 2e9)))


@inline
def _count_edges_passed(edges: np.ndarray, ticks: Record, count: int) -> None:
    for row in range(NO_CONTACT + 1, edges.shape[1]):
        for edge in edges[1:-1, row]:
            for index in range(count):
                ticks.found[index] += INDEX((ticks.row[index] == INDEX(row)) & (edge <= ticks.point[index]))


@inline
def _bisect(edges: np.ndarray, ticks: Record, count: int) -> None:
    """A step for every tick in turn, so that no step waits for the one before it."""
    span = np.uint64(len(edges) - 1)
    while span > 1:
        half = span >> np.uint64(1)
        span -= half
        for index in range(count):
            is_beyond = edges[ticks.found[index] + half, ticks.row[index]] <= ticks.point[index]
            ticks.found[index] += INDEX(half * np.uint64(is_beyond))


@inline
def _locate(edges: np.ndarray, hints: np.ndarray, uniform: float, total: float) -> int:
    """The stretch that holds `uniform * total`, looked for from the hint for uniforms like it."""
    point, hint = uniform * total, np.uint64(np.int64(uniform * len(hints)))
    found = np.uint64(hints[hint])
    if (point < edges[found]) | (point >= edges[found + np.uint64(1)]):
        while point < edges[found]:
            found -= np.uint64(1)
        while point >= edges[found + np.uint64(1)]:
            found += np.uint64(1)
        hints[hint] = found
    return INDEX(found)
