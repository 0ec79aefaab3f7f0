"""`mse.indicators.three_indicators`: each indicator's zone, and the exploitation rate that the worst one allows."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from hcrs import zones
from hcrs.zones import Bounds
from mse.data_limited.columns import Columns, Source
from mse.data_limited.result import Analysis, Figure
from mse.data_limited.snow_crab.inputs import KEYS, Series, where
from operating_models.inputs.errors import InputError

Pair = tuple[float, float]
OUR_CHOICES = (
    "The worst indicator sets the zone, and max_eri runs in a straight line from the limit to the upper reference. "
    "Mullowney et al. (2018) leave both open, so these are our choices, and they call their two rates tentative."
)


def three_indicators(
    table: Source,
    *,
    clutch_fullness: Pair = zones.CLUTCH_FULLNESS,
    cpue: Pair = zones.CPUE,
    discard_share: Pair = zones.DISCARDS,
    max_eri: Pair = zones.REMOVALS,
    columns: Columns = None,
) -> Analysis:
    """Stock status by the three indicators.

    Args:
        table: `year`, `clutch_fullness`, `cpue` and `discard_share`, and perhaps `division` and `eri`.
        clutch_fullness, cpue, discard_share: each one's limit and upper reference.
        max_eri: the highest exploitation rate index at the limit, and at the upper reference.
        columns: your own headings, by the names above.

    Returns:
        The tables `status`, and `latest` for each division. Where an indicator is missing, the zone is "unknown"
        unless another is critical.
    """
    given = {"clutch_fullness": clutch_fullness, "cpue": cpue, "discard_share": discard_share}
    bounds = {name: checked_bounds(name, pair) for name, pair in given.items()}
    series = Series(table, list(bounds), ["eri"], columns=columns)
    known = series.rows[list(bounds)].notna().any(axis="columns")
    series.leave_out_all_but(series.rows.index[known], "has no indicator")
    rows = series.rows[known].reset_index(drop=True)
    status = rows[[*KEYS, *bounds]].join(classified(rows, bounds, checked_bounds("max_eri", max_eri)))
    if series.has("eri"):
        status["eri"] = rows["eri"]
        status["above_max_eri"] = exceeds(rows["eri"], status["max_eri"])
    warnings = series.gap_warnings(*bounds)
    if len(unknown := status[status["zone"] == "unknown"]):
        warnings.append(f"The zone is unknown for {where(unknown)}, where an indicator is missing.")
    latest = status.groupby("division", sort=False).tail(1).filter([*KEYS, "zone", "set_by", "max_eri", "eri"])

    figures = {"status": Figure("three_indicators", status, bounds)}

    tables, notes = {"status": status, "latest": latest.reset_index(drop=True)}, [described(bounds), OUR_CHOICES]
    return Analysis(
        "Status by three indicators",
        tables,
        figures,
        warnings=warnings,
        notes=notes,
        shown=["latest"],
        inputs=[series.table],
    )


def checked_bounds(name: str, pair: Pair) -> Bounds:
    option = "--" + name.replace("_", "-")
    try:
        bounds = Bounds(*map(float, pair))
    except (TypeError, ValueError):
        raise InputError(f"{option}: give two numbers, for the limit and the upper reference, not {pair!r}.") from None
    if not all(0 <= value < np.inf and (value <= 1 or name == "cpue") for value in bounds):
        wanted = "0 or more" if name == "cpue" else "shares from 0 to 1, such as 0.3 for 30%"
        raise InputError(f"{option}: both must be {wanted}, not {bounds.limit:g} and {bounds.upper:g}.")
    falls = name == "discard_share"
    if (bounds.limit > bounds.upper) != falls or (bounds.limit == bounds.upper and name != "max_eri"):
        order = "higher" if falls else "lower"
        raise InputError(
            f"{option}: the limit comes first, and must be the {order} of {bounds.limit:g} and {bounds.upper:g}."
        )
    return bounds


def zone_names(position: Any) -> Any:
    return np.select([position == 0, position == 1, position > 0], ["critical", "healthy", "cautious"], "unknown")


def classified(rows: pd.DataFrame, bounds: Mapping[str, Bounds], rates: Bounds) -> pd.DataFrame:
    """The zone of each indicator and of the worst, which one that is, and the highest exploitation rate index."""
    positions = pd.DataFrame({name: each.position(rows[name]) for name, each in bounds.items()})
    lowest = positions.min(axis="columns")
    worst = lowest.where(positions.notna().all(axis="columns") | (lowest == 0))
    limiting = positions.eq(worst.where(worst < 1), axis="index")
    return pd.DataFrame({f"{name}_zone": zone_names(positions[name]) for name in bounds}, index=rows.index).assign(
        zone=zone_names(worst),
        set_by=[" and ".join(positions.columns[flags]) for flags in limiting.to_numpy()],
        max_eri=rates.limit + (rates.upper - rates.limit) * worst,
    )


def exceeds(eri: "pd.Series[float]", most: "pd.Series[float]") -> Any:
    return np.select([eri > most + 1e-12, eri <= most + 1e-12], ["yes", "no"], "")


def described(bounds: Mapping[str, Bounds]) -> str:
    pairs = "; ".join(f"{name} {each.limit:g} and {each.upper:g}" for name, each in bounds.items())
    return f"Limits and upper references: {pairs}. The defaults are Newfoundland's, with CPUE in kg per trap."
