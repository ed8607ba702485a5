"""Weighing particles by the data at a stop, and choosing by their weights which of them go on."""

import math

import numpy as np

from abm._engine.chance.streams import U, start_stream, uniform
from abm._engine.filtering.swarm import MEMO_BITS, Swarm, Worker
from abm._engine.state.output import collect_counts, collect_tallies
from abm._engine.state.world import plan_of
from abm._jit import evaluate, inline, keep_apart, part
from abm._observing import noise_log_density

FOR_RESAMPLING = U(2**34)  # a stream's number that no run, walk or layer uses
GOLDEN = U(0x9E3779B97F4A7C15)  # for Fibonacci hashing


@inline
def weigh(worker: Worker, stop: int, particle: int) -> float:
    """The logarithm of its weight."""
    swarm, sums = worker.swarm, worker.sums
    _sum_terms(worker, stop)
    weight = 0.0
    for stream in range(len(swarm.gauges)):
        gauge, value = swarm.gauges[stream], swarm.values[stop, stream]
        expected = evaluate(swarm.steps[gauge.first : gauge.last], sums, worker.stack)
        swarm.expected[particle, stream] = expected
        if not math.isnan(value):
            memo = worker.memos[stream, np.float64(expected).view(np.uint64) * GOLDEN >> U(64 - MEMO_BITS)]
            if memo.expected != expected or memo.seen != value:
                memo.seen, memo.expected = value, expected
                memo.density = noise_log_density(gauge.noise, value, expected, gauge.number)
            weight += memo.density
            if not weight > -math.inf:
                weight, swarm.last_streams[particle] = -math.inf, stream
                break
    swarm.weights[particle] = weight
    return weight


@inline
def _sum_terms(worker: Worker, stop: int) -> None:
    """From the row that a run would now write."""
    swarm, sums, world = worker.swarm, worker.sums, worker.world
    row = world.output.tallies
    if world.clock.has_tallies:
        collect_tallies(world.output, plan_of(world).channels)
    collect_counts(world.output, world.lists.cells)
    for index in range(len(sums)):
        term = swarm.terms[index]
        total = sums[index] if term.is_tally and not swarm.opens[stop, term.stream] else 0.0
        place = term.first
        while place < term.last:
            total += row[place]
            place += term.step
        sums[index] = total
    for index in range(len(row)):
        row[index] = 0


@part
def resample(swarm: Swarm, keys: np.ndarray) -> bool:
    """Add the mean weight to the likelihood, and find the next particles' parents. False ends the pass.

    Systematic resampling: evenly spaced points along the weights, from a random start.
    """
    keep_apart()
    progress, stream, stop = swarm.progress, swarm.stream, swarm.progress.stop
    weights, parents = swarm.weights[: swarm.sizes[stop]], swarm.parents[: swarm.sizes[stop + 1]]
    highest = -math.inf
    for weight in weights:
        highest = max(highest, weight)
    if highest == -math.inf:
        progress.log_likelihood = -math.inf
        for fatal in swarm.last_streams[: len(weights)]:
            progress.fatal_stream = max(progress.fatal_stream, fatal)
        return False
    total = 0.0
    for index in range(len(weights)):
        total += math.exp(weights[index] - highest) if weights[index] > -math.inf else 0.0
        weights[index] = total
    progress.log_likelihood += highest + math.log(total / len(weights))
    if progress.log_likelihood < swarm.floors[stop]:
        progress.log_likelihood = -math.inf
        return False

    start_stream(stream, keys, U(stop), FOR_RESAMPLING)
    start, spacing, parent = uniform(stream), total / len(parents), np.uint64(0)
    for index in range(len(parents)):
        point = min((start + index) * spacing, total)
        while weights[parent] < point:
            parent += np.uint64(1)
        parents[index] = parent
    drawn = parents[np.int64(uniform(stream) * len(parents))]
    for index in range(len(swarm.gauges)):
        swarm.drawn[stop, index] = swarm.expected[drawn, index]
    return True
