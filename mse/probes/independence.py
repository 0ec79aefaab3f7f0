"""The trial that users' code gets before a run: no replicate's results may depend on another's, or on chance."""

import random
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import zip_longest
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from hcrs.presets import is_built_in
from hcrs.rule import Rule
from hcrs.status import ABUNDANCES, COUNTS, QUANTITIES, REFERENCE_LEVELS, SHARES, WEIGHTS
from mse.estimators.own import PreparedOwn
from mse.metrics.definitions import ByReplicate, Metric
from mse.probes import blocks, repeats
from mse.probes.answers import Answer, Point, ask_as_the_loop_may
from mse.probes.findings import status_text
from mse.probes.inputs import constants_of, ladder, typical_for
from mse.study.cases import Case
from mse.user_code.isolation import Interrupted, isolated
from mse.user_code.serialization import separate_copy
from operating_models.inputs.errors import warn

if TYPE_CHECKING:
    from mse.study.loader import Study

_SECONDS = 0.3
"""For all of a study's rules together."""
_SEED = 1
_MOST_YEARS = 120
_THOROUGH_TRIALS = 12
_SCATTERED_POINTS = 240


class _Variant(NamedTuple):
    """A rule with one set of values for its parameters, and the first case that has them."""

    name: str
    case: Case

    @property
    def rule(self) -> Rule:
        return self.case.rules[self.name]


def require_independent(study: "Study") -> None:
    """Raise an `InputError` for a rule, estimator or metric of the user's that would mix replicates."""
    source = study.sweep.document.name
    require_independent_rules(study.cases, source)
    estimators = {case.scenario.estimator.name: case for case in study.cases}
    for name, case in estimators.items():
        if isinstance(case.estimator, PreparedOwn):
            calls = partial(_estimator_calls, case)
            _require_order_free(calls, f"{source}: estimator: {name}", repeats.ESTIMATOR_REMEDY)
    for metric in study.metrics:
        if isinstance(metric.values, ByReplicate) and not metric.period:
            calls = partial(_metric_calls, metric, study.cases[0])
            _require_order_free(calls, f"{source}: metrics.own.{metric.name}: the metric", repeats.METRIC_REMEDY)


def require_independent_rules(cases: Sequence[Case], source: str) -> None:
    by_function: dict[int, dict[tuple[str, str | None, int], _Variant]] = {}
    for case in cases:
        for name, rule in case.rules.items():
            if not is_built_in(rule):
                # Modifiers keep nothing, and could only hide what the function does. `index` changes what it is told.
                key = (repr(rule.parameters), rule.modifiers.index, id(case.model))
                by_function.setdefault(id(rule.function), {}).setdefault(key, _Variant(name, case))
    groups = [list(variants.values()) for variants in by_function.values()]
    if groups and (problems := _problems(groups, _SECONDS / len(groups), source)):
        raise repeats.DependentReplicates(problems)


def _problems(groups: list[list[_Variant]], seconds: float, source: str) -> str:
    """Each group is of one function. They share a process, which takes time to start, unless one brings it down."""

    def work() -> str:
        return "\n".join(f"{source}: {problem}" for group in groups if (problem := _try_rule(group, seconds)))

    try:
        return isolated(work)
    except Interrupted as reason:
        if len(groups) > 1:
            return "\n".join(filter(None, (_problems([group], seconds, source) for group in groups)))
        name = groups[0][0].name
        warn(f"{source}: rules.{name}: {reason} when it was tried for hidden state. Test it with mse check.")
        return ""


