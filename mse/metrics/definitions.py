"""The metrics: those of Heller-Shipley et al. (2021, section 2.5 and Table 5), a few more, and users' own.

A user's metric is a function of one replicate's years, so that no result depends on how work is divided.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import AfterValidator, BeforeValidator, Field

from mse.metrics.trajectories import Trajectories
from mse.user_code.loader import describe_exception
from operating_models.arrays import Floats
from operating_models.inputs.errors import suggest
from operating_models.inputs.validation import Settings, YearSpan
from operating_models.inputs.weights import split_weight, to_tonnes

# A catch that the solver held at a limit has not passed it.
_ROUNDING = 1 + 1e-7
Unit = Literal["probability", "t", "ratio", "number"]
Table = Literal["conservation", "economic", "own", "other"]


@dataclass(frozen=True)
class Metric:
    name: str
    heading: str
    description: str
    values: Callable[[Trajectories], NDArray[Any]]
    """A value for each year and replicate; NaN where it does not count."""
    unit: Unit
    better: Literal["lower", "higher"] | None
    table: Table = "other"
    statistic: Literal["mean", "median"] = "mean"
    """How the values of all years and replicates are pooled."""
    period: str | None = None
    """The evaluation period's name, or `None` for all years after the burn-in."""
    years: tuple[int, int] | None = None
    """That period's first and last model year."""
    needs: str | None = None
    """A column that only some stocks or rules have. The metric is blank without it, and left out if all lack it."""
    stands_in: tuple[str, Table] | None = None
    """A column, and the table that this metric moves up to if some stock or rule lacks that column."""


def _as_typed(weight: Any) -> Any:
    split_weight(weight)
    return weight


class OwnMetric(Settings, extra="allow"):
    """An entry of `[metrics.own]`. Its other keys are the function's parameters."""

    examples = (
        'use = "my_metrics.py:lowest_mmb"',
        'heading = "Lowest MMB", description = "The lowest MMB of a replicate", unit = "t", better = "higher"',
    )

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

    examples = ('tac_thresholds = [2000, "10 million lb"], periods = { early = [2018, 2027] }',)

    tac_thresholds: list[Annotated[Any, AfterValidator(_as_typed)]] = Field(
        default=["5 million lb", "10 million lb", "20 million lb"]
    )
    """Each makes a metric that is named as it was typed, such as `p_tac_above_10mlb`."""
    own: dict[str, Annotated[OwnMetric, BeforeValidator(_as_entry)]] = Field(default_factory=dict)
    periods: dict[str, YearSpan] = Field(default_factory=dict)
    """Each repeats every metric over these model years, as `METRIC_PERIOD`."""


def _change(tonnes: Floats) -> Floats:
    """Eq 13, over the pairs of years whose first is open."""
    change = np.full(tonnes[1:].shape, np.nan)
    return np.asarray(np.divide(np.abs(np.diff(tonnes, axis=0)), tonnes[:-1], out=change, where=tonnes[:-1] > 0))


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
        "probability", "higher", "economic", needs="tac",
    )  # fmt: skip


