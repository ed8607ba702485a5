"""Where the equations can rest, and whether they return there after a nudge.

With the force of infection held still, the equations are linear and have one limit. An equilibrium
is a force that its own limit gives back, so unstable ones are found as readily as stable ones.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import brentq, root

from abm.scenario._model import Model
from meanfield._layout import Layout
from meanfield._system import System
from meanfield._theory import NoTheory
from meanfield._theory.invasion import Invasion, naive, susceptible_states
from meanfield._theory.linear import Flow

COMPARTMENTS = 1_500  # stability needs every eigenvalue
NOBODY = 1e-11  # as a share


@dataclass(frozen=True)
class Equilibrium:
    """A state of rest. Rates and times are in the scenario's unit."""

    shares: dict[str, float]  # of the living, by state
    stable: bool
    endemic: bool
    population: float | None  # None where it keeps growing or shrinking, and only the shares rest
    population_growth: float
    marginal: bool = False  # on the threshold, where cases fade only as 1 / time
    line: bool = False  # one of many disease-free states, which differ in who is immune
    period: float | None = None  # of the oscillations around it
    damping_time: float | None = None  # in which they shrink by a factor e; negative if they grow


class _Limit(NamedTuple):
    x: np.ndarray
    growth: float
    keeps_size: bool


def lasting_interventions(model: Model) -> tuple[int, ...]:
    """Those that set parameters at a time and never end."""
    items = enumerate(model.interventions)
    return tuple(
        n for n, i in items if i.sets_parameters and isinstance(i.start, float) and i.end == math.inf
    )


def equilibria(model: Model) -> list[Equilibrium]:
    """The disease-free state and then the endemic ones, under the lasting interventions."""
    system = System(model, active=lasting_interventions(model), layout=Layout(model, lean=True, fineness=2))
    if system.size > COMPARTMENTS:
        raise NoTheory(f"the equations have {system.size:,} compartments, and the limit is {COMPARTMENTS:,}")
    search = _Search(system)
    endemic = [_endemic(system, limit) for limit in search.endemic()]
    start = naive(system) if model.rules.contacts and model.population else system.initial
    free = search.limit(search.no_force, start * ~search.is_infected)
    if not free.x.any() or search.has_cases(free):
        if not endemic:
            raise NoTheory("the population dies out")
        return endemic
    found = [_disease_free(search, free, has_rival=bool(endemic)), *endemic]
    if search.is_by_density and not free.keeps_size and not endemic:
        raise NoTheory("under density scaling, a population that keeps changing size has none in shares")
    return found


