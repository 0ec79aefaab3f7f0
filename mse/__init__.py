"""Management strategy evaluation for crab fisheries."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from mse import indicators, own_packages

if TYPE_CHECKING:
    from mse.assessment.assessing import assess
    from mse.comparing.comparison import compare
    from mse.drawn_values import drawn_parameters
    from mse.errors import RunError
    from mse.listing import catalogue
    from mse.quotas import tac
    from mse.reporting.exporting import export
    from mse.reporting.page.building import report
    from mse.results import Results, load
    from mse.runner.replaying import replay
    from mse.runner.running import run
    from mse.simulated_data import sample
    from mse.starter import new
    from mse.stock_tables import stock
    from mse.testing.checking import check
    from mse.tuning.tuner import tune
    from operating_models.inputs.errors import InputError

__all__ = [
    "InputError",
    "Results",
    "RunError",
    "assess",
    "catalogue",
    "check",
    "compare",
    "drawn_parameters",
    "export",
    "indicators",
    "load",
    "new",
    "replay",
    "report",
    "run",
    "sample",
    "stock",
    "tac",
    "tune",
]

# Imported on first use, so that `mse --help` and a worker's start stay quick.
_HOMES = {
    "InputError": "operating_models.inputs.errors",
    "Results": "mse.results",
    "RunError": "mse.errors",
    "assess": "mse.assessment.assessing",
    "catalogue": "mse.listing",
    "check": "mse.testing.checking",
    "compare": "mse.comparing.comparison",
    "drawn_parameters": "mse.drawn_values",
    "export": "mse.reporting.exporting",
    "load": "mse.results",
    "new": "mse.starter",
    "replay": "mse.runner.replaying",
    "report": "mse.reporting.page.building",
    "run": "mse.runner.running",
    "sample": "mse.simulated_data",
    "stock": "mse.stock_tables",
    "tac": "mse.quotas",
    "tune": "mse.tuning.tuner",
}

own_packages.claim_names()


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'mse' has no attribute '{name}'")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
