"""Finding hidden state, by asking a rule the same questions again in another order."""

import math
import random
from collections.abc import Callable, Sequence

from hcrs.rule import Rule
from mse.probes.answers import Answer, Point, ask
from mse.probes.findings import status_text
from operating_models.inputs.errors import InputError

_RULE_REMEDY = (
    "Work out the advice from the Status and the parameters alone: keep no list, counter or cache between calls, "
    "and draw no random numbers. Last season's TAC is status.last_tac. For several years of an estimate, give the "
    'rule a key such as index = "mmb" and read status.index_median, or use the survey estimator\'s smoothing.'
)
ESTIMATOR_REMEDY = (
    "Keep its state in self, not in the class or the module, and draw random numbers from "
    "numpy.random.default_rng(seed)."
)
METRIC_REMEDY = "Work it out from its arguments alone, and seed any random numbers inside the function."


class DependentReplicates(InputError):
    """A user's code would make one replicate's results depend on another's."""


def first_change(
    asked: Sequence[tuple[Rule, Answer]], asking: Callable[[Rule, Point], Answer] = ask
) -> tuple[int, Answer] | None:
    """The position of the first answer that its rule does not give again, and what it gives instead.

    Pass copies of the rules that have not been asked yet, or a cache would simply repeat itself.
    """
    order = random.Random(1).sample(range(len(asked)), len(asked))
    order.sort(key=lambda position: position != len(asked) - 1)  # so that another question is surely first
    again = {position: asking(asked[position][0], asked[position][1].point) for position in order}
    for position, (_, first) in enumerate(asked):
        if not (are_close([first.amount], [again[position].amount]) and first.reason == again[position].reason):
            return position, again[position]
    return None


def are_close(these: Sequence[float], those: Sequence[float]) -> bool:
    """Equal but for rounding."""
    return len(these) == len(those) and all(
        math.isclose(one, other, rel_tol=1e-9, abs_tol=1e-12) or (math.isnan(one) and math.isnan(other))
        for one, other in zip(these, those, strict=True)
    )


def describe(first: Answer, again: Answer) -> list[str]:
    """The two answers, their question, and the remedy."""
    change = f"The rule gave {_advice_text(first)}, and later {_advice_text(again)}."
    return [change, status_text(first.point, first.reads | again.reads), _RULE_REMEDY]


def _advice_text(answer: Answer) -> str:
    if answer.advice is None:
        return "no answer"
    return f"{answer.amount!r}{' t' if answer.advice.control == 'tac' else ''} ({answer.reason})"
