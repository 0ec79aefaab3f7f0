"""Future recruitment: the scenario's `[recruitment]` table, and the draws that it describes.

A year's recruits are a random draw, times a multiplier for the regime, times the response to past spawners.
"""

from abc import abstractmethod
from collections import deque
from collections.abc import Mapping
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, SerializeAsAny

from operating_models.arrays import Floats
from operating_models.inputs.errors import InputError, KeyProblem, raise_all, suggest
from operating_models.inputs.validation import Correlation, Problems, Settings, YearSpan, check, one_of
from operating_models.kernels.plan import MALE
from operating_models.random_streams import Streams, autocorrelate
from operating_models.stocks.schedules import FUTURE, OTHER_YEARS, Schedule, YearlyNonNegative, constant, period_ends
from operating_models.stocks.schema import Stock
from operating_models.truth import Truth
from operating_models.uncertainty.mating import Mating, Spawners, SpermLimitation

_AFTER_ANY_PERIOD = 10_000


class Regime(Settings):
    examples = ("multiplier = 0.5, mean_years = 10",)

    multiplier: Annotated[float, Field(ge=0, le=1e6)]
    """Scales recruitment while the regime lasts."""
    mean_years: Annotated[float, Field(ge=1, le=1e12)]
    """How long it lasts, on average."""


def regime_multipliers(regimes: Mapping[str, Regime], first: str | None, streams: Streams, years: int) -> Floats:
    """A Markov chain: each year a regime ends with chance 1 / mean_years, and any other follows. [year, replicate]"""
    mean_years = np.array([regime.mean_years for regime in regimes.values()])
    uniforms = streams.draw("recruitment regime", lambda random: random.random((years, 2)))
    states = np.empty((years, len(streams.replicates)), dtype=np.int64)
    if first is None:  # in the long run, a regime's share of years is in proportion to its length
        states[0] = np.searchsorted(np.cumsum(mean_years[:-1]) / mean_years.sum(), uniforms[0, 0], side="right")
    else:
        states[0] = list(regimes).index(first)
    for year in range(1, years):
        before, (ending, choice) = states[year - 1], uniforms[year]
        another = (before + 1 + (choice * (len(regimes) - 1)).astype(np.int64)) % len(regimes)
        states[year] = np.where(ending * mean_years[before] < 1, another, before)
    return np.array([regime.multiplier for regime in regimes.values()])[states]


def dated_multipliers(schedule: Schedule, first_year: int, years: int) -> Floats:
    """The schedule's value in each projected year, or 1 where it has none. A period may lie beyond the run."""
    for period in schedule.values:
        if period not in (OTHER_YEARS, FUTURE) and period_ends(period)[1] < first_year:
            raise KeyProblem(period, f"ends before the projection starts, in {first_year}. Give later years.")
    horizon = np.arange(first_year, max(first_year + years, _AFTER_ANY_PERIOD))
    elsewhere = schedule.values.get(FUTURE, schedule.values.get(OTHER_YEARS, 1.0))
    return Schedule(schedule.values | {OTHER_YEARS: elsewhere}).by_year(horizon)[:years]


