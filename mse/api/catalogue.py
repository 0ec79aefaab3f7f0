"""`mse.catalogue`: everything that is built in."""

import pandas as pd

from hcrs.presets import PRESETS
from mse.estimators.catalogue import ESTIMATORS
from mse.io.study_files import BUILT_IN_SCENARIOS
from mse.metrics.definitions import MetricSettings, metrics_for
from operating_models.inputs.documents import built_in_names, read_document
from operating_models.stocks.loader import find_stock, stock_names


def catalogue() -> pd.DataFrame:
    """The built-in scenarios, stocks, rules, estimators and metrics: `kind`, `name` and `description`."""
    rows = [
        *(
            ("scenario", name, read_document(BUILT_IN_SCENARIOS / f"{name}.toml").table["title"])
            for name in built_in_names(BUILT_IN_SCENARIOS)
        ),
        *(("stock", name, find_stock(name).table["title"]) for name in stock_names()),
        *(("rule", name, rule.description) for name, rule in PRESETS.items()),
        *(("estimator", name, str(kind.__doc__).splitlines()[0].rstrip(".")) for name, kind in ESTIMATORS.items()),
        *(("metric", metric.name, metric.description) for metric in metrics_for(MetricSettings())),
    ]
    return pd.DataFrame(rows, columns=["kind", "name", "description"])
