"""Management strategy evaluation for crab fisheries."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from mse.errors import RunError
    from mse.listing import catalogue
    from mse.results import Results, load
    from mse.runner.running import run
    from mse.stock_tables import stock
    from operating_models.inputs.errors import InputError

__all__ = ["InputError", "Results", "RunError", "catalogue", "load", "run", "stock"]

# Imported on first use, so that `mse --help` and a worker's start stay quick.
_HOMES = {
    "InputError": "operating_models.inputs.errors",
    "Results": "mse.results",
    "RunError": "mse.errors",
    "catalogue": "mse.listing",
    "load": "mse.results",
    "run": "mse.runner.running",
    "stock": "mse.stock_tables",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'mse' has no attribute '{name}'")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