class RecruitmentModel(Settings):
    examples = (
        'model = "lognormal", years = [1982, 2017], multiplier = { 2030-2034 = 0.5 }',
        "regimes = { good = { multiplier = 1.2, mean_years = 20 }, poor = { multiplier = 0.5, mean_years = 10 } }",
        'first_regime = "good", log_mean = 5, log_sd = 0.8, steepness = 0.8, lag = 5, unfished_recruits = 400',
        "paired_sexes = true",
    )

    model: str
    years: YearSpan | None = None
    """The past recruitments that the future resembles. The default is those that set B35."""
    multiplier: YearlyNonNegative = constant(1.0)
    """Scales future recruitment, in all years or by period. Reference points do not follow it."""
    regimes: dict[str, Regime] = Field(default_factory=dict)
    first_regime: str | None = None
    """The default is one drawn by the regimes' long-run shares."""

    @check
    def _regimes_agree(self) -> Problems:
        if len(self.regimes) == 1:
            yield KeyProblem("regimes", "one regime has nothing to shift to. Add another, or use multiplier.")
        if self.first_regime is not None and self.first_regime not in self.regimes:
            hint = suggest(self.first_regime, self.regimes)
            yield KeyProblem("first_regime", f"'{self.first_regime}' is not among the regimes. {hint}")

    def check_dates(self, stock: Stock) -> None:
        """Raise the problems of years that the history lacks, and of periods that the projection cannot follow."""
        problems = []
        try:
            stock.require_in_history(self._span(stock), ("years",))
        except KeyProblem as problem:
            problems.append(problem)
        try:
            dated_multipliers(self.multiplier, stock.history[1] + 1, 1)
        except KeyProblem as problem:
            problems.append(problem.within("multiplier"))
        raise_all(problems)

    def for_stock(self, stock: Stock) -> Self:
        """These settings checked against the stock, with the defaults that it gives filled in."""
        self.check_dates(stock)
        return self.model_copy(update={"years": self._span(stock)})

    def doubts(self, stock: Stock) -> list[str]:
        """A warning if the future takes its variation from past years that have none."""
        (first, last), rows = self._span(stock), stock.rows(self._span(stock))
        if getattr(self, "log_sd", None) is not None or np.ptp(stock.recruitment.millions.by_year(stock.years)[rows]):
            return []
        past = f"the one year {first}" if first == last else f"{first}-{last}, when it was always the same"
        return [
            f"Future recruitment has no random variation from year to year, because it is drawn from {past}. "
            'Risks will be understated. Choose other recruitment.years, or give model = "lognormal" and a log_sd.'
        ]

    def past(self, stock: Stock, truth: Truth) -> Floats:
        """Recruitment in `years`, in millions: [row, year]."""
        return truth.recruits[:, stock.rows(self._span(stock))]

    def multipliers(self, stock: Stock, streams: Streams, years: int) -> Floats:
        """What dates and regimes scale recruitment by: [year, row]."""
        dated = dated_multipliers(self.multiplier, stock.history[1] + 1, years)[:, None]
        return dated * regime_multipliers(self.regimes, self.first_regime, streams, years) if self.regimes else dated

    def unfished(self, past: Floats) -> Floats | float:
        """Mean recruitment with no fishing and no multiplier, in millions, by row."""
        return np.asarray(past.mean(axis=1))

    def unfished_mmb(self, stock: Stock, truth: Truth) -> Floats:
        """The mean MMB that this recruitment gives with no fishing of any kind, in tonnes: [row].

        If there are no recruits at all, the stock file's level stands in, so that MMB can be divided by it.
        """
        level = truth.unfished_biomass[:, MALE] * self.unfished(self.past(stock, truth))
        return np.where(level > 0, level, truth.eras[0].reference_points.unfished_mmb)

    @abstractmethod
    def draw(self, past: Floats, streams: Streams, years: int) -> Floats:
        """Recruits of both sexes in millions, before multipliers and any response to spawners: [year, replicate]."""

    def _span(self, stock: Stock) -> tuple[int, int]:
        return self.years or stock.recruitment_years


class Resample(RecruitmentModel):
    """Past recruitments picked at random, singly or in blocks of consecutive years."""

    model: Literal["resample"] = "resample"
    block_length: int = Field(default=1, ge=1)
    """A block that passes the last of `years` goes on from the first, so that every year is equally likely."""
    paired_sexes: bool = False
    """Whether each past year brings its own sex ratio, in place of the stock's future one."""

    def for_stock(self, stock: Stock) -> Self:
        first, last = self._span(stock)
        if self.block_length > (count := last - first + 1):
            raise KeyProblem("block_length", f"is longer than the years {first}-{last}. Give {count} or less.")
        if self.paired_sexes and not _ratio_varies(stock, self._span(stock)):
            raise KeyProblem(
                "paired_sexes", f"needs a recruitment.male_share that varies in {first}-{last}. Remove it."
            )
        return super().for_stock(stock)

    def male_shares(self, stock: Stock, streams: Streams, years: int) -> Floats | None:
        """Those of the years that `draw` picks, if the sexes are paired: [year, replicate]."""
        if not (self.paired_sexes and (share := stock.recruitment.male_share)):
            return None
        return self.draw(share.by_year(stock.years)[None, stock.rows(self._span(stock))], streams, years)

    def draw(self, past: Floats, streams: Streams, years: int) -> Floats:
        count = past.shape[1]
        picks = (streams.draw("recruitment", lambda random: random.random(years)) * count).astype(np.int64)
        if self.block_length > 1:
            into_block = np.arange(years) % self.block_length
            picks = (picks[np.arange(years) - into_block] + into_block[:, None]) % count
        return np.take_along_axis(past.T, picks, axis=0)


