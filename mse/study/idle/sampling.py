"""Idle settings of `[estimator.data]`: those of data that the stock lacks, or that the estimator does not use."""

from collections.abc import Collection, Iterator

from mse.study.idle.findings import Idle, Path, unless_default
from operating_models.sampling.design import SamplingDesign, SurveyCvs, survey_indices
from operating_models.sampling.sampler import SOURCES, Source
from operating_models.stocks.schema import Stock

_KEYS: dict[Source, tuple[str, ...]] = {
    "survey": ("survey_cv", "survey_sample_size", "survey_bias", "survey_every", "skipped_surveys", "survey_lag"),
    "fishery": (
        *("retained_cv", "retained_bias", "total_catch_cv", "total_catch_bias", "cpue_cv", "cpue_bias"),
        *("fishery_sample_size", "fishery_lag"),
    ),
    "growth": ("molts_per_sex",),
}
_BIASES = ("survey_bias", "retained_bias", "total_catch_bias", "cpue_bias")


def idle_in_design(
    design: SamplingDesign, at: Path, stock: Stock, years: range, sources: Collection[Source] = SOURCES
) -> Iterator[Idle]:
    """`years` are those whose data are simulated. The last gives only its survey, as its season is not yet over."""
    found = list(_of_absent_data(design, at, stock, years, sources))
    yield from found
    unused = {idle.key[-1] for idle in found}
    biases = [name for name in _BIASES if getattr(design, name) and name not in unused]
    if design.bias_from is not None:
        if not biases:
            yield Idle((*at, "bias_from"), "none of the data that are used has a bias")
        for name in biases:
            if design.bias_from > (last := years[-1] - (name != "survey_bias")):
                reason = f"bias_from is {design.bias_from}, and the last of these data are from {last}"
                yield Idle((*at, name), reason)
        if biases and design.bias_from < years[0] and _has_real_history(stock, years):
            yield Idle((*at, "bias_from"), f"the data before {years[0]} are real, and take no bias", partly=True)
    first = stock.history[1] + 1
    if "skipped_surveys" not in unused and (
        missed := [
            year
            for year in design.skipped_surveys
            if year not in years or (year >= first and (year - first) % design.survey_every)
        ]
    ):
        reason = f"no survey would be simulated in {', '.join(map(str, missed))} anyway"
        yield Idle((*at, "skipped_surveys"), reason, partly=len(missed) < len(design.skipped_surveys))
    if years[-1] == first:
        yield from unless_default(design, at, ["survey_every"], "it spaces only the surveys of later years")


def _has_real_history(stock: Stock, years: range) -> bool:
    return years[0] > stock.history[0]


def _of_absent_data(
    design: SamplingDesign, at: Path, stock: Stock, years: range, sources: Collection[Source]
) -> Iterator[Idle]:
    def idle(reason: str, *names: str) -> Iterator[Idle]:
        return unless_default(design, at, names, reason)

    for source in SOURCES:
        if source not in sources:
            yield from idle(f"the estimator uses no {source} data", *_KEYS[source])
    if stock.survey is None:
        yield from idle("the stock has no survey", *_KEYS["survey"])
    elif not stock.survey.catchability:
        yield from idle("the stock's survey has no catchability, and gives only sizes", "survey_cv", "survey_bias")
    elif "survey" in sources:
        counted = [series.categories[0] for series in survey_indices(stock)]
        absent = set(SurveyCvs.model_fields) - {f"{each.maturity or 'mature'}_{each.sex}" for each in counted}
        reason = "the stock's survey has no such index"
        yield from unless_default(design.survey_cv, (*at, "survey_cv"), sorted(absent), reason)
    if not any((index.last_year or years[-1]) >= years[0] for index in stock.cpue.values()):
        yield from idle("the stock has no CPUE index in the years that are simulated", "cpue_cv", "cpue_bias")
    if all(fleet.landings for fleet in stock.fleets.values() if fleet.retention):
        yield from idle("landings that a stock file gives are reported without error", "retained_cv")
    measures = {fleet.measures for fleet in stock.fleets.values()}
    if measures == {"selected"}:
        yield from idle("no fleet of the stock records its total catch", "total_catch_cv", "total_catch_bias")
    if measures == {"nothing"}:
        yield from idle("no fleet of the stock records sizes", "fishery_sample_size")
    if _has_real_history(stock, years):
        yield from idle("measured molts come from the real data", "molts_per_sex")
    if stock.growth.distribution != "gamma" or not all(stock.growth.of(sex).small for sex in stock.sexes):
        yield from idle("molts are simulated only for gamma growth with a power curve", "molts_per_sex")
