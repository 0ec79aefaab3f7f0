"""`mse assess`."""

from pathlib import Path
from typing import Annotated

from typer import Exit, Option

import mse
from mse.cli.options import Changes, StockName, parse_changes


def command(
    stock: StockName,
    data: Annotated[Path, Option(metavar="PATH", help="A folder of data tables, or of TCSAM02 input files.")],
    out: Annotated[Path | None, Option(metavar="DIR", help="Write the estimates and diagnostics here.")] = None,
    fix: Annotated[
        list[str] | None, Option(metavar="GROUP", help="Hold a group or key at the stock's values. May be repeated.")
    ] = None,
    changes: Changes = None,
    retrospective: Annotated[int, Option(metavar="YEARS", help="Refit with up to this many years removed.")] = 0,
) -> None:
    """Fit a stock to real data."""
    from mse.reporting.console import console, say
    from mse.reporting.stock_terminal import show_assessment

    fixed = [name.strip() for names in fix or [] for name in names.split(",")]
    with console(stderr=True).status("Fitting", spinner="line"):
        fitted = mse.assess(
            stock, data=data, out=out, fixed=fixed, changes=parse_changes(changes), retrospective=retrospective
        )
    show_assessment(fitted)
    say(f"\nThe full tables are in {out}" if out else "\nAdd --out DIR to save the full tables.")
    raise Exit(0 if fitted.converged else 1)
