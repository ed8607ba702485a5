"""Driving the kernels from Python: allocating for them, and following the interventions."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from abm._engine import orders, pairing, timers
from abm._engine.advance import advance
from abm._engine.lists import FIRST_CELL, VACANT
from abm._engine.population import new_world, running_timers, with_more_slots
from abm._engine.records import resized
from abm._engine.supplies import restock
from abm._engine.tables import Phase, Tables
from abm._engine.watch import new_watch
from abm._engine.world import ARRIVED, SHORT, TRIGGERED
from abm.scenario._expressions import Expression
from abm.scenario._model import Move
from abm.scenario._schedule import Schedule

AGENTS_STREAM, MOVES_STREAM = range(2)  # numpy's streams beside the kernel's own


class Run:
    """One run, writing to `values[0]`; or several in turn, where `is_repeatable` allows it."""

    def __init__(
        self, tables: Tables, seed: int, number: int, values: np.ndarray, keeps_log: bool = False
    ) -> None:
        self.tables, self.model = tables, tables.model
        self._seed, self._number = seed, number
        self._start = float(self.model.times[0])
        self._schedule = Schedule(self.model)
        self._rng = self._stream(AGENTS_STREAM)
        self.world = new_world(tables, seed, values, self._rng, keeps_log)
        self.clock = self.world.clock[0]
        self.clock.first_run = number
        self._use(tables.phase(()))
        self._provide()
        if self.model.interventions:
            self._work_until(0.0, reports=False)
            self._settle(self._start)

    def restart(self, number: int, values: np.ndarray) -> None:
        """Use the same agents for other runs."""
        self.world = self.world._replace(output=self.world.output._replace(values=values))
        self.clock.first_run, self.clock.run, self.clock.has_started = number, 0, False

    @property
    def time(self) -> float:
        return self._start + float(self.clock.now)

    @property
    def runs_done(self) -> float:
        """With the part of the present one, by its time."""
        return float(self.clock.run + self.clock.has_started * self.clock.now / self.world.output.times[-1])

    def counts(self) -> dict[str, int]:
        cells = self.world.lists.cells[FIRST_CELL:]
        counts = np.bincount(cells["state"], cells["count"]).astype(np.int64)
        return dict(zip(self.model.states, counts.tolist(), strict=True))

    def steps_until(self, until: float) -> Iterator[None]:
        """Run to a time, yielding often. It is safe to stop at any yield, and to go on later."""
        while True:
            change = self._schedule.next_time
            stop = self._work(min(until, change) - self._start, reports=change > until)
            if stop == TRIGGERED:
                self._settle(min(self.time, until))
            elif stop == ARRIVED and change <= until:
                self._settle(change)
            elif stop == ARRIVED:
                return
            yield

    def _work(self, until: float, reports: bool) -> int:
        if dt := self.model.pairing_dt:
            stop = pairing.advance_pairs(self.world, *self._pairing, dt, until)
        else:
            stop = advance(self.world, until, reports)
        if stop in (SHORT, TRIGGERED):
            self._provide()
        return stop

    def _work_until(self, until: float, reports: bool) -> None:
        while self._work(until, reports) != ARRIVED:
            pass

    def _provide(self) -> None:
        """Renew whatever has run out."""
        world = self.world
        restock(world.supplies, self.model, self.tables.timers, self._rng)
        if timers.is_full(world.timers):
            world = world._replace(timers=running_timers(world.lists, world.timers.seats))
        needed = self.clock.logged + (len(self._pairing[1]) if self.model.pairing_dt else 1)
        if 0 < len(world.log) < needed:
            world = world._replace(log=resized(world.log, 2 * needed))
        self.world = world
        if self.tables.has_newcomers and world.lists.cells[VACANT].count == 0:
            self.world = with_more_slots(world, self.tables)

    def _settle(self, time: float) -> None:
        self.world = self.world._replace(watch=new_watch([], {}))
        self._schedule.settle(time, self._holds, self._move)
        self.world = self.world._replace(watch=new_watch(self._schedule.watched, self._totals()))
        phase = self.tables.phase(self._schedule.active)
        if phase is not self._phase and not phase.same_as(self._phase):
            self.world = self.world._replace(plan=phase.new_plan(self.world.plan.crowds), exits=phase.exits)
            self._phase = phase
        self._use(self._phase)

    def _use(self, phase: Phase) -> None:
        self._phase, world = phase, self.world
        world.lists.cells["grows"], world.lists.cells["watched"] = phase.grows, phase.watched
        self.clock.is_plain = (
            _is_plain(self.tables, phase) and not len(world.log) and not len(world.watch.program)
        )

    def _totals(self) -> dict[str, int]:
        counts = self.counts()
        return counts | {"population": sum(counts.values())}

    def _holds(self, condition: Expression) -> bool:
        return bool(condition.evaluate(self._totals()))

    def _move(self, move: Move) -> None:
        chosen = orders.choose(move, self.tables, self.world.lists.cells, self._moves_rng)
        self.world = self.world._replace(orders=chosen)
        self.clock.next_order = 0
        while self.clock.next_order < len(chosen):
            self._work(float(self.clock.now), reports=False)
        self.world = self.world._replace(orders=chosen[:0].copy())

    @cached_property
    def _moves_rng(self) -> np.random.Generator:
        return self._stream(MOVES_STREAM)

    @cached_property
    def _pairing(self) -> tuple[np.ndarray, np.ndarray]:
        chances = pairing.chances(self.world.plan, len(self.tables.cells), self.model.pairing_dt or 0.0)
        return chances, np.empty(self.model.initial_agents.sum(), pairing.FATE)

    def _stream(self, purpose: int) -> np.random.Generator:
        sequence = np.random.SeedSequence(self._seed, spawn_key=(purpose, self._number))
        return np.random.Generator(np.random.SFC64(sequence))


def _is_plain(tables: Tables, phase: Phase) -> bool:
    return not (tables.model.traits or tables.timers or tables.crowds_change or phase.meets_own_cell)


def is_repeatable(tables: Tables) -> bool:
    """Whether the kernel can go from one run to the next without Python."""
    model = tables.model
    return _is_plain(tables, tables.phase(())) and not model.interventions and model.pairing_dt is None
