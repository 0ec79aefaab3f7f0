"""`mse compare`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from mse.cli.export_options import formats_option, split_list


def command(
    a: Annotated[Path, Argument(metavar="RUN_A", help="The run from which differences are measured.")],
    b: Annotated[Path, Argument(metavar="RUN_B", help="The run to compare with it.")],
    rules: Annotated[list[str] | None, Option(metavar="A,B", help="Compare only these rules.")] = None,
    metrics: Annotated[list[str] | None, Option(metavar="A,B", help="Compare only these metrics.")] = None,
    everything: Annotated[bool, Option("--all", help="Show every figure, not only those beyond error.")] = False,
    out: Annotated[Path | None, Option(metavar="DIR", help="Write the full tables here.")] = None,
    formats: Annotated[list[str] | None, formats_option("For --out: any of csv (the default), xlsx and md.")] = None,
) -> None:
    """Show what differs between two runs, and whether that exceeds Monte Carlo error."""
    from mse.api.compare import compare
    from mse.api.export import export, formats_for
    from mse.reporting.terminal.comparison import show_comparison
    from mse.reporting.terminal.console import say

    chosen = formats_for(out, split_list(formats), ["csv"])
    comparison = compare(a, b, rules=split_list(rules), metrics=split_list(metrics))
    if out is not None:
        export(comparison, out, formats=chosen)
    show_comparison(comparison, everything=everything)
    if out is not None:
        say(f"The full tables are in {out}")
