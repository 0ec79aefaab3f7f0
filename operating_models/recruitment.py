"""Future recruitment: the scenario's `[recruitment]` table, and the draws that it describes."""

from abc import abstractmethod
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, SerializeAsAny

from operating_models.arrays import Floats
from operating_models.inputs.errors import KeyProblem
from operating_models.inputs.validation import NonNegative, Settings, YearSpan, one_of
from operating_models.random_streams import Streams
from operating_models.stocks.schema import Stock


class RecruitmentModel(Settings):
    model: str
    years: YearSpan | None = None
    """The past recruitments that the future resembles. The default is those that set B35."""
    multiplier: NonNegative = 1.0
    """Scales every future recruitment. Reference points do not follow it."""

    def for_stock(self, stock: Stock) -> Self:
        """These settings checked against the stock, with the defaults that it gives filled in."""
        years = self.years or stock.tier3.recruitment_years
        stock.require_in_history(years, ("years",))
        return self.model_copy(update={"years": years})

    def past(self, stock: Stock) -> Floats:
        """Recruitment in `years`, in millions."""
        rows = stock.rows(self.years or stock.tier3.recruitment_years)
        return stock.recruitment.millions.by_year(stock.years)[rows]

    @abstractmethod
    def draw(self, stock: Stock, streams: Streams, years: int) -> Floats:
        """Recruits of both sexes, in millions: [year, replicate]."""


class Resample(RecruitmentModel):
    """Each year repeats a past recruitment, picked at random."""

    model: Literal["resample"] = "resample"

    def draw(self, stock: Stock, streams: Streams, years: int) -> Floats:
        past = self.past(stock)
        picks = streams.draw("recruitment", lambda random: random.random(years))
        return np.asarray(self.multiplier * past[(picks * len(past)).astype(np.int64)])


class Lognormal(RecruitmentModel):
    """Independent lognormal years, by default fitted to past recruitment by maximum likelihood."""

    model: Literal["lognormal"] = "lognormal"
    log_mean: Annotated[float, Field(ge=-50, le=50)] | None = None
    """Of ln(millions of crab)."""
    log_sd: Annotated[float, Field(ge=0, le=10)] | None = None

    def for_stock(self, stock: Stock) -> Self:
        checked = super().for_stock(stock)
        past = checked.past(stock)
        if None in (self.log_mean, self.log_sd) and (len(past) < 2 or past.min() <= 0):
            raise KeyProblem("years", "needs two or more years, all with recruits. Or give log_mean and log_sd.")
        return checked

    def draw(self, stock: Stock, streams: Streams, years: int) -> Floats:
        mean = np.log(self.past(stock)).mean() if self.log_mean is None else self.log_mean
        sd = np.log(self.past(stock)).std() if self.log_sd is None else self.log_sd
        normals = streams.draw("recruitment", lambda random: random.standard_normal(years))
        return np.asarray(self.multiplier * np.exp(mean + sd * normals))


MODELS: dict[str, type[RecruitmentModel]] = {"resample": Resample, "lognormal": Lognormal}

AnyRecruitment = Annotated[SerializeAsAny[RecruitmentModel], BeforeValidator(one_of(MODELS, "model", "resample"))]
