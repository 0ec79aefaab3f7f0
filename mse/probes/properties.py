"""What should hold of a rule whatever its formula. Each function is one check, and is named as users see it."""

import math
import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import product
from numbers import Real
from typing import Any

from hcrs.advice import CONTROLS
from hcrs.declarations import annotations_of, holds_tonnes
from hcrs.rule import Rule
from hcrs.status import ABUNDANCES, WEIGHTS
from mse.probes import repeats
from mse.probes.answers import Answer, Point, ask
from mse.probes.findings import Finding, amount_text, failed, simplest, status_text, tonnes_text, value_text
from mse.probes.inputs import MAGNITUDES, STOCK_SIZES, TYPICAL
from mse.probes.repeats import are_close
from mse.probes.search import Search

_ROUNDING = 1e-9
_SAMPLE = 2_000
_OTHER_UNIT = 1024
"""A power of two, so that converting to it rounds nothing and moves no input across a threshold."""
_NAMES_A_WEIGHT = re.compile(r"weight|tonnes|_(kg|t|kt|lbs?)$")
_OF_THE_INDEX = {"index_median", "index_average"}
_BASES = (
    ("mmb", "mmb_average", "b35", "b_msy"),
    ("mature_males", "mature_males_average"),
    ("index_median", "index_average"),
    ("mature_new_shell", "mature_old_shell"),
    ("legal_new_shell", "legal_old_shell"),
    *((name,) for name in ("elm", "legal_biomass", "legal_males", "ofl", "abc", "abc_large_males", "catch_at_f35")),
)
"""What a rate may be a share of, each with the quantities that go with it."""
_RATIOS = (1.0, 1.6, 0.8, 0.55, 0.35)
_GENEROUS = 3
"""A cap may be somewhat more than all of ELM or the ABC, without being a percentage."""
_RATE = re.compile(r"(?!.*(percent|pct))(.*_)?(rate|share|fraction)s?(_.*|\d*)", re.IGNORECASE)


def gives_a_tac(search: Search) -> Finding:
    shown = _example(search, search.rule, lambda answer: answer.advice is None)
    if shown is None:
        return Finding("passed", f"A finite {search.advised} of 0 or more for all {len(search.answers):,} inputs.")
    return failed(f"The rule {shown.fault}.", _at(shown, *search.reads))


def same_answer_twice(search: Search) -> Finding:
    sample = search.sample(_SAMPLE)
    for rule in (search.rule, search.unused):
        if found := repeats.first_change([(rule, answer) for answer in sample]):
            return failed(*repeats.describe(sample[found[0]], found[1]))
    return Finding("passed", "The same when asked again, in another order.")


def leaves_inputs_alone(search: Search) -> Finding:
    if shown := _example(search, search.rule, lambda answer: answer.tampered):
        return failed("The rule changes its Status, or tries to. Use a local variable.", _at(shown))
    if search.settings_after != search.settings_before:
        return failed(
            "The rule changes its parameters. Work on a copy.",
            f"They were {search.settings_before:.200}, and became {search.settings_after:.200}.",
        )
    return Finding("passed", "Its Status and its parameters are unchanged.")


def never_lower(search: Search) -> Finding:
    for quantity, answers in search.lines:
        best = None
        for answer in answers if quantity in (*STOCK_SIZES, "clutch_fullness") else ():
            if best and _exceeds(best.amount, answer.amount):
                return _falls(search.rule, quantity, best.point[quantity], answer.point)
            if answer.advice is not None and (best is None or answer.amount >= best.amount):
                best = answer
    return Finding("passed", f"The {search.advised} never falls as any measure of the stock rises.")


