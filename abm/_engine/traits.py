"""Agents who differ. Those of a state stand in classes, each within a factor of two.

The plan bounds a class by its highest member so far, and a proposal is thinned by the agent's own
value. So the law is exact, and about 70% are kept however skewed the traits are.
"""

from typing import NamedTuple

import numpy as np

from abm._engine.lists import FIRST_CELL, VACANT, Lists, lay_out, put
from abm._engine.records import INDEX, Integer, Record, record
from abm._jit import inline, kernel
from abm.scenario._model import DrawnTraits, ListedTraits, Model

CLASSES = 16
LOWEST = -6  # the first class holds all below 2**LOWEST times the mean; the last has no top
CHUNK = 2**15  # traits drawn at once, few enough to stay in the processor's cache

TRAIT = record(sociability=float, susceptibility=float)
BOUND = record(catching=float, spreading=float)


class Traits(NamedTuple):
    values: np.ndarray  # by slot; empty if all agents are alike
    bounds: np.ndarray  # by grade
    catching_scale: float  # brings the usual value to 1


def no_traits(grades: int) -> Traits:
    return Traits(np.empty(0, TRAIT), np.ones(grades, BOUND), 1.0)


def draw_traits(model: Model, grades: int, slots: int, rng: np.random.Generator) -> tuple[Traits, np.ndarray]:
    """The first agents' traits, and their slots in order of group. Within one, the order is random."""
    values = np.empty(slots, TRAIT)
    sizes = model.initial_agents.sum(axis=1)
    traits = model.traits
    if isinstance(traits, ListedTraits):
        order = rng.permutation(len(traits.group))
        order = order[np.argsort(traits.group[order], kind="stable")].astype(np.uint32)
        values["sociability"][: len(order)] = traits.sociability
        values["susceptibility"][: len(order)] = traits.susceptibility
        usual = traits.susceptibility.mean()
    else:
        assert traits is not None
        order = np.arange(sizes.sum(), dtype=np.uint32)
        for group, (end, size) in enumerate(zip(np.cumsum(sizes), sizes, strict=True)):
            for start in range(end - size, end, CHUNK):
                draw_into(values[start : min(start + CHUNK, end)], traits, group, rng)
        usual = np.mean([distribution.mean for distribution in traits.susceptibility])
    bounds = np.zeros(grades, BOUND)
    bounds[0] = 1, 1  # the grade of the cell ALWAYS
    return Traits(values, bounds, 1 / max(float(usual), 1e-100)), order


def draw_into(
    values: np.ndarray, traits: DrawnTraits | ListedTraits, group: int, rng: np.random.Generator
) -> None:
    """Fresh traits for some members of a group."""
    if isinstance(traits, DrawnTraits):
        values["sociability"] = traits.sociability[group].sample(rng, len(values)) / traits.mean_sociability
        values["susceptibility"] = traits.susceptibility[group].sample(rng, len(values))
        return
    rows = np.flatnonzero(traits.group == group)
    chosen = rng.choice(rows if len(rows) else len(traits.group), len(values))
    values["sociability"], values["susceptibility"] = (
        traits.sociability[chosen],
        traits.susceptibility[chosen],
    )


@inline
def catching(trait: Record) -> float:
    return trait.sociability * trait.susceptibility


@inline
def class_of(traits: Traits, first: Record, agent: int) -> int:
    """Which of a state's classes an agent belongs in, given the cell of the first."""
    trait = traits.values[agent]
    weight = max(catching(trait) * traits.catching_scale * first.catches, trait.sociability * first.spreads)
    weight = min(max(weight, 2.0 ** (LOWEST - 1)), 2.0 ** (LOWEST + CLASSES - 2))
    exponent: Integer = (np.float64(weight).view(np.int64) >> 52) - 1023
    return INDEX(exponent - LOWEST + 1)


@inline
def raise_bounds(traits: Traits, cell: Record, agent: int) -> bool:
    """Make a cell's bounds cover an agent. If that changed them, the plan no longer holds."""
    trait, bound = traits.values[agent], traits.bounds[cell.grade]
    exposure, sociability = catching(trait) * cell.catches, trait.sociability * cell.spreads
    if (exposure <= bound.catching) & (sociability <= bound.spreading):
        return False
    bound.catching, bound.spreading = max(bound.catching, exposure), max(bound.spreading, sociability)
    return True


@kernel
def enrol_by_class(lists: Lists, traits: Traits, order: np.ndarray) -> None:
    """Deal out the slots in `order`. The initial counts stand in the first class of each state."""
    cells = lists.cells
    for is_counting in (True, False):
        for cell in cells:
            cell.count = 0
        cells[0].count = 1
        dealt: Integer = 0
        for first in range(FIRST_CELL, len(cells)):
            for agent in order[dealt : dealt + cells[first].initial]:
                cell = cells[INDEX(first) + class_of(traits, cells[first], agent)]
                if is_counting:
                    cell.count += 1
                    raise_bounds(traits, cell, agent)
                else:
                    put(lists.arena, cell, agent)
            dealt += np.int64(cells[first].initial)
        if is_counting:
            cells[VACANT].count = cells[VACANT].initial
            lay_out(lists)
    lists.arena[0] = 0
    for slot in range(len(order), len(traits.values)):
        put(lists.arena, cells[VACANT], slot)