class _Search:
    def __init__(self, system: System) -> None:
        self.system, self.start = system, system.initial
        self.is_infected = np.isin(system.layout.state, system.model.infected)
        self.is_by_density = any(contact.divisor == "one" for contact in system.rules.contacts)
        self.no_force = np.zeros(len(system.rules.contacts) * system.groups)

    def has_cases(self, limit: _Limit) -> bool:
        return bool(limit.x[self.is_infected].sum() > NOBODY * limit.x.sum())

    def endemic(self) -> Iterator[_Limit]:
        unforced = self.limit(self.no_force, self.start)
        if self.has_cases(unforced) and not self._force_of(unforced).any():
            yield unforced
        if self.no_force.size:
            for force in self._balanced_forces():
                limit = self.limit(force, self.start)
                if self.has_cases(limit) and (limit.keeps_size or not self.is_by_density):
                    yield limit

    def limit(self, force: np.ndarray, start: np.ndarray) -> _Limit:
        """Where `start` leads under a constant force. If the size does not settle, only the shares count."""
        system, jumps = self.system, self.system.jumps
        rates = jumps.constant * np.append(force, 1)[jumps.force]
        shape = (len(rates), system.size + system.pools.shape[0] + 1)
        causes = system.stoichiometry @ sparse.csr_array((rates, jumps.per, np.arange(len(rates) + 1)), shape)
        arrivals = causes[:, [-1]].toarray().ravel()
        flow = Flow(causes[:, : system.size], causes[:, system.size : -1], system.pools)
        x = np.zeros(system.size)
        if not (start + arrivals).any():
            return _Limit(x, 0.0, True)
        kept = flow.reached_from(start + arrivals > 0)
        flow = flow.among(kept)
        growth = flow.growth()
        if growth < 0 and arrivals.any():
            x[kept] = flow.resolvent(0.0)(arrivals[kept])
            return _Limit(x, 0.0, True)
        x[kept] = _projected(flow, growth, (arrivals + start * (growth > 0 or not arrivals.any()))[kept])
        if growth == 0 and arrivals.any():
            return self._fed(flow, kept, x, start, arrivals)
        return _Limit(x, growth, growth == 0)

    def _fed(
        self, flow: Flow, kept: np.ndarray, gain: np.ndarray, start: np.ndarray, arrivals: np.ndarray
    ) -> _Limit:
        """With arrivals and some who never leave: they pile up there, unless they cannot get there."""
        if gain.sum() > NOBODY * arrivals.sum():
            return _Limit(gain, 0.0, False)
        x = np.zeros(len(gain))
        x[kept] = flow.resolvent(1e-12 * flow.pace)(arrivals[kept]) + _projected(flow, 0.0, start[kept])
        return _Limit(x, 0.0, True)

    def _force_of(self, limit: _Limit) -> np.ndarray:
        people = self.system.model.population or 1.0
        x = limit.x if limit.keeps_size else limit.x * people / (limit.x.sum() or 1)
        return np.concatenate([[], *self.system.forces(self.system.pools @ x)])

    def _answer(self, force: np.ndarray) -> np.ndarray:
        return self._force_of(self.limit(force, self.start))

    def _balanced_forces(self) -> Iterator[np.ndarray]:
        system, jumps = self.system, self.system.jumps
        people = max(self.limit(self.no_force, self.start).x.sum(), system.model.population)
        most = [
            contact.matrix.sum(axis=1) * contact.weights.max() * (people if contact.divisor == "one" else 1)
            for contact in system.rules.contacts
        ]
        top = 10 * np.concatenate(most) * system.layout.sociability.max()
        strongest = jumps.constant[jumps.kind == "infection"].max(initial=0)
        if not strongest * top.max() > 0:
            return
        low = 1e-10 * max(top.max(), jumps.constant[jumps.kind != "immigration"].max() / strongest)
        contact, *others = system.rules.contacts
        if (
            not others
            and contact.divisor != "group"
            and (contact.matrix == contact.matrix[0]).all()
            or len(top) == 1
        ):
            yield from self._scan(low, top.max())
        else:
            yield from self._descend(low, top)

    def _scan(self, low: float, top: float) -> Iterator[np.ndarray]:
        """Every balance of a force that is the same for all."""

        def excess(logarithm: float) -> float:
            return self._answer(self.no_force + math.exp(logarithm))[0] / math.exp(logarithm) - 1

        grid = np.log(np.geomspace(low, top, 24))
        excesses = np.array([excess(point) for point in grid])
        grid, excesses = grid[np.abs(excesses) > 1e-7], excesses[np.abs(excesses) > 1e-7]
        for place in np.flatnonzero(np.diff(excesses > 0)):
            balance = brentq(excess, grid[place], grid[place + 1], xtol=1e-12)
            if abs(excess(balance)) < 1e-6:  # and not a jump
                yield self.no_force + math.exp(balance)

    def _descend(self, low: float, force: np.ndarray) -> Iterator[np.ndarray]:
        """The balance that several forces reach from above. Those that fade on the way are 0."""
        for _ in range(12):
            for _ in range(15):
                before, force = force, np.sqrt(force * self._answer(force))
                force[force < low] = 0
            if not force.any():
                return
            for fading in (0.0, 0.99):
                if (balance := self._polished(force * (force > fading * before), low)) is not None:
                    yield balance
                    return
        if (force > 0.999 * before).any():
            raise NoTheory("the search for the endemic state did not settle")

    def _polished(self, guess: np.ndarray, low: float) -> np.ndarray | None:
        acting = guess > 0

        def force(logarithms: np.ndarray) -> np.ndarray:
            forces = np.zeros(len(guess))
            forces[acting] = guess[acting] * np.exp(np.clip(logarithms, -25, 25))
            return forces

        def excess(logarithms: np.ndarray) -> np.ndarray:
            return self._answer(force(logarithms))[acting] / force(logarithms)[acting] - 1

        if not acting.any():
            return None
        found = root(
            excess,
            np.zeros(acting.sum()),
            options={"eps": 1e-10, "xtol": 1e-11, "maxfev": 30 + 3 * len(guess)},
        )
        balance = force(found.x)
        fits = np.allclose(self._answer(balance), balance, rtol=1e-6, atol=1e-3 * low)
        return balance if fits and balance[acting].min() > 1e3 * low else None


