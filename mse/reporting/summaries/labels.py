"""The names that a reader meets: of swept keys, options, conditions and metrics."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mse.io.run_layout import MODEL_COLUMN, WEIGHTED
from operating_models.inputs.documents import split_key
from operating_models.inputs.weights import TONNES_PER, WeightUnit

_PLAIN_HEADINGS = {
    "p_overfished": "Stock overfished",
    "p_above_abc": "Overfishing or close to it",
    "p_below_bmsy": "Stock below target",
    "mmb_median": "Median mature male biomass",
    "mmb_over_bmsy": "Stock relative to target",
    "p_closure": "Fishery closed",
    "tac_aav": "Yearly change in TAC",
    "catch_aav": "Yearly change in catch",
    "mmb_over_unfished": "Stock relative to unfished",
    "p_below_average": "Stock below its average",
    "mmb_july_mean": "Mature male biomass before fishing",
    "mfb_median": "Median mature female biomass",
}


def short_names(keys: Iterable[str]) -> dict[str, str]:
    """A key of the stock file keeps as much of its end as says what it is, and tells it from the other keys."""
    paths = {key: [str(part) for part in split_key(key, "sweep")] for key in keys}
    paths = {key: path[:-1] if path[-1] == "future" else path for key, path in paths.items()}
    names = {key: key for key in paths}
    for key, path in paths.items():
        others = [other for other_key, other in paths.items() if other_key != key]
        # One word alone, such as "male", says too little.
        for length in range(1 if "_" in path[-1] else 2, len(path)) if path[0] == "stock_changes" else ():
            if all(other[-length:] != path[-length:] for other in others):
                names[key] = ".".join(path[-length:])
                break
    return names


def owner(key: str) -> str | None:
    """The rule that a swept key belongs to: empty if to all of them, and `None` if to none."""
    parts = split_key(key, "sweep")
    return None if parts[0] != "rules" else str(parts[1]) if len(parts) > 1 else ""


def setting_name(key: str, names: Mapping[str, str]) -> str:
    """Where the rule goes without saying."""
    return names[key] if owner(key) is None else ".".join(map(str, split_key(key, "sweep")[2:])) or "settings"


def option_label(rule: str, settings: Mapping[str, Any], names: Mapping[str, str], *, alone: bool) -> str:
    """The variants of a rule that is `alone` in its study do without its name."""
    listed = ", ".join(f"{setting_name(key, names)} {value}" for key, value in settings.items())
    return (listed if alone else f"{rule} ({listed})") if listed else rule


def conditions_label(conditions: Mapping[str, Any], names: Mapping[str, str]) -> str:
    parts = [f"{names[key]} = {value}" for key, value in conditions.items() if key != MODEL_COLUMN]
    if MODEL_COLUMN in conditions:
        parts.insert(
            0, "All operating models, weighted" if conditions[MODEL_COLUMN] == WEIGHTED else conditions[MODEL_COLUMN]
        )
    return ", ".join(parts)


@dataclass(frozen=True)
class Measure:
    name: str
    heading: str
    description: str
    unit: str
    factor: float
    """From the stored value to the shown one."""
    sign: int
    """1 if higher is better, -1 if lower is, and 0 if neither."""
    table: str
    period: str
    """Empty for all the years after the burn-in."""

    @property
    def title(self) -> str:
        """For an axis or a list."""
        return self.heading + (f", {self.period}" if self.period else "") + (f" ({self.unit})" if self.unit else "")

    @property
    def difference_title(self) -> str:
        """As `title`, for one value less another."""
        unit = "% points" if self.unit.startswith("%") else self.unit
        return replace(self, heading=f"{self.heading}: difference", unit=unit).title

    def text(self, stored: float) -> str:
        """A value with its unit, for a sentence."""
        return f"{number(stored * self.factor)}{'' if self.unit.startswith('%') else ' '}{self.unit}".strip()


def measures_of(metrics: list[dict[str, Any]], weight_unit: WeightUnit) -> dict[str, Measure]:
    """By name, from the metrics as a run's provenance describes them."""
    found = {}
    for metric in metrics:
        own, period = metric["table"] == "own", metric["period"]
        base = metric["name"].removesuffix(f"_{period}") if period else metric["name"]
        unit, factor = {
            "t": (weight_unit, 1 / TONNES_PER[weight_unit]),
            "probability": ("%" if own else "% of years", 100.0),
        }.get(metric["unit"], ("%", 100.0) if base in ("tac_aav", "catch_aav") else ("", 1.0))
        found[metric["name"]] = Measure(
            metric["name"],
            _PLAIN_HEADINGS.get(base, metric["heading"]).replace(" M lb", " million lb"),
            metric["description"],
            unit,
            factor,
            {"higher": 1, "lower": -1, None: 0}[metric["better"]],
            metric["table"],
            "{} {}-{}".format(period, *metric["years"]) if period else "",
        )
    return found


def number(value: float) -> str:
    """Three digits, or the whole number if that has more."""
    if math.isnan(value):
        return "-"
    return f"{value:,.0f}" if abs(value) >= 100 else np.format_float_positional(value, 3, fractional=False, trim="-")
