"""Results across a sweep: along each swept setting, and at their worst."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mse.io.run_layout import MODEL_COLUMN
from mse.reporting.summaries.comparisons import Comparison, Option, Run
from mse.reporting.summaries.labels import conditions_label, option_label


class Point(NamedTuple):
    comparison: Comparison
    option: Option
    value: Any
    """Of the swept setting."""
    line: str
    """The option's label, without that setting."""


def swept_keys(run: Run) -> list[str]:
    return list(run.results.provenance["cases"][0]["swept"])


def key_title(run: Run, key: str) -> str:
    return "Operating model" if key == MODEL_COLUMN else run.names[key]


def is_numeric(run: Run, key: str) -> bool:
    return all(type(case["swept"][key]) in (int, float) for case in run.cases.values())


def held_fixed(comparison: Comparison, key: str) -> str:
    """The conditions other than this key, in words."""
    return conditions_label(
        {other: value for other, value in comparison.conditions.items() if other != key}, comparison.names
    )


def points_along(comparisons: Sequence[Comparison], key: str) -> dict[str, list[Point]]:
    """The results that a swept key moves, by what is `held_fixed`."""
    found: dict[str, list[Point]] = {}
    alone = len({option.rule for comparison in comparisons for option in comparison.options}) == 1
    for comparison in comparisons:
        points = found.setdefault(held_fixed(comparison, key), [])
        for option in () if key == MODEL_COLUMN and comparison.is_weighted else comparison.options:
            if key in (swept := comparison.conditions | option.settings):
                rest = {other: value for other, value in option.settings.items() if other != key}
                line = option_label(option.rule, rest, comparison.names, alone=alone)
                points.append(Point(comparison, option, swept[key], line))
    return found


def worlds(run: Run) -> list[Comparison]:
    """The operating models, named or swept, and whatever their weights."""
    return [comparison for comparison in run.comparisons if not comparison.is_weighted]


def worst_cases(run: Run, metric: str) -> pd.DataFrame:
    """Each option's `worst` value, and its largest `regret`: how far it fell short of the best option in one world.

    `worst_in` and `regret_in` are positions in `worlds`. An option that lacks a value anywhere has no worst case.
    """
    measure, columns = run.measure(metric), worlds(run)
    labels = {label: row for row, label in enumerate(dict.fromkeys(o.label for c in columns for o in c.options))}
    stored = run.results.metrics[metric].to_numpy(float) * measure.factor * measure.sign
    gains = np.full((len(labels), len(columns)), np.nan)
    for column, comparison in enumerate(columns):
        gains[[labels[o.label] for o in comparison.options], column] = stored[[o.row for o in comparison.options]]
    regrets = np.fmax.reduce(gains, axis=0) - gains
    return pd.DataFrame(
        {
            "rule": list(labels),
            "worst": gains.min(axis=1) * measure.sign + 0.0,
            "worst_in": gains.argmin(axis=1),
            "regret": regrets.max(axis=1),
            "regret_in": regrets.argmax(axis=1),
        }
    )
