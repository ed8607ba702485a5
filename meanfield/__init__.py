"""The equations that the agents follow on average, and their theory. Each part loads when first used."""

from typing import TYPE_CHECKING

from abm.scenario._exports import lazy_exports

if TYPE_CHECKING:
    from meanfield._analyse import analyse
    from meanfield._closed_forms import exponential_curve, final_size, si_curve, sis_curve
    from meanfield._exact import exact
    from meanfield._noise import fluctuations
    from meanfield._shortcuts import fit_growth, immunity_before, sis_through
    from meanfield._solve import solve
else:
    __getattr__ = lazy_exports(
        __name__,
        {
            "analyse": "_analyse",
            "exact": "_exact",
            "exponential_curve": "_closed_forms",
            "final_size": "_closed_forms",
            "fit_growth": "_shortcuts",
            "fluctuations": "_noise",
            "immunity_before": "_shortcuts",
            "si_curve": "_closed_forms",
            "sis_curve": "_closed_forms",
            "sis_through": "_shortcuts",
            "solve": "_solve",
        },
    )

__all__ = [
    "analyse",
    "exact",
    "exponential_curve",
    "final_size",
    "fit_growth",
    "fluctuations",
    "immunity_before",
    "si_curve",
    "sis_curve",
    "sis_through",
    "solve",
]
