"""The operating model: a stock with its history rebuilt, ready to project."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from operating_models import quantities
from operating_models.arrays import Flags, Floats
from operating_models.history import History, rebuild, signs_of_wrong_units
from operating_models.idle_keys import idle_key_warnings
from operating_models.inputs.documents import Document
from operating_models.inputs.errors import KeyProblem
from operating_models.inputs.validation import blame, validate
from operating_models.kernels.catch_equation import lethality
from operating_models.kernels.plan import (
    EXPLOITATION_RATE,
    FIRST_FLEET,
    MALE,
    MAX_CAPTURE_RATE,
    MAX_EXPLOITATION_RATE,
    YearPlan,
)
from operating_models.reference_points import (
    USUAL_MAX_RATE,
    ReferencePoints,
    max_rate,
    reference_points,
    usual_max_rate,
)
from operating_models.stocks.schedules import Calendar
from operating_models.stocks.schema import Stock
from operating_models.year.planner import Planner


class Era(NamedTuple):
    """Years of the projection in which no dated value changes."""

    first_year: int
    plan: YearPlan
    """What happens."""
    known: YearPlan
    """What managers expect. It has the dated regulations, and none of the dated changes in nature."""
    reference_points: ReferencePoints
    """Of the known plan."""


def era_of(eras: Sequence[Era], year: int) -> Era:
    return eras[0] if len(eras) == 1 else next(era for era in reversed(eras) if era.first_year <= year)


@dataclass(frozen=True)
class OperatingModel:
    stock: Stock
    history: History
    eras: tuple[Era, ...]

    @property
    def first_year(self) -> int:
        """The first projected model year."""
        return self.stock.history[1] + 1

    @property
    def plan(self) -> YearPlan:
        """The first projected year, as managers know it."""
        return self.eras[0].known

    @property
    def reference_points(self) -> ReferencePoints:
        """In that year."""
        return self.eras[0].reference_points

    @cached_property
    def average_biomass(self) -> Floats:
        """The long-term average of mature biomass at mating, in tonnes: [sex]."""
        return np.asarray(self.history.mating_biomass[self._average_rows].mean(axis=0))

    @cached_property
    def average_males(self) -> float:
        """The long-term average of mature males at the start of the year, in millions."""
        return float(quantities.mature_males(self.history.numbers[self._average_rows], self.plan).mean())

    @property
    def _average_rows(self) -> slice:
        return self.stock.rows(self.stock.management.average_years)

    @property
    def recent_rate(self) -> float:
        """The directed capture rate at an effort of 1."""
        return float(self.history.capture_rate[self.stock.rows(self.stock.management.bycatch_years)].mean())

    @property
    def has_high_rates(self) -> bool:
        """Whether the directed gear selects so few crab that F_MSY or recent rates are beyond the usual ones."""
        return any(rate > USUAL_MAX_RATE for rate in (self.recent_rate, *(e.reference_points.f35 for e in self.eras)))

    def capped(self, fleet: str) -> Flags:
        """The past years in which the limit on its capture rate kept a fleet's landings from being taken."""
        rates = self.history.plan.capture_rate[:, list(self.stock.fleets).index(fleet)]
        return np.asarray((rates == self._highest_rate(fleet)) & bool(self.stock.fleets[fleet].landings))

    def _highest_rate(self, fleet: str) -> float:
        return MAX_EXPLOITATION_RATE if self.stock.is_exploitation_rate(fleet) else MAX_CAPTURE_RATE

    @property
    def warnings(self) -> list[str]:
        """What a user should know before trusting the history and the reference points."""
        stock = self.stock
        found = signs_of_wrong_units(stock, self.history) + stock.dating_doubts + idle_key_warnings(stock)
        for fleet in (fleet for fleet in stock.fleets if self.capped(fleet).any()):
            years, most = ", ".join(map(str, stock.years[self.capped(fleet)])), self._highest_rate(fleet)
            rate = "exploitation" if stock.is_exploitation_rate(fleet) else "capture"
            whose = "its landings" if stock.directed_fleets == [fleet] else f"the landings of {fleet}"
            found.append(f"The stock cannot give {whose} in {years}: the {rate} rate is held at {most:g}.")
        for era in self.eras if stock.tier3 else ():
            if era.reference_points.f35 == 0:
                found.append("Bycatch alone holds MMB below B35, so F35 is 0 and the OFL leaves no directed catch.")
            if era.reference_points.f35 == (most := usual_max_rate(era.known)):
                found.append(f"No directed capture rate brings MMB down to B35, so F35 is set to {most:g}.")
        return list(dict.fromkeys(found))


