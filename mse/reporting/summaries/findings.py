"""What was run and what came out, in sentences."""

from collections.abc import Sequence

import numpy as np

from mse.reporting.summaries.comparisons import MODEL, Comparison, Option, Run
from mse.reporting.summaries.measures import number
from mse.reporting.summaries.sweeps import swept_keys, worlds, worst_cases

CATCH, RISK = "tac_mean", "p_below_bmsy"
_FEW_REPLICATES = 30
_RANGES = {
    CATCH: ("The total allowable catch (TAC) averaged", "The mean total allowable catch (TAC) ranged"),
    RISK: ("The stock was below its target in", "Time with the stock below its target ranged"),
    "p_overfishing": ("Overfishing occurred in", "Overfishing ranged"),
    "p_closure": ("The fishery was closed in", "Closures ranged"),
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
    keys, models = swept_keys(run), {case["swept"].get(MODEL) for case in run.cases.values()}
    if MODEL in keys:
        text += f"This was done under {_count(len(models), 'operating model')}: accounts of how the world may work. "
    if swept := [key for key in keys if key != MODEL]:
        text += f"The study varied {listed(swept)}. "
    return text.strip()


def findings(run: Run, comparison: Comparison) -> list[str]:
    options = comparison.finished
    if not options:
        return ["No rule finished, so there are no results."]
    found = [_range(run, options, metric, *openings) for metric, openings in _RANGES.items()]
    catch, risk = (run.stored(options, metric) for metric in (CATCH, RISK))
    if np.ptp(catch) > 0:
        best = int(np.lexsort((risk, -catch))[0])
        price = ", and no rule left the stock below target less often"
        if risk[best] > risk.min():
            safer = int((risk < risk[best]).sum())
            others = "any other rule" if safer == len(options) - 1 else _count(safer, "other rule")
            price = f", but left the stock below target more often than {others}"
        found.append(f"{options[best].label} gave the highest TAC{price}.")
    if run.limits:
        passing = [n for n, option in enumerate(options) if not run.broken_limits(option)]
        text = f"{len(passing):,} of {_count(len(comparison.options), 'rule')} met the scenario's limits."
        if passing and len(options) > 1:
            text += f" Of those, {options[max(passing, key=lambda n: catch[n])].label} had the highest mean TAC."
        found.append(text)
    return found


def robustness(run: Run) -> list[str]:
    """Of the whole run, if it has several operating models and several rules."""
    if len(worlds(run)) < 2 or len(table := worst_cases(run, RISK).dropna()) < 2 or table["worst"].nunique() < 2:
        return []
    safest, riskiest = (table.iloc[int(place)] for place in (table["worst"].argmin(), table["worst"].argmax()))
    return [
        f"Under each rule's worst conditions, time below target ranged from {number(safest['worst'])}% "
        f"of years under {safest['rule']} to {number(riskiest['worst'])}% under {riskiest['rule']}."
    ]


def run_warnings(run: Run) -> list[str]:
    """Those that hold whichever conditions the reader looks at."""
    provenance, metrics = run.results.provenance, run.results.metrics
    found = list(provenance["warnings"])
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
    if replicates == 1:
        found.append("One replicate is too few to separate rules, or to tell how much of any result is chance.")
    elif replicates < _FEW_REPLICATES:
        found.append(f"With only {replicates} replicates, the errors are rough and rare events may have been missed.")
    if inseparable:
        pairs = [f"{options[a].label} from {options[b].label}" for a, b in inseparable]
        found.append(
            f"{replicates:,} replicates are too few to separate {listed(pairs, 3)}: in mean TAC and in years below "
            "target, the differences could be chance. Four times as many replicates would halve the errors."
        )
    if options and (unlanded := run.stored(options, "p_tac_not_landed")).max() >= 0.01:
        found.append(
            f"A TAC was not always caught. In up to {run.measure('p_tac_not_landed').text(unlanded.max())}"
            f" ({options[int(unlanded.argmax())].label}), the overfishing level or a lack of crab cut the catch."
        )
    return found


def listed(items: Sequence[str], most: int = 6) -> str:
    shown = [*items[:most], *([f"{len(items) - most:,} more"] if len(items) > most else [])]
    return shown[0] if len(shown) == 1 else f"{', '.join(shown[:-1])} and {shown[-1]}"


def _range(run: Run, options: list[Option], metric: str, opening: str, ranging: str) -> str:
    values, measure = run.stored(options, metric), run.measure(metric)
    if values.min() == values.max():
        return f"{opening} {measure.text(values[0])}{' under every rule' if len(options) > 1 else ''}."

    def end(value: float) -> str:
        holders = np.flatnonzero(values == value)
        who = listed([options[n].label for n in holders]) if len(holders) < 3 else f"{len(holders):,} rules"
        return f"{measure.text(value)} under {who}"

    return f"{ranging} from {end(values.min())} to {end(values.max())}."


def _count(count: int, thing: str) -> str:
    return f"{count:,} {thing}{'' if count == 1 else 's'}"
