"""The chains, on densities whose answers are known. No epidemic is involved."""

import math
from typing import NamedTuple

import numpy as np
import pytest
from scipy import stats

from abm.scenario import Prior
from experiments._infer.sampler import chain
from experiments._infer.sampler.mixing import effective_draws, mixing_of
from experiments._infer.sampler.mixture import Mixture
from experiments._infer.sampler.sampling import Goal, Sampler
from experiments._infer.sampler.summits import around_summits
from experiments._infer.sampler.views import Unchanged, View
from experiments._infer.sampler.work import Work
from experiments._infer.space import Space

PRIORS = {
    "a": Prior("uniform", (2, 5)),
    "b": Prior("loguniform", (0.01, 100)),
    "c": Prior("normal", (-3, 2)),
    "d": Prior("lognormal", (2, 1)),
    "e": Prior("gamma", (2, 0.7)),
    "f": Prior("exponential", (3,)),
    "g": Prior("beta", (0.3, 0.25)),
}


class Known(NamedTuple):
    """A log density, with noise that leaves the density itself unbiased."""

    height: object
    scatter: float = 0.0

    def opened(self):
        def density(point, seed, least):
            noise = np.random.default_rng(seed).normal(-(self.scatter**2) / 2, self.scatter)
            return self.height(point) + noise

        return density


def sampled(target, start, goal, chart=None):
    sampler = Sampler(target, start, chart or Unchanged(), goal, 1, Work(), lambda share: None)
    sampler.explore()
    sampler.finish()
    return sampler.steps["point"]


def assert_mean(draws, expected):
    """Within four standard errors, from [chain, draw]."""
    size = effective_draws(draws[..., None].astype(float), method="mean")[0]
    assert abs(draws.mean() - expected) < 4 * draws.std() / math.sqrt(size)


@pytest.mark.parametrize("key", PRIORS)
def test_a_prior_is_the_same_law_in_its_coordinate(key):
    space, grid = Space({key: PRIORS[key]}), np.linspace(-25, 25, 1001)[:, None]
    values = space.outward(grid)
    density = np.exp([space.log_prior(point) for point in grid])
    below = (density.cumsum() - density / 2) / density.sum()
    assert below == pytest.approx(PRIORS[key].law().cdf(values[:, 0]), abs=5e-4)
    middle = slice(400, 600)
    assert space.inward(values[middle]) == pytest.approx(grid[middle], abs=1e-9)
    slopes = np.gradient(values[:, 0], grid[:, 0])
    assert np.exp(space.log_slopes(grid))[middle, 0] == pytest.approx(slopes[middle], rel=0.02)


@pytest.mark.parametrize("stride", chain.STRIDES[:3])
def test_a_move_leaves_its_mixture_unchanged(stride):
    """The one rule of acceptance rests on this."""
    weights, centres, sizes = np.array([0.7, 0.3]), np.array([0.0, 3.0]), np.array([1.0, 0.3])
    mixture, rng = Mixture(weights, centres[:, None], sizes[:, None, None] ** 2), np.random.default_rng(1)
    moved = [mixture.move(rng, mixture.draw(rng), stride)[0] for _ in range(3000)]
    test = stats.kstest(moved, lambda x: stats.t(4).cdf((x[:, None] - centres) / sizes) @ weights)
    assert test.pvalue > 1e-3


@pytest.mark.parametrize("view", [0, 1], ids=["coordinates", "values"])
def test_moves_in_either_view_alone_draw_from_the_target(view):
    space, start = Space({"e": PRIORS["e"]}), Mixture.single(np.zeros(1), 2 * np.eye(1))
    target = Known(lambda point: 3 * point[0] - math.exp(point[0]))  # the logarithm of a gamma of shape 3
    moves = chain.Moves([View.of(start, [Unchanged(), space][view])], chain.first_shares(1))
    values = np.exp(whole_chain(target, moves, 3000)["point"].T)
    assert_mean(values, 3)
    assert_mean(values < 2, stats.gamma(3).cdf(2))


