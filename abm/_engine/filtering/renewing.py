"""Giving a particle's copies durations of their own.

A timer is drawn when its agent enters a state. Copies that all kept it would end that state at the same
moment, and the data could not choose among them. A small outbreak then needs many times the particles.
"""

import numpy as np

from abm._engine.events import set_timer
from abm._engine.state.lists import FIRST_CELL, agent_at
from abm._engine.state.world import GOING, World
from abm._engine.ticks.loop import LENIENCE
from abm._jit import Integer, Routine, inline

TRIES = 3
FEW = 16  # timers. Renewing more costs so much that it waits for a parent's third copy


@inline
def wants_renewing(parents: np.ndarray, particle: int, timers: int) -> bool:
    """A parent's copies stand side by side."""
    elder = particle - (1 if timers <= FEW else 2)
    return elder >= 0 and parents[elder] == parents[particle]


@Routine
def renew_timers(world: World, now: float) -> Integer:
    """Draw each from its start again, until one outlasts the present. Failing that, keep the old one.

    Both have the law of a duration that has lasted so long, and the choice does not look at the old one.
    """
    lists, timers, ended = world.lists, world.timers, now * LENIENCE
    for cell in lists.cells[FIRST_CELL:]:
        for place in range(cell.count if cell.timers else 0):
            agent = agent_at(lists.arena, cell, place)
            seat = timers.seats[agent]
            due, timer = seat.due, seat.timer
            for _ in range(TRIES):
                if set_timer(world, agent, cell, timers.entered[agent]) > ended:
                    break
                seat.due, seat.timer = due, timer
    return np.int64(GOING)
