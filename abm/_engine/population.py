"""Making a run's world, with the routines that it needs, and enlarging it as the agents multiply."""

import math
from collections.abc import Sequence

import numpy as np

from abm._base import AGENTS, COUNTED, free_memory
from abm._engine.chance.laws import new_laws
from abm._engine.chance.streams import STREAM, keys_of
from abm._engine.interventions.tabling import new_timetable
from abm._engine.layers.tabling import layer_bytes, new_layers
from abm._engine.phases import Phase
from abm._engine.routines import routines_for
from abm._engine.state.block import TICKS
from abm._engine.state.leap import Leaps, new_leaps
from abm._engine.state.lists import VACANT, Lists, arena_length
from abm._engine.state.output import EVENT, Output
from abm._engine.state.plan import BOUND, CROWD, STATUS, VACANCIES, Plan
from abm._engine.state.timers import ENTRY, QUEUE, SEAT, Timers, queue_length
from abm._engine.state.traits import MARK, TRAIT, new_traits
from abm._engine.state.walks import new_walks
from abm._engine.state.world import CLOCK, FATE, FAULT, STREAMS, World
from abm._engine.tables import Tables
from abm._jit import INDEX, UNUSED, Bundle, new_record, on_own_lines, resized

FIRST_LOG_LENGTH = 1024


def bytes_per_agent(tables: Tables, is_looked_into: bool) -> int:
    """At most, apart from the event log."""
    if not (is_looked_into or tables.model.needs_agents):
        return 0
    model = tables.model
    size = 6  # its place in the arena, and half a spare one
    size += TRAIT.itemsize + MARK.itemsize if model.traits else 0
    size += SEAT.itemsize + 16 + 8 * is_looked_into if tables.timers else 0
    size += 8 if tables.has_newcomers else 0
    size += math.ceil(layer_bytes(model) / model.population) if model.layers else 0
    return size + (FATE.itemsize if model.pairing_dt else 0)


