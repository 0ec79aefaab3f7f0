"""The check that an `elementwise` rule keeps its promise."""

from collections.abc import Iterable, Sequence
from typing import Any

from hcrs.advice import CONTROLS, are_amounts
from hcrs.rule import Rule
from hcrs.status import COUNTS
from mse.probes.answers import Answer, Point, ask_as_the_loop_may, ask_block
from mse.probes.findings import Finding, amount_text, failed, simplest, status_text
from mse.probes.inputs import TYPICAL
from mse.probes.search import Search
from mse.user_code.loader import describe_exception

_SAMPLE = 2_000
REMEDY = (
    "Each element of the arrays is another replicate, so take no mean, maximum, length or first element of them. "
    "Treat each element on its own (numpy.where, numpy.minimum, the methods of Advice), or remove @elementwise."
)


def same_in_a_block(search: Search) -> Finding:
    rule = search.rule
    if not rule.is_elementwise:
        return Finding("skipped", "The rule is not @elementwise.")
    # As in the loop, the replicates of a block share their year.
    blocks: dict[tuple[float, ...], list[Point]] = {}
    for answer in search.sample(_SAMPLE):
        if answer.advice is not None:
            blocks.setdefault(tuple(answer.point[name] for name in COUNTS), []).append(answer.point)
    for points in blocks.values():
        if problem := _problem(rule, points):
            position, message = problem
            shown = _smallest_block(rule, points, position)
            if shown and (again := _problem(rule, shown)):
                message, points, position = again[1], shown, again[0]
            lines = [status_text(points[position], search.reads)]
            if shown:
                lines.append(f"in a block with {status_text(shown[1 - position], search.reads)}")
            return failed(message, *lines, REMEDY)
    return Finding("passed", f"The same {search.advised}s and reasons in a block as alone.")


def difference_in_a_block(rule: Rule, alone: Sequence[Answer]) -> tuple[int, str] | None:
    """The first of these answers that a block changes, and how. If the block fails, the loop asks for each alone."""
    try:
        amounts, reasons, changed = ask_block(rule, [answer.point for answer in alone])
    except (Exception, SystemExit):
        return None
    found = _difference(rule, alone, amounts, reasons) if are_amounts(amounts, CONTROLS[rule.control].most) else None
    return found and (_in_place(changed) or found)


def _problem(rule: Rule, points: Sequence[Point]) -> tuple[int, str] | None:
    """The first point that a block gets wrong, and how."""
    try:
        amounts, reasons, changed = ask_block(rule, points)
    except (Exception, SystemExit) as error:
        return 0, f"Given arrays, the rule raised {describe_exception(error)}."
    return _in_place(changed) or _difference(rule, (ask_as_the_loop_may(rule, p) for p in points), amounts, reasons)


def _in_place(changed: dict[str, int]) -> tuple[int, str] | None:
    for name, position in changed.items():
        return position, f"Given arrays, the rule changes status.{name} in place, as with *= or +=."
    return None


def _difference(rule: Rule, answers: Iterable[Answer], amounts: Any, reasons: Any) -> tuple[int, str] | None:
    for position, (alone, tac, reason) in enumerate(zip(answers, amounts, reasons, strict=True)):
        if alone.advice is not None and not (
            abs(tac - alone.amount) <= 1e-9 * (1 + alone.amount) and reason == alone.reason
        ):
            together = f"{amount_text(tac, rule.control)} ({reason})"
            single = f"{amount_text(alone.amount, rule.control)} ({alone.reason})"
            return position, f"The rule gives {single} alone, and {together} in a block."
    return None


def _smallest_block(rule: Rule, points: list[Point], position: int) -> list[Point] | None:
    """Two plain points that show the problem, if any two do."""
    wrong = points[position]
    partner = next((other for other in (TYPICAL, *points) if _is_wrong(rule, wrong, other)), None)
    if partner is None:
        return None
    wrong = simplest(wrong, lambda point: _is_wrong(rule, point, partner))
    shared = {name: wrong[name] for name in COUNTS}
    return [wrong, {**simplest(partner, lambda point: _is_wrong(rule, wrong, point)), **shared}]


def _is_wrong(rule: Rule, point: Point, partner: Point) -> bool:
    return _problem(rule, [point, {**partner, **{name: point[name] for name in COUNTS}}]) is not None
