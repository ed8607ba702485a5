"""How large a sum of noise may be before it counts against a model."""

import numpy as np
from scipy import special

FALSE_ALARMS = 0.01  # the aim, shared out among all that a verdict looks at


def quantile(comparisons: int, degrees_of_freedom: float = np.inf) -> float:
    """The standard errors that any of so many comparisons passes only that seldom (Bonferroni)."""
    return float(-special.stdtrit(min(degrees_of_freedom, 1e9), FALSE_ALARMS / 2 / comparisons))


def sampling_limit(variance: np.ndarray, events: np.ndarray, z: float) -> np.ndarray:
    """`z` standard deviations of a sum of counts, and more where few events make it skewed (Bernstein).

    An event that sets off others counts as a cluster, whose size is the variance for each event.
    """
    cluster = np.maximum(variance / np.maximum(events, 1e-9), 1)
    return z * np.sqrt(variance) + cluster * z**2 / 3
