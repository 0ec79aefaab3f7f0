"""What should hold of a rule whatever its formula. Each function is one check, and is named as users see it."""

import math
import random
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from hcrs.controls import CONTROLS
from hcrs.parameters import annotations_of, holds_tonnes
from hcrs.rule import Rule
from hcrs.status import WEIGHTS
from mse.testing.asking import Answer, Point, ask
from mse.testing.examples import amount_text, simplest, status_text, tonnes_text, value_text
from mse.testing.findings import Finding, failed
from mse.testing.inputs import MAGNITUDES, STOCK_SIZES, TYPICAL
from mse.testing.search import Search

_ROUNDING = 1e-9
_SAMPLE = 2_000
_OTHER_UNIT = 1024
"""A power of two, so that converting to it rounds nothing and moves no input across a threshold."""


def gives_a_tac(search: Search) -> Finding:
    shown = _example(search, search.rule, lambda answer: answer.advice is None)
    if shown is None:
        return Finding("passed", f"A finite {search.advised} of 0 or more for all {len(search.answers):,} inputs.")
    return failed(f"The rule {shown.fault}.", _at(shown, *search.reads))


def same_answer_twice(search: Search) -> Finding:
    sample = search.sample(_SAMPLE)
    order = random.Random(1).sample(range(len(sample)), len(sample))
    again = {index: ask(search.rule, sample[index].point) for index in order}
    for index, first in enumerate(sample):
        if (repr(first.amount), first.reason) != (repr(again[index].amount), again[index].reason):
            return failed(
                f"The rule gave {_advice_text(first)}, and later {_advice_text(again[index])}.",
                _at(first),
                "Keep nothing between calls, and draw no random numbers. Last season's TAC is status.last_tac.",
            )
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
        just_below = [{**TYPICAL, sex: share * threshold * TYPICAL[sex]} for share in (0.5, 0.999, 1 - 1e-6)]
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
    scarce = [{**TYPICAL, "elm": elm} for elm in (10_000.0, 1_000.0, 0.0)]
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
    shown = _unit_example(search, declared | large)
    readings = [declared, *(declared | large - {key} for key in large)] if large - declared else []
    if shown is None or any(_unit_example(search, weights) is None for weights in readings):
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
        return _only_for_a_tac(search)
    answer = search.answers[0]
    if answer.amount > TYPICAL["mmb"]:
        return failed(
            f"The TAC is {tonnes_text(answer.amount)}, more than all mature males. Is it in pounds, or a rate in %?",
            _at(answer, "mmb"),
        )
    usual = [each for each in search.answers if each.amount > 0 and _is_usual(each.point)]
    if usual and max(each.amount for each in usual) <= 1:
        return failed(
            f"The TAC is {usual[0].amount:.3g} t, and never over 1 t for a usual stock. This looks like a rate: "
            'multiply by a biomass, or use @advises("exploitation_rate").',
            _at(usual[0], "mmb"),
        )
    return Finding("passed", "For an average stock, the TAC is less than MMB.")


def _is_usual(point: Point) -> bool:
    """Whether each measure of the stock, and each average, is within a factor of two of the typical one."""
    return all(0.5 <= point[name] / TYPICAL[name] <= 2 for name in MAGNITUDES)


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


def _unit_example(search: Search, weights: set[str]) -> tuple[Answer, float] | None:
    """An answer that changes with the unit, and what it becomes, if these parameters are weights."""
    rule = search.rule
    other = rule.changed({key: _scaled(rule.settings[key]) for key in weights})
    unit, slack = (_OTHER_UNIT, 1.0) if rule.control == "tac" else (1, 1e-4)
    weighed = {*WEIGHTS, "retained_weight_kg"}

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


def _advice_text(answer: Answer) -> str:
    if answer.advice is None:
        return "no answer"
    return f"{answer.amount!r}{' t' if answer.advice.control == 'tac' else ''} ({answer.reason})"
