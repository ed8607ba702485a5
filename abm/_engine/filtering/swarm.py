"""The filter's data: the particles, which all threads share, and what each thread keeps to itself."""

from typing import Annotated

import numpy as np

from abm._engine.chance.streams import STREAM
from abm._engine.state.world import World
from abm._jit import INDEX, SPAN, STEP, Bundle, Record, Routine, record

# Why the kernel returned, beside a run's own reasons.
WAITING = -1  # other threads have the stop's last chunks
CRAMPED = -2  # a particle has more timers running than a snapshot holds

# Chunks are numbered on through the stops. These counters say how many have been claimed, how many are done,
# and how many may be claimed so far.
CLAIMED, DONE, OFFERED = range(3)
OVER = -1  # in place of the last, once the pass has ended

PASS = record(
    log_likelihood=float,  # so far
    stop=np.int64,  # that the particles are being run to
    first_chunk=np.int64,  # of that stop
    chunk_size=np.int64,
    fatal_stream=np.int64,  # if every particle has died
)
SHAPE = record(effort=np.int64, has_agents=bool, has_timers=bool)  # effort: of carrying one, in ticks
# So many pieces of memory, each `width` bytes long and `stride` after the one before.
REGION = record(address=np.int64, pieces=np.int64, width=np.int64, stride=np.int64)
RUNNING = record(entered=float, due=float, timer=INDEX, packed=True)
# One name in a stream's expression: the sum of a slice of `Output.tallies`.
TERM = record(first=np.uint64, last=np.uint64, step=np.uint64, stream=INDEX, is_tally=bool)
# How a stream measures a run: the steps of its expression, and its noise.
GAUGE = record(first=INDEX, last=INDEX, noise=np.int64, number=float)
# A density that was worked out before. Counts repeat among particles, and a density costs a few events.
MEMO = record(seen=float, expected=float, density=float)
MEMO_BITS = 8
TASK = record(
    stop=np.int64,
    particle=np.int64,
    last=np.int64,  # where the chunk ends
    founder=np.int64,  # whose fixed regions the world now holds
    is_under_way=bool,
)


class Snapshots(Bundle):
    shape: Annotated[Record, SHAPE]
    initial: Annotated[np.ndarray, np.int64]  # the cells' counts
    # By [stop % 2, particle]:
    counts: Annotated[np.ndarray, np.int64, 3]  # of the cells, unless those are copied with the agents
    running: Annotated[np.ndarray, RUNNING, 3]
    copies: Annotated[np.ndarray, np.uint8, 3]  # of the regions that change, and then of the agents
    lineages: Annotated[np.ndarray, np.int64, 2]  # its founder: the first particle from which it descends
    # By founder:
    founders: Annotated[np.ndarray, np.uint8, 2]  # copies of the fixed regions, which its offspring share


class Swarm(Bundle):
    progress: Annotated[Record, PASS]
    counters: Annotated[np.ndarray, np.int64]
    stream: Annotated[Record, STREAM]  # for resampling
    # By stop:
    times: Annotated[np.ndarray, float]  # since the start
    sizes: Annotated[np.ndarray, np.int64]  # how many particles are run to it; then 1
    values: Annotated[np.ndarray, float, 2]  # [stop, stream]; NaN where there is nothing to weigh by
    opens: Annotated[np.ndarray, bool, 2]  # [stop, stream]: whether its tallies count from the stop before
    floors: Annotated[np.ndarray, float]  # the pass is given up if its log likelihood so far is lower
    drawn: Annotated[np.ndarray, float, 2]  # [stop, stream]: what is expected of a particle drawn by weight
    # By stream:
    gauges: Annotated[np.ndarray, GAUGE]
    steps: Annotated[np.ndarray, STEP]
    terms: Annotated[np.ndarray, TERM]
    # By particle:
    snapshots: Snapshots
    parents: Annotated[np.ndarray, np.int64]
    weights: Annotated[np.ndarray, float]  # as logarithms, until they are resampled
    last_streams: Annotated[np.ndarray, np.int64]  # the one that ruled it out, if any did
    expected: Annotated[np.ndarray, float, 2]  # [particle, stream]


class Worker(Bundle):
    swarm: Swarm
    world: World
    task: Annotated[Record, TASK]
    changing: Annotated[np.ndarray, REGION]
    fixed: Annotated[np.ndarray, REGION]
    renew_timers: Routine  # UNUSED if there are none
    stack: Annotated[np.ndarray, SPAN]
    memos: Annotated[np.ndarray, MEMO, 2]  # [stream, hash of what is expected]
    sums: Annotated[np.ndarray, float]  # by term. Part of a snapshot, if any is a tally
