"""`mse assess`."""

import re
import warnings
from pathlib import Path
from typing import Annotated

from typer import Exit, Option

import mse
from mse.cli.export_options import StockFormats, split_list
from mse.cli.options import Changes, StockName, parse_changes
from mse.cli.sampling_options import Chains, Seed, TargetAcceptance, Warmup


def command(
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
