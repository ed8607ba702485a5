"""The description of an epidemic, and the resolved form that both solvers read."""

from abm.scenario._errors import InputError, InputWarning
from abm.scenario._scenario import Scenario

__all__ = ["InputError", "InputWarning", "Scenario"]
