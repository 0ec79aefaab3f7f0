"""Stock status from traps and logbooks, for fisheries that have no assessment."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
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
    from mse.indicators.result import Indicator

__all__ = [
    "Indicator",
    "Sampling",
    "cpue",
    "depletion",
    "examples",
    "exploitation",
    "mixed_model",
    "reference_points",
    "seasonal",
    "shares",
    "status",
    "stock_recruit",
]

# Imported on first use, so that `mse --help` stays quick.
_HOMES = {
    "Indicator": "mse.indicators.result",
    "Sampling": "mse.bayes.nuts",
    "cpue": "mse.indicators.dungeness.standardising",
    "depletion": "mse.indicators.depleting",
    "examples": "mse.indicators.example_tables",
    "exploitation": "mse.indicators.dungeness.exploiting",
    "mixed_model": "mse.indicators.mixed.modelling",
    "reference_points": "mse.indicators.dungeness.empirical",
    "seasonal": "mse.indicators.dungeness.simulating",
    "shares": "mse.indicators.dungeness.catch_shares",
    "status": "mse.indicators.dungeness.zones",
    "stock_recruit": "mse.indicators.dungeness.beverton_holt",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'mse.indicators' has no attribute '{name}'")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
