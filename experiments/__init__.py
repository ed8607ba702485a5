"""What people do with the agents and the equations together. Each part loads when first used."""

from abm.scenario._exports import lazy_exports

_MODULES = {
    "compare": "_compare",
    "converge": "_converge",
    "evaluate": "_evaluate",
    "fit": "_fit",
    "rank_fits": "_fit",
    "read_series": "_data",
    "sweep": "_sweep",
    "transmission": "_transmission",
}
__getattr__ = lazy_exports(__name__, _MODULES)
__all__ = list(_MODULES)
