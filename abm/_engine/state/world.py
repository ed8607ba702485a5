"""Everything that the kernels need to carry on a run, and the reasons for which they stop."""

from typing import Annotated

import numpy as np

from abm._engine.chance.laws import Laws
from abm._engine.chance.streams import STREAM
from abm._engine.state.block import TICKS
from abm._engine.state.layers import Layers
from abm._engine.state.leap import NO_DOUBT, Leaps
from abm._engine.state.lists import Lists
from abm._engine.state.output import EVENT, Output
from abm._engine.state.plan import BOUND, CROWD, STATUS, Plan
from abm._engine.state.timers import Timers
from abm._engine.state.timetable import Timetable
from abm._engine.state.traits import Traits
from abm._engine.state.walks import Walks
from abm._jit import INDEX, Bundle, Record, Routine, inline, record

KINDS = ("transition", "infection", "birth", "immigration", "death", "emigration", "movement", "influence")
TRANSITION, INFECTION, BIRTH, IMMIGRATION, DEATH, EMIGRATION, MOVEMENT, INFLUENCE = range(len(KINDS))
ON_LAYERS = len(KINDS)  # the kind of the one channel that proposes all contacts between mates

# Why a kernel or a routine returned. The last two never reach Python.
GOING = 0  # only so that its caller can look up: call again
ARRIVED = 1  # at the time asked for
SHORT = 2  # of slots, or of room in the log
UNPLANNED = 3  # the interventions now active have no plan yet
ENDLESS = 4  # an intervention keeps switching on and off
FAULTY = 5  # a formula has come to a value that it cannot have
TRIGGERED = 6  # a watched condition came true
ALERT = 7  # a list or the queue may be full, or something has run out

WORK_PER_CALL = 2**21  # in ticks: a few hundredths of a second, so that Ctrl-C is heard

# A run's streams, beside the ticks' own. What each gives does not depend on how much the others are used.
STREAMS = 6
(
    FOR_LEAPS,  # their lengths and counts
    FOR_AGENTS,  # durations, traits and pairs
    FOR_MOVES,  # how many an intervention takes from each cell
    FOR_PICKS,  # and who, where agents are followed
    FOR_THINNING,  # of ticks, by rates that vary
    FOR_HALVING,  # started afresh from a span's own key
) = range(STREAMS)

# Times count from the start of the run.
CLOCK = record(
    now=float,
    last_tick=float,  # what the next tick's gap counts from; in pairing, the next step that is not idle
    quiet_until=float,  # on arriving: nothing happens before this
    next_change=float,  # by the timetable
    horizon=float,  # where a particle is put down, so that nothing later need be made ready; or infinity
    span=float,  # of the scenario's output times
    origin=float,  # the scenario's time at the start
    rounding=float,  # times since then are whole multiples of 1 / this; 0 if they are not rounded
    step=float,  # of pairing
    hazard_left=float,  # in pairing, before the next agent is touched
    run=np.int64,  # among those of the output
    first_run=np.int64,  # the number of the first of those
    row=np.int64,  # the next output time
    phase=np.int64,  # the plan in force
    work=np.int64,  # about how many ticks' worth of it this call has done
    next_id=np.int64,
    logged=np.int64,
    log_wanted=np.int64,  # lines that the next step may need
    has_started=bool,
    has_fresh_chance=bool,  # the streams are to be started from the keys
    has_newcomers=bool,
    has_timetable=bool,
    has_walks=bool,
    has_layers=bool,
    has_tallies=bool,  # whether anything will read them
    is_followed=bool,
    is_dealt=bool,  # the agents of the run before have been put back for the next
    is_watching=bool,
    is_settling=bool,
    is_leaping=bool,
    may_leap=bool,
    may_sweep=bool,
    crowds_change=bool,
    varies=bool,  # whether the rules ever have a formula
)
FAULT = record(formula=np.int64, value=float, is_of_a_move=bool)  # the formula is 0 while there is none
# In pairing: an agent who may change in this step. It waits outside the lists until the step is decided.
FATE = record(agent=INDEX, origin=INDEX, channel=np.int32, partner=np.int32, may_infect=bool)


class Routines(Bundle):
    """Those that the model does not need are UNUSED."""

    enrol: Routine
    step: Routine
    read_ticks: Routine
    leap: Routine
    unfold: Routine
    sweep: Routine
    tidy: Routine
    settle: Routine
    shift: Routine
    may_trigger: Routine
    bound_channels: Routine
    bound_for_ticks: Routine
    check_values: Routine
    weigh_channel: Routine
    weigh_exits: Routine
    weigh_move: Routine
    draw_walks: Routine
    open_layers: Routine
    bound_contacts: Routine
    read_contacts: Routine


class World(Bundle):
    clock: Annotated[Record, CLOCK]
    status: Annotated[Record, STATUS]
    fault: Annotated[Record, FAULT]
    keys: Annotated[np.ndarray, np.uint64]
    streams: Annotated[np.ndarray, STREAM]
    ticks: Annotated[Record, TICKS]
    lists: Lists
    crowds: Annotated[np.ndarray, CROWD]
    bounds: Annotated[np.ndarray, BOUND]  # by grade
    plans: list[Plan]
    output: Output
    routines: Routines
    ids: Annotated[np.ndarray, np.int64]  # by slot; empty if nobody is born or looks: a slot is then an id
    log: Annotated[np.ndarray, EVENT]  # empty if events are not recorded
    leaps: Leaps
    traits: Traits
    timers: Timers
    durations: Laws
    timetable: Timetable
    walks: Walks
    layers: Layers
    fates: Annotated[np.ndarray, FATE]


@inline
def plan_of(world: World) -> Plan:
    return world.plans[world.clock.phase]


@inline
def drop_bounds(world: World) -> None:
    """Give up the present plan or leap, and what was drawn for the time after now. Waits have no memory."""
    world.status.is_stale = True
    if world.clock.may_leap:
        leaps = world.leaps
        leaps.leap.depth = leaps.leap.before_sizing = leaps.leaf.events = 0
        leaps.leap.doubt = NO_DOUBT
