"""What was run and what came out, in sentences."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mse.io.run_layout import MODEL_COLUMN
from mse.metrics.doubts import FEW_REPLICATES, doubts
from mse.reporting.summaries.comparisons import Comparison, Option, Run
from mse.reporting.summaries.sweeps import swept_keys, worlds, worst_cases
from mse.tables.wording import listed

_RANGES = {
    "tac_mean": ("The total allowable catch (TAC) averaged", "The mean total allowable catch (TAC) ranged"),
    "catch_mean": ("The retained catch averaged", "The mean retained catch ranged"),
    "mmb_over_unfished": (
        "Mature male biomass, as a share of its unfished level, had a median of",
        "Median mature male biomass, as a share of its unfished level, ranged",
    ),
    "p_below_bmsy": ("The stock was below its target in", "Time with the stock below its target ranged"),
    "p_overfishing": ("Overfishing occurred in", "Overfishing ranged"),
    "p_closure": ("The fishery was closed in", "Closures ranged"),
    "cpue_mean": ("Catch per unit effort (CPUE) averaged", "Mean catch per unit effort (CPUE) ranged"),
    "discards_mean": ("Dead discards averaged", "Mean dead discards ranged"),
}
_CATCHES = {"tac_mean": "TAC", "catch_mean": "catch"}


class _StockWords(NamedTuple):
    noun: str
    poorer: str
    better: str


_STOCKS = {
    "p_below_bmsy": _StockWords(
        "years below target", "left the stock below target more often", "left the stock below target less often"
    ),
    "mmb_over_unfished": _StockWords("the stock's size", "left a smaller stock", "left a larger stock"),
}


def what_was_run(run: Run, comparison: Comparison) -> str:
    option = comparison.options[0]
    case = run.simulated_case(option)
    first, years, burn_in = case["first_year"], run.setting(option, "years"), run.setting(option, "burn_in")
    rules, options = len({each.rule for each in comparison.options}), len(comparison.options)
    variants = f", in {options:,} variants," if options > rules else ""
    stock = "" if "stock" not in run.results.scenario else f" of the stock '{run.setting(option, 'stock')}'"
    text = (
        f"{_count(rules, 'harvest control rule')}{variants} {'was' if rules == 1 else 'were'} tested in "
        f"{_count(comparison.replicates, 'simulated future')} (replicate{'s' * (comparison.replicates > 1)})"
        f"{'' if comparison.is_weighted else stock}, "
        f"from {first} to {first + years - 1}. "
    )
    if burn_in:
        text += f"The results leave out the first {_count(burn_in, 'year')}, while the stock settles. "
    keys, models = swept_keys(run), {case["swept"].get(MODEL_COLUMN) for case in run.cases.values()}
    if MODEL_COLUMN in keys:
        text += f"This was done under {_count(len(models), 'operating model')}: accounts of how the world may work. "
    if swept := [run.names[key] for key in keys if key != MODEL_COLUMN]:
        text += f"The study varied {listed(swept)}. "
    return text.strip()


def findings(run: Run, comparison: Comparison) -> list[str]:
    options = comparison.finished
    if not options:
        return ["No rule finished, so there are no results."]
    headline = run.headline
    taken, words = _CATCHES[headline.catch], _STOCKS[headline.stock]
    others = [name for name in _RANGES if name not in (*_CATCHES, *_STOCKS) and name in run.measures]
    told = [headline.catch, headline.stock, *(name for name in others if run.measure(name).table != "other")]
    found = [
        _range(run, options, name, *_RANGES[name]) for name in told if np.isfinite(run.stored(options, name)).all()
    ]
    catch = run.stored(options, headline.catch)
    risk = -run.measure(headline.stock).sign * run.stored(options, headline.stock)
    if np.ptp(catch) > 0:
        best = int(np.lexsort((risk, -catch))[0])
        price = f", and no rule {words.better}"
        if risk[best] > risk.min():
            safer = int((risk < risk[best]).sum())
            rivals = "any other rule" if safer == len(options) - 1 else _count(safer, "other rule")
            price = f", but {words.poorer} than {rivals}"
        found.append(f"{_named(options[best].label)} gave the highest {taken}{price}.")
    if run.limits:
        passing = [n for n, option in enumerate(options) if not run.broken_limits(option)]
        text = f"{len(passing):,} of {_count(len(comparison.options), 'rule')} met the scenario's limits."
        if passing and len(options) > 1:
            best = max(passing, key=lambda n: catch[n])
            text += f" Of those, {_named(options[best].label)} had the highest mean {taken}."
        found.append(text)
    return found


def robustness(run: Run) -> list[str]:
    """Of the whole run, if it has several operating models and several rules."""
    metric = run.headline.stock
    if len(worlds(run)) < 2 or len(table := worst_cases(run, metric).dropna()) < 2 or table["worst"].nunique() < 2:
        return []
    measure, ranging = run.measure(metric), _RANGES[metric][1]
    ends = (table.iloc[int(place)] for place in (table["worst"].argmin(), table["worst"].argmax()))
    low, high = (f"{measure.text(end['worst'] / measure.factor)} under {_named(end['rule'])}" for end in ends)
    return [f"Under each rule's worst conditions, {ranging[0].lower()}{ranging[1:]} from {low} to {high}."]


def run_warnings(run: Run) -> list[str]:
    """Those that hold whichever conditions the reader looks at."""
    provenance, metrics = run.results.provenance, run.results.metrics
    found = [*provenance["warnings"], *doubts(run.results)]
    by_rule: dict[str, list[dict[str, object]]] = {}
    for failure in provenance["failures"]:
        by_rule.setdefault(failure["rule"], []).append(failure)
    for rule, failures in by_rule.items():
        where = f" in {_count(len(failures), 'case')}, and has no results there" if len(run.cases) > 1 else ""
        first = "in year {year} of replicate {replicate} it {problem}".format_map(failures[0])
        found.append(f"The rule {rule} failed{where or ' and has no results'}: {first.rstrip('.')}.")
    if (shares := metrics["p_estimator_failed"]).max() > 0:
        found.append(
            f"The estimator's fits failed in up to {run.measure('p_estimator_failed').text(shares.max())} "
            f"({metrics['rule'].iloc[int(shares.argmax())]}). It fell back on other estimates; those years still count."
        )
    return found


def comparison_warnings(run: Run, comparison: Comparison, inseparable: Sequence[tuple[int, int]]) -> list[str]:
    options, replicates, found = comparison.finished, comparison.replicates, []
    if 1 < replicates < FEW_REPLICATES:
        found.append(f"With only {replicates} replicates, the errors are rough and rare events may have been missed.")
    if inseparable:
        pairs = [f"{_named(options[a].label)} from {_named(options[b].label)}" for a, b in inseparable]
        found.append(
            f"{replicates:,} replicates are too few to separate {listed(pairs, 3)}: in mean "
            f"{_CATCHES[run.headline.catch]} and in {_STOCKS[run.headline.stock].noun}, the differences could be "
            "chance. Four times as many replicates would halve the errors."
        )
    has_tacs = options and "p_tac_not_landed" in run.measures
    if has_tacs and (unlanded := np.nan_to_num(run.stored(options, "p_tac_not_landed"))).max() >= 0.01:
        found.append(
            f"A TAC was not always caught. In up to {run.measure('p_tac_not_landed').text(unlanded.max())}"
            f" ({options[int(unlanded.argmax())].label}), the overfishing level or a lack of crab cut the catch."
        )
    return found


def _range(run: Run, options: list[Option], metric: str, opening: str, ranging: str) -> str:
    values, measure = run.stored(options, metric), run.measure(metric)
    if values.min() == values.max():
        return f"{opening} {measure.text(values[0])}{' under every rule' if len(options) > 1 else ''}."

    def end(value: float) -> str:
        holders = np.flatnonzero(values == value)
        who = listed([_named(options[n].label) for n in holders]) if len(holders) < 3 else f"{len(holders):,} rules"
        return f"{measure.text(value)} under {who}"

    return f"{ranging} from {end(values.min())} to {end(values.max())}."


def _named(label: str) -> str:
    """A bare list of settings would run into the sentence around it."""
    return f"'{label}'" if ", " in label and not label.endswith(")") else label


def _count(count: int, thing: str) -> str:
    return f"{count:,} {thing}{'' if count == 1 else 's'}"