def whole_chain(target, moves, length):
    pieces, done, end = [], 0, (np.ones(1), math.nan)
    while done < length:
        pieces.append(chain.advance(target, moves, 1, 0, range(done, length), *end))
        done, end = done + len(pieces[-1]), (pieces[-1]["point"][-1], pieces[-1]["height"][-1])
    return np.concatenate(pieces)


def test_a_chain_is_the_same_wherever_it_is_cut(monkeypatch):
    target = Known(lambda point: -(point[0] ** 2) / 2, scatter=1)
    moves = chain.Moves([View.of(Mixture.single(np.zeros(1), np.eye(1)), Unchanged())], chain.first_shares(1))
    whole = whole_chain(target, moves, 40)
    monkeypatch.setattr(chain, "PIECE_SECONDS", -1)
    assert np.array_equal(whole_chain(target, moves, 40), whole)


def test_a_noisy_density_on_a_bent_ridge_from_a_poor_start():
    """x is standard normal, and y is normal around its square."""
    target = Known(lambda p: -(p[0] ** 2 + (p[1] - p[0] ** 2) ** 2 / 0.5**2) / 2, scatter=0.7)
    points = sampled(target, Mixture.single(np.array([1.0, 3.0]), np.eye(2)), Goal(4, 400, None))
    assert mixing_of(points).shortfall().max() <= 1
    x, y = np.moveaxis(points, -1, 0)
    assert_mean(x, 0)
    assert_mean(abs(x) > 1.5, 2 * stats.norm.sf(1.5))
    assert_mean((y - x**2) ** 2, 0.25)


def test_two_summits_far_apart_get_their_own_shares():
    def height(point):
        return np.logaddexp(
            math.log(0.25) - ((point[0] + 5) / 0.1) ** 2 / 2, math.log(0.25) - (point[0] - 5) ** 2 / 0.18
        )

    start = around_summits(height, np.array([[-4.0], [4.5], [6.0], [9.0]]), np.array([3.0]))
    assert sorted(start.centres[:, 0]) == pytest.approx([-5, 5], abs=0.01)
    assert sorted(start.shapes.ravel()) == pytest.approx([0.01, 0.09], rel=0.01)
    assert_mean(sampled(Known(height), start, Goal(4, 400, None))[..., 0] > 0, 0.75)


def test_the_proposals_never_change_among_the_draws_that_are_kept(monkeypatch):
    from experiments._infer.sampler import sampling

    pieces = []

    def spy(target, moves, seed, number, steps, *end):
        pieces.append((steps.start, moves))
        return chain.advance(target, moves, seed, number, steps, *end)

    monkeypatch.setattr(sampling, "advance", spy)
    start = Mixture.single(np.ones(1), np.eye(1))
    sampler = Sampler(
        Known(lambda p: -(p[0] ** 2)), start, Unchanged(), Goal(2, 400, None), 1, Work(), lambda share: None
    )
    sampler.explore()
    sampler.finish()
    kept = [moves for first, moves in pieces if first >= sampler.warm_up]
    assert len(kept) > 2 and all(moves is kept[0] for moves in kept)
    assert all(moves is not kept[0] for first, moves in pieces if first < sampler.warm_up)


def test_mixing_is_measured_as_theory_has_it():
    rng = np.random.default_rng(1)
    points = rng.standard_normal((4, 5000, 4))
    for draw in range(1, 5000):  # a correlation of 0.8 leaves (1 - 0.8) / (1 + 0.8) of the draws
        points[:, draw, 1] += 0.8 * points[:, draw - 1, 1]
    points[0, :, 2] += 1
    points[..., 3] = 7
    mixing = mixing_of(points)
    assert mixing.ess[:2] == pytest.approx([20_000, 20_000 / 9], rel=0.15)
    assert (mixing.shortfall() > 1).tolist() == [False, False, True, True]
    assert mixing.r_hat[2] > 1.05 and (mixing.r_hat[3], mixing.ess[3]) == (math.inf, 1)
