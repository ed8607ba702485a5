"""The three ways to a likelihood, and the choice among them."""

from typing import NamedTuple

import numpy as np

from abm._base import InputError, quoted, suggest, written
from abm._ensembles import whole_number
from abm._observing import Evidence, Filter
from abm.scenario import Scenario, model_of
from meanfield._solving import RepeatSolver

DESCRIPTIONS = {
    "particles": "an exact particle filter on the agents",
    "gaussian": "a Kalman filter on the linear-noise equations",
    "ode": "the equations alone, with no chance in the epidemic",
}
MOST_PARTICLES = 10**7
AFFORDABLE = 20_000  # events in a run, up to which particles are chosen
COPIES_FOR_AN_EVENT = 10  # of an agent, that cost as much
SETTING_OUT = 0.1  # in copies: a run's share of giving a pass agents who need not be copied
FEW = 10  # a count for which the normal law is a poor likeness


class Method(NamedTuple):
    name: str
    particles: int | None = None
    reason: str = ""  # why it was chosen; empty if it was asked for
    workers: int = 1  # of a particle filter. They do not change its result

    def filter(self, scenario: Scenario, evidence: Evidence) -> Filter:
        if self.name == "particles":
            from abm._ensembles import ParticleFilter

            return ParticleFilter(scenario, evidence, self.particles or 1, self.workers)
        from meanfield._filtering import GaussianFilter, OdeFilter

        return (GaussianFilter if self.name == "gaussian" else OdeFilter)(scenario, evidence)

    def refusal(self, scenario: Scenario, evidence: Evidence) -> InputError | None:
        try:
            self.filter(scenario, evidence)
        except InputError as error:
            return error
        return None

    def __str__(self) -> str:
        size = f", with {self.particles:,} particle{'s' * (self.particles > 1)}" if self.particles else ""
        why = f" It was chosen because {self.reason}." if self.reason else ""
        return f"Method: {self.name} ({DESCRIPTIONS[self.name]}){size}.{why}"


def settled_method(
    scenario: Scenario, evidence: Evidence, name: str | None, particles: int | None
) -> Method | None:
    """The method that was asked for, or the only one that makes sense; else None."""
    if name is not None and not (isinstance(name, str) and name in DESCRIPTIONS):
        raise InputError(f"method: there is no {quoted(name)}. {suggest(str(name), DESCRIPTIONS)}")
    if particles is not None:
        particles = whole_number("particles", particles, 1, MOST_PARTICLES)
        if name not in (None, "particles"):
            raise InputError(f"particles: the method {name!r} has none. Leave one of the two out.")
    if name or particles:
        method = Method(name or "particles", particles, "" if name else "a number of particles was given")
    elif scenario.population < 2:
        method = Method(
            "ode", None, f"the population is {written(scenario.population)}, so the counts are shares"
        )
    else:
        return None
    if error := method.refusal(scenario, evidence):
        raise error
    return method


def choose_method(
    scenario: Scenario, evidence: Evidence, name: str | None = None, particles: int | None = None
) -> Method:
    """The exact one where it is affordable at the scenario's values. A clock has no say."""
    if method := settled_method(scenario, evidence, name, particles):
        return method
    events = cost_of_a_run(scenario, evidence)
    takes = "takes as long as" if model_of(scenario).needs_agents else "takes"
    size = f"a run {takes} about {written(float(f'{events:.2g}'))} events"
    exact = Method("particles", None, f"{size}, few enough to simulate")
    gaussian = Method("gaussian", None, f"{size}, which would make particles slow")
    first, second = (exact, gaussian) if events <= AFFORDABLE else (gaussian, exact)
    if not (error := first.refusal(scenario, evidence)):
        return first
    for other in (second, Method("ode")):
        if not other.refusal(scenario, evidence):
            cause = str(error).removeprefix("method: ").split(". ")[0].rstrip(".")
            return other._replace(reason=f"{first.name} cannot be used ({cause})")
    raise error


def cost_of_a_run(scenario: Scenario, evidence: Evidence) -> float:
    """In events up to the last row, by the equations. Following the agents costs more."""
    model = model_of(scenario)
    try:
        values = RepeatSolver(rough=True).values(model, np.unique([model.times[0], evidence.times[-1]]))
        events = float(values[len(model.states) :, 1:].sum())
    except InputError:  # the agents can follow more than the equations can
        events = model.population * (len(model.states) - 1)
    copies = len(evidence.times) if model.tells_agents_apart else SETTING_OUT * model.needs_agents
    return max(events, 1) + copies * model.population / COPIES_FOR_AN_EVENT


def doubts_of(method: Method, scenario: Scenario, evidence: Evidence) -> list[str]:
    """What a user should know of an approximate method, on these data."""
    if method.name == "ode" and scenario.population >= 2:
        return [
            "The method ode leaves out chance in the epidemic. Where that matters, as in a small outbreak, "
            "the result looks surer than it is."
        ]
    counts = evidence.values[:, [each.needs_counts for each in model_of(scenario).observations]]
    few, known = int((counts < FEW).sum()), int(np.isfinite(counts).sum())
    if method.name == "gaussian" and few > known / 5:
        return [
            f"The method gaussian is an approximation for large counts, and {few} of the {known} here "
            f"{'is' if few == 1 else 'are'} below {FEW}. If so few were really ill, and not only so few "
            "reported, use --method particles."
        ]
    return []
