"""The metrics: those of Heller-Shipley et al. (2021, section 2.5 and Table 5), and a few more."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import AfterValidator, BeforeValidator, Field

from mse.loop.trajectories import Trajectories
from operating_models.arrays import Floats
from operating_models.inputs.validation import Settings, YearSpan
from operating_models.inputs.weights import split_weight, to_tonnes

# A catch that the solver held at a limit has not passed it.
_ROUNDING = 1 + 1e-7

Unit = Literal["probability", "t", "ratio", "number"]


@dataclass(frozen=True)
class Metric:
    name: str
    heading: str
    description: str
    values: Callable[[Trajectories], NDArray[Any]]
    """A value for each year and replicate; NaN where it does not count."""
    unit: Unit
    better: Literal["lower", "higher"] | None
    table: Literal["conservation", "economic", "own", "other"] = "other"
    statistic: Literal["mean", "median"] = "mean"
    """How the values of all years and replicates are pooled."""
    period: str | None = None
    """The evaluation period's name, or `None` for all years after the burn-in."""
    years: tuple[int, int] | None = None
    """That period's first and last model year."""


def _as_typed(weight: Any) -> Any:
    split_weight(weight)
    return weight


class OwnMetric(Settings, extra="allow"):
    """An entry of `[metrics.own]`. Its other keys are the function's parameters."""

    use: Any
    heading: str | None = None
    description: str | None = None
    unit: Unit = "number"
    better: Literal["lower", "higher"] | None = None
    statistic: Literal["mean", "median"] = "mean"


def _as_entry(entry: Any) -> Any:
    return entry if isinstance(entry, dict) else {"use": entry}


class MetricSettings(Settings):
    """The scenario's `[metrics]` table."""

    tac_thresholds: list[Annotated[Any, AfterValidator(_as_typed)]] = Field(
        default=["5 million lb", "10 million lb", "20 million lb"]
    )
    """Each makes a metric that is named as it was typed, such as `p_tac_above_10mlb`."""
    own: dict[str, Annotated[OwnMetric, BeforeValidator(_as_entry)]] = Field(default_factory=dict)
    periods: dict[str, YearSpan] = Field(default_factory=dict)
    """Each repeats every metric over these model years, as `METRIC_PERIOD`."""


def _tac_change(years: Trajectories) -> Floats:
    """Eq 13, over the pairs of years whose first is open."""
    tac = years["tac"]
    change = np.full(tac[1:].shape, np.nan)
    return np.asarray(np.divide(np.abs(np.diff(tac, axis=0)), tac[:-1], out=change, where=tac[:-1] > 0))


def _tac_above(threshold: float | str) -> Metric:
    number, unit = split_weight(threshold)
    digits, short_unit, tonnes = (
        np.format_float_positional(number, trim="-"),
        unit.replace("million ", "m"),
        to_tonnes(threshold),
    )
    return Metric(
        f"p_tac_above_{digits.replace('.', '_')}{short_unit}",
        f"TAC over {digits} {short_unit.replace('mlb', 'M lb')}",
        f"Share of years with a TAC above {digits} {unit}",
        lambda y: y["tac"] > tonnes,
        "probability", "higher", "economic",
    )  # fmt: skip


# fmt: off
_CONSERVATION = [
    Metric("p_overfished", "Overfished", "Share of years with MMB below half of B35",
           lambda y: y["mmb"] < 0.5 * y["b35"], "probability", "lower", "conservation"),
    Metric("p_overfishing", "Overfishing", "Share of years with fishing deaths above the true OFL",
           lambda y: y["fishing_deaths"] > _ROUNDING * y["ofl"], "probability", "lower", "conservation"),
    Metric("p_above_abc", "Above ABC", "Share of years with fishing deaths above the true ABC",
           lambda y: y["fishing_deaths"] > _ROUNDING * y["abc"], "probability", "lower", "conservation"),
    Metric("p_below_bmsy", "Below B_MSY", "Share of years with MMB below B35, the proxy for B_MSY",
           lambda y: y["mmb"] < y["b35"], "probability", "lower", "conservation"),
    Metric("mmb_median", "Median MMB", "Median mature male biomass at mating",
           lambda y: y["mmb"], "t", "higher", "conservation", "median"),
    Metric("mmb_over_bmsy", "MMB / B_MSY", "Median ratio of MMB at mating to B35",
           lambda y: y["mmb"] / y["b35"], "ratio", "higher", "conservation", "median"),
]
_ECONOMIC = [
    Metric("p_closure", "Closed", "Share of years with a TAC of 0",
           lambda y: y["tac"] == 0, "probability", "lower", "economic"),
    Metric("tac_mean", "Mean TAC", "Mean TAC, closed years included",
           lambda y: y["tac"], "t", "higher", "economic"),
    Metric("tac_aav", "TAC change", "Mean relative change in the TAC after an open year",
           _tac_change, "ratio", "lower", "economic"),
]
_BELOW_AVERAGE = Metric(
    "p_below_average", "MMB below average", "Share of years with MMB below its long-term average",
    lambda y: y["mmb"] < y["mmb_average"], "probability", "lower", "economic",
)
_OTHER = [
    Metric("mmb_july_mean", "Mean July MMB", "Mean mature male biomass at the start of the year",
           lambda y: y["mmb_july"], "t", "higher"),
    Metric("mfb_median", "Median MFB", "Median mature female biomass at mating",
           lambda y: y["mfb"], "t", "higher", statistic="median"),
    Metric("tac_median", "Median TAC", "Median TAC, closed years included",
           lambda y: y["tac"], "t", "higher", statistic="median"),
    Metric("catch_mean", "Mean catch", "Mean retained catch",
           lambda y: y["catch"], "t", "higher"),
    Metric("discards_mean", "Mean discards", "Mean weight of discarded crab that die, in all fleets",
           lambda y: y["discards"], "t", "lower"),
    Metric("clutch_fullness_mean", "Clutch fullness", "Mean clutch fullness, which is 1 without sperm limitation",
           lambda y: y["clutch_fullness"], "ratio", "higher"),
    Metric("p_tac_not_landed", "TAC not landed", "Share of years when the OFL or a lack of crab cut the catch",
           lambda y: ~y.equals("catch_limit", "tac", "closed"), "probability", "lower"),
    Metric("p_estimator_failed", "Estimator failed", "Share of years when the estimator had to fall back",
           lambda y: y["estimator_failed"], "probability", "lower"),
]
# fmt: on


def metrics_for(settings: MetricSettings) -> list[Metric]:
    """Every built-in metric, in the order of the paper's tables."""
    thresholds = {metric.name: metric for metric in map(_tac_above, settings.tac_thresholds)}
    return [*_CONSERVATION, *_ECONOMIC, *thresholds.values(), _BELOW_AVERAGE, *_OTHER]