def closed_below_threshold(search: Search) -> Finding:
    rule = _safeguarded(search.rule)
    males = "mature_males" if "mature_males" in search.reads and "mmb" not in search.reads else "mmb"
    promised = {males: "male_threshold", "mfb": "female_threshold"}
    thresholds = {
        sex: limit for sex, name in promised.items() if (limit := rule.promises.limit(name, rule.arguments)) is not None
    }
    if not thresholds:
        return Finding("skipped", "None is declared, as with @promises(male_threshold=0.25).")
    for sex, threshold in thresholds.items():

        def is_open(answer: Answer, sex: str = sex, threshold: float = threshold) -> bool:
            return answer.amount > 0 and _exceeds(threshold * answer.point[f"{sex}_average"], answer.point[sex])

        # The rule may not read what it promises about, and then no line has walked it.
        just_below = [{**search.typical, sex: share * threshold * TYPICAL[sex]} for share in (0.5, 0.999, 1 - 1e-6)]
        if shown := _example(search, rule, is_open, *just_below):
            return failed(
                f"The {search.advised} is {amount_text(shown.amount, rule.control)} with {sex} at "
                f"{value_text(sex, shown.point[sex], shown.point)}, below the threshold of {threshold:g}.",
                _at(shown, sex, f"{sex}_average"),
            )
    limits = " or ".join(f"{sex} below {threshold:g}" for sex, threshold in thresholds.items())
    return Finding("passed", f"Closed with {limits} of its average.")


def within_elm_cap(search: Search) -> Finding:
    if search.rule.control != "tac":
        return _only_for_a_tac(search)
    cap = search.rule.promised_elm_cap
    if cap is None:
        return Finding("skipped", "None is declared, as with @promises(elm_cap=0.5).")
    scarce = [{**search.typical, "elm": elm} for elm in (10_000.0, 1_000.0, 0.0)]
    shown = _example(search, _safeguarded(search.rule), lambda a: _exceeds(a.amount, cap * a.point["elm"]), *scarce)
    if shown is None:
        return Finding("passed", f"Never more than {cap:g} of ELM.")
    limit = tonnes_text(cap * shown.point["elm"])
    return failed(f"The TAC is {tonnes_text(shown.amount)}, and {cap:g} of ELM is {limit}.", _at(shown, "elm"))


def same_in_any_unit(search: Search) -> Finding:
    rule = search.rule
    annotations = annotations_of(rule.function) | annotations_of(type(rule.modifiers))
    declared = {key for key in rule.settings if holds_tonnes(annotations.get(key))}
    # A large parameter that is not marked as a weight may still be one.
    large = {key for key, value in rule.arguments.items() if _scaled(value, above=10) != _scaled(value, above=math.inf)}
    named = {key for key in rule.arguments if _NAMES_A_WEIGHT.search(key)}
    readings = [declared | large, *(declared | large - {key} for key in large), declared]
    readings += [*(declared | {key} for key in large | named), declared | large | named]
    # An index that is not named may be a weight or not.
    index = rule.modifiers.index
    weighed = (True, False) if index is None and search.reads & _OF_THE_INDEX else (index in WEIGHTS,)
    examples = (_unit_example(search, *each) for each in product(dict.fromkeys(map(frozenset, readings)), weighed))
    shown = next(examples)
    if shown is None or None in examples:
        return Finding("passed", "The same, when every weight is in another unit.")
    answer, converted = shown
    usual, other = (amount_text(amount, rule.control) for amount in (answer.amount, converted))
    return failed(
        f"The {search.advised} is {usual}, but {other} when worked in a unit {_OTHER_UNIT:,} times smaller.",
        _at(answer),
        "The code holds a weight of its own. Check that it is in tonnes, and make it a parameter (hcrs.Tonnes).",
    )