# fmt: off
_CONSERVATION = [
    Metric("p_overfished", "Overfished", "Share of years with MMB below half of B_MSY",
           lambda y: y["mmb"] < 0.5 * y["b35"], "probability", "lower", "conservation", needs="b35"),
    Metric("p_overfishing", "Overfishing", "Share of years with fishing deaths above the true OFL",
           lambda y: y["fishing_deaths"] > _ROUNDING * y["ofl"], "probability", "lower", "conservation", needs="ofl"),
    Metric("p_above_abc", "Above ABC", "Share of years with fishing deaths above the true ABC",
           lambda y: y["fishing_deaths"] > _ROUNDING * y["abc"], "probability", "lower", "conservation", needs="abc"),
    Metric("p_below_bmsy", "Below B_MSY", "Share of years with MMB below B_MSY (under Tier 3, B35)",
           lambda y: y["mmb"] < y["b35"], "probability", "lower", "conservation", needs="b35"),
    Metric("mmb_median", "Median MMB", "Median mature male biomass at mating",
           lambda y: y["mmb"], "t", "higher", "conservation", "median"),
    Metric("mmb_over_bmsy", "MMB / B_MSY", "Median ratio of MMB at mating to B_MSY",
           lambda y: y["mmb"] / y["b35"], "ratio", "higher", "conservation", "median", needs="b35"),
]
_ECONOMIC = [
    Metric("p_closure", "Closed", "Share of years with a TAC, rate or effort of 0",
           lambda y: y.equals("catch_limit", "closed"), "probability", "lower", "economic"),
    Metric("tac_mean", "Mean TAC", "Mean TAC, closed years included",
           lambda y: y["tac"], "t", "higher", "economic", needs="tac"),
    Metric("tac_aav", "TAC change", "Mean relative change in the TAC after an open year",
           lambda y: _change(y["tac"]), "ratio", "lower", "economic", needs="tac"),
    Metric("cpue_mean", "Mean CPUE", "Mean catch per pot in open years, on the scale of the stock's index",
           lambda y: np.where(y["catch"] > 0, y["fishery_cpue"], np.nan), "number", "higher", "economic",
           needs="fishery_cpue"),
]
_BELOW_AVERAGE = Metric(
    "p_below_average", "MMB below average", "Share of years with MMB below its long-term average",
    lambda y: y["mmb"] < y["mmb_average"], "probability", "lower", "economic",
)
_OTHER = [
    Metric("mmb_july_mean", "Mean opening MMB", "Mean mature male biomass at the start of the year",
           lambda y: y["mmb_july"], "t", "higher"),
    Metric("mfb_median", "Median MFB", "Median mature female biomass at mating",
           lambda y: y["mfb"], "t", "higher", statistic="median", needs="mfb"),
    Metric("mmb_over_unfished", "MMB / unfished", "Median ratio of MMB at mating to its unfished level",
           lambda y: y["mmb"] / y["unfished_mmb"], "ratio", "higher", statistic="median",
           stands_in=("b35", "conservation")),
    Metric("legal_biomass_mean", "Legal biomass", "Mean legal biomass just before the fishery",
           lambda y: y["legal_biomass"], "t", None, "conservation", needs="legal_biomass"),
    Metric("tac_median", "Median TAC", "Median TAC, closed years included",
           lambda y: y["tac"], "t", "higher", statistic="median", needs="tac"),
    Metric("catch_mean", "Mean catch", "Mean retained catch",
           lambda y: y["catch"], "t", "higher", stands_in=("tac", "economic")),
    Metric("catch_aav", "Catch change", "Mean relative change in the retained catch after an open year",
           lambda y: _change(y["catch"]), "ratio", "lower", stands_in=("tac", "economic")),
    Metric("discards_mean", "Mean discards", "Mean weight of discarded crab that die, in all fleets",
           lambda y: y["discards"], "t", "lower", stands_in=("tac", "economic")),
    Metric("clutch_fullness_mean", "Clutch fullness", "Mean clutch fullness, which is 1 without sperm limitation",
           lambda y: y["clutch_fullness"], "ratio", "higher", needs="clutch_fullness"),
    Metric("p_tac_not_landed", "TAC not landed", "Share of years when the OFL or a lack of crab cut the catch",
           lambda y: ~y.equals("catch_limit", "tac", "closed", "effort"), "probability", "lower", needs="tac"),
    Metric("p_stopped_by_ofl", "Stopped by OFL", "Share of years when the OFL stopped the fleet short of its advice",
           lambda y: y.equals("catch_limit", "ofl", "bycatch_above_ofl"), "probability", "lower", needs="ofl"),
    Metric("p_estimator_failed", "Estimator failed", "Share of years when the estimator had to fall back",
           lambda y: y["estimator_failed"], "probability", "lower"),
]
# fmt: on


def metrics_for(settings: MetricSettings) -> list[Metric]:
    """Every built-in metric, in the order of the paper's tables."""
    thresholds = {metric.name: metric for metric in map(_tac_above, settings.tac_thresholds)}
    return [*_CONSERVATION, *_ECONOMIC, *thresholds.values(), _BELOW_AVERAGE, *_OTHER]


class MetricFailure(Exception):
    """A user's metric raised, or gave something that cannot be pooled."""


class Years:
    """One replicate's evaluated years. `years.tac` or `years["tac"]` is that column of the trajectories."""

    def __init__(self, block: Trajectories, position: int) -> None:
        self._block, self._position = block, position

    def __getitem__(self, column: str) -> NDArray[Any]:
        if column not in self._block.columns:
            raise AttributeError(f"the trajectories have no '{column}'. {suggest(column, self._block.columns)}")
        values = self._block[column][:, self._position]
        return np.take(self._block.labels[column], values) if column in self._block.labels else values.copy()

    __getattr__ = __getitem__

    def __len__(self) -> int:
        return len(self._block["year"])


@dataclass(frozen=True)
class ByReplicate:
    """Calls a user's function for each replicate of a block, and lays its answers out as a built-in metric's."""

    name: str
    function: Callable[..., Any]
    parameters: Mapping[str, Any]

    def __call__(self, block: Trajectories) -> Floats:
        values = np.full(block["replicate"].shape, np.nan)
        for position, replicate in enumerate(block["replicate"][0]):
            try:
                answer = self.function(Years(block, position), **self.parameters)
            except (Exception, SystemExit) as error:
                raise self._failure(f"raised {describe_exception(error)}", replicate) from None
            numbers = _as_numbers(answer)
            if numbers is None or numbers.ndim > 1 or numbers.size > len(values) or np.isinf(numbers).any():
                shown = " ".join(repr(answer).split())
                raise self._failure(f"returned {shown:.60}, not a finite number or one for each year", replicate)
            values[: numbers.size, position] = numbers
        return values

    def _failure(self, problem: str, replicate: int) -> MetricFailure:
        return MetricFailure(f"Metric '{self.name}' {problem}, in replicate {replicate}")


def _as_numbers(answer: Any) -> Floats | None:
    try:
        array = np.asarray(answer)
    except ValueError:
        return None
    return array.astype(float) if array.dtype.kind in "biuf" else None
