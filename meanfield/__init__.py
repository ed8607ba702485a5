"""The equations that the agents follow on average, and their theory. Each part loads when first used."""

from abm.scenario._exports import lazy_exports

_MODULES = {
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
}
__getattr__ = lazy_exports(__name__, _MODULES)
__all__ = list(_MODULES)
