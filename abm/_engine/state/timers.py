"""Timers in order of their times, at a cost for each that hardly grows with their number.

Most wait unsorted in `far`. When `near` runs out, the earliest quarter of them are sorted into it.
The few that are set for a time already sorted go into a heap. A cancelled timer stays where it is,
and is passed over when it comes up.
"""

import math
from typing import Annotated

import numpy as np

from abm._engine.state.lists import FIRST_CELL, Lists, agent_at
from abm._jit import INDEX, Bundle, Record, inline, keep_apart, part, prefetch, record

ENTRY = record(due=float, agent=INDEX, packed=True)
# An agent in a timed state: when it is due, by which rule, and where to find it.
SEAT = record(due=float, cell=INDEX, place=INDEX, timer=INDEX, packed=True)
QUEUE = record(
    sorted_until=float,
    entries=np.int64,
    most=np.int64,  # entries, before the cancelled ones are cleared out
    far=np.int64,  # how many of them each part holds
    late=np.int64,
    near_start=np.int64,
    near_end=np.int64,
    has_horizon=bool,  # so that the entries will run out, and the last few are best sorted together
)

SPARE_ENTRIES = 4096
SAMPLE = 32  # entries looked at to choose the next stretch of time
FURTHEST = 24  # places that an entry may move in sorting; clustered times go to the heap instead


class Timers(Bundle):
    queue: Annotated[Record, QUEUE]
    seats: Annotated[np.ndarray, SEAT]  # by slot
    entered: Annotated[np.ndarray, float]  # by slot: when its timer was set. Empty if none is drawn again
    far: Annotated[
        np.ndarray, ENTRY
    ]  # each part has room for every entry, and touches only the memory it uses
    near: Annotated[np.ndarray, ENTRY]
    late: Annotated[np.ndarray, ENTRY]
    buckets: Annotated[np.ndarray, INDEX]


def queue_length(slots: int) -> int:
    return slots + slots // 4 + SPARE_ENTRIES + 2


@part
def refill(timers: Timers, lists: Lists, horizon: float) -> None:
    """Make a fresh queue of the timers that have not been cancelled, and are due before the horizon.

    When that happens decides the order of timers that tie, so it depends on the run's counts alone.
    """
    queue = timers.queue
    entries = living = 0
    for cell in lists.cells[FIRST_CELL:]:
        living += cell.count
        for place in range(cell.count if cell.timers else 0):
            agent = agent_at(lists.arena, cell, place)
            due = timers.seats[agent].due
            _write(timers.far[np.uint64(entries)], due, agent)
            entries += due < horizon
    queue.entries = queue.far = entries
    queue.most, queue.sorted_until = entries + living // 4 + SPARE_ENTRIES, -math.inf
    queue.late = queue.near_start = queue.near_end = 0
    queue.has_horizon = horizon < math.inf


@inline
def schedule(timers: Timers, agent: int, due: float) -> bool:
    """Returns whether the queue is now full."""
    queue = timers.queue
    if due > queue.sorted_until:
        _write(timers.far[np.uint64(queue.far)], due, agent)
        queue.far += 1
    else:
        _push_late(queue, timers.late, due, agent)
    queue.entries += 1
    return queue.entries == queue.most


@inline
def earliest(timers: Timers) -> float:
    queue = timers.queue
    if queue.near_start == queue.near_end and queue.late == 0 and queue.far > 0:
        _sort_next_stretch(timers)
    due = timers.near[np.uint64(queue.near_start)].due if queue.near_start < queue.near_end else math.inf
    return min(due, timers.late[0].due) if queue.late else due


@inline
def pop(timers: Timers, due: float) -> int:
    """Remove the entry that `earliest` found, and give its agent."""
    queue = timers.queue
    queue.entries -= 1
    if queue.late and timers.late[0].due == due:
        return _pop_late(queue, timers.late)
    queue.near_start += 1
    return timers.near[np.uint64(queue.near_start - 1)].agent


@inline
def upcoming(timers: Timers, ahead: int) -> int:
    """The agent so many places down the sorted entries, or else slot 0. It serves only for fetching ahead."""
    queue = timers.queue
    place = queue.near_start + ahead
    return timers.near[np.uint64(place)].agent if place < queue.near_end else INDEX(0)