def _ratio_varies(stock: Stock, span: tuple[int, int]) -> bool:
    share = stock.recruitment.male_share
    return share is not None and len(set(share.by_year(stock.years)[stock.rows(span)])) > 1


class _LognormalDeviations(RecruitmentModel):
    log_sd: Annotated[float, Field(ge=0, le=10)] | None = None
    """Of ln(recruits), whatever the autocorrelation. The default is fitted to `years`."""
    autocorrelation: Correlation = 0.0
    """Of ln(recruits) from one year to the next."""

    @property
    def _fits_logs(self) -> bool:
        return self.log_sd is None

    def for_stock(self, stock: Stock) -> Self:
        checked = super().for_stock(stock)
        past = stock.recruitment.millions.by_year(stock.years)[stock.rows(self._span(stock))]
        if self._fits_logs and (len(past) < 2 or past.min() <= 0):
            fitted = " and ".join(key for key in ("log_mean", "log_sd") if key in type(self).model_fields)
            raise KeyProblem("years", f"needs two or more years, all with recruits. Or give {fitted}.")
        return checked

    def _logs(self, past: Floats) -> Floats:
        if past.min() <= 0:
            raise InputError("stock_draws: a drawn recruitment is 0, and has no log. Draw only values above 0.")
        return np.log(past)

    def _sd(self, past: Floats) -> Floats | float:
        return self._logs(past).std(axis=1) if self.log_sd is None else self.log_sd

    def _normals(self, streams: Streams, years: int) -> Floats:
        normals = streams.draw("recruitment", lambda random: random.standard_normal(years))
        return autocorrelate(normals, self.autocorrelation)


class Lognormal(_LognormalDeviations):
    """Lognormal years, by default fitted to past recruitment by maximum likelihood."""

    model: Literal["lognormal"] = "lognormal"
    log_mean: Annotated[float, Field(ge=-50, le=50)] | None = None
    """Of ln(millions of crab)."""

    @property
    def _fits_logs(self) -> bool:
        return None in (self.log_mean, self.log_sd)

    def unfished(self, past: Floats) -> Floats:
        return np.asarray(np.exp(self._mean(past) + self._sd(past) ** 2 / 2))

    def draw(self, past: Floats, streams: Streams, years: int) -> Floats:
        return np.asarray(np.exp(self._mean(past) + self._sd(past) * self._normals(streams, years)))

    def _mean(self, past: Floats) -> Floats | float:
        return self._logs(past).mean(axis=1) if self.log_mean is None else self.log_mean


class StockRecruit(_LognormalDeviations):
    """Mean recruitment follows a curve through the unfished stock, with lognormal deviations around it."""

    steepness: float
    """Mean recruitment at a fifth of the unfished spawners, as a share of unfished recruitment."""
    lag: int = Field(ge=1)
    """The recruits of model year y come from the mating of model year y - lag."""
    spawners: Spawners = "males"
    unfished_recruits: Annotated[float, Field(gt=0, le=1e12)] | None = None
    """In millions. The default is the mean of `years`."""

    def for_stock(self, stock: Stock) -> Self:
        problems = []
        if self.spawners != "males" and "female" not in stock.sexes:
            message = f'"{self.spawners}" needs females, and this stock has only males. Remove it.'
            problems.append(KeyProblem("spawners", message))
        if self.lag > len(stock.years):
            message = f"reaches back before the stock's history. Give {len(stock.years)} or less."
            problems.append(KeyProblem("lag", message))
        raise_all(problems)
        checked = super().for_stock(stock)
        past = stock.recruitment.millions.by_year(stock.years)[stock.rows(self._span(stock))]
        if self.unfished_recruits is None and not past.any():
            raise KeyProblem("years", "these years have no recruits. Choose others, or give unfished_recruits.")
        return checked

    def unfished(self, past: Floats) -> Floats | float:
        return super().unfished(past) if self.unfished_recruits is None else self.unfished_recruits

    def draw(self, past: Floats, streams: Streams, years: int) -> Floats:
        sd = self._sd(past)
        return np.asarray(self.unfished(past) * np.exp(sd * self._normals(streams, years) - sd * sd / 2))

    @abstractmethod
    def curve(self, spawners: Floats) -> Floats:
        """Mean recruitment from spawners, both as shares of their unfished values."""


