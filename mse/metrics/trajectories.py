"""A block's simulated years, from which its metrics are computed."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from operating_models.stocks.features import absent
from operating_models.stocks.schema import Stock

_OF_FEMALES = (
    *("mfb", "mfb_july", "last_mfb", "mfb_average", "female_deaths", "clutch_fullness"),
    *("last_mfb_estimate", "mfb_average_estimate"),
)
_OF_TIERS = ("b35", "f_ofl", "ofl", "abc", "b35_estimate", "ofl_estimate", "abc_estimate")


def absent_columns(stock: Stock) -> dict[str, str]:
    """The columns that this stock's trajectories lack, each with the reason."""
    return absent(
        stock,
        {
            "females": _OF_FEMALES,
            "tier": _OF_TIERS,
            "cpue": ["fishery_cpue"],
            "exploitation_rate": ["legal_biomass"],
            "other_landings": ["other_landings"],
        },
    )


@dataclass(frozen=True)
class Trajectories:
    columns: dict[str, NDArray[Any]]
    """Each is [year, replicate]."""
    labels: dict[str, tuple[str, ...]]
    """For the columns that hold codes, what each code stands for."""

    def __getitem__(self, column: str) -> NDArray[Any]:
        return self.columns[column]

    def equals(self, column: str, *labels: str) -> NDArray[np.bool_]:
        """Where a column of codes holds one of these labels."""
        return np.take([label in labels for label in self.labels[column]], self.columns[column])

    def during(self, years: slice) -> "Trajectories":
        """Just these years, counted from 0."""
        return Trajectories({name: values[years] for name, values in self.columns.items()}, self.labels)
