"""`mse.assess`: fitting a stock to real data."""

from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from mse.api.export import export, files_of
from mse.api.stock import StockTables, stock_formats
from mse.assessment.results import AssessmentSummary, assess_stock
from mse.io.folders import save_new_files
from operating_models.inputs.errors import InputError, warn

if TYPE_CHECKING:
    from mse.reporting.charts.theme import Chart


class Assessment(AssessmentSummary, StockTables):
    """A fitted stock. docs/assessment.md describes the tables."""

    def figures(self) -> dict[str, "Chart"]:
        """Altair charts, by name: those of the fitted stock, then the fits and residuals."""
        from mse.reporting.charts.assessment import figures

        return figures(self)


def assess(
    stock: str | Path,
    *,
    data: str | Path | Mapping[str, pd.DataFrame],
    out: str | Path | None = None,
    fixed: Collection[str] = (),
    changes: Mapping[str, Any] | None = None,
    retrospective: int = 0,
    draws: int = 0,
    chains: int = 4,
    warmup: int = 300,
    seed: int = 1,
    target_acceptance: float = 0.85,
    formats: Sequence[str] | None = None,
) -> Assessment:
    """Fit a stock to real data.

    Args:
        stock: a built-in stock, or the path of a stock file.
        data: a folder of tables, or of TCSAM02 input files; or DataFrames by their tables' names, as from `sample`.
        out: a folder for the tables and figures.
        fixed: groups of parameters, or keys of the stock file, to hold at the stock file's values.
        changes: new values for keys of the stock file.
        retrospective: refit this many times, each with one more year's data removed.
        draws: sample the posterior too, keeping this many draws of each chain. It needs the `bayes` extra.
        chains, warmup, seed: how many chains, their iterations before those draws, and their random numbers.
        target_acceptance: raise it towards 0.99 if draws diverge.
        formats: what to write beside the CSV files, as for `export`. The default is "png".
    """
    formats = stock_formats(out, formats)
    if out is not None and Path(out, "history.csv").expanduser().exists():
        raise InputError(f"{out}: holds results already, and they are never overwritten. Choose another --out.")
    of_chains = {"chains": chains, "warmup": warmup, "seed": seed, "target_acceptance": target_acceptance}
    summary, unused = assess_stock(stock, data, fixed, changes, retrospective, draws, of_chains)
    assessment = Assessment(**vars(summary))
    if out is not None:
        # The estimates first, so that a figure which cannot be written does not cost the fit.
        save_new_files(out, files_of(assessment, ["csv"]) | {"stock.toml": assessment.stock_file.encode()})
        export(assessment, out, formats=formats)
    for line in unused:
        warn(line)
    return assessment