@inline
def fetch_seat(seats: np.ndarray, agent: int) -> None:
    """A seat may end in the line of the cache where the next one starts."""
    prefetch(seats, agent)
    prefetch(seats, agent + INDEX(1))


@inline
def _write(entry: Record, due: float, agent: int) -> None:
    entry.due, entry.agent = due, agent


@part
def _sort_next_stretch(timers: Timers) -> None:
    keep_apart()
    queue, far, picked = timers.queue, timers.far, timers.late
    is_last = queue.has_horizon and queue.far <= 2 * SAMPLE
    until = _latest(far[: queue.far]) if is_last else _first_quartile(far, queue.far)
    kept = taken = np.uint64(0)
    for index in range(queue.far):
        due, agent = far[index].due, far[index].agent
        _write(far[kept], due, agent)
        _write(picked[taken], due, agent)
        kept += np.uint64(due > until)
        taken += np.uint64(due <= until)
    queue.far, queue.sorted_until = kept, until
    _sort_roughly(picked[:taken], timers.near, timers.buckets[: taken + np.uint64(2)], until)
    queue.near_start, queue.near_end = 0, _sort_finely(queue, timers.near[:taken], timers.late)


@inline
def _latest(entries: np.ndarray) -> float:
    latest = -math.inf
    for entry in entries:
        latest = max(latest, entry.due)
    return latest


@inline
def _first_quartile(far: np.ndarray, count: int) -> float:
    """The latest time in a sample that has fewer than a quarter of the sample before it."""
    size = min(SAMPLE, count)
    stride = count // size
    quartile = -math.inf
    for candidate in range(size):
        due = far[candidate * stride].due
        before = 0
        for other in range(size):
            before += far[other * stride].due < due
        if 4 * before < size:
            quartile = max(quartile, due)
    return quartile


@inline
def _sort_roughly(entries: np.ndarray, out: np.ndarray, buckets: np.ndarray, until: float) -> None:
    """A counting sort into as many equal spans of time as there are entries."""
    since = until
    for entry in entries:
        since = min(since, entry.due)
    scale = len(entries) / max(until - since, 1e-200)
    for bucket in range(len(buckets)):
        buckets[bucket] = 0
    for entry in entries:
        buckets[INDEX((entry.due - since) * scale) + 1] += 1
    for bucket in range(1, len(buckets)):
        buckets[bucket] += buckets[bucket - 1]
    for entry in entries:
        bucket = INDEX((entry.due - since) * scale)
        _write(out[buckets[bucket]], entry.due, entry.agent)
        buckets[bucket] += 1


@inline
def _sort_finely(queue: Record, entries: np.ndarray, late: np.ndarray) -> int:
    """An insertion sort. Returns how many entries it kept."""
    kept = 0
    for index in range(len(entries)):
        due, agent = entries[index].due, entries[index].agent
        if kept >= FURTHEST and entries[kept - FURTHEST].due > due:
            _push_late(queue, late, due, agent)
            continue
        place = kept
        while place > 0 and entries[place - 1].due > due:
            _write(entries[place], entries[place - 1].due, entries[place - 1].agent)
            place -= 1
        _write(entries[place], due, agent)
        kept += 1
    return kept


@part
def _push_late(queue: Record, heap: np.ndarray, due: float, agent: int) -> None:
    keep_apart()
    place = queue.late
    queue.late += 1
    while place > 0 and heap[(place - 1) // 2].due > due:
        parent = (place - 1) // 2
        _write(heap[place], heap[parent].due, heap[parent].agent)
        place = parent
    _write(heap[place], due, agent)


@part
def _pop_late(queue: Record, heap: np.ndarray) -> int:
    keep_apart()
    first = heap[0].agent
    queue.late -= 1
    due, agent = heap[queue.late].due, heap[queue.late].agent
    place, child = 0, 1
    while child < queue.late:
        child += heap[child + 1].due < heap[child].due and child + 1 < queue.late
        if heap[child].due >= due:
            break
        _write(heap[place], heap[child].due, heap[child].agent)
        place, child = child, 2 * child + 1
    _write(heap[place], due, agent)
    return first