def _try_rule(variants: list[_Variant], seconds: float) -> str:
    """What is wrong with these variants of one function, if anything.

    First the variants are asked a few questions each, all together, which also shows what one case leaves behind for
    the next. Then each in turn is asked many, until the time is up.
    """
    variants, generator = _new_values_first(variants), random.Random(_SEED)
    bare = [Rule(variant.rule.function, variant.rule.parameters) for variant in variants]
    used = separate_copy(bare)
    brief: dict[tuple[int, str | None], list[Point]] = {}
    for variant in variants:
        if (key := (id(variant.case.model), variant.rule.modifiers.index)) not in brief:
            brief[key] = _brief_points(variant, generator)
    everyone = [(n, p) for n, v in enumerate(variants) for p in brief[id(v.case.model), v.rule.modifiers.index]]
    ask_as_the_loop_may(used[0], everyone[0][1])  # the first call may compile or load, and is not timed
    clock = _Clock()

    def trial(questions: Iterable[tuple[int, Point]], until: float) -> str:
        asked: list[tuple[int, Answer]] = []
        # Each question is asked twice, and the blocks take some time too.
        halfway = clock() + (until - clock()) / 2.4
        for number, point in questions:
            asked.append((number, ask_as_the_loop_may(used[number], point)))
            if len(asked) >= 6 and clock() > halfway:
                break
        numbers = sorted({number for number, _ in asked})
        unused = dict(zip(numbers, separate_copy([bare[number] for number in numbers]), strict=True))
        found = repeats.first_change([(unused[number], answer) for number, answer in asked], ask_as_the_loop_may)
        if found:
            position, again = found
            number, first = asked[position]
            return _refusal(variants[number], "keeps something between calls", *repeats.describe(first, again))
        return _mixing(variants, used, asked) if bare[0].is_elementwise else ""

    if problem := trial(everyone, seconds * 0.7):
        return problem
    for number, variant in enumerate(variants[:_THOROUGH_TRIALS]):
        if number and clock() > seconds:
            break
        questions = ((number, point) for point in _many_points(variant, generator))
        if problem := trial(questions, max(seconds, clock() + seconds / 2)):
            return problem
    return ""


def _mixing(variants: list[_Variant], rules: list[Rule], asked: list[tuple[int, Answer]]) -> str:
    # As in the loop, the replicates of a block share their year.
    by_block: dict[tuple[int, tuple[float, ...]], list[Answer]] = {}
    for number, answer in asked:
        if answer.advice is not None:
            by_block.setdefault((number, tuple(answer.point[name] for name in COUNTS)), []).append(answer)
    for (number, _), alone in by_block.items():
        if problem := blocks.difference_in_a_block(rules[number], alone):
            position, message = problem
            shown = status_text(alone[position].point, alone[position].reads)
            fault = "is marked @elementwise, and does not treat each replicate on its own"
            return _refusal(variants[number], fault, message, shown, blocks.REMEDY)
    return ""


def _refusal(variant: _Variant, fault: str, *lines: str) -> str:
    swept = ", ".join(f"{key} = {value}" for key, value in variant.case.labels.items())
    where = f" in case {variant.case.number} ({swept})" if swept else ""
    first = f"rules.{variant.name}: the rule {fault}{where}, so one replicate's advice would depend on the others."
    return "\n  ".join([first, *lines])


def _new_values_first(variants: list[_Variant]) -> list[_Variant]:
    """So that, in a grid too large for the time, each value of each parameter is still tried."""
    seen: set[tuple[str, str]] = set()
    new, others = list[_Variant](), list[_Variant]()
    # The ends of a sweep are where a setting is most often switched off or on.
    for variant in [variants[0], *variants[:0:-1][:1], *variants[1:-1]]:
        values = {(key, repr(value)) for key, value in variant.rule.parameters.items()}
        (others if seen and values <= seen else new).append(variant)
        seen |= values
    return new + others


class _Clock:
    """Seconds of this process's own work, so that a busy machine gets the same trial. Waiting counts a third."""

    def __init__(self) -> None:
        self._work, self._wall = time.process_time(), time.perf_counter()

    def __call__(self) -> float:
        return max(time.process_time() - self._work, (time.perf_counter() - self._wall) / 3)


def _typical(variant: _Variant) -> Point:
    """On the scale of the case's stock."""
    model, typical = variant.case.model, dict(typical_for(variant.rule))
    males, *females = (model.average_biomass / [typical["mmb"], typical["mfb"]][: len(model.average_biomass)]).tolist()
    for name in QUANTITIES:
        like = variant.rule.modifiers.index or name if name.startswith("index_") else name
        if like in WEIGHTS:
            typical[name] *= females[0] if females and "mfb" in like else males
        elif like in ABUNDANCES:
            typical[name] *= model.average_males / typical_for(variant.rule)["mature_males"]
    return typical


def _stock_at(size: float, season: int, typical: Point, variant: _Variant, generator: random.Random) -> Point:
    """A stock of about `size` times its average, in this season of the projection."""
    point = {name: value * (0.6 + 0.8 * generator.random()) for name, value in typical.items()}
    for name in point:
        if name in SHARES:
            point[name] = generator.random()
        elif name in REFERENCE_LEVELS:
            point[name] = typical[name]
        elif name == "last_tac":
            point[name] *= generator.choice((0, 0.3, 1, size))
        elif not name.endswith(("_cv", "_kg")):
            point[name] *= size
    return point | {"year": variant.case.model.first_year + season, "years_in_force": season}


