"""`mse.stock`: a stock's history, reference points, biology and gear."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mse.api.export import export, formats_for
from mse.reporting.tables import overview
from mse.tables.stock_files import read_stock
from operating_models.model import build_model
from operating_models.summary import StockSummary, main_columns, tabulate

if TYPE_CHECKING:
    from mse.reporting.charts.theme import Chart


class StockTables(StockSummary):
    """A stock's tables and figures."""

    def figures(self) -> dict[str, "Chart"]:
        """Altair charts, by name."""
        from mse.reporting.charts.stock import figures

        return figures(self)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of {self.title!r}: {', '.join(self.tables())}>"

    def _repr_html_(self) -> str:
        tables = self.tables()
        shown = {"The fit": tables["summary"]} if "summary" in tables else {}
        recent = self.history[["year", *main_columns(self)]].tail(10)
        shown |= {"Reference points": self.reference_points, "The last years (tonnes; millions of recruits)": recent}
        return overview(self.title, [], shown, self.warnings, "See .tables() and .figures().")


def stock(
    name: str | Path,
    *,
    out: str | Path | None = None,
    changes: Mapping[str, Any] | None = None,
    formats: Sequence[str] | None = None,
) -> StockTables:
    """Rebuild a stock's history and find its reference points.

    Args:
        name: a built-in stock, or the path of a stock file.
        out: a folder for the tables and figures.
        changes: new values for keys of the stock file, such as `{"natural_mortality.immature": 0.3}`.
        formats: what to write beside the CSV files, as for `export`. The default is "png".
    """
    formats = stock_formats(out, formats)
    tables = StockTables(**vars(tabulate(build_model(read_stock(name, changes)))))
    if out is not None:
        export(tables, out, formats=formats)
    return tables


def stock_formats(out: str | Path | None, formats: Sequence[str] | None) -> list[str]:
    return ["csv", *formats_for(out, formats, ["png"])]