def less_than_the_stock(search: Search) -> Finding:
    if search.rule.control != "tac":
        return rate_that_is_clipped(search) or _only_for_a_tac(search)
    bare = Rule(search.rule.function, search.rule.parameters)  # a modifier would hide the slip
    answer = ask(bare, search.typical)
    if answer.amount > TYPICAL["mmb"]:
        return failed(
            f"The TAC is {tonnes_text(answer.amount)}, more than all mature males. Is it in pounds, or a rate in %?",
            _at(answer, "mmb"),
        )
    if finding := rate_under_a_cap(search) or rate_that_is_clipped(search):
        return finding
    usual = [each for each in search.answers if _is_usual(each.point, search.typical)]
    if search.rule.is_modified:
        usual = [ask(bare, each.point) for each in usual]
    usual = [each for each in usual if each.amount > 0]
    has_a_scale = search.rule.modifiers.index is not None or not search.reads & _OF_THE_INDEX
    if usual and has_a_scale and max(each.amount for each in usual) <= 1:
        return failed(
            f"The TAC is {usual[0].amount:.3g} t, and never over 1 t for a usual stock. This looks like a rate: "
            'multiply by a biomass, or use @advises("exploitation_rate").',
            _at(usual[0], "mmb"),
        )
    return Finding("passed", "For an average stock, the TAC is less than MMB.")


def _is_usual(point: Point, typical: Point) -> bool:
    """Whether each measure of the stock, and each average, is within a factor of two of the typical one."""
    return all(0.5 <= point[name] / typical[name] <= 2 for name in MAGNITUDES)


def _only_for_a_tac(search: Search) -> Finding:
    return Finding("skipped", f"It is a check of a TAC, and the rule advises {CONTROLS[search.rule.control].noun}.")


def _example(search: Search, rule: Rule, is_wrong: Callable[[Answer], bool], *extra: Point) -> Answer | None:
    """The plainest answer that is wrong, among the search's and those for `extra`."""
    suspects = [*(ask(rule, point) for point in extra), *search.answers]
    for suspect in filter(is_wrong, suspects):
        if rule is search.rule or is_wrong(ask(rule, suspect.point)):
            shown = ask(rule, simplest(suspect.point, lambda point: is_wrong(ask(rule, point))))
            return shown if is_wrong(shown) else suspect  # a rule with a memory may not repeat its fault
    return None


def _falls(rule: Rule, quantity: str, smaller: float, point: Point) -> Finding:
    def pair(both: Point) -> tuple[Answer, Answer]:
        larger = {name: value for name, value in both.items() if name != "smaller"}
        return ask(rule, larger | {quantity: both["smaller"]}), ask(rule, larger)

    def falls(both: Point) -> bool:
        return both["smaller"] < both[quantity] and _exceeds(*(answer.amount for answer in pair(both)))

    before, after = pair(simplest({**point, "smaller": smaller}, falls))
    low, high = (value_text(quantity, answer.point[quantity], answer.point) for answer in (before, after))
    more, less = (amount_text(answer.amount, rule.control) for answer in (before, after))
    return failed(
        f"The {CONTROLS[rule.control].name} falls from {more} to {less} as {quantity} rises from {low} to {high}.",
        _at(after, *before.reads),
    )


def _unit_example(search: Search, weights: frozenset[str], weighs_index: bool) -> tuple[Answer, float] | None:
    """An answer that changes with the unit, and what it becomes, if these parameters are weights."""
    rule = search.rule
    other = rule.changed({key: _scaled(rule.settings[key]) for key in weights})
    unit, slack = (_OTHER_UNIT, 1.0) if rule.control == "tac" else (1, 1e-4)
    weighed = {*WEIGHTS, "retained_weight_kg", *(_OF_THE_INDEX if weighs_index else ())}

    def converted(point: Point) -> float:
        return ask(other, {n: v * _OTHER_UNIT if n in weighed else v for n, v in point.items()}).amount / unit

    def differs(point: Point) -> bool:
        # Rounding to whole tonnes is let pass. So is a tiny constant that guards a division, which only
        # shows exactly at a threshold.
        nudged = {name: value * 1.0001 if name in STOCK_SIZES else value for name, value in point.items()}
        return all(abs(converted(p) - (tac := ask(rule, p).amount)) > slack + 1e-6 * tac for p in (point, nudged))

    for answer in search.sample(_SAMPLE):
        if abs(converted(answer.point) - answer.amount) > slack and differs(answer.point):
            point = simplest(answer.point, differs)
            return ask(rule, point), converted(point)
    return None


