"""Room for the particles: which of a world's arrays a snapshot copies, and the memory for them all."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from abm._engine.filtering.swarm import REGION, RUNNING, SHAPE, Snapshots
from abm._engine.state.layers import Layers
from abm._engine.state.world import World
from abm._engine.tables import Tables
from abm._jit import address_of, new_record
from abm._results import check_size


@dataclass
class Room:
    """What one pass leaves to the next: its memory, and how much its particles turned out to need."""

    growths: int = 0  # times that the agents' slots are enlarged
    timers: int = 256  # running in one particle
    memory: np.ndarray = field(default_factory=lambda: np.empty(0, np.uint8))

    def snapshots(
        self, world: World, tables: Tables, particles: int, changing: np.ndarray, fixed: np.ndarray
    ) -> Snapshots:
        """`changing` and `fixed` are that world's regions."""
        copied, founded = (int(regions["pieces"] @ regions["width"]) for regions in (changing, fixed))
        if has_agents := tables.model.tells_agents_apart:
            copied += world.lists.arena.nbytes + (
                world.layers.lists.arena.nbytes if tables.model.layers else 0
            )
        timers = min(self.timers, len(world.timers.seats)) if tables.timers else 0
        arrays = self._arrays(
            particles,
            counts=((2, particles, len(world.lists.cells)), np.int64),
            lineages=((2, particles), np.int64),
            running=((2, particles, timers), RUNNING),
            copies=((2, particles, copied), np.uint8),
            founders=((particles, founded), np.uint8),
        )
        effort = 16 + (copied + founded + world.lists.arena.nbytes) // 64
        shape = new_record(SHAPE, effort=effort, has_agents=has_agents, has_timers=bool(tables.timers))
        return Snapshots(shape, world.lists.cells["initial"].copy(), **arrays)

    def _arrays(self, particles: int, **kinds: tuple[tuple[int, ...], Any]) -> dict[str, np.ndarray]:
        """One of each shape and type. Memory that was used before need not be asked of the system again."""
        starts = np.cumsum(
            [0, *(math.prod(shape) * np.dtype(kind).itemsize for shape, kind in kinds.values())]
        )
        if len(self.memory) < (needed := int(starts[-1])):
            check_size(needed, "Use fewer particles, or the method `gaussian`.", f"{particles:,} particles")
            self.memory = np.empty(needed, np.uint8)
        return {
            name: np.ndarray(*kinds[name], self.memory, start)
            for name, start in zip(kinds, starts.tolist(), strict=False)
        }


class OutOfRoom(Exception):
    """Some particle has outgrown a snapshot. No history depends on that, so a new pass repeats this one."""

    def __init__(self, room: Room) -> None:
        self.room = room  # for that pass


def arrays_of(world: World, tables: Tables) -> tuple[list[np.ndarray], list[np.ndarray]]:
    """Those that change as a run goes, and those that are fixed once it has started.

    What can be worked out from these, as plans and the queue of timers can, is left to `load`.
    """
    model = tables.model
    changing = [world.lists.cells] if model.tells_agents_apart else []
    fixed: list[np.ndarray] = []
    if tables.crowds_change:
        changing.append(world.crowds["living"])
    if model.traits:
        changing.append(world.bounds)
        (changing if tables.has_newcomers else fixed).extend([world.traits.values, world.traits.marks])
    if model.interventions:
        items = world.timetable.items
        changing += [items[name] for name in ("started", "moves_made", "is_active", "is_finished")]
        changing.append(world.timetable.totals)
    if model.walks:
        changing.append(world.walks.levels)
    if model.layers:
        layers = world.layers
        changing += [layers.lists.cells, layers.listed, layers.awaited, layers.reading.base]
        fixed += _drawn_for_each_run(layers)
    return changing, fixed


def _drawn_for_each_run(layers: Layers) -> list[np.ndarray]:
    """The graphs that differ between runs, and the weights that follow from those or from traits."""
    graphs = [graph for graph in layers.graphs if graph.terms["is_drawn"] and graph.terms["redraws"]]
    arrays = [array for graph in graphs for array in (graph.stretches, graph.mates)]
    for view in layers.views:
        if view.terms["has_traits"] or any(view.graph is graph for graph in graphs):
            arrays += [view.terms.base, view.running, view.strengths]
    return [*arrays, layers.rosters["top"]] if arrays else []


def regions_of(arrays: Sequence[np.ndarray]) -> np.ndarray:
    """Each array is whole, or one field of a list of records."""
    rows = [
        (address_of(array), 1, array.nbytes, 0)
        if array.flags.c_contiguous
        else (address_of(array), len(array), array.itemsize, array.strides[0])
        for array in arrays
    ]
    return np.array(rows, REGION)