def build_model(document: Document, lay_out: Callable[[Stock, Calendar], Planner] = Planner) -> OperatingModel:
    """Validate a stock file, rebuild its history and find its reference points."""
    stock = validate(Stock, document)
    try:
        with np.errstate(over="raise", invalid="raise", divide="raise"):
            return _build(stock, lay_out)
    except KeyProblem as problem:
        raise blame(document, (), problem, Stock) from None
    except ArithmeticError as error:
        message = f"these values cannot be simulated ({error}). Check growth, weights and natural mortality."
        raise document.error((), message) from None


def _build(stock: Stock, lay_out: Callable[[Stock, Calendar], Planner]) -> OperatingModel:
    calendar = stock.calendar(as_known=True)
    planner = lay_out(stock, replace(calendar, unforeseen=()))
    plan = planner.plan(planner.slots.values)
    if not np.isfinite(plan.tables).all():
        raise ArithmeticError("a table by size is not finite")
    for f, name in enumerate(stock.fleets):
        if plan.table(FIRST_FLEET + 2 * f + 1).max() > 1 + 1e-9:
            message = "keeps more than all crab of some sizes. Raise full_size, or remove it."
            raise KeyProblem(("fleets", name, "retention"), message)
    history = rebuild(planner, plan)
    _require_survivors(stock, history.plan)
    if not history.recruits[stock.rows(stock.recruitment_years)].any():
        span = ("tier3", "recruitment_years") if stock.tier3 else ("management", "average_years")
        raise KeyProblem(span, "these years have no recruits. Choose others.")
    if stock.tier4 and not history.mating_biomass[stock.rows(stock.tier4.biomass_years), MALE].any():
        raise KeyProblem(("tier4", "biomass_years"), "these years have no mature males. Choose others.")
    true = known = list(_projected(planner, plan, history))
    if calendar.unforeseen:
        managers = lay_out(stock, calendar)
        known = list(_projected(managers, managers.plan(managers.slots.values), history))
    eras: list[Era] = []
    for year, own, expected in zip(calendar.future.tolist(), true, known, strict=True):
        _require_survivors(stock, own.fished_at(np.array([max_rate(own)])))
        if eras and expected.equals(eras[-1].known):
            eras.append(eras[-1]._replace(first_year=year, plan=own))
        else:
            eras.append(Era(year, own, expected, reference_points(stock, expected, history.mating_biomass[:, MALE])))
    model = OperatingModel(stock, history, tuple(eras))
    if not model.average_biomass.min() > 0:
        raise KeyProblem(("management", "average_years"), "these years have no mature crab. Choose others.")
    return model


def _projected(planner: Planner, plan: YearPlan, history: History) -> Iterator[YearPlan]:
    """A plan for each of the calendar's future years."""
    stock = planner.stock
    recent = history.plan.capture_rate[stock.rows(stock.management.bycatch_years)].mean(axis=0)
    recruits = float(history.recruits[stock.rows(stock.recruitment_years)].mean())
    for row in range(planner.slots.past, planner.slots.rows):
        yield planner.projected(plan, row, planner.given_rates(row, recent), recruits).compact()


def _require_survivors(stock: Stock, plan: YearPlan) -> None:
    """The exploitation rates of one event add up, and must not pass 1."""
    for event in plan.events[
        (plan.events["form"] == EXPLOITATION_RATE) & (plan.events["end_haul"] > plan.events["first_haul"])
    ]:
        killed = np.zeros(1)
        for haul in range(event["first_haul"], event["end_haul"]):
            f = plan.hauls[haul]["fleet"]
            (capture, landing), rate = quantities.gear(plan, f), plan.capture_rate[:, f] * plan.haul_share[:, haul]
            killed = killed + rate[:, None, None] * lethality(
                capture, landing, plan.handling_mortality[:, f, None, None]
            )
        if killed.max() > 1:
            hauls = plan.hauls[event["first_haul"] : event["end_haul"]]
            names = " and ".join(list(stock.fleets)[f] for f in hauls["fleet"])
            message = (
                f"{names} could kill more than all crab of some sizes, since exploitation rates add up and a directed "
                f"one may reach {MAX_EXPLOITATION_RATE}. Give each fleet a season of its own, keep selectivity times "
                'female_capture_ratio at 1 or less, or use fishing = "instantaneous".'
            )
            raise KeyProblem("fleets", message, ())
