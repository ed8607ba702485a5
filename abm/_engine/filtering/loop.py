"""The filter's whole loop, which any number of threads may run together.

The particles are run from one stop to the next in chunks. A chunk starts the world's streams from its own
number, and its particles then use them in turn. So it comes out the same whichever thread claims it. The
thread that finishes a stop's last chunk resamples, and offers the next stop's.
"""

import math
from functools import partial

import numpy as np

from abm._engine.advance import advance, reset_pace, start_run, start_streams
from abm._engine.filtering.snapshots import count_timers, load, store
from abm._engine.filtering.swarm import CLAIMED, CRAMPED, DONE, OFFERED, OVER, WAITING, Snapshots, Worker
from abm._engine.filtering.weighing import resample, weigh
from abm._engine.state.lists import deal_again
from abm._engine.state.world import ARRIVED, GOING, WORK_PER_CALL, World, drop_bounds
from abm._jit import Integer, call, inline, keep_apart, kernel, part, swap_if
from abm._observing import noise_log_density

LOOKS = 20_000  # for a chunk to claim, before the thread is let sleep: some tenths of a millisecond


@partial(kernel, borrows=(noise_log_density,))
def run_particles(worker: Worker) -> int:
    """Like `advance`, it does a bounded amount of work and says why it stopped. ARRIVED ends the pass."""
    world, task, snapshots, work = worker.world, worker.task, worker.swarm.snapshots, 0
    while work < WORK_PER_CALL:
        stop = _claim_chunk(worker) if task.particle == task.last else GOING
        if stop != GOING:
            return stop
        if not task.is_under_way:
            _take_up(worker)
        stop = advance(world, worker.swarm.times[task.stop])
        running = count_timers(world.lists) if snapshots.shape.has_timers else 0
        work += world.clock.work + snapshots.shape.effort + running
        if stop == ARRIVED:
            if running > snapshots.running.shape[2]:
                return CRAMPED
            _put_down(worker)
            if task.particle == task.last:
                _hand_in_chunk(worker)
        elif stop != GOING:
            return stop
    return GOING


@inline
def _read(counters: np.ndarray, index: int) -> int:
    return swap_if(counters, index, 0, 0)


@inline
def _claim_chunk(worker: Worker) -> Integer:
    swarm, task, world = worker.swarm, worker.task, worker.world
    counters, progress = swarm.counters, swarm.progress
    for _ in range(LOOKS):
        chunk, offered = _read(counters, CLAIMED), _read(counters, OFFERED)
        if offered == OVER:
            return ARRIVED
        if chunk < offered and swap_if(counters, CLAIMED, chunk, chunk + 1) == chunk:
            task.stop, task.particle = progress.stop, (chunk - progress.first_chunk) * progress.chunk_size
            task.last = min(task.particle + progress.chunk_size, swarm.sizes[task.stop])
            if task.stop > 0 and not world.clock.has_started:  # a late thread's world is set out first
                _start_chunk(world, _number(worker))
                _start_particle(world, swarm.snapshots)
            _start_chunk(world, _number(worker))
            return GOING
    return WAITING


@inline
def _number(worker: Worker) -> int:
    """Each stretch of each particle is a run of its own to whatever draws by the run's number."""
    return worker.task.stop * worker.swarm.sizes[0] + worker.task.particle


@part
def _start_chunk(world: World, number: int) -> None:
    keep_apart()
    world.clock.first_run = number
    start_streams(world)
    reset_pace(world)


@part
def _start_particle(world: World, snapshots: Snapshots) -> None:
    keep_apart()
    clock = world.clock
    clock.is_dealt = clock.has_started and clock.is_followed and not snapshots.shape.has_agents
    if clock.is_dealt:
        deal_again(world.lists, snapshots.initial)
    start_run(world)


@inline
def _take_up(worker: Worker) -> None:
    swarm, task, world = worker.swarm, worker.task, worker.world
    task.is_under_way, world.clock.first_run, world.clock.hazard_left = True, _number(worker), math.nan
    drop_bounds(world)  # offspring share nothing that was drawn ahead, except some timers
    world.clock.horizon = swarm.times[task.stop] + 1e-9 * world.clock.span  # with room for rounding
    if task.stop == 0:
        _start_particle(world, swarm.snapshots)
    else:
        load(worker, np.uint64(task.stop - 1), np.uint64(swarm.parents[task.particle]))
    if world.clock.has_walks:
        call(world.routines.draw_walks, world, swarm.times[task.stop])


@inline
def _put_down(worker: Worker) -> None:
    swarm, task = worker.swarm, worker.task
    stop, particle = np.uint64(task.stop), np.uint64(task.particle)
    if weigh(worker, stop, particle) > -math.inf and task.stop + 1 < len(swarm.values):
        store(worker, stop, particle)
    task.particle, task.is_under_way = task.particle + 1, False


@inline
def _hand_in_chunk(worker: Worker) -> None:
    swarm = worker.swarm
    counters, progress = swarm.counters, swarm.progress
    done, offered = _read(counters, DONE), _read(counters, OFFERED)
    while swap_if(counters, DONE, done, done + 1) != done:
        done += 1
    if done + 1 < offered:
        return
    further = OVER
    if resample(swarm, worker.world.keys) and progress.stop + 1 < len(swarm.values):
        progress.stop, progress.first_chunk = progress.stop + 1, offered
        further = offered + (swarm.sizes[progress.stop] - 1) // progress.chunk_size + 1
    swap_if(counters, OFFERED, offered, further)
