"""The check that an `elementwise` rule keeps its promise."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from hcrs import Status
from hcrs.rule import Rule
from hcrs.status import COUNTS, QUANTITIES
from mse.study.user_code import describe_exception
from mse.testing.asking import Point, ask
from mse.testing.examples import amount_text, simplest, status_text
from mse.testing.findings import Finding, failed
from mse.testing.inputs import TYPICAL
from mse.testing.search import Search

_SAMPLE = 2_000
_REMEDY = "Treat each element on its own (numpy.where, numpy.minimum, the methods of Advice), or remove @elementwise."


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
            return failed(message, *lines, _REMEDY)
    return Finding("passed", f"The same {search.advised}s and reasons in a block as alone.")


def _problem(rule: Rule, points: Sequence[Point]) -> tuple[int, str] | None:
    """The first point that a block gets wrong, and how."""
    arrays: dict[str, Any] = {name: np.array([p[name] for p in points]) for name in QUANTITIES if name not in COUNTS}
    given = {name: values.copy() for name, values in arrays.items()}
    reasons = np.empty(len(points), dtype=object)
    try:
        with np.errstate(all="ignore"):
            advice = rule(Status(**{name: points[0][name] for name in COUNTS}, **given))
        tacs = np.broadcast_to(np.asarray(advice.amount, dtype=float), len(points))
        for reason, applied, _ in advice.steps:
            np.copyto(reasons, reason, where=applied)
    except (Exception, SystemExit) as error:
        return 0, f"Given arrays, the rule raised {describe_exception(error)}."
    for name, values in arrays.items():
        if (changed := np.flatnonzero(values != given[name])).size:
            return int(changed[0]), f"Given arrays, the rule changes status.{name} in place, as with *= or +=."
    for position, (point, tac, reason) in enumerate(zip(points, tacs, reasons, strict=True)):
        alone = ask(rule, point)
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
