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

# Kinds of event. From BIRTH on, they change how many live in some group.
KINDS = ("transition", "infection", "birth", "immigration", "death", "emigration", "movement")
TRANSITION, INFECTION, BIRTH, IMMIGRATION, DEATH, EMIGRATION, MOVEMENT = range(len(KINDS))

# Why a kernel returned.
GOING = 0  # only so that Python can look up: call again
ARRIVED = 1  # at the time asked for, or at the end of an intervention's orders
SHORT = 2  # of slots, supplies, or room for timers or the log
TRIGGERED = 3  # a watched condition came true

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
    has_started=bool,
    is_plain=bool,  # an event is nothing but a move between two lists
    crowds_change=bool,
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
    ids: np.ndarray  # by slot; empty where nobody is born, and an agent's slot is its id
    log: np.ndarray  # empty if events are not recorded
