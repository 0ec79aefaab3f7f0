"""What some stocks have and others lack."""

from collections.abc import Collection, Mapping
from typing import Literal

from operating_models.stocks.schema import Stock

Feature = Literal["females", "shell_conditions", "tier3", "cpue", "exploitation_rate"]


def absent(stock: Stock, needing: Mapping[Feature, Collection[str]]) -> dict[str, str]:
    """The names that need a feature which this stock lacks, each with a reason that can follow "this stock"."""
    lacks: dict[Feature, tuple[bool, str]] = {
        "females": ("female" not in stock.sexes, "has only males"),
        "shell_conditions": (not stock.terminal_molt, "has no terminal molt, and so no shell conditions"),
        "tier3": (stock.tier3 is None, "has no [tier3] table"),
        "cpue": (stock.ongoing_cpue is None, "has no [cpue] index that goes on"),
        "exploitation_rate": (stock.fishing == "instantaneous", "is not fished by an exploitation rate"),
    }
    return {name: lacks[feature][1] for feature, names in needing.items() if lacks[feature][0] for name in names}
