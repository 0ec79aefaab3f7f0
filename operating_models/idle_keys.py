"""Keys of a stock file that its other keys leave with nothing to do."""

from collections.abc import Iterator

import numpy as np

from operating_models.inputs.documents import join_key
from operating_models.stocks.fisheries import Fleet
from operating_models.stocks.schedules import OTHER_YEARS, schedules_in
from operating_models.stocks.schema import Stock


def idle_key_warnings(stock: Stock) -> list[str]:
    """A key at its default draws none, since a stock file that a program writes may list the defaults."""
    return [f"The stock's {join_key(key)} has no effect: {reason}." for key, reason in _idle_keys(stock)]


def _idle_keys(stock: Stock) -> Iterator[tuple[tuple[str, ...], str]]:
    for name, fleet in stock.fleets.items():
        yield from ((("fleets", name, key), reason) for key, reason in _of_fleet(stock, fleet))
    if stock.management.old_shell_weighting != 1 and not _has_shells(stock):
        yield ("management", "old_shell_weighting"), "this stock has no shell conditions"
    if stock.molt_mortality and stock.molt_mortality.duration == 0:
        yield ("molt_mortality", "rate"), "molt_mortality.duration is 0"
    for sex, molt in stock.maturing.items():
        if molt.certain_from and molt.certain_from > stock.sizes.midpoints[-1]:
            yield (
                ("terminal_molt" if stock.terminal_molt else "maturation", sex, "certain_from"),
                "no crab is this large",
            )
    sizes_only = stock.survey if stock.survey and not stock.survey.catchability and len(stock.sexes) == 1 else None
    if sizes_only and set(sizes_only.selectivity["male"].ceiling.values.values()) != {1}:
        yield ("survey", "selectivity", "male", "ceiling"), "a survey with no catchability gives only proportions"
    if stock.growth.distribution != "gamma" and stock.growth.scale is None:
        yield ("growth", "distribution"), "growth is given as a matrix"
    if (
        stock.fishing != "instantaneous"
        and stock.seasons
        and all(s.fishing for s in stock.seasons.values() if s.fleets)
    ):
        yield ("fishing",), "every season says how it is fished"
    if stock.tagging and stock.tagging.recaptures == 0:
        yield ("tagging", "year"), "tagging.recaptures is 0"
    yield from ((("assessment", key), reason) for key, reason in _of_assessment(stock) if key in stock.assessment)
    for key, schedule in schedules_in(stock):
        periods = list(schedule.values)
        if OTHER_YEARS in periods and periods.index(OTHER_YEARS) not in np.append(
            schedule.periods_of(stock.years), schedule.usual_period(stock.years)
        ):
            yield (*key, OTHER_YEARS), "the other periods cover the whole history. For the projection, use future"


def _has_shells(stock: Stock) -> bool:
    return any(group.shell == "old" for group in stock.groups)


def _of_fleet(stock: Stock, fleet: Fleet) -> Iterator[tuple[str, str]]:
    if "female" not in stock.sexes and set(fleet.female_capture_ratio.values.values()) != {1}:
        yield "female_capture_ratio", "the stock has only males"
    if fleet.selectivity_of == "discards" and not fleet.retention:
        yield "selectivity_of", "the fleet keeps no crab"
    no_sizes = 'the fleet has measures = "nothing"'
    if fleet.size_sd and fleet.measures == "nothing":
        yield "size_sd", no_sizes
    no_stages = "this stock has no stages to sort by"
    if fleet.records == "by_stage" and (fleet.measures == "nothing" or not stock.maturing):
        yield "records", no_sizes if stock.maturing else no_stages
    if fleet.records == "pooled" and fleet.measures == "selected" and not _has_shells(stock):
        yield "records", f"the fleet records no total catch, and {no_stages}"


def _of_assessment(stock: Stock) -> Iterator[tuple[str, str]]:
    if stock.assessment.get("catch_likelihood") == "lognormal":
        yield "catch_sd", "lognormal catches take the CVs that the data give"
    gears = [fleet for fleet in stock.fleets.values() if fleet.measures != "nothing"]
    surveys = [stock.survey, stock.survey.post_season] if stock.survey else []
    if all(each.size_sd for each in (*gears, *surveys) if each):
        for key in ("composition_likelihood", "composition_constant", "sample_size_multiplier"):
            yield key, "every size composition has a size_sd, and so is logistic-normal"
    elif stock.assessment.get("composition_likelihood") == "robust_normal":
        yield "composition_constant", "it belongs to the multinomial likelihood"
