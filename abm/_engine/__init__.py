"""The numba engine. docs/engine.md explains its method; `run.py` is the way in."""

from abm._engine.filtering.passes import Course, Pass
from abm._engine.filtering.room import OutOfRoom, Room
from abm._engine.layers.tabling import edges_of
from abm._engine.population import available_memory, bytes_per_agent
from abm._engine.run import Run
from abm._engine.state.layers import Layers
from abm._engine.state.lists import FIRST_CELL, VACANT, members
from abm._engine.state.world import BIRTH, DEATH, EMIGRATION, IMMIGRATION, INFLUENCE
from abm._engine.tables import Tables, tables_of
from abm._engine.varying.walks import walks_drawn, walks_of
