"""Which parts of a stock's history are worth showing."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from operating_models.summary import StockSummary


def main_columns(stock: "StockSummary") -> list[str]:
    """Legal biomass and its production take the place of B35 for a stock that has none."""
    females = ["mfb"] if stock.history["mfb"].notna().any() else []
    legal = [] if "b_msy" in set(stock.reference_points["quantity"]) else ["legal_biomass", "production"]
    return ["mmb", *females, *legal, "recruits", "catch"]
