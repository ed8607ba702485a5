"""Everything that the kernels need to carry on a run, and the reasons for which they stop."""

from typing import NamedTuple

import numpy as np

from abm._engine.lists import Lists
from abm._engine.output import Output
from abm._engine.plan import Plan
from abm._engine.records import INDEX, record
from abm._engine.supplies import Supplies
from abm._engine.timers import Timers
from abm._engine.traits import Traits
from abm._engine.watch import Watch

KINDS = ("transition", "infection", "birth", "immigration", "death", "emigration", "movement")
TRANSITION, INFECTION, BIRTH, IMMIGRATION, DEATH, EMIGRATION, MOVEMENT = range(len(KINDS))

# Why a kernel returned.
GOING = 0  # only so that Python can look up: call again
ARRIVED = 1  # at the time asked for, or at the end of an intervention's orders
SHORT = 2  # of slots, supplies, or room for timers or the log
TRIGGERED = 3  # a watched condition came true
ALERT = 4  # a bound may have broken, or something run out; only `advance` hears this

# What an event may involve beyond a move between two lists, as bits. Were they Python's own integers,
# numba would compile every function again for each value passed to it.
PLAIN = np.int64(0)
CROWDS = np.int64(1)  # the number of the living changes, or an agent could be proposed as its own infector
TRAITS = np.int64(2)
TIMERS = np.int64(4)
OBSERVED = np.int64(8)  # ids, the log or conditions

# Times count from the start of the run.
CLOCK = record(
    now=float,
    last_tick=float,  # what the next tick's gap counts from
    run=np.int64,  # among those of the output
    first_run=np.int64,  # the number of the first of those
    row=np.int64,  # the next output time
    work=np.int64,  # about how many ticks' worth of it this call has done
    next_id=np.int64,
    next_order=np.int64,
    logged=np.int64,
    features=np.int64,
    has_started=bool,
    has_newcomers=bool,
    deals_agents=bool,  # whether the kernel sets out the agents for each run
)
ORDER = record(origin=INDEX, place=INDEX, target=INDEX)  # one agent that an intervention moves


class World(NamedTuple):
    clock: np.ndarray
    ticks: np.ndarray
    lists: Lists
    plan: Plan
    output: Output
    traits: Traits
    timers: Timers
    exits: np.ndarray  # [timer, group, state]: the shares of where a timer leads, added up
    homes: np.ndarray  # [group, state]: the cell of its first class
    supplies: Supplies
    watch: Watch
    orders: np.ndarray
    ids: np.ndarray  # by slot; empty where nobody is born (a slot is then an id) or nobody looks
    log: np.ndarray  # empty if events are not recorded
