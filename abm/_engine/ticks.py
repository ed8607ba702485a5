"""The random numbers, drawn a block of ticks at a time, whatever the state of the epidemic.

Each tick of a block has its own SFC64 generator, so that a block is drawn on vector instructions.
SFC64 steps by a bijection of a state that includes a counter. Two generators that start differently
with equal counters therefore cannot meet within 2**64 steps.
"""

import math

import numpy as np

from abm._engine.records import INDEX, Record, keep_apart, on_own_lines, record
from abm._jit import inline, part

BLOCK = 256
AHEAD = 32  # ticks by which memory is asked for before it is needed
WARM_UP = 4  # blocks thrown away after seeding: 12 steps, as SFC64's author advises

_WORDS, _FLOATS, _INDICES = (np.uint64, BLOCK), (np.float64, BLOCK), (INDEX, BLOCK)

# One record holds them all, so the compiler can see that they do not overlap.
TICKS = record(
    a=_WORDS,
    b=_WORDS,
    c=_WORDS,
    # As drawn:
    gap=_FLOATS,  # exponential: the wait since the tick before
    rest=_FLOATS,  # of its logarithm, while that is worked out
    whom=_FLOATS,  # uniform: picks a channel, and a place in its cell
    by_whom=_FLOATS,  # uniform: picks an infector
    # As read under the current plan. A place's fraction is a further uniform, for thinning.
    channel=_INDICES,
    place=_FLOATS,
    source=_INDICES,
    source_cell=_INDICES,
    source_place=_FLOATS,
    # Where those places probably are in the arena. They serve only for fetching ahead.
    spot=(INDEX, BLOCK + AHEAD),
    source_spot=(INDEX, BLOCK + AHEAD),
    # While infectors are searched for: each infection's tick, force, point along it, and source so far.
    infection=_INDICES,
    row=_INDICES,
    point=_FLOATS,
    found=_INDICES,
    key=(np.uint64, 3),
    counter=np.uint64,
    next=np.int64,
    decoded=np.int64,  # ticks before this one have been read
)

U = np.uint64
_ONE = U(0x3FF0_0000_0000_0000)  # the bits of 1.0
_ROOT_HALF = U(0x3FE6_A09E_667F_3BCD)
_FRACTION = U(2**52 - 1)
_LOG_2 = math.log(2)


def new_ticks(seed: int) -> np.ndarray:
    ticks = on_own_lines(np.zeros(1, TICKS))  # so that no vector straddles two
    ticks["key"] = np.random.SeedSequence(seed).generate_state(3, np.uint64)
    return ticks


@part
def start_stream(ticks: Record, run: int) -> None:
    """Give every (run, lane) of a seed its own starting state."""
    keep_apart()
    a = _scramble(ticks.key[0] + U(run))
    for lane in range(BLOCK):
        b = _scramble((ticks.key[1] + U(lane)) ^ a)
        ticks.a[lane], ticks.b[lane], ticks.c[lane] = a, b, _scramble(ticks.key[2] ^ b)
    for lane in range(BLOCK):
        a, b, c = ticks.a[lane], ticks.b[lane], ticks.c[lane]
        for step in range(3 * WARM_UP):
            _, a, b, c = _sfc64(a, b, c, U(step + 1))
        ticks.a[lane], ticks.b[lane], ticks.c[lane] = a, b, c
    ticks.counter = U(3 * WARM_UP + 1)
    ticks.next = ticks.decoded = BLOCK


@part
def draw_block(ticks: Record) -> None:
    keep_apart()
    counter = ticks.counter
    for lane in range(BLOCK):
        first, a, b, c = _sfc64(ticks.a[lane], ticks.b[lane], ticks.c[lane], counter)
        second, a, b, c = _sfc64(a, b, c, counter + U(1))
        third, a, b, c = _sfc64(a, b, c, counter + U(2))
        ticks.a[lane], ticks.b[lane], ticks.c[lane] = a, b, c
        ticks.gap[lane], ticks.rest[lane] = _reduce(_uniform(first))
        ticks.whom[lane] = _uniform(second)
        ticks.by_whom[lane] = _uniform(third)
    for lane in range(BLOCK):  # as one loop, each pass would be too long a chain to overlap with the next
        ticks.gap[lane] = -(ticks.gap[lane] + _twice_artanh(ticks.rest[lane]))
    ticks.counter = counter + U(3)
    ticks.next = ticks.decoded = 0


@inline
def _sfc64(a: U, b: U, c: U, counter: U) -> tuple[U, U, U, U]:
    word = a + b + counter
    return word, b ^ (b >> U(11)), c + (c << U(3)), ((c << U(24)) | (c >> U(40))) + word


@inline
def _scramble(word: U) -> U:
    """SplitMix64's finaliser: a bijection that leaves no trace of neighbouring inputs."""
    word = (word ^ (word >> U(30))) * U(0xBF58_476D_1CE4_E5B9)
    word = (word ^ (word >> U(27))) * U(0x94D0_49BB_1331_11EB)
    return word ^ (word >> U(31))


@inline
def _uniform(word: U) -> float:
    """Strictly between 0 and 1."""
    return U(_ONE | (word >> U(12))).view(np.float64) - (1 - 2.0**-53)


@inline
def _reduce(x: float) -> tuple[float, float]:
    """Write log x as k log 2 + 2 artanh(s), with s small. Returns the first term, and s.

    The C library's logarithm does not vectorise. This one does, and is right to the last digit or two.
    """
    bits = np.float64(x).view(np.uint64) + (_ONE - _ROOT_HALF)
    exponent = np.int32(bits >> U(52)) - 1023.0
    mantissa = U((bits & _FRACTION) + _ROOT_HALF).view(np.float64)  # from sqrt(1/2) to sqrt(2)
    return exponent * _LOG_2, (mantissa - 1) / (mantissa + 1)


@inline
def _twice_artanh(s: float) -> float:
    """Ten terms of the series, grouped so that few have to wait for others."""
    z = s * s  # at most 0.0295
    z2 = z * z
    z4 = z2 * z2
    low = (2 + z * (2 / 3)) + z2 * (2 / 5 + z * (2 / 7))
    middle = (2 / 9 + z * (2 / 11)) + z2 * (2 / 13 + z * (2 / 15))
    return s * (low + z4 * (middle + z4 * (2 / 17 + z * (2 / 19))))
