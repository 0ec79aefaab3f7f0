"""Idle settings of recruitment, mating and natural mortality, and dates that miss the projection."""

from collections.abc import Iterator

import numpy as np

from mse.study.idle.findings import Idle, unless_default
from mse.study.schema import Scenario
from operating_models.stocks.schedules import FUTURE, OTHER_YEARS, period_ends, schedules_in
from operating_models.stocks.schema import Stock
from operating_models.uncertainty.mortality import Mortality
from operating_models.uncertainty.recruitment import BevertonHolt, RecruitmentModel


def idle_in_nature(scenario: Scenario, stock: Stock, years: range) -> Iterator[Idle]:
    yield from _recruitment(scenario.recruitment, stock)
    yield from _multiplier(scenario.recruitment.multiplier.values, years)
    yield from _mortality(scenario.mortality, years)
    yield from _dates_of_the_stock(scenario, stock, years)
    sperm = scenario.sperm_limitation
    if not sperm.limits and sperm.large_male_size != stock.management.exploitable_size.with_future(stock.years)[-1]:
        yield Idle(("sperm_limitation", "large_male_size"), "sperm_limitation.half_ratio is 0")


def _dates_of_the_stock(scenario: Scenario, stock: Stock, years: range) -> Iterator[Idle]:
    for key, schedule in schedules_in(stock):
        late = [period for period in schedule.dated(stock.years) if period.first > years[-1]]
        is_changed = any(f"{change}.".startswith(f"{'.'.join(key)}.") for change in scenario.stock_changes)
        at = ("stock_changes", *key) if is_changed else key
        if len(late) == 1:
            yield Idle((*at, list(schedule.values)[late[0].position]), _ends(years))
        elif late:
            first = min(period.first for period in late)
            yield Idle(at, f"{_ends(years)}, before its values from {first:.0f}", partly=True)


def _recruitment(settings: RecruitmentModel, stock: Stock) -> Iterator[Idle]:
    at, given = ("recruitment",), dict(settings)
    fitted = [key for key in ("log_mean", "unfished_recruits", "log_sd") if key in given]
    if fitted and None not in map(given.get, fitted) and settings.years != stock.recruitment_years:
        yield Idle((*at, "years"), f"{' and '.join(fitted)} are both given, so nothing is fitted to the past")
    if given.get("log_sd") == 0:
        yield from unless_default(settings, at, ["autocorrelation"], "recruitment.log_sd is 0")
    if isinstance(settings, BevertonHolt) and settings.steepness == 1:
        reason = "with a steepness of 1, recruitment does not depend on spawners"
        yield from unless_default(settings, at, ["lag", "spawners"], reason)
    if len({regime.multiplier for regime in settings.regimes.values()}) == 1:
        reason = "all the regimes have the same multiplier"
        yield from unless_default(settings, at, ["first_regime"], reason)
        yield from (Idle((*at, "regimes", name, "mean_years"), reason) for name in settings.regimes)


def _multiplier(values: dict[str, float], years: range) -> Iterator[Idle]:
    at, covered = ("recruitment", "multiplier"), set[int]()
    for period in values:
        if period not in (OTHER_YEARS, FUTURE):
            first, last = period_ends(period)
            covered.update(year for year in years if first <= year <= last)
            if first > years[-1]:
                yield Idle((*at, period), _ends(years))
            elif -np.inf < first < years[0]:
                reason = f"it scales recruitment only from {years[0]}. To change the past, use stock_changes"
                yield Idle((*at, period), reason, partly=True)
    for period in (FUTURE, OTHER_YEARS):
        if period in values:
            if len(covered) == len(years):
                yield Idle((*at, period), "the other periods cover the whole projection")
            covered.update(years)


def _mortality(mortality: Mortality, years: range) -> Iterator[Idle]:
    for name, event in mortality.events.items():
        key = ("mortality", "events", name)
        if event.multiplier == 1:
            yield Idle(key, "a multiplier of 1 leaves natural mortality as it is")
        elif event.probability == 0:
            yield Idle(key, "an event with a probability of 0 never starts")
        elif event.years and event.years[0] > years[-1]:
            yield Idle(key, _ends(years))
        elif event.probability == 1 and (event.years is None or event.years[1] >= years[-1]):
            yield from unless_default(event, key, ["duration"], "the event starts again in every year")
    for name, trend in mortality.trends.items():
        key, (first, last) = ("mortality", "trends", name), trend.years
        if trend.multiplier == 1:
            yield Idle(key, "a multiplier of 1 leaves natural mortality as it is")
        elif first >= years[-1]:
            yield Idle(key, _ends(years))
        elif last > years[-1]:
            reached = np.interp(years[-1], trend.years, (1, trend.multiplier))
            reason = f"{_ends(years)}, when its multiplier has reached {reached:.3g} and not {trend.multiplier:g}"
            yield Idle(key, reason, partly=True)


def _ends(years: range) -> str:
    return f"the projection ends in {years[-1]}"