def _projected(flow: Flow, growth: float, x: np.ndarray) -> np.ndarray:
    """The limit of x exp(-growth t), by inverse iteration, which keeps whatever the flow conserves."""
    rates = np.abs(flow.direct.data)
    nudge = max(1e-3 * rates[rates > 0].min(initial=flow.pace), 1e-11 * flow.pace)
    solve = flow.resolvent(growth + nudge)
    for _ in range(60):
        before, x = x, nudge * solve(x)
        if np.abs(x - before).sum() <= 1e-15 * x.sum() or _ > 8 and growth:
            break
    return np.maximum(x, 0)


def _described(system: System, limit: _Limit, **facts: object) -> Equilibrium:
    counts = (system.counts @ limit.x).reshape(-1, system.groups).sum(axis=1)
    shares = np.where(counts > NOBODY * counts.sum(), counts, 0)
    return Equilibrium(
        shares=dict(zip(system.model.states, (shares / shares.sum()).tolist(), strict=True)),
        population=float(f"{counts.sum():.10g}") if limit.keeps_size else None,
        population_growth=limit.growth,
        **facts,  # type: ignore[arg-type]
    )


def _sized(system: System, limit: _Limit) -> np.ndarray:
    return limit.x if limit.keeps_size else limit.x * (system.model.population or 1) / limit.x.sum()


def _disease_free(search: _Search, free: _Limit, *, has_rival: bool) -> Equilibrium:
    system, model = search.system, search.system.model
    if not model.infected:
        return _described(system, free, stable=True, endemic=False)
    invasion = Invasion(system, _sized(system, free))
    lead = invasion.growth_rate - free.growth
    is_marginal = abs(lead) < 1e-10 * invasion.flow.pace
    shares = _described(system, free, stable=True, endemic=False).shares
    is_line = False
    for state in set(range(len(model.states))) - {*model.infected, *susceptible_states(model)[:1]}:
        counts = np.zeros(model.initial.shape)
        counts[:, state] = model.initial.sum(axis=1)
        other = search.limit(search.no_force, system.spread(counts))
        if other.x.any() and other.growth == free.growth:
            others = _described(system, other, stable=True, endemic=False).shares
            is_line |= not np.allclose(list(others.values()), list(shares.values()), atol=1e-6)
    is_stable = not has_rival if is_marginal else lead < 0
    return _described(system, free, stable=is_stable, endemic=False, marginal=is_marginal, line=is_line)


def _endemic(system: System, limit: _Limit) -> Equilibrium:
    x, layout = _sized(system, limit), system.layout
    kept = np.flatnonzero(np.bincount(layout.group, x)[layout.group] > NOBODY * x.sum())
    values = np.linalg.eigvals(system.drift_jacobian(x)[kept][:, kept].toarray()) - limit.growth
    values = values[np.abs(values) > 1e-9 * np.abs(values).max()]  # the rest are conservation laws
    facts: dict[str, object] = {"stable": bool((values.real < 0).all()), "endemic": True}
    swinging = values[values.imag > 0.05 * np.abs(values.real)]
    if swinging.size:
        slowest = swinging[swinging.real.argmax()]
        facts |= {"period": float(2 * np.pi / slowest.imag), "damping_time": float(-1 / slowest.real)}
    return _described(system, limit, **facts)
