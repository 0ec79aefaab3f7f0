"""A seeded search of a rule's inputs, which every property reads, and the jumps that it finds in the TAC."""

import math
import random
from itertools import pairwise
from typing import NamedTuple

import pandas as pd

from hcrs.advice import CONTROLS, Control
from hcrs.rule import Rule
from hcrs.status import COUNTS, QUANTITIES, REFERENCE_LEVELS, SHARES
from mse.probes.answers import Answer, Point, ask
from mse.probes.findings import Finding, amount_text, status_text, value_text
from mse.probes.inputs import AVERAGE_OF, STOCK_SIZES, TYPICAL, constants_of, ladder, typical_for
from mse.user_code.serialization import separate_copy

_SEED = 1
_POINTS_ON_LINES = 8_000
_SCATTERED_POINTS = 2_000
_BASES_FOR_JUMPS = 6
_SMALLEST_JUMP = 1e-4
"""As a share of the answer."""
_SHOWN_FOR_A_QUANTITY = 8


class Line(NamedTuple):
    """Answers as one quantity rises and the others stay."""

    quantity: str
    answers: list[Answer]


class Jump(NamedTuple):
    quantity: str
    below: Answer
    above: Answer

    @property
    def value(self) -> float:
        return float(f"{self.above.point[self.quantity]:.9g}") if self.below.point[self.quantity] else 0.0


