"""Signs, in a run's own figures, that they are less certain or say less than they seem to."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from mse.io.run_layout import MODEL_COLUMN
from mse.io.stored_run import StoredRun
from mse.tables.wording import listed

FEW_REPLICATES = 30
ONE_REPLICATE = "One replicate is too few to separate rules, or to tell how much of any result is chance."
_ROUNDING = 1e-9


def doubts(results: StoredRun) -> list[str]:
    """They are read from the stored metrics, so that a run from any release gets them."""
    cases = {case["case"]: case for case in results.provenance["cases"]}
    rows = results.metrics[results.metrics["case"].isin(cases) & results.metrics["mmb_median"].notna()]
    names = [metric["name"] for metric in results.provenance["metrics"]]
    found = [ONE_REPLICATE] if any(case["replicates"] == 1 for case in cases.values()) else []
    if (same := are_identical(rows, names)).any():
        rules, numbers = (list(map(str, rows[column][same].unique())) for column in ("rule", "case"))
        where = f" under {listed(rules)}" if len(rules) < rows["rule"].nunique() else ""
        if len(numbers) < rows["case"].nunique():
            where += f" in case{'s' * (len(numbers) > 1)} {listed(numbers)}"
        found.append(identical_replicates(where))
    return [*found, *_unproven_limits(results, rows[~same], cases), *_same_results(results, rows, names, cases)]


def are_identical(rows: pd.DataFrame, metrics: Sequence[str]) -> Any:
    """For each row of metrics and their errors, whether all of its two or more replicates gave the same."""
    values, errors = (rows[[name + end for name in metrics]].to_numpy(float) for end in ("", "_se"))
    return ~np.isnan(errors).all(axis=1) & ~(errors > _ROUNDING * np.abs(values)).any(axis=1)


def identical_replicates(where: str = "") -> str:
    return (
        f"All replicates are identical{where}, because nothing random reaches the results. The errors of 0 do not "
        "show certainty, and the risks are those of a single future. Add variation in recruitment or in the estimates."
    )


def unseen_chance(replicates: int) -> float:
    """The 95% upper confidence limit of the chance of an event that none of these replicates had."""
    return float(1 - 0.05 ** (1 / replicates))


def unproven_limit(metric: str, most: float, replicates: int) -> Iterator[str]:
    """For a risk that was found to be 0, a warning if so few replicates cannot show that it is within the limit."""
    if most < (chance := unseen_chance(replicates)):
        yield (
            f"{metric} is within its limit of {most:g} because no such year was seen, but {replicates:,} replicates "
            f"cannot rule out a risk of up to {chance:.2g} (95% confidence). Run more replicates."
        )


def unseen_events(results: StoredRun) -> list[str]:
    """What a risk of 0 means, if the main tables show one."""
    metrics, fewest = results.provenance["metrics"], min(case["replicates"] for case in results.provenance["cases"])
    risks = [m["name"] for m in metrics if m["unit"] == "probability" and m["table"] != "other"]
    if fewest == 1 or not (results.metrics[risks] == 0).any(axis=None):
        return []
    return [
        f"A risk of 0 with an error of 0 means only that no such year was seen in {fewest:,} replicates. "
        f"Up to {float(f'{100 * unseen_chance(fewest):.2g}'):g}% of futures could still have one (95% confidence)."
    ]


def _unproven_limits(results: StoredRun, rows: pd.DataFrame, cases: dict[int, Any]) -> Iterator[str]:
    risks = [metric["name"] for metric in results.provenance["metrics"] if metric["unit"] == "probability"]
    for name, limit in results.scenario.get("limits", {}).items():
        most = limit.get("at_most") if name in risks and isinstance(limit, dict) else None
        if isinstance(most, int | float) and len(unseen := rows["case"][rows[name] == 0]):
            yield from unproven_limit(name, most, min(cases[number]["replicates"] for number in unseen))


def _same_results(results: StoredRun, rows: pd.DataFrame, names: list[str], cases: dict[int, Any]) -> Iterator[str]:
    """Swept keys that move no metric, and operating models that no metric tells apart."""
    figures: dict[int, list[tuple[str, bytes]]] = {}
    for number, rule, values in zip(rows["case"], rows["rule"], rows[names].to_numpy(float), strict=True):
        figures.setdefault(number, []).append((rule, values.tobytes()))
    if any(len(figures.get(number, ())) < len(case["rules"]) for number, case in cases.items()):
        return  # a rule failed, so some cases cannot be compared
    for key in next(iter(cases.values()))["swept"]:
        by_value: dict[str, list[Any]] = {}
        for number, case in cases.items():
            by_value.setdefault(str(case["swept"][key]), []).extend(figures[number])
        alike: dict[tuple[Any, ...], list[str]] = {}
        for value, of_value in by_value.items():
            alike.setdefault(tuple(of_value), []).append(value)
        if key == MODEL_COLUMN:
            for models in alike.values():
                if len(models) > 1:
                    yield (
                        f"The operating models {listed(models)} give the same results: what differs between them has "
                        "no effect in this run."
                    )
        elif len(by_value) > 1 and len(alike) == 1 and key != "replicates":
            yield f"Sweeping {key} has no effect in this run: all its values give the same results."


def run_warnings(results: StoredRun) -> list[str]:
    found = [*results.provenance["warnings"], *doubts(results)]
    if failed := list(results.failures["rule"].unique()):
        found.append(f"{', '.join(failed)} failed, and the figures are blank in the cases where that happened.")
    if (worst := results.metrics["p_estimator_failed"].max()) > 0:
        found.append(f"The estimator failed and fell back in up to {100 * worst:.2g}% of years.")
    return found
