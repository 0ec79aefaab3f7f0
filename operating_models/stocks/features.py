"""What some stocks have and others lack."""

from collections.abc import Collection, Mapping
from typing import Literal

from operating_models.stocks.schema import Stock

Feature = Literal["females", "shell_conditions", "tier", "cpue", "exploitation_rate", "other_landings"]


def absent(stock: Stock, needing: Mapping[Feature, Collection[str]]) -> dict[str, str]:
    """The names that need a feature which this stock lacks, each with a reason that can follow "this stock"."""
    lacks: dict[Feature, tuple[bool, str]] = {
        "females": ("female" not in stock.sexes, "has only males"),
        "shell_conditions": (all(g.shell != "old" for g in stock.groups), "has no shell conditions"),
        "tier": (stock.tier is None, "has no [tier3] or [tier4] table"),
        "cpue": (stock.ongoing_cpue is None, "has no [cpue] index that goes on"),
        "exploitation_rate": (
            not any(map(stock.is_exploitation_rate, stock.directed_fleets)),
            "is not fished by an exploitation rate",
        ),
        "other_landings": (
            not any(fleet.retention for name, fleet in stock.fleets.items() if name not in stock.directed_fleets),
            "has no fleet that keeps crab beside the directed ones",
        ),
    }
    return {name: lacks[feature][1] for feature, names in needing.items() if lacks[feature][0] for name in names}
