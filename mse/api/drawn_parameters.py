"""`mse.drawn_parameters`: what each replicate of a scenario draws."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from mse.study.loader import load_study
from operating_models.inputs.errors import InputError
from operating_models.random_streams import Streams


def drawn_parameters(scenario: str | Path, *, changes: Mapping[str, Any] | None = None) -> pd.DataFrame:
    """The stock parameters of each case and replicate that has `[stock_draws]`, a column for each.

    For a finished run, give its scenario.toml. The rows join to its contributions by `case` and `replicate`.
    """
    tables = []
    for case in load_study(scenario, changes=changes).cases:
        if case.drawn:
            streams = Streams(case.scenario.seed, range(1, case.scenario.replicates + 1))
            values = pd.DataFrame(case.drawn.values(streams), columns=[each.name for each in case.drawn.parameters])
            tables.append(pd.DataFrame({"case": case.number, "replicate": streams.replicates}).join(values))
    if not tables:
        raise InputError(f"{scenario}: draws no stock parameters. Add [stock_draws], or give another scenario.")
    return pd.concat(tables, ignore_index=True)
