"""The filter's data: the particles, which all threads share, and what each thread keeps to itself."""

from typing import Annotated

import numpy as np

from abm._engine.chance.streams import STREAM
from abm._engine.filtering.snapshots import REGION, RUNNING
from abm._engine.state.world import World
from abm._jit import INDEX, SPAN, STEP, Bundle, Record, record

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
    has_timers=bool,
    copies_agents=bool,
)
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
    founder=np.int64,  # whose fixed arrays the world now holds
    is_under_way=bool,
)


class Swarm(Bundle):
    progress: Annotated[Record, PASS]
    counters: Annotated[np.ndarray, np.int64]
    stream: Annotated[Record, STREAM]  # for resampling
    # By stop:
    times: Annotated[np.ndarray, float]  # since the start
    sizes: Annotated[np.ndarray, np.int64]  # how many particles are run to it; then 1
    values: Annotated[np.ndarray, float, 2]  # [stop, stream]; NaN where there is nothing to weigh by
    opens: Annotated[np.ndarray, bool, 2]  # [stop, stream]: whether its tallies count from the stop before
    drawn: Annotated[np.ndarray, float, 2]  # [stop, stream]: what is expected of a particle drawn by weight
    # By stream:
    gauges: Annotated[np.ndarray, GAUGE]
    steps: Annotated[np.ndarray, STEP]
    terms: Annotated[np.ndarray, TERM]
    # By particle:
    counts: Annotated[np.ndarray, np.int64, 3]  # [stop % 2, particle, cell]
    running: Annotated[np.ndarray, RUNNING, 3]  # [stop % 2, particle, agent with a timer]
    copies: Annotated[np.ndarray, np.uint8, 3]  # [stop % 2, particle]: of the arrays that change
    founders: Annotated[np.ndarray, np.uint8, 2]  # a first particle's fixed arrays, which its offspring share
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
    stack: Annotated[np.ndarray, SPAN]
    memos: Annotated[np.ndarray, MEMO, 2]  # [stream, hash of what is expected]
    # These two are part of a snapshot:
    sums: Annotated[np.ndarray, float]  # by term
    founder: Annotated[np.ndarray, np.int64]  # empty if there are no fixed arrays
