"""Epidemics as individual agents. The engine loads when it is first used."""

from typing import TYPE_CHECKING

from abm.scenario import InputError, InputWarning, Scenario
from abm.scenario._exports import lazy_exports
from abm.scenario._version import __version__

if TYPE_CHECKING:
    from abm._ensemble import OutOfMemoryError, simulate, summarise
    from abm._mesa import MesaModel
    from abm._results import load, save, scenario_of
    from abm._simulation import Simulation
else:
    __getattr__ = lazy_exports(
        __name__,
        {
            "MesaModel": "_mesa",
            "OutOfMemoryError": "_ensemble",
            "Simulation": "_simulation",
            "load": "_results",
            "save": "_results",
            "scenario_of": "_results",
            "simulate": "_ensemble",
            "summarise": "_ensemble",
        },
    )

__all__ = [
    "InputError",
    "InputWarning",
    "MesaModel",
    "OutOfMemoryError",
    "Scenario",
    "Simulation",
    "__version__",
    "load",
    "save",
    "scenario_of",
    "simulate",
    "summarise",
]
