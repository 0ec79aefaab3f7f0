"""Idle settings of the estimator and its data, the traps, the rules and how their advice is carried out."""

from collections.abc import Collection, Iterator, Mapping

from hcrs.baselines import no_fishing
from hcrs.precautionary import three_indicators
from hcrs.rule import Rule
from hcrs.status import COUNTS, QUANTITIES, SHARES
from mse.estimators.assessment import AssessmentOptions
from mse.estimators.census import Noisy, Perfect
from mse.estimators.own import PreparedOwn
from mse.estimators.survey import Survey
from mse.study.cases import Case
from mse.study.idle.findings import Idle, Path, unless_default
from mse.study.idle.reads import Reads, unused_parameters
from operating_models.reference_points import max_rate
from operating_models.sampling.design import SamplingDesign, SurveyCvs, survey_indices
from operating_models.sampling.sampler import SOURCES, Source
from operating_models.stocks.schema import Stock

_TRAP_KEYS = {
    "cpue": ("cpue_saturation", "half_saturation", "cpue_cv"),
    "discard_share": ("discard_sd",),
    "clutch_fullness": ("females_examined",),
    "female_index": ("female_index_cv",),
}
_SURVEY_CV = ("estimator", "data", "survey_cv")
_OF_THE_INDEX = ("index_median", "index_average")
_AVERAGES = tuple(name for name in QUANTITIES if name.endswith("_average"))
_ESTIMATES = set(QUANTITIES) - {*COUNTS, *SHARES, *_TRAP_KEYS, *_OF_THE_INDEX, "last_tac"}
_INDICATOR_LEVELS = {"clutch_fullness": "clutch", "cpue": "cpue", "discard_share": "discard"}
_KEYS: dict[Source, tuple[str, ...]] = {
    "survey": ("survey_cv", "survey_sample_size", "survey_bias", "survey_every", "skipped_surveys", "survey_lag"),
    "fishery": (
        *("retained_cv", "retained_bias", "total_catch_cv", "total_catch_bias", "cpue_cv", "cpue_bias"),
        *("fishery_sample_size", "fishery_lag"),
    ),
    "growth": ("molts_per_sex",),
}
_BIASES = ("survey_bias", "retained_bias", "total_catch_bias", "cpue_bias")


def idle_in_management(case: Case, years: range, reads: Mapping[str, Reads]) -> Iterator[Idle]:
    """`reads` is by rule."""

    def is_read(quantities: Collection[str]) -> bool:
        return any(
            each.any_of(quantities) or (case.rules[name].modifiers.index in quantities and each.any_of(_OF_THE_INDEX))
            for name, each in reads.items()
        )

    scenario, estimator = case.scenario, case.estimator
    own = estimator.trial if isinstance(estimator, PreparedOwn) else None
    has_ofl = case.model.stock.tier is not None if own is None else "ofl" in own
    yield from _implementation(case, has_ofl)
    yield from _estimator(case, years)
    capped = has_ofl and scenario.implementation.ofl_cap
    if not (isinstance(estimator, Perfect) or capped or is_read({*_ESTIMATES, *(own or ())})):
        yield Idle(("estimator",), "no rule reads an estimate, and no estimated OFL caps the catch")
    if isinstance(estimator, Survey) and not estimator.data.noise and not is_read(["mfb_cv", "previous_mfb_cv"]):
        reason = "estimator.data.noise is false, and no rule reads mfb_cv"
        yield from unless_default(estimator.data.survey_cv, _SURVEY_CV, ["mature_female"], reason)
    if scenario.traps != type(scenario.traps)():
        yield from _traps(case, [name for name in _TRAP_KEYS if name not in (own or ()) and is_read([name])])
    for name, rule in case.rules.items():
        yield from (Idle(("rules", name, idle.key[0]), *idle[1:]) for idle in _rule(rule, reads[name], years))
    if scenario.metrics.tac_thresholds and all(rule.control != "tac" for rule in case.rules.values()):
        yield from unless_default(scenario.metrics, ("metrics",), ["tac_thresholds"], "no rule sets a TAC")


