"""What people do with the agents and the equations together. Each part loads when first used."""

from typing import TYPE_CHECKING

from abm.scenario._exports import lazy_exports

if TYPE_CHECKING:
    from experiments._compare import compare
    from experiments._converge import converge
    from experiments._data import read_series
    from experiments._evaluate import evaluate
    from experiments._fit import fit, rank_fits
    from experiments._phase import plot_phase
    from experiments._sweep import sweep
    from experiments._transmission import transmission
else:
    __getattr__ = lazy_exports(
        __name__,
        {
            "compare": "_compare",
            "converge": "_converge",
            "evaluate": "_evaluate",
            "fit": "_fit",
            "plot_phase": "_phase",
            "rank_fits": "_fit",
            "read_series": "_data",
            "sweep": "_sweep",
            "transmission": "_transmission",
        },
    )

__all__ = [
    "compare",
    "converge",
    "evaluate",
    "fit",
    "plot_phase",
    "rank_fits",
    "read_series",
    "sweep",
    "transmission",
]
