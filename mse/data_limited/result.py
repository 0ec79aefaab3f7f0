"""What every method returns. `mse.indicators` makes an `Indicator` of it, which can draw and save."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from mse.data_limited.columns import InputTable


class Figure:
    """A figure that is yet to be drawn: its kind, and the arguments of the chart of that kind."""

    def __init__(self, kind: str, *arguments: Any, **options: Any) -> None:
        self.kind, self.arguments, self.options = kind, arguments, options


@dataclass(frozen=True)
class Analysis:
    """The fields are the arguments of `Indicator`."""

    title: str
    tables: Mapping[str, pd.DataFrame]
    figures: Mapping[str, Figure]
    warnings: Iterable[str] = ()
    notes: Iterable[str] = ()
    shown: Sequence[str] | Mapping[str, Sequence[str] | None] | None = None
    converged: bool = True
    inputs: Sequence[InputTable] = ()


def quantities(rows: Iterable[tuple[str, float, str]]) -> pd.DataFrame:
    """A table of single figures."""
    return pd.DataFrame(list(rows), columns=["quantity", "value", "unit"]).astype({"value": float})