def _implementation(case: Case, has_ofl: bool) -> Iterator[Idle]:
    settings, at = case.scenario.implementation, ("implementation",)
    if all(rule.function is no_fishing and not rule.is_modified for rule in case.rules.values()):
        yield from unless_default(settings, at, type(settings).model_fields, "no rule opens the fishery")
    if settings.cv == 0:
        yield from unless_default(settings, at, ["autocorrelation"], "implementation.cv is 0")
    if not has_ofl:
        yield from unless_default(settings, at, ["ofl_cap"], "no OFL is estimated")
    most = max(max_rate(era.plan) for era in case.model.eras)
    if not case.model.plan.instantaneous and settings.max_capture_rate >= most:
        reason = f"this stock's capture rates are exploitation rates, which stop at {most:.3g}"
        yield from unless_default(settings, at, ["max_capture_rate"], reason)


def _estimator(case: Case, years: range) -> Iterator[Idle]:
    settings, stock, at, data = case.scenario.estimator, case.model.stock, ("estimator",), ("estimator", "data")
    with_history = range(stock.history[0], years.stop)
    if isinstance(settings, Noisy):
        if settings.cv == 0:
            yield from unless_default(settings, at, ["autocorrelation", "sex_correlation"], "estimator.cv is 0")
        if "female" not in stock.sexes:
            yield from unless_default(settings, at, ["sex_correlation"], "the stock has only males")
        if case.drawn is None:
            yield from unless_default(settings, at, ["biology"], "there are no stock_draws")
    elif isinstance(settings, Survey):
        yield from idle_in_design(settings.data, data, stock, with_history, ["survey"])
        if not settings.data.noise:  # but rules are still told the CV of mature females
            cvs, reason = ("immature_male", "mature_male", "immature_female"), "estimator.data.noise is false"
            yield from unless_default(settings.data.survey_cv, _SURVEY_CV, cvs, reason)
            yield from unless_default(settings.data, data, ["survey_sample_size"], reason)
        if stock.survey and stock.survey.size_sd:
            reason = "the stock's survey.size_sd sets the error in sizes"
            yield from unless_default(settings.data, data, ["survey_sample_size"], reason)
    elif isinstance(settings, AssessmentOptions):
        simulated = with_history if settings.history == "simulated" else years
        yield from idle_in_design(settings.data, data, stock, simulated)
    elif isinstance(case.estimator, PreparedOwn):
        yield from idle_in_design(case.estimator.design, data, stock, with_history, case.estimator.needs)


def _traps(case: Case, read: list[str]) -> Iterator[Idle]:
    traps, at = case.scenario.traps, ("traps",)
    for indicator, keys in _TRAP_KEYS.items():
        if indicator not in read:
            yield from unless_default(traps, at, keys, f"no rule reads the traps' {indicator}")
    if not (limits := case.scenario.sperm_limitation.limits):
        reason = "clutches are always full while sperm_limitation.half_ratio is 0"
        yield from unless_default(traps, at, ["females_examined"], reason)
    errors = dict(zip(_TRAP_KEYS, (traps.cpue_cv, traps.discard_sd, limits, traps.female_index_cv), strict=True))
    if not any(errors[indicator] for indicator in read):
        yield from unless_default(traps, at, ["autocorrelation"], "no rule reads an indicator that has an error")


def _rule(rule: Rule, reads: Reads, years: range) -> Iterator[Idle]:
    modifiers = rule.modifiers
    if (given := len(modifiers.first_tacs)) >= len(years):
        reason = f"it lists {given} TACs and the projection has {len(years)} years, so the rule itself never sets one"
        yield Idle(("first_tacs",), reason, partly=True)
    if not modifiers.safeguards and not modifiers.can_raise_the_tac:
        yield Idle(("safeguards",), "the rule has no tac_interval or max_decrease")
    if modifiers.index and not reads.any_of(_OF_THE_INDEX):
        yield Idle(("index",), "the rule reads neither index_median nor index_average")
    if "median_years" in modifiers.settings and not reads.any_of(["index_median"]):
        yield Idle(("median_years",), "the rule does not read index_median")
    if modifiers.average_years and not reads.any_of(_AVERAGES):
        yield Idle(("average_years",), "the rule reads no long-term average")
    yield from (Idle((name,), "the rule's function never uses it") for name in unused_parameters(rule))
    if rule.function is three_indicators:
        for indicator, start in _INDICATOR_LEVELS.items():
            if indicator not in rule.arguments["indicators"]:
                levels = sorted(rule.parameters.keys() & {f"{start}_limit", f"{start}_upper"})
                yield from (Idle((key,), f"{indicator} is not among the rule's indicators") for key in levels)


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
