"""Setting out the first agents of a run, with their traits and timers."""

import numpy as np

from abm._engine.chance.streams import uniform
from abm._engine.events import set_timer
from abm._engine.features import LAYERS, TIMERS, TRAITS
from abm._engine.state.lists import FIRST_CELL, VACANT, agent_at, enrol_in_order, lay_out, put
from abm._engine.state.timers import refill
from abm._engine.state.traits import Traits, class_of, give_traits, raise_bounds, take_row
from abm._engine.state.world import FOR_AGENTS, GOING, World
from abm._jit import INDEX, Integer, Record, Routine, call, inline


@Routine
def enrol(world: World, _: float) -> Integer:
    if LAYERS:
        _deal_states(world)
        _enrol_as_dealt(world)
        call(world.routines.open_layers, world, 0.0)
    elif TRAITS:
        _enrol_by_class(world)
    elif not world.clock.is_dealt:
        enrol_in_order(world.lists)
    if TIMERS:
        lists = world.lists
        for index in range(FIRST_CELL, len(lists.cells)):
            cell = lists.cells[index]
            for place in range(cell.count if cell.timers else 0):
                agent = agent_at(lists.arena, cell, place)
                set_timer(world, agent, cell, 0.0)
                world.timers.seats[agent].cell, world.timers.seats[agent].place = index, place
        refill(world.timers, lists, world.clock.horizon)
    return np.int64(GOING)


@inline
def _deal_states(world: World) -> None:
    """On a layer an agent's number tells where it is, so the states go to numbers at random."""
    layers, stream = world.layers, world.streams[FOR_AGENTS]
    for agent in range(len(layers.nodes)):
        layers.nodes[agent].cell = layers.usual_cells[agent]
    for deal in layers.deals:
        left = deal.number
        while left:
            node = layers.nodes[
                layers.unnamed[deal.first + np.int64(uniform(stream) * (deal.last - deal.first))]
            ]
            if node.cell == deal.usual:
                node.cell, left = deal.cell, left - 1


@inline
def _enrol_as_dealt(world: World) -> None:
    lists, nodes, traits = world.lists, world.layers.nodes, world.traits
    cells = lists.cells
    if TRAITS:
        _clear_classes(world)
        for agent in range(len(nodes)):
            node = nodes[agent]
            if len(traits.listed):
                take_row(traits, agent, agent)
            else:
                give_traits(traits, agent, cells[node.cell].group, world.streams[FOR_AGENTS])
            node.cell += class_of(traits, cells[node.cell], agent)
            cells[node.cell].count += 1
            raise_bounds(traits, world.bounds[cells[node.cell].grade], cells[node.cell], agent)
    lay_out(lists)
    for cell in cells[FIRST_CELL:]:
        cell.count = 0
    for agent in range(len(nodes)):
        cell = cells[nodes[agent].cell]
        nodes[agent].place = cell.count
        put(lists.arena, cell, agent)


@inline
def _clear_classes(world: World) -> None:
    for bound in world.bounds[1:]:
        bound.catching = bound.spreading = 0.0
    for cell in world.lists.cells[FIRST_CELL:]:
        cell.count = 0


@inline
def _enrol_by_class(world: World) -> None:
    """The initial counts stand in the first class of each state. One pass counts, and the next deals."""
    lists, traits, stream = world.lists, world.traits, world.streams[FOR_AGENTS]
    cells, is_listed = lists.cells, len(traits.listed) > 0
    _clear_classes(world)
    if is_listed:
        _shuffle_listed(traits, stream)
    dealt = 0
    for is_counting in (True, False):
        dealt = 0
        for first in range(FIRST_CELL, len(cells)):
            for turn in range(dealt, dealt + cells[first].initial):
                agent = traits.order[turn] if is_listed else INDEX(turn)
                if is_counting and not is_listed:
                    give_traits(traits, agent, cells[first].group, stream)
                cell = cells[INDEX(first) + class_of(traits, cells[first], agent)]
                if is_counting:
                    cell.count += 1
                    raise_bounds(traits, world.bounds[cell.grade], cell, agent)
                else:
                    put(lists.arena, cell, agent)
            dealt += cells[first].initial
        if is_counting:
            lay_out(lists)
            for cell in cells[FIRST_CELL:]:
                cell.count = 0
    for place in range(cells[VACANT].count):
        lists.arena[cells[VACANT].start + place] = dealt + place


@inline
def _shuffle_listed(traits: Traits, stream: Record) -> None:
    """Each row of the list is one agent. Its state is dealt at random within its group."""
    for group in range(len(traits.group_starts) - 1):
        first = traits.group_starts[group]
        for turn in range(first, traits.group_starts[group + 1]):
            agent, other = traits.rows[turn], first + np.int64(uniform(stream) * (turn - first + 1))
            traits.order[turn] = traits.order[other]
            traits.order[other] = agent
            take_row(traits, agent, agent)