class Search:
    """Walks each quantity that the rule reads along its ladder, from many starting points, closing in on jumps."""

    def __init__(self, rule: Rule) -> None:
        self.rule = rule
        self.unused = separate_copy(rule)
        """A copy from before the first question, with nothing in any cache."""
        self.typical = typical_for(rule)
        self.advised = CONTROLS[rule.control].name
        """What to call the rule's answer."""
        self.answers: list[Answer] = []
        """All of them, the plainest inputs first."""
        self.lines: list[Line] = []
        self.jumps: list[Jump] = []
        self.reads: set[str] = set()
        self.constants = constants_of(rule)
        self.settings_before = repr(rule.settings)
        self._random = random.Random(_SEED)
        self._ask(self.typical)
        scattered = self._scatter()
        # A quantity may be read in one branch only, so the scatter goes first, though it is listed last.
        scattered_answers = [ask(rule, point) for point in scattered]
        self.reads.update(*(answer.reads for answer in scattered_answers))
        self._walk_lines()
        self.answers += scattered_answers
        self.settings_after = repr(rule.settings)

    def sample(self, size: int) -> list[Answer]:
        """The same spread of answers each time, in their order."""
        return self.answers[:: max(1, len(self.answers) // size)]

    def _ask(self, point: Point) -> Answer:
        answer = ask(self.rule, point)
        self.answers.append(answer)
        self.reads |= answer.reads
        return answer

    def _ladder(self, quantity: str, base: Point) -> list[float]:
        return ladder(quantity, base, self.constants, self.reads, self.typical)

    def _scatter(self) -> list[Point]:
        """An empty sea, and then points where several quantities are at thresholds or extremes together."""
        ladders = {name: self._ladder(name, self.typical) for name in QUANTITIES if name not in REFERENCE_LEVELS}
        points: list[Point] = [{**self.typical, **dict.fromkeys((*STOCK_SIZES, "last_tac"), 0.0)}]
        for _ in range(_SCATTERED_POINTS):
            drawn = {name: self._random.choice(values) for name, values in ladders.items()}
            points.append({**self.typical, **{name: v for name, v in drawn.items() if self._random.random() < 0.7}})
        return points

    def _base(self, number: int) -> Point:
        """Where lines start: the typical stock, one where no cap binds, one after a closure, and then any."""
        if number < 3:
            ample = {name: 100 * self.typical[name] for name in STOCK_SIZES if name not in AVERAGE_OF}
            return {**self.typical, **({}, ample, {"last_tac": 0.0})[number]}
        base, choice = dict(self.typical), self._random.choice
        for name in QUANTITIES:
            if name in COUNTS + SHARES:
                base[name] = choice(self._ladder(name, base))
            elif name not in REFERENCE_LEVELS:
                base[name] = float(
                    f"{base[name] * choice((0, 0.1, 0.28, 0.35, 0.45, 0.6, 0.8, 1, 1.2, 1.5, 2.5, 6)):g}"
                )
            elif number >= _BASES_FOR_JUMPS:
                base[name] *= choice((0.4, 1, 1, 1, 1.6))
        return base

    def _walk_lines(self) -> None:
        number = points = 0
        while number < _BASES_FOR_JUMPS or 0 < points < _POINTS_ON_LINES:
            base = self._base(number)
            for quantity in [name for name in QUANTITIES if name in self.reads]:
                answers = [self._ask({**base, quantity: value}) for value in self._ladder(quantity, base)]
                points += len(answers)
                if number < _BASES_FOR_JUMPS and quantity not in (*COUNTS, *REFERENCE_LEVELS):
                    jumps = [jump for pair in pairwise(answers) if (jump := self._jump_between(quantity, *pair))]
                    self.jumps += jumps
                    answers += [side for jump in jumps for side in (jump.below, jump.above)]
                self.lines.append(Line(quantity, sorted(answers, key=lambda answer: answer.point[quantity])))
            number += 1

    def _jump_between(self, quantity: str, low: Answer, high: Answer) -> Jump | None:
        """Keep whichever half of the interval is less straight. A kink or a curve straightens; a jump does not."""

        def middle_and_bend(low: Answer, high: Answer) -> tuple[Answer | None, float]:
            start, end = low.point[quantity], high.point[quantity]
            if not start < (start + end) / 2 < end or end < 1e-12:
                return None, abs(high.amount - low.amount) / 2
            middle = self._ask({**low.point, quantity: (start + end) / 2})
            return middle, abs(middle.amount - (low.amount + high.amount) / 2)

        smallest = _SMALLEST_JUMP * max(low.amount, high.amount, 1.0)
        middle, bend = middle_and_bend(low, high)
        while bend > smallest / 2:
            if middle is None:
                return Jump(quantity, low, high)
            left, right = middle_and_bend(low, middle), middle_and_bend(middle, high)
            if left[1] >= right[1] or math.isnan(left[1]):
                high, (middle, bend) = middle, left
            else:
                low, (middle, bend) = middle, right
        return None


def distinct_jumps(search: Search) -> list[Jump]:
    """Each jump once. One that moves with the other quantities is given where it was first met."""
    distinct: dict[tuple[str, float], Jump] = {}
    first_met: dict[tuple[object, ...], dict[str, float]] = {}
    for jump in search.jumps:
        kind = (jump.quantity, jump.below.reason, jump.above.reason, jump.below.amount == 0, jump.value == 0)
        others = {**jump.above.point, jump.quantity: 0.0}
        if first_met.setdefault(kind, others) == others:
            distinct.setdefault((jump.quantity, jump.value), jump)
    quantities = list(dict.fromkeys(quantity for quantity, _ in distinct))
    return sorted(distinct.values(), key=lambda jump: (quantities.index(jump.quantity), jump.value))


def jumps(search: Search) -> Finding:
    """A jump is no fault, so this passes. It is listed so that an unintended one is seen."""
    found, control = distinct_jumps(search), search.rule.control
    lines = [f"{len(found)} found. Their sizes are for a typical stock, except as shown." if found else "None found."]
    for quantity in dict.fromkeys(jump.quantity for jump in found):
        own = [jump for jump in found if jump.quantity == quantity]
        lines += (_text(jump, control) for jump in own[:_SHOWN_FOR_A_QUANTITY])
        if len(own) > _SHOWN_FOR_A_QUANTITY:
            lines.append(f"and {len(own) - _SHOWN_FOR_A_QUANTITY} more in {quantity}")
    columns = ["quantity", "value", f"{control}_below", f"{control}_above", "reason_below", "reason_above", "status"]
    return Finding("passed", "\n".join(lines), {"jumps": pd.DataFrame(map(_row, found), columns=columns)})


def _text(jump: Jump, control: Control) -> str:
    quantity, below, above = jump
    before, after = (amount_text(round(side.amount, 6), control) for side in (below, above))
    unusual = [name for name in below.reads | above.reads if name != quantity and above.point[name] != TYPICAL[name]]
    where = f", with\n  {status_text(above.point, unusual)}" if unusual else ""
    return f"{quantity} at {value_text(quantity, jump.value, above.point)}: from {before} to {after}{where}"


def _row(jump: Jump) -> tuple[object, ...]:
    quantity, below, above = jump
    status = status_text({**above.point, quantity: jump.value}, below.reads | above.reads)
    return quantity, jump.value, below.amount, above.amount, below.reason, above.reason, status
