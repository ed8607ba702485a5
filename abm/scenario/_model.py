"""The resolved form of a scenario: plain numbers that both solvers read, times a `Formula` where one varies.

People stand in cells, one for each group and state. Everything that happens at a rate is a `Jump`
between cells; what happens after a duration is a `Timer`. A scenario without groups has one.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from abm._base import InputError
from abm.scenario._dates import Calendar
from abm.scenario._distributions import Distribution
from abm.scenario._expressions import Expression
from abm.scenario._formulas import Formula, Whole
from abm.scenario._layer_forms import Layer, People
from abm.scenario._observation import Observation
from abm.scenario._priors import Prior
from abm.scenario._routes import Infection, Link, Routes
from abm.scenario._series import Series, Walk

Kind = Literal[
    "infection", "transition", "birth", "death", "immigration", "emigration", "movement", "influence"
]

# The kinds of jump that change the population, and the variable that counts each in a result.
TALLIES: dict[Kind, str] = {
    "birth": "births",
    "death": "deaths",
    "immigration": "immigrants",
    "emigration": "emigrants",
}


class Cell(NamedTuple):
    group: int
    state: int


class Jump(NamedTuple):
    """One way for one person to move, arrive or leave.

    Each member of `per` causes it at `rate`, times the force of `Rules.contacts[contact]` on them
    if it is an infection or an influence. Immigration has no `per`, and happens at `rate` in all.

    If it varies, the true rate is `rate` times each of `factors`, and `rate` is 0 only if the way is shut.
    """

    kind: Kind
    per: Cell | None
    into: Cell | None  # None for the dead and departed
    rate: float
    formula: str  # the rate as the user wrote it
    contact: int | None = None
    factors: tuple[Formula, ...] = ()  # at most two: a rate, and a share

    @property
    def leaves(self) -> Cell | None:
        """The cell that loses a member. A parent stays."""
        return None if self.kind == "birth" else self.per

    @property
    def enters_state(self) -> bool:
        """Whether it counts in `new_<state>`. A change of group does not."""
        return self.into is not None and self.kind != "movement"


@dataclass(frozen=True, eq=False)
class Contact:
    """Who infects, and who meets whom.

    Agent i of group b adds to the force on agent j of group a

        weights[state of i] * matrix[a, b] / divisor * susceptibility_j * sociability_j * sociability_i

    The divisor is 1, or the number living in all or in group b. Agents leave j out of that number,
    since nobody meets themself; the equations, being the limit of many people, do not.

    On a layer, only j's mates there add to it, each times the weight of their edge. The matrix is all
    ones, and the divisor is 1 or j's number of mates at the start. Traits play no part in an influence.

    Where a weight or an entry of the matrix varies, the array holds 1, and a factor multiplies it.
    """

    weights: np.ndarray
    matrix: np.ndarray  # all ones for even mixing
    divisor: Literal["one", "everyone", "group", "mates"]
    formulas: dict[int, str]  # the weights as the user wrote them, by state
    weight_factors: dict[int, Formula] = field(default_factory=dict)
    matrix_factors: dict[tuple[int, int], Formula] = field(default_factory=dict)
    layer: int | None = None  # of `Model.layers`; None for random mixing
    infects: bool = True  # false for an influence


@dataclass(frozen=True, eq=False)
class Timer:
    """Leave `state` once a duration drawn on entering it has passed, unless something else comes first.

    A change of group does not restart it. Of timers that tie, the first in `Rules.timers` wins.
    Where a share varies, `shares` holds 1, and a factor multiplies it. That is worked out as the timer
    fires, with the agent still counted in `state`.
    """

    state: int
    duration: Distribution  # never exponential: that is a Jump
    shares: np.ndarray  # [group, state]: where to, decided when it fires
    share_factors: dict[tuple[int, int], Formula] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Rules:
    """What can happen while one set of interventions is active.

    All of a model's Rules hold the same jumps in the same order, so those of rate 0 are kept.
    """

    jumps: tuple[Jump, ...]
    contacts: tuple[Contact, ...]
    timers: tuple[Timer, ...]
    wholes: tuple[Whole, ...] = ()  # of the jumps' and the timers' shares

    @cached_property
    def formulas(self) -> tuple[Formula, ...]:
        """All that vary, each once."""
        found = [factor for jump in self.jumps for factor in jump.factors]
        for contact in self.contacts:
            found += [*contact.weight_factors.values(), *contact.matrix_factors.values()]
        found += [factor for timer in self.timers for factor in timer.share_factors.values()]
        return tuple(dict.fromkeys(found + [part for whole in self.wholes for part in whole.parts]))


@dataclass(frozen=True, eq=False)
class DrawnTraits:
    """A distribution for each group. The two traits are independent."""

    sociability: tuple[Distribution, ...]
    susceptibility: tuple[Distribution, ...]
    mean_sociability: float  # at the start; divide by it, since sociability is relative


@dataclass(frozen=True, eq=False)
class ListedTraits:
    """A row for each first agent. States are dealt at random; a newcomer copies a row of its group."""

    sociability: np.ndarray  # of mean 1
    susceptibility: np.ndarray
    group: np.ndarray


@dataclass(frozen=True, eq=False)
class Move:
    """Move people, chosen evenly from some states and groups, to other states, another group, or both.

    Its formulas are worked out once, before anyone is moved. `share_factors` multiply `shares`, by the
    group that people are taken from, and `size_factor` multiplies `share` or `count`; each holds 1 there.
    A change of group alone restarts no timer, and counts in no `new_<state>`.
    """

    origin: tuple[int, ...]
    groups: tuple[int, ...]
    shares: np.ndarray  # [group, state]: where to. Someone sent to their own state stays in it
    share: float | None
    count: float | None
    share_factors: dict[tuple[int, int], Formula] = field(default_factory=dict)
    size_factor: Formula | None = None
    wholes: tuple[Whole, ...] = ()
    to_group: int | None = None
    keeps_state: bool = False  # then `shares` is all 0

    @property
    def formulas(self) -> tuple[Formula, ...]:
        """All that vary, each once."""
        return tuple(dict.fromkeys(filter(None, [self.size_factor, *self.share_factors.values()])))

    def size(self, eligible: float, factor: float = 1.0) -> float:
        """How many are chosen, before any rounding. `factor` is the value of `size_factor`."""
        if self.share is not None:
            return eligible * self.share * factor
        return min(eligible, (self.count or 0.0) * factor)


@dataclass(frozen=True, eq=False)
class Intervention:
    """A start and an end, each a time or a condition whose only names are states and `population`."""

    start: float | Expression
    end: float | Expression  # inf if it never ends
    sets_parameters: bool
    move: Move | None
    every: float | None

    @property
    def is_timed(self) -> bool:
        """Whether no condition has a say in it."""
        return isinstance(self.start, float) and isinstance(self.end, float)

    @property
    def window(self) -> tuple[float, float]:
        """The times outside which it cannot be active."""
        return (
            self.start if isinstance(self.start, float) else -math.inf,
            self.end if isinstance(self.end, float) else math.inf,
        )


@dataclass(frozen=True, eq=False)
class Model:
    states: tuple[str, ...]
    groups: tuple[str, ...]  # empty if the scenario has none
    parameters: dict[str, float]  # those that are constant
    initial: np.ndarray  # [group, state], unrounded: where the equations start
    times: np.ndarray  # of the output, from start to end
    unit: str
    pairing_dt: float | None  # None in continuous time
    traits: DrawnTraits | ListedTraits | None
    interventions: tuple[Intervention, ...]
    rules_while: Callable[[tuple[int, ...]], Rules]  # given the active interventions, in order
    combinations: tuple[tuple[int, ...], ...]  # the sets of those that may be active together
    series: dict[str, Series] = field(default_factory=dict)
    calendar: Calendar | None = None  # if it has an origin
    varying_parameters: tuple[str, ...] = ()
    formulas: tuple[Formula, ...] = ()  # each once: those of `possible_rules`, and of the moves
    layers: tuple[Layer, ...] = ()
    people: People | None = None  # if some layer is given
    walks: dict[str, Walk] = field(default_factory=dict)  # each is in `series` too, held at 1
    observations: tuple[Observation, ...] = ()
    priors: dict[str, Prior] = field(default_factory=dict)  # by keys that `with_values` takes

    @property
    def varies(self) -> bool:
        """Whether it has any formula, under an intervention or not."""
        return bool(self.formulas)

    @property
    def varies_with_time(self) -> bool:
        return any(formula.varies_with_time for formula in self.formulas)

    @property
    def varies_with_counts(self) -> bool:
        return any(formula.varies_with_counts for formula in self.formulas)

    @property
    def needs_agents(self) -> bool:
        """Whether a run must follow every agent, even where only its counts are wanted."""
        return bool(self.traits or self.rules.timers or self.pairing_dt or self.layers)

    @property
    def tells_agents_apart(self) -> bool:
        """Whether it matters who is in a state, and not only how many, and since when."""
        return bool(self.traits or self.layers)

    @property
    def has_influences(self) -> bool:
        return not all(contact.infects for contact in self.rules.contacts)

    @property
    def drifting(self) -> list[str]:
        """The walks that do not stay at 1."""
        return [name for name, walk in self.walks.items() if walk.sd]

    def refuse_walks(self, who: str) -> None:
        for name in self.drifting:
            raise InputError(
                f"series.{name}: each run draws its own path of this walk, which {who} cannot follow. "
                "Set its sd to 0, which holds it at 1; or give the series times and values."
            )

    @property
    def moves(self) -> list[Move]:
        return [item.move for item in self.interventions if item.move]

    @cached_property
    def conditional(self) -> tuple[int, ...]:
        """The interventions that a condition starts or ends."""
        return tuple(number for number, item in enumerate(self.interventions) if not item.is_timed)

    @cached_property
    def rules(self) -> Rules:
        """The rules while no intervention is active."""
        return self.rules_while(())

    @property
    def population(self) -> float:
        return float(self.initial.sum())

    @cached_property
    def initial_agents(self) -> np.ndarray:
        """[group, state] in whole people: where the agents start.

        Every state but the first is rounded to the nearest total, and the first takes the rest.
        """
        if (self.initial % 1 == 0).all():
            return self.initial.astype(np.int64)
        sizes = apportion(self.initial.sum(axis=1), _nearest(self.population))
        agents = np.zeros(self.initial.shape, np.int64)
        for state in range(1, len(self.states)):
            wanted = self.initial[:, state]
            agents[:, state] = apportion(wanted, _nearest(wanted.sum()))
        for group in np.flatnonzero(agents.sum(axis=1) > sizes):
            agents[group] = apportion(self.initial[group], sizes[group])
        agents[:, 0] += sizes - agents.sum(axis=1)
        return agents

    @cached_property
    def is_open(self) -> bool:
        """Whether people can arrive or leave."""
        return any(jump.kind in TALLIES for jump in self.rules.jumps)

    @cached_property
    def infectious(self) -> tuple[int, ...]:
        """The states that infect. In a model without infection, those that breed their own kind."""
        if weights := [contact.weights for contact in self.rules.contacts if contact.infects]:
            return tuple(np.flatnonzero(sum(weights)).tolist())
        births = (jump for jump in self.rules.jumps if jump.kind == "birth")
        return tuple(
            sorted({j.per.state for j in births if j.per and j.into and j.per.state == j.into.state})
        )

    @cached_property
    def infected(self) -> tuple[int, ...]:
        """The states on a cycle from infection to infection, whatever its steps are."""
        return tuple(sorted(self.routes.infected))

    def possible_rules(self) -> Iterator[Rules]:
        """The rules without interventions, and under each set of them that may be active."""
        return map(self.rules_while, dict.fromkeys([(), *self.combinations]))

    @cached_property
    def routes(self) -> Routes:
        """The ways between states that are open at some time."""
        links: dict[Kind, set[Link]] = {"transition": set(), "birth": set()}
        links["influence"] = links["transition"]
        arrivals, infections = set(), set()
        has_closed_way = self.rules.timers or not all(jump.rate for jump in self.rules.jumps)
        for rules in self.possible_rules() if has_closed_way else [self.rules]:
            for jump in rules.jumps:
                if jump.rate and jump.into and jump.per is None:
                    arrivals.add(jump.into.state)
                elif jump.rate and jump.into and jump.per and jump.kind in links:
                    links[jump.kind].add((jump.per.state, jump.into.state))
            for timer in rules.timers:
                links["transition"] |= {(timer.state, state) for state in _states_in(timer.shares)}
        sources = [frozenset(np.flatnonzero(contact.weights).tolist()) for contact in self.rules.contacts]
        for jump in self.rules.jumps:
            if jump.kind == "infection" and jump.contact is not None and jump.per and jump.into:
                at_first = (float(factor.at(self.times[0], self.initial)) for factor in jump.factors)
                rate = math.prod(at_first, start=jump.rate)
                contact = self.rules.contacts[jump.contact]
                rate *= self.population if contact.divisor == "one" and contact.layer is None else 1
                infections.add(Infection(jump.per.state, jump.into.state, sources[jump.contact], rate))
        moved = ((a, b) for move in self.moves for a in move.origin for b in _states_in(move.shares))
        return Routes(
            infections=frozenset(infections),
            transitions=frozenset(links["transition"]),
            moves=frozenset(moved),
            births=frozenset(links["birth"]),
            arrivals=frozenset(arrivals),
            infectious=frozenset(self.infectious),
            peopled=frozenset(_states_in(self.initial)),
        )


def apportion(weights: np.ndarray, total: int) -> np.ndarray:
    """Whole numbers in proportion to `weights` that add up to `total`, by largest remainders."""
    if total == 0:
        return np.zeros(len(weights), np.int64)
    quotas = weights / weights.sum() * total
    whole = np.floor(quotas).astype(np.int64)
    whole[np.argsort(whole - quotas, kind="stable")[: total - whole.sum()]] += 1
    return whole


def _nearest(count: float) -> int:
    return int(count + 0.5)


def _states_in(by_group: np.ndarray) -> list[int]:
    return np.flatnonzero(by_group.any(axis=0)).tolist()
