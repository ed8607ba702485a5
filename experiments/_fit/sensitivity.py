"""How each estimate and prediction moves with each free value and with each data point."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from experiments._fit.predictions import Predictor
from experiments._fit.problem import Point, Problem, slopes


class Sensitivity(NamedTuple):
    """Elasticities: the percent change in each column for a 1% rise in each row."""

    to_parameters: pd.DataFrame  # the other values held still
    to_data: pd.DataFrame  # the model fitted again


def sensitivity(problem: Problem, best: Point, predictor: Predictor) -> Sensitivity:
    values, predicted = problem.values(best.coordinates), predictor.headline.values
    value_slopes = slopes(lambda at: np.array(list(problem.values(at).values())), best.coordinates, step=1e-6)
    with np.errstate(all="ignore"):
        sizes = np.array([*values.values(), *predicted.values()])
        relative = np.vstack([value_slopes, predictor.gradients]) / np.where(sizes, sizes, np.nan)[:, None]
        to_parameters = (relative[len(values) :] / relative[: len(values)].diagonal()).T
    to_data = (relative @ _pull_of_data(problem, best) * problem.data.values).T
    return Sensitivity(
        pd.DataFrame(to_parameters, list(values), list(predicted)),
        pd.DataFrame(to_data, problem.data.labels, [*values, *predicted]),
    )


def _pull_of_data(problem: Problem, best: Point) -> np.ndarray:
    """[coordinate, data point]: how the optimum moves, found by differentiating the score's zero slope."""
    at, expected = best.coordinates, problem.expected(best.coordinates)
    variance = problem.noise.variance(expected, best.spread)

    # The curvature's main term is formed apart: differences of differences would lose a narrow valley.
    jacobian, misses = slopes(problem.expected, at), (expected - problem.data.values) / variance
    weights = (1 - misses * problem.noise.variance_slope(expected, best.spread)) / variance
    bend = slopes(lambda near: misses @ slopes(problem.expected, near), at, step=1e-3)
    free = np.minimum(at - problem.lower, problem.upper - at) > 1e-6  # what lies at a bound stays there
    curvature = (jacobian.T * weights @ jacobian + bend)[np.ix_(free, free)]
    pulls = jacobian.T / variance
    moves = np.zeros_like(pulls)
    moves[free] = np.linalg.pinv(curvature, rcond=1e-11) @ pulls[free]
    return moves
