"""Management strategy evaluation for crab fisheries."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from mse import indicators, own_packages

if TYPE_CHECKING:
    from mse.api.assess import assess
    from mse.api.catalogue import catalogue
    from mse.api.compare import compare
    from mse.api.drawn_parameters import drawn_parameters
    from mse.api.export import export
    from mse.api.new import new
    from mse.api.replay import replay
    from mse.api.results import Results, load
    from mse.api.run import run
    from mse.api.sample import sample
    from mse.api.stock import stock
    from mse.api.tac import tac
    from mse.checks.checker import check
    from mse.errors import RunError
    from mse.reporting.page.document import report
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
    "Results": "mse.api.results",
    "RunError": "mse.errors",
    "assess": "mse.api.assess",
    "catalogue": "mse.api.catalogue",
    "check": "mse.checks.checker",
    "compare": "mse.api.compare",
    "drawn_parameters": "mse.api.drawn_parameters",
    "export": "mse.api.export",
    "load": "mse.api.results",
    "new": "mse.api.new",
    "replay": "mse.api.replay",
    "report": "mse.reporting.page.document",
    "run": "mse.api.run",
    "sample": "mse.api.sample",
    "stock": "mse.api.stock",
    "tac": "mse.api.tac",
    "tune": "mse.tuning.tuner",
}

own_packages.claim_names()


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'mse' has no attribute '{name}'")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
