"""Stock status from traps and logbooks, for fisheries that have no assessment."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from mse.api.indicator import Indicator
    from mse.bayes.nuts import Sampling
    from mse.indicators.depleting import depletion
    from mse.indicators.dungeness.beverton_holt import stock_recruit
    from mse.indicators.dungeness.catch_shares import shares
    from mse.indicators.dungeness.empirical import reference_points
    from mse.indicators.dungeness.exploiting import exploitation
    from mse.indicators.dungeness.simulating import seasonal
    from mse.indicators.dungeness.standardising import cpue
    from mse.indicators.dungeness.zones import status
    from mse.indicators.example_tables import examples
    from mse.indicators.mixed.modelling import mixed_model
    from mse.indicators.snow_crab.biomass import biomass
    from mse.indicators.snow_crab.clutches import clutches
    from mse.indicators.snow_crab.limit_methods import limits
    from mse.indicators.snow_crab.outlooks import outlook
    from mse.indicators.snow_crab.removal_references import removals
    from mse.indicators.snow_crab.saturating import saturation
    from mse.indicators.snow_crab.standardising import discards, logbook_cpue
    from mse.indicators.snow_crab.status import three_indicators

__all__ = [
    "Indicator",
    "Sampling",
    "biomass",
    "clutches",
    "cpue",
    "depletion",
    "discards",
    "examples",
    "exploitation",
    "limits",
    "logbook_cpue",
    "mixed_model",
    "outlook",
    "reference_points",
    "removals",
    "saturation",
    "seasonal",
    "shares",
    "status",
    "stock_recruit",
    "three_indicators",
]

# Imported on first use, so that `mse --help` stays quick.
_HOMES = {
    "Indicator": "mse.api.indicator",
    "Sampling": "mse.bayes.nuts",
    "biomass": "mse.indicators.snow_crab.biomass",
    "clutches": "mse.indicators.snow_crab.clutches",
    "cpue": "mse.indicators.dungeness.standardising",
    "depletion": "mse.indicators.depleting",
    "discards": "mse.indicators.snow_crab.standardising",
    "examples": "mse.indicators.example_tables",
    "exploitation": "mse.indicators.dungeness.exploiting",
    "limits": "mse.indicators.snow_crab.limit_methods",
    "logbook_cpue": "mse.indicators.snow_crab.standardising",
    "mixed_model": "mse.indicators.mixed.modelling",
    "outlook": "mse.indicators.snow_crab.outlooks",
    "reference_points": "mse.indicators.dungeness.empirical",
    "removals": "mse.indicators.snow_crab.removal_references",
    "saturation": "mse.indicators.snow_crab.saturating",
    "seasonal": "mse.indicators.dungeness.simulating",
    "shares": "mse.indicators.dungeness.catch_shares",
    "status": "mse.indicators.dungeness.zones",
    "stock_recruit": "mse.indicators.dungeness.beverton_holt",
    "three_indicators": "mse.indicators.snow_crab.status",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'mse.indicators' has no attribute '{name}'")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