def _scaled(value: Any, above: float = 0) -> Any:
    """A parameter's value, with the numbers in it that are above `above` in the other unit."""
    if type(value) in (list, tuple):
        return type(value)(_scaled(item, above) for item in value)
    if type(value) is dict:
        return {key: _scaled(item, above) for key, item in value.items()}
    return value * _OTHER_UNIT if type(value) in (int, float) and value > above else value


def _safeguarded(rule: Rule) -> Rule:
    """The rule without the modifiers whose very purpose is to override its closures and caps."""
    modifiers = replace(rule.modifiers, first_tacs=(), safeguards=True)
    return rule if modifiers == rule.modifiers else replace(rule, modifiers=modifiers)


def _exceeds(value: float, limit: float) -> bool:
    return value > limit * (1 + _ROUNDING) + _ROUNDING


def _at(answer: Answer, *also: str) -> str:
    return status_text(answer.point, {*answer.reads, *also})


def rate_under_a_cap(search: Search) -> Finding | None:
    """Each base in turn is made scarce beside all else, so that no cap on another quantity can bind."""
    rule, typical = Rule(search.rule.function, search.rule.parameters), search.typical
    bases = [base for base in _BASES if base[0] in search.reads]
    for base, (scale, ample), ratio, females in product(bases, ((1, 1e3), (1e-3, 1)), _RATIOS, _RATIOS):
        start = {**typical, base[0]: ratio * typical[base[0]], "mfb": females * typical["mfb"]}
        point = _scaled_point(start, base, scale, ample)
        answer = ask(rule, point)
        in_tonnes = start[base[0]] * (1000 * start["retained_weight_kg"] if base[0] in ABUNDANCES else 1)
        most = max(typical["mmb"], in_tonnes * (1 if base[0] == "mmb" else _GENEROUS))
        if not answer.amount > scale * most * (1 + 1e-9):
            continue
        halved, freer = (
            ask(rule, _scaled_point(start, base, *by)).amount for by in ((scale / 2, ample), (scale, 2 * ample))
        )
        if abs(halved / answer.amount - 0.5) < 0.05 and abs(freer / answer.amount - 1) < 0.05:
            times = f"{answer.amount / (scale * in_tonnes):.3g} times {base[0]}"
            return failed(
                f"Where no other limit binds, the TAC is {tonnes_text(answer.amount)}, or {times}. Is a rate in %? "
                "Write 15% as 0.15.",
                status_text(point, answer.reads),
            )
    return None


def rate_that_is_clipped(search: Search) -> Finding | None:
    """A parameter that is named as a rate and is above 1, whose value only matters once it is divided by 100."""
    rule = Rule(search.rule.function, search.rule.parameters)
    points = [answer.point for answer in search.sample(200)]

    def amounts(key: str, factor: float) -> list[float]:
        changed = Rule(rule.function, {**rule.parameters, key: rule.arguments[key] * factor})
        return [ask(changed, point).amount for point in points]

    for key, value in _large_rates(rule):
        usual = amounts(key, 1)
        if are_close(usual, amounts(key, 2)) and not are_close(usual, amounts(key, 0.01)):
            return failed(f"{key} is {value:g}, and a cap always overrides it. For {value:g}%, write {value / 100:g}.")
    return None


def _large_rates(rule: Rule) -> Iterator[tuple[str, Any]]:
    for key, value in rule.arguments.items():
        if _RATE.fullmatch(key) and isinstance(value, Real) and 1 < float(value) <= 100:
            yield key, value


def _scaled_point(point: Point, base: tuple[str, ...], scale: float, others: float) -> Point:
    """Another quantity keeps its ratio to its average, and the size of a crab stays."""
    sizes = set(MAGNITUDES) - {"retained_weight_kg"}
    return {name: value * (scale if name in base else others if name in sizes else 1) for name, value in point.items()}
