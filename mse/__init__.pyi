from . import indicators
from .api.assess import assess
from .api.catalogue import catalogue
from .api.compare import compare
from .api.drawn_parameters import drawn_parameters
from .api.export import export
from .api.import_gmacs import import_gmacs
from .api.new import new
from .api.replay import replay
from .api.results import Results, load
from .api.run import run
from .api.sample import sample
from .api.stock import stock
from .api.tac import tac
from .checks.checker import check
from .errors import InputError, RunError
from .reporting.page.document import report
from .tuning.tuner import tune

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
    "import_gmacs",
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
