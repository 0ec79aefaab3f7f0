"""Sperm limitation: the scenario's `[sperm_limitation]` table, and what a year's mating yields."""

from typing import Literal, NamedTuple, Self

import numpy as np

from operating_models.arrays import Floats
from operating_models.inputs.errors import KeyProblem
from operating_models.inputs.validation import NonNegative, Settings
from operating_models.kernels.plan import FEMALE, MALE
from operating_models.stocks.schema import Stock

Spawners = Literal["males", "females", "eggs"]


class Mating(NamedTuple):
    """One year's mating, by replicate."""

    biomass: Floats
    """Mature biomass in tonnes: [sex, replicate]."""
    clutch_fullness: Floats | float

    def spawners(self, kind: Spawners) -> Floats:
        """In tonnes. Fertilised eggs are counted as the biomass of females that would carry them in full clutches."""
        biomass: Floats = self.biomass[MALE if kind == "males" else FEMALE]
        return biomass * self.clutch_fullness if kind == "eggs" else biomass


class SpermLimitation(Settings):
    examples = ("half_ratio = 0.1, large_male_size = 125",)

    half_ratio: NonNegative = 0.0
    """The large mature males per mature female at which clutches are half full. With 0 they are always full."""
    large_male_size: NonNegative | None = None
    """Mature males in bins with this midpoint or more are large. The default is the exploitable size."""

    @property
    def limits(self) -> bool:
        return self.half_ratio > 0

    def for_stock(self, stock: Stock) -> Self:
        """These settings checked against the stock, with the default that it gives filled in."""
        if self.limits and "female" not in stock.sexes:
            raise KeyProblem("half_ratio", "needs females, and this stock has only males. Remove it.")
        if self._large_from(stock) > (top := stock.sizes.midpoints[-1]):
            raise KeyProblem("large_male_size", f"no crab is this large. Give {top:g} mm or less.")
        return self.model_copy(update={"large_male_size": self._large_from(stock)})

    def clutch_fullness(self, mature: Floats, stock: Stock) -> Floats:
        """1 - 2^(-ratio / half_ratio), from mature numbers at mating [replicate, sex, size]."""
        if not self.limits:
            return np.ones(len(mature))
        first_large = np.searchsorted(stock.sizes.midpoints, self._large_from(stock))
        males = mature[:, MALE, first_large:].sum(axis=-1)
        males_for_half = self.half_ratio * mature[:, FEMALE].sum(axis=-1)
        with np.errstate(over="ignore"):
            halvings = np.divide(males, males_for_half, out=np.full(len(males), np.inf), where=males_for_half > 0)
        return np.asarray(-np.expm1(-np.log(2) * halvings))

    def _large_from(self, stock: Stock) -> float:
        if self.large_male_size is not None:
            return self.large_male_size
        return float(stock.management.exploitable_size.with_future(stock.years)[-1])
