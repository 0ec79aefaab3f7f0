"""Stock status from traps and logbooks, for fisheries that have no assessment."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from mse.bayes.nuts import Sampling
    from mse.indicators.depleting import depletion
    from mse.indicators.example_tables import examples
    from mse.indicators.result import Indicator

__all__ = [
    "Indicator",
    "Sampling",
    "depletion",
    "examples",
]

# Imported on first use, so that `mse --help` stays quick.
_HOMES = {
    "Indicator": "mse.indicators.result",
    "Sampling": "mse.bayes.nuts",
    "depletion": "mse.indicators.depleting",
    "examples": "mse.indicators.example_tables",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'mse.indicators' has no attribute '{name}'")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