def _brief_points(variant: _Variant, generator: random.Random) -> list[Point]:
    """Two seasons in a row, each with stocks of three sizes."""
    typical, last = _typical(variant), max(variant.case.scenario.years - 1, 1)
    sizes = [(last - 1, 1.0), (last - 1, 0.4), (last - 1, 2.0), (last, 0.7), (last, 1.4), (last, 0.1)]
    return [_stock_at(size, season, typical, variant, generator) for season, size in sizes]


def _many_points(variant: _Variant, generator: random.Random) -> Iterator[Point]:
    """Some replicates followed through the years, and in between, one large block about the rule's own thresholds."""
    typical, constants = _typical(variant), constants_of(variant.rule)
    seasons = range(max(variant.case.scenario.years, 2))
    if len(seasons) > _MOST_YEARS:
        followed = [*seasons[: _MOST_YEARS // 2], *seasons[-_MOST_YEARS // 2 :]]
    else:
        followed = list(seasons)

    def through_the_years() -> Iterator[Point]:
        for season in followed:
            falling = 2.5 * 0.01 ** (season % 40 / 40)
            for size in (falling, generator.lognormvariate(-0.3, 0.8), generator.uniform(0.3, 1.5)):
                point = _stock_at(size, season, typical, variant, generator)
                yield point
            if season % 4 == 0:  # a near twin, which a cache with rounded keys would take for the same stock
                yield {name: value if name in COUNTS else value * (1 - 1e-6) for name, value in point.items()}

    def about_thresholds() -> Iterator[Point]:
        names = [name for name in QUANTITIES if name not in (*COUNTS, *REFERENCE_LEVELS)]
        ladders = {name: ladder(name, typical, constants, QUANTITIES, typical) for name in names}
        for number in range(_SCATTERED_POINTS):
            point = dict(_stock_at(1.0, followed[-1 if number % 3 else 0], typical, variant, generator))
            for name, values in ladders.items():
                # Never exactly at a threshold, where arrays and single numbers may round to different sides.
                if generator.random() < 0.7:
                    point[name] = generator.choice(values) * generator.choice((0.999, 1 if name in SHARES else 1.001))
            yield point

    for pair in zip_longest(through_the_years(), about_thresholds()):
        yield from filter(None, pair)


def _require_order_free(calls: Callable[[bool], Any], subject: str, remedy: str) -> None:
    """`calls(with_others)` gives one replicate's results from a new copy of the code, with others in between or not."""

    def compare() -> str:
        clock, alone = _Clock(), calls(False)
        if clock() > _SECONDS or repeats.are_close(calls(True), alone):
            return ""
        return "state" if repeats.are_close(calls(False), alone) else "chance"

    try:
        fault = isolated(compare)
    except Interrupted:
        return
    if fault == "state":
        raise repeats.DependentReplicates(
            f"{subject} gives one replicate other results after it has seen another. {remedy}"
        )
    if fault == "chance":
        warn(f"{subject} gives different results for the same data, so this run cannot be repeated. {remedy}")


def _estimator_calls(case: Case, with_others: bool) -> list[float]:
    assert isinstance(case.estimator, PreparedOwn)
    return separate_copy(case.estimator).rehearse(case.model, with_others)


def _metric_calls(metric: Metric, case: Case, with_others: bool) -> list[float]:
    assert isinstance(metric.values, ByReplicate)
    values, answer = separate_copy(metric.values), []
    for seed in (3, 2, 1) if with_others else (1,):
        try:
            answer = np.ravel(values.function(_MadeUpYears(case, seed), **values.parameters)).astype(float).tolist()
        except (Exception, SystemExit):  # the run will report it, if real years cause it too
            answer = []
    return answer


class _MadeUpYears:
    """One replicate's years, as a metric is given them."""

    def __init__(self, case: Case, seed: int) -> None:
        self._seed, self._years = seed, case.model.first_year + np.arange(case.scenario.burn_in, case.scenario.years)

    def __getitem__(self, column: str) -> Any:
        drawn = np.random.default_rng([self._seed, *column.encode()]).lognormal(8, 1, len(self))
        return {"year": self._years, "replicate": np.full(len(self), self._seed)}.get(column, drawn)

    __getattr__ = __getitem__

    def __len__(self) -> int:
        return len(self._years)