class BevertonHolt(StockRecruit):
    """Recruitment rises with spawners, to an asymptote."""

    model: Literal["beverton_holt"] = "beverton_holt"
    steepness: Annotated[float, Field(ge=0.2, le=1)]

    def curve(self, spawners: Floats) -> Floats:
        h = self.steepness
        crowding = 1 - h + (5 * h - 1) * spawners
        return np.asarray(np.divide(4 * h * spawners, crowding, out=np.zeros_like(spawners), where=crowding > 0))


class Ricker(StockRecruit):
    """Recruitment rises with spawners, and falls again."""

    model: Literal["ricker"] = "ricker"
    steepness: Annotated[float, Field(ge=0.2, le=10)]

    def curve(self, spawners: Floats) -> Floats:
        return np.asarray(spawners * np.exp(1.25 * np.log(5 * self.steepness) * (1 - spawners)))


MODELS: dict[str, type[RecruitmentModel]] = {
    "resample": Resample,
    "lognormal": Lognormal,
    "beverton_holt": BevertonHolt,
    "ricker": Ricker,
}

AnyRecruitment = Annotated[SerializeAsAny[RecruitmentModel], BeforeValidator(one_of(MODELS, "model", "resample"))]


class Recruitment:
    """A block's recruitment. Each year takes `recruits` and then `remember`."""

    def __init__(
        self,
        settings: RecruitmentModel,
        sperm: SpermLimitation,
        stock: Stock,
        truth: Truth,
        streams: Streams,
        years: int,
    ) -> None:
        self.multipliers = settings.multipliers(stock, streams, years)
        """[year, row]"""
        past = settings.past(stock, truth)
        self._draws = self.multipliers * settings.draw(past, streams, years)
        self._settings, self._stock = settings, stock
        self._males = settings.male_shares(stock, streams, years) if isinstance(settings, Resample) else None
        self._matings: deque[Mating] = deque(maxlen=0)
        if isinstance(settings, StockRecruit):

            def mating(biomass: Floats, mature: Floats) -> Mating:
                return Mating(biomass.T, sperm.clutch_fullness(mature, stock))

            recent = [mating(truth.mating_biomass[:, y], truth.mature[:, y]) for y in range(-settings.lag, 0)]
            self._matings = deque(recent, maxlen=settings.lag)
            per_recruit = mating(truth.unfished_biomass, truth.unfished_mature).spawners(settings.spawners)
            self._unfished_spawners = per_recruit * settings.unfished(past)

    def recruits(self, row: int) -> Floats:
        """In millions, in this year of the projection, counted from 0."""
        draws: Floats = self._draws[row]
        if not isinstance(self._settings, StockRecruit):
            return draws
        parents = self._matings[0].spawners(self._settings.spawners)
        return draws * self._settings.curve(parents / self._unfished_spawners)

    def shares_by_group(self, row: int) -> Floats | None:
        """That year's [replicate, group], unless they are the stock's own."""
        if self._males is None:
            return None
        shares, group_of = np.zeros((self._males.shape[1], len(self._stock.groups))), self._stock.start_group
        shares[:, group_of("male")], shares[:, group_of("female")] = self._males[row], 1 - self._males[row]
        return shares

    def remember(self, mating: Mating) -> None:
        self._matings.append(mating)
