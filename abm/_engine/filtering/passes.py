"""One pass of the filter, as Python sets it out and attends to it."""

import time
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from abm._engine.chance.streams import STREAM
from abm._engine.filtering.loop import run_particles
from abm._engine.filtering.renewing import renew_timers
from abm._engine.filtering.room import OutOfRoom, Room, arrays_of, regions_of
from abm._engine.filtering.swarm import (
    CRAMPED,
    GAUGE,
    MEMO,
    MEMO_BITS,
    OFFERED,
    PASS,
    TASK,
    TERM,
    WAITING,
    Swarm,
    Worker,
)
from abm._engine.population import add_slots
from abm._engine.run import Run
from abm._engine.state.lists import VACANT
from abm._engine.state.world import ARRIVED, SHORT
from abm._engine.tables import Tables
from abm._jit import SPAN, STEP, UNUSED, new_record, on_own_lines, steps_of
from abm._observing import NOISES
from abm._results import recorded_shape

# Particles in a chunk: enough to repay starting its streams, and few enough to share out.
CHUNK, COPIED_CHUNK = 64, 8
NAP = 1e-4  # seconds


class Course(NamedTuple):
    """The times at which the particles stop, and the data there. The fields are those of `Swarm`."""

    times: np.ndarray
    values: np.ndarray
    opens: np.ndarray
    floors: np.ndarray


class Pass:
    """`sizes` has the number of particles for each stop."""

    def __init__(
        self, tables: Tables, seed: int, course: Course, sizes: np.ndarray, threads: int, room: Room
    ) -> None:
        particles, streams = int(sizes[0]), len(tables.model.observations)
        chunk_size = COPIED_CHUNK if tables.model.tells_agents_apart else CHUNK
        chunks = -(-particles // chunk_size)
        gauges, steps, terms = _gauges(tables)
        self._runs = [_new_run(tables, seed, room.growths) for _ in range(min(threads, chunks))]
        own = [_own_fields(run, len(terms), len(steps)) for run in self._runs]
        self._room, world = room, self._runs[0].world
        counters = on_own_lines(np.zeros(3, np.int64))
        counters[OFFERED] = chunks
        self._swarm = swarm = Swarm(
            progress=new_record(PASS, chunk_size=chunk_size),
            counters=counters,
            stream=new_record(STREAM),
            times=np.array(tables.elapsed(course.times), float),
            sizes=np.append(sizes, 1),
            values=course.values,
            opens=course.opens,
            floors=course.floors,
            drawn=np.full(course.values.shape, np.nan),
            gauges=gauges,
            steps=steps,
            terms=terms,
            snapshots=room.snapshots(world, tables, particles, own[0]["changing"], own[0]["fixed"]),
            parents=np.empty(particles, np.int64),
            weights=np.empty(particles),
            last_streams=np.empty(particles, np.int64),
            expected=np.empty((particles, streams)),
        )
        self._workers = [
            Worker(swarm=swarm, world=run.world, task=new_record(TASK, founder=-1), **fields)
            for run, fields in zip(self._runs, own, strict=True)
        ]

    def jobs(self) -> list[Iterator[None]]:
        """One for each thread. Each yields often, and any of them would finish the pass by itself."""
        return [
            _steps(worker, run, self._room) for worker, run in zip(self._workers, self._runs, strict=True)
        ]

    @property
    def log_likelihood(self) -> float:
        return float(self._swarm.progress["log_likelihood"])

    @property
    def last_seen(self) -> tuple[int, int]:
        """The stop at which it ended; and, if every particle died there, the stream that took the last."""
        return int(self._swarm.progress["stop"]), int(self._swarm.progress["fatal_stream"])

    @property
    def drawn(self) -> np.ndarray:
        """[stop, stream]: each `of`, for one particle drawn by weight. NaN from where they all died."""
        return self._swarm.drawn

    @property
    def room(self) -> Room:
        """For the next pass: fewer slots, if the particle that was run last left most of them vacant."""
        counts = self._runs[0].world.lists.cells["count"][VACANT:]
        is_roomy = self._room.growths and counts[0] > 2 * counts[1:].sum()
        return replace(self._room, growths=self._room.growths - 1) if is_roomy else self._room


def _steps(worker: Worker, run: Run, room: Room) -> Iterator[None]:
    while (stop := run_particles(worker)) != ARRIVED:
        if stop == WAITING:
            time.sleep(NAP)
        elif stop == SHORT and run.clock["is_followed"]:
            raise OutOfRoom(replace(room, growths=room.growths + 1))
        elif stop == CRAMPED:
            cells = run.world.lists.cells
            raise OutOfRoom(replace(room, timers=4 * int(cells["count"][cells["timers"] > 0].sum())))
        else:
            run.attend(stop)
        yield


def _new_run(tables: Tables, seed: int, growths: int) -> Run:
    """It writes only the row at the start, which clears the tallies."""
    variables, _, groups = recorded_shape(tables.model)
    run = Run(tables, seed, 0, np.empty((1, variables, 1, groups), np.int64))
    run.world.output.times = np.zeros(1)
    run.clock["has_tallies"] = any(stream.over_intervals for stream in tables.model.observations)
    if tables.timers:
        run.world.timers.entered = np.empty(len(run.world.timers.seats))
    cells = run.world.lists.cells
    for _ in range(growths):
        cells["count"] = cells["initial"]  # which is how `add_slots` knows the number so far
        add_slots(run.world, tables)
    return run


def _own_fields(run: Run, terms: int, steps: int) -> dict[str, Any]:
    changing, fixed = arrays_of(run.world, run.tables)
    sums = on_own_lines(np.zeros(terms))
    streams = run.tables.model.observations
    return {
        "changing": regions_of([*changing, *[sums] * bool(run.clock["has_tallies"])]),
        "fixed": regions_of(fixed),
        "renew_timers": renew_timers if run.tables.timers else UNUSED,
        "stack": on_own_lines(np.zeros(steps, SPAN)),
        "memos": np.full((len(streams), 3 << MEMO_BITS), np.nan).view(MEMO),
        "sums": sums,
    }


def _gauges(tables: Tables) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A gauge for each observation, the steps of their expressions, and the terms in those."""
    variables, (groups, states) = tables.layout.variables, tables.model.initial.shape
    gauges, steps, terms = list[tuple](), list[tuple](), list[tuple]()
    for number, stream in enumerate(tables.model.observations):
        group, step = (0, 1) if stream.group is None else (stream.group, groups)
        places = {name: len(terms) + index for index, name in enumerate(sorted(stream.of.names))}
        for name in places:
            first = 0 if name == "population" else variables.index(name)
            last = states if name == "population" else first + 1
            terms.append((first * groups + group, last * groups, step, number, first >= states))
        gauges.append(
            (len(steps), len(steps) + len(stream.of.program), NOISES.index(stream.noise), stream.number)
        )
        steps += steps_of(stream.of, places)
    return np.array(gauges, GAUGE), np.array(steps, STEP), np.array(terms, TERM)
