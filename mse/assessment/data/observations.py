"""Simulated data as the tables that real data come in, for users' own estimators."""

from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from mse.assessment.data.records import LABELS
from mse.assessment.data.tables import FIGURE_TABLES
from operating_models.arrays import Floats
from operating_models.sampling.series import Category, Data, Observed, Series
from operating_models.stocks.structure import SEXES

if TYPE_CHECKING:
    import pandas as pd

_TABLE_NAMES = (*FIGURE_TABLES, "size_compositions", "growth_increments", "tag_recaptures")
_QUANTITIES = {"biomass": "biomass_t", "abundance": "abundance_millions", "cpue": "cpue"}
_KEYS = ("fleet", "kind", "sex", "maturity", "shell", "year")


class Observations:
    """One replicate's data so far. Each table is a DataFrame, as described for `mse assess`."""

    def __init__(self, year: int, data: Data, first_year: int, sizes: Floats) -> None:
        self.year = year
        """The model year that is about to be fished."""
        self._first_year, self._sizes, self._molts, self._tags = first_year, sizes.copy(), data.molts, data.tags
        rows = year - first_year + 1
        self._series = {s: Observed(*(array[:rows].copy() for array in seen)) for s, seen in data.series.items()}

    @cached_property
    def survey_indices(self) -> "pd.DataFrame":
        return self._figures("index")

    @cached_property
    def retained_catch(self) -> "pd.DataFrame":
        return self._figures("retained")

    @cached_property
    def total_catch_by_fleet(self) -> "pd.DataFrame":
        return self._figures("total")

    @cached_property
    def size_compositions(self) -> "pd.DataFrame":
        """In numbers of crab measured."""
        names, parts = [f"z{size:g}" for size in self._sizes], []
        for series, seen in self._series.items():
            if series.quantity == "sizes":
                rows = np.flatnonzero(seen.precision)
                counts = (seen.values[rows] * seen.precision[rows, None]).round(9)
                for crab, own in zip(series.categories, np.split(counts, len(series.categories), axis=1), strict=True):
                    keys = self._keys(series, crab, rows) | {"input_n": own.sum(axis=1)}
                    parts.append(keys | dict(zip(names, own.T, strict=True)))
        return _table(parts, [*_KEYS, "input_n", *names])

    @cached_property
    def growth_increments(self) -> "pd.DataFrame":
        sex, before, increment, _ = self._molts
        part = {"sex": np.array(SEXES)[sex], "premolt_mm": before, "postmolt_mm": before + increment}
        return _table([part], list(part))

    @cached_property
    def tag_recaptures(self) -> "pd.DataFrame":
        counts = np.zeros((0, 0, 0)) if self._tags is None else self._tags
        years, before, after = found = np.nonzero(counts)
        sizes = {"release_mid_mm": self._sizes[before], "recapture_mid_mm": self._sizes[after]}
        part = sizes | {"years_at_liberty": years + 1, "n": counts[found]}
        return _table([part], list(part))

    def tables(self) -> dict[str, "pd.DataFrame"]:
        """Each table that has rows, by name."""
        return {name: table for name in _TABLE_NAMES if len(table := getattr(self, name))}

    def write(self, folder: str | Path) -> None:
        """Save each of those as NAME.csv, replacing any that is there."""
        Path(folder).mkdir(parents=True, exist_ok=True)
        for name, table in self.tables().items():
            table.to_csv(Path(folder, f"{name}.csv"), index=False)

    def _figures(self, kind: str) -> "pd.DataFrame":
        parts = []
        for series, seen in self._series.items():
            if series.kind == kind and series.quantity != "sizes":
                rows = np.flatnonzero(seen.precision)
                quantity = _QUANTITIES[series.quantity]
                figures = {
                    "quantity": np.full(len(rows), quantity),
                    "value": seen.values[rows, 0],
                    "cv": seen.precision[rows],
                }
                parts.append(self._keys(series, series.categories[0], rows) | figures)
        return _table(parts, [*_KEYS, "quantity", "value", "cv"])

    def _keys(self, series: Series, crab: Category, rows: Any) -> dict[str, Any]:
        texts = {"fleet": series.fleet, "kind": series.kind} | labels_of(crab)
        return {name: np.full(len(rows), text) for name, text in texts.items()} | {"year": self._first_year + rows}


def labels_of(crab: Category) -> dict[str, str]:
    """A category as the tables spell it."""
    meant = zip(LABELS.items(), crab, strict=True)
    return {what: next(text for text, value in texts.items() if value == own) for (what, texts), own in meant}


def _table(parts: list[dict[str, Any]], columns: list[str]) -> "pd.DataFrame":
    import pandas as pd

    return pd.DataFrame({name: np.concatenate([part[name] for part in parts]) if parts else [] for name in columns})
