"""Where the chains start: around the best fits of the equations."""

import numpy as np

from abm._base import InputError
from abm._observing import Evidence
from abm.scenario import Scenario, first_guesses
from experiments._infer.methods import Method
from experiments._infer.passes import failure_of, make_passes
from experiments._infer.sampler.chain import LogDensity, Purpose, stream
from experiments._infer.sampler.mixture import Mixture
from experiments._infer.sampler.summits import Height, around_summits
from experiments._infer.space import Density

CANDIDATES = 12  # from the priors, for each unknown and one more
UNGUIDED = 0.3  # of the priors' widths, around a first guess that no equations could improve


class NoPosterior(InputError):
    """Trying again, or resuming, would end the same way."""


def _without_chance(density: LogDensity) -> Height:
    return lambda point: density(point, 0, -np.inf)


def find_start(scenario: Scenario, evidence: Evidence, method: Method | None, seed: int) -> np.ndarray:
    """A packed `Mixture`. Particles are too noisy to climb on, so equations stand in for them."""
    is_smooth = method is not None and method.name != "particles"
    guides = [method] if method and is_smooth else [Method("gaussian"), Method("ode")]
    space, rng = Density(scenario, evidence, guides[0]).space, stream(seed, Purpose.START)
    count, widths = CANDIDATES * (len(space.keys) + 1), space.widths()
    levels = np.transpose([rng.permutation(count) + rng.random(count) for _ in space.keys]) / count
    candidates = space.within(np.vstack([list(first_guesses(scenario).values()), space.quantiles(levels)]))
    for guide in guides:
        if not guide.refusal(scenario, evidence):
            height = _without_chance(Density(scenario, evidence, guide).opened())
            if start := around_summits(height, candidates, widths):
                return start.packed()
    if is_smooth:
        failure = failure_of(make_passes(guides[0], scenario, evidence, [0]), guides[0], scenario, evidence)
        raise NoPosterior(
            f"data: they are impossible at the first guess, and at {count} draws from the priors. "
            f"{failure.text}"
        )
    return Mixture.single(candidates[0], np.diag((UNGUIDED * widths) ** 2)).packed()
