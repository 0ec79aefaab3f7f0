"""Idle settings of the estimator, the traps, the rules and how their advice is carried out."""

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
from mse.study.idle.findings import Idle, unless_default
from mse.study.idle.reads import Reads, unused_parameters
from mse.study.idle.sampling import idle_in_design
from operating_models.kernels.plan import MAX_EXPLOITATION_RATE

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
    if not case.model.plan.instantaneous and settings.max_capture_rate >= MAX_EXPLOITATION_RATE:
        reason = f"this stock's capture rates are exploitation rates, which stop at {MAX_EXPLOITATION_RATE}"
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
