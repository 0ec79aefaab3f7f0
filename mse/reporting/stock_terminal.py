"""A stock's tables, for the terminal."""

from mse.reporting.console import console, plain_table, say
from mse.stock_tables import StockTables

_YEARS_SHOWN = 10
_HISTORY = {"mmb": "MMB (t)", "mfb": "MFB (t)", "recruits": "Recruits (million)", "catch": "Catch (t)"}


def show_stock(tables: StockTables) -> None:
    say(f"{tables.title}\n", style="bold")
    years = tables.history.tail(_YEARS_SHOWN).to_dict("records")
    rows = ([str(year["year"]), *(f"{year[column]:,.0f}" for column in _HISTORY)] for year in years)
    console().print(plain_table("The last years", ["Year", *_HISTORY.values()], rows))
    say("")
    points = ([name, unit, _number(name, value)] for name, value, unit in tables.reference_points.to_numpy())
    console().print(plain_table("Reference points", ["Quantity", "Unit", "Value"], points, text_columns=2))
    for warning in tables.warnings:
        console().print(f"Warning: {warning}")


def _number(name: str, value: float) -> str:
    return f"{value:.0f}" if name == "year" else f"{value:,.0f}" if value >= 1000 else f"{value:.4g}"