def new_world(tables: Tables, seed: int, values: np.ndarray, is_looked_into: bool, keeps_log: bool) -> World:
    model, layout, phase = tables.model, tables.layout, tables.phase(())
    sizes = model.initial_agents.sum(axis=1).tolist()
    agents, is_followed = sum(sizes), is_looked_into or tables.model.needs_agents
    slots = agents + (_more_slots(agents) // 4 if tables.has_newcomers else 0) if is_followed else 0
    vacant = slots - agents if is_followed else COUNTED + 1 - agents

    cells = on_own_lines(layout.cells)
    cells["initial"][VACANT], cells["grows"] = vacant, phase.grows
    crowds = np.array([(1, 1, 1, size) for size in [1, vacant, agents, *sizes]], CROWD)
    keeps_ids = tables.has_newcomers and is_looked_into
    routines = routines_for(tables, is_followed, keeps_ids or keeps_log)
    clock = new_record(
        CLOCK,
        horizon=math.inf,
        span=tables.times[-1],
        origin=model.times[0],
        rounding=tables.rounding,
        step=model.pairing_dt or 0,
        next_id=agents,
        log_wanted=agents if model.pairing_dt else 0,
        has_newcomers=tables.has_newcomers,
        has_timetable=bool(model.interventions),
        has_walks=bool(model.walks),
        has_layers=bool(model.layers),
        has_tallies=True,
        is_followed=is_followed,
        may_leap=tables.may_leap,
        may_sweep=routines.sweep is not UNUSED,
        crowds_change=tables.crowds_change,
        varies=tables.rules_vary,
    )
    tallies = np.zeros(len(layout.variables) * values.shape[3] + 1, np.int64)
    conditional = np.array(model.conditional, np.int64)
    return World(
        clock=clock,
        status=new_record(STATUS),
        keys=keys_of(seed),
        streams=on_own_lines(np.zeros(STREAMS, STREAM)),
        ticks=new_record(TICKS),
        lists=Lists(cells, np.empty(arena_length(slots, len(cells)) if is_followed else 0, INDEX)),
        crowds=on_own_lines(crowds),
        bounds=np.array([(1, 1)] * layout.grades, BOUND),
        fault=new_record(FAULT),
        plans=[phase.new_plan()],
        output=Output(tables.times, values, on_own_lines(tallies), layout.homes, conditional),
        routines=routines,
        ids=np.arange(slots if keeps_ids else 0, dtype=np.int64),
        log=np.empty(FIRST_LOG_LENGTH if keeps_log else 0, EVENT),
        leaps=leaps_for(tables, [phase]) if tables.may_leap else UNUSED,
        traits=new_traits(model.traits, len(sizes), slots, layout.classes.max()) if model.traits else UNUSED,
        timers=_new_timers(slots, is_looked_into) if tables.timers else UNUSED,
        durations=new_laws([timer.duration for timer in tables.timers]) if tables.timers else UNUSED,
        timetable=new_timetable(model, layout) if model.interventions else UNUSED,
        walks=new_walks(model) if model.walks else UNUSED,
        layers=new_layers(layout) if model.layers else UNUSED,
        fates=np.empty(agents, FATE) if model.pairing_dt else UNUSED,
    )


def leaps_for(tables: Tables, plans: Sequence[Phase | Plan]) -> Leaps:
    """With room for any of these plans."""
    shapes = [(len(plan.channels), *plan.reach.shape) for plan in plans]
    return new_leaps(len(tables.layout.cells), *map(max, zip(*shapes, strict=True)))


def _new_timers(slots: int, can_branch: bool) -> Timers:
    length = queue_length(slots)
    far, near, late = (np.empty(length, ENTRY) for _ in range(3))
    seats, entered = np.zeros(slots, SEAT), np.empty(slots if can_branch else 0)
    return Timers(new_record(QUEUE), seats, entered, far, near, late, np.empty(length, INDEX))


def add_slots(world: World, tables: Tables) -> None:
    """The vacant slots have run out. Nothing is changed unless there is memory for more."""
    lists, cells = world.lists, world.lists.cells
    old = int(cells["count"][VACANT:].sum())
    if not world.clock.is_followed:
        raise MemoryError(f"the population has grown past {COUNTED:,}, the most that can be counted")
    slots = old + _more_slots(old)
    if slots > AGENTS or slots * bytes_per_agent(tables, len(world.ids) > 0) > available_memory(slots):
        raise MemoryError(f"the population has grown to {old:,}, and memory for more has run out")
    arena = np.empty(arena_length(slots, len(cells)), INDEX)
    lengths: list[tuple[Bundle, str, int]] = [(world, "ids", slots)]
    if tables.model.traits:
        lengths += [(world.traits, name, slots) for name in ("values", "marks")]
    if tables.timers:
        lengths += [(world.timers, name, slots) for name in ("seats", "entered")]
        lengths += [(world.timers, name, queue_length(slots)) for name in ("far", "near", "late", "buckets")]
    for bundle, name, length in lengths:
        if len(array := getattr(bundle, name)):
            setattr(bundle, name, resized(array, length))

    # The vacant list is empty and stands first, so the new places go in front of all the others.
    added, start = len(arena) - len(lists.arena), int(cells[VACANT].start)
    arena[added:] = lists.arena
    arena[:start] = 0
    arena[start : start + slots - old] = np.arange(old, slots, dtype=INDEX)
    lists.arena = arena
    cells["start"][VACANT + 1 :] += added
    cells[VACANT].count = world.crowds[VACANCIES].living = slots - old
    cells[VACANT].initial = world.crowds[VACANCIES].initial = cells[VACANT].initial + slots - old
    cells[VACANT].room += added


def available_memory(agents: int) -> float:
    """Asking takes longer than a small run, so small runs do not."""
    return free_memory() if agents > 1_000_000 else math.inf


def _more_slots(slots: int) -> int:
    return slots // 2 + 256
