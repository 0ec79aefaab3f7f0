"""What is sampled, how well, and when: the scenario's `[estimator.data]` table."""

from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from operating_models.arrays import Flags, Floats, Integers
from operating_models.inputs.errors import KeyProblem, raise_all
from operating_models.inputs.validation import Settings
from operating_models.sampling.series import Category, Kind, Series
from operating_models.stocks.fisheries import SURVEY
from operating_models.stocks.schema import Stock
from operating_models.stocks.structure import Group

Cv = Annotated[float, Field(gt=0, le=2)]
SampleSize = Annotated[int, Field(ge=0, le=100_000)]
Bias = Annotated[float, Field(gt=-1, le=10)]
Lag = Annotated[int, Field(ge=0, le=10)]

EXACT_PRECISION = 10
"""Data without noise are reported as this many times more precise than their settings."""

LANDINGS_CV = 0.01
"""Of landings that a stock file gives in place of capture rates. They are reported without error."""


def survey_sizes(stock: Stock, survey: str = SURVEY) -> Series:
    return Series(survey, "index", "sizes", tuple(Category(*group) for group in stock.groups))


def survey_indices(stock: Stock, survey: str = SURVEY) -> list[Series]:
    """By sex and, if it is tracked, by maturity. A survey with no catchability has none."""
    categories = dict.fromkeys(Category(group.sex, group.maturity) for group in stock.groups)
    counts = stock.survey and stock.survey.catchability
    return [Series(survey, "index", "abundance", (category,)) for category in categories if counts]


def _sorted_into(stock: Stock, records: str) -> tuple[Category, ...]:
    """The categories that observers tell apart: males by shell before females by maturity."""

    def category(group: Group) -> Category:
        maturity = group.maturity if records == "by_stage" else None
        return Category(group.sex, maturity, group.shell if group.sex == "male" and records != "pooled" else None)

    return tuple(dict.fromkeys(map(category, stock.groups)))


class SurveyCvs(Settings):
    immature_male: Cv = 0.1627
    mature_male: Cv = 0.0911
    immature_female: Cv = 0.1690
    mature_female: Cv = 0.2006


class Plan(NamedTuple):
    """How one series is sampled. The arrays have a row for each year."""

    precision: float
    sampled: Flags
    bias: Floats
    lag: int
    noisy: bool = True


class SamplingDesign(Settings):
    """The defaults, but for CPUE, are those of Heller-Shipley et al. (2021, Table 3)."""

    examples = ("survey_every = 2, skipped_surveys = [2020], survey_bias = 0.2, bias_from = 2030",)

    noise: bool = True
    survey_cv: SurveyCvs = Field(default_factory=SurveyCvs)
    survey_sample_size: SampleSize = 100
    survey_bias: Bias = 0.0
    survey_every: int = Field(default=1, ge=1)
    """Years between surveys in the projection, starting with its first."""
    skipped_surveys: list[int] = Field(default_factory=list)
    survey_lag: Lag = 0
    """Years before a survey can be used."""
    retained_cv: Cv = 0.05
    retained_bias: Bias = 0.0
    total_catch_cv: Cv = 0.2
    total_catch_bias: Bias = 0.0
    cpue_cv: Cv = 0.05
    """Of sampling. The stock file's `extra_sd` comes on top."""
    cpue_bias: Bias = 0.0
    fishery_sample_size: SampleSize = 100
    fishery_lag: Lag = 0
    """Further years before observers' data can be used. Landings are always known by the next season."""
    bias_from: int | None = None
    """The first year with the biases. The default is all years."""
    molts_per_sex: SampleSize = 60

    def check(self, stock: Stock) -> None:
        if self.skipped_surveys and stock.survey is None:
            raise KeyProblem(("data", "skipped_surveys"), "this stock has no survey. Remove this key.")
        raise_all(
            KeyProblem(("data", "skipped_surveys"), f"{year} is before the first survey. Give whole years.")
            for year in self.skipped_surveys
            if stock.survey and year < stock.survey.first_year
        )

    def plans(self, stock: Stock, years: Integers) -> dict[Series, Plan]:
        """Every series that is sampled, over these years."""
        biased = np.where(years >= (self.bias_from or years[0]), 1.0, 0.0)
        plans = self._of_surveys(stock, years, biased)
        for name in stock.fleets:
            plans |= self._of_fleet(stock, name, years >= stock.first_data_year(name), biased)
        for name, index in stock.cpue.items():
            kept = (years >= index.first_year) & (years <= (index.last_year or years[-1]))
            plans[Series(name, "index", "cpue", (Category(),))] = Plan(
                self.cpue_cv, kept, self.cpue_bias * biased, self.fishery_lag
            )
        return {series: plan for series, plan in plans.items() if plan.precision > 0}

    def _of_surveys(self, stock: Stock, years: Integers, biased: Floats) -> dict[Series, Plan]:
        if stock.survey is None:
            return {}
        projected, plans = years - stock.history[1] - 1, {}
        surveyed = (years >= stock.survey.first_year) & ~np.isin(years, self.skipped_surveys)
        surveyed &= (projected < 0) | (projected % self.survey_every == 0)
        for survey in stock.surveys:
            plans[survey_sizes(stock, survey)] = Plan(self.survey_sample_size, surveyed, 0 * biased, self.survey_lag)
            for series in survey_indices(stock, survey):
                sex, maturity, _ = series.categories[0]
                cv = getattr(self.survey_cv, f"{maturity or 'mature'}_{sex}")
                plans[series] = Plan(cv, surveyed, self.survey_bias * biased, self.survey_lag)
        return plans

    def _of_fleet(self, stock: Stock, name: str, observed: Flags, biased: Floats) -> dict[Series, Plan]:
        fleet, plans = stock.fleets[name], {}
        sizes = Plan(self.fishery_sample_size, observed, 0 * biased, self.fishery_lag)
        if fleet.retention:
            kept = Category() if "female" in fleet.retention else Category("male")
            landings = Plan(self.retained_cv, observed, self.retained_bias * biased, 0)
            if fleet.landings:
                landings = landings._replace(precision=LANDINGS_CV, sampled=np.ones_like(observed), noisy=False)
            plans[Series(name, "retained", "biomass", (kept,))] = landings
            if fleet.measures == "catch":
                sorted_into = tuple(each for each in _sorted_into(stock, "by_sex") if kept.sex in (None, each.sex))
                plans[Series(name, "retained", "sizes", sorted_into)] = sizes
        if fleet.measures != "selected":
            weights = Plan(self.total_catch_cv, observed, self.total_catch_bias * biased, self.fishery_lag)
            for category in [Category()] if fleet.records == "pooled" else [Category(sex) for sex in stock.sexes]:
                plans[Series(name, "total", "biomass", (category,))] = weights
        if fleet.measures != "nothing":
            kind: Kind = "total" if fleet.measures == "catch" else "index"
            plans[Series(name, kind, "sizes", _sorted_into(stock, fleet.records))] = sizes
        return plans
