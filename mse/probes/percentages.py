"""Finding a rate that was typed as a percentage, even when a cap keeps the TAC within reason."""

import re
from collections.abc import Iterator
from itertools import product
from numbers import Real
from typing import Any

from hcrs.rule import Rule
from hcrs.status import ABUNDANCES
from mse.probes.answers import Point, ask
from mse.probes.examples import status_text, tonnes_text
from mse.probes.findings import Finding, failed
from mse.probes.inputs import MAGNITUDES
from mse.probes.repeats import are_close
from mse.probes.search import Search

_BASES = (
    ("mmb", "mmb_average", "b35"),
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


def rate_under_a_cap(search: Search) -> Finding | None:
    """Each base in turn is made scarce beside all else, so that no cap on another quantity can bind."""
    rule, typical = Rule(search.rule.function, search.rule.parameters), search.typical
    bases = [base for base in _BASES if base[0] in search.reads]
    for base, (scale, ample), ratio, females in product(bases, ((1, 1e3), (1e-3, 1)), _RATIOS, _RATIOS):
        start = {**typical, base[0]: ratio * typical[base[0]], "mfb": females * typical["mfb"]}
        point = _scaled(start, base, scale, ample)
        answer = ask(rule, point)
        in_tonnes = start[base[0]] * (1000 * start["retained_weight_kg"] if base[0] in ABUNDANCES else 1)
        most = max(typical["mmb"], in_tonnes * (1 if base[0] == "mmb" else _GENEROUS))
        if not answer.amount > scale * most * (1 + 1e-9):
            continue
        halved, freer = (ask(rule, _scaled(start, base, *by)).amount for by in ((scale / 2, ample), (scale, 2 * ample)))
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


def _scaled(point: Point, base: tuple[str, ...], scale: float, others: float) -> Point:
    """Another quantity keeps its ratio to its average, and the size of a crab stays."""
    sizes = set(MAGNITUDES) - {"retained_weight_kg"}
    return {name: value * (scale if name in base else others if name in sizes else 1) for name, value in point.items()}
