"""The commands that describe, sample and assess a stock."""

import re
import warnings
from pathlib import Path
from typing import Annotated

from typer import Exit, Option

import mse
from mse.cli.options import (
    Chains,
    Changes,
    Seed,
    StockFormats,
    StockName,
    TargetAcceptance,
    Warmup,
    parse_changes,
    split_list,
)


def stock_command(
    stock: StockName,
    out: Annotated[Path | None, Option(metavar="DIR", help="Write the tables and figures here.")] = None,
    changes: Changes = None,
    formats: StockFormats = None,
) -> None:
    """Rebuild a stock's history, and find its reference points."""
    from mse.reporting.terminal.stock import say_where, show_stock

    show_stock(mse.stock(stock, out=out, changes=parse_changes(changes), formats=split_list(formats)))
    say_where(out)


def sample_command(
    stock: StockName,
    out: Annotated[Path, Option(metavar="DIR", help="Write the tables here.")],
    seed: Annotated[int, Option(metavar="N", help="The same seed gives the same data.")] = 1,
    changes: Changes = None,
) -> None:
    """Simulate a stock's data, to try an assessment on."""
    from mse.reporting.terminal.console import say

    tables = mse.sample(stock, out=out, seed=seed, changes=parse_changes(changes))
    say(f"Wrote simulated data to {out}: {', '.join(f'{name}.csv' for name in tables)}")


def assess_command(
    stock: StockName,
    data: Annotated[Path, Option(metavar="PATH", help="A folder of data tables, or of TCSAM02 input files.")],
    out: Annotated[Path | None, Option(metavar="DIR", help="Write the tables and figures here.")] = None,
    fix: Annotated[
        list[str] | None, Option(metavar="GROUP", help="Hold a group or key at the stock's values. May be repeated.")
    ] = None,
    changes: Changes = None,
    retrospective: Annotated[int, Option(metavar="YEARS", help="Refit with up to this many years removed.")] = 0,
    draws: Annotated[int, Option(metavar="N", help="Sample the posterior too, with N draws from each chain.")] = 0,
    chains: Chains = 4,
    warmup: Warmup = 300,
    seed: Seed = 1,
    target_acceptance: TargetAcceptance = 0.85,
    formats: StockFormats = None,
) -> None:
    """Fit a stock to real data."""
    from mse.assessment.results import WHERE_UNUSED
    from mse.reporting.terminal.console import console
    from mse.reporting.terminal.stock import say_where, show_assessment

    fixed = split_list(fix) or []
    with console(stderr=True).status("Fitting", spinner="line"), warnings.catch_warnings():
        warnings.filterwarnings("ignore", f"(?s).*{re.escape(WHERE_UNUSED)}")  # it is shown with the results
        fitted = mse.assess(
            stock,
            data=data,
            out=out,
            fixed=fixed,
            changes=parse_changes(changes),
            retrospective=retrospective,
            draws=draws,
            chains=chains,
            warmup=warmup,
            seed=seed,
            target_acceptance=target_acceptance,
            formats=split_list(formats),
        )
    show_assessment(fitted)
    say_where(out)
    raise Exit(0 if fitted.converged else 1)
