"""`mse export`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from mse.cli.export_options import formats_option, split_list


def command(
    run: Annotated[Path, Argument(metavar="RUN", help="The folder of a finished run.")],
    out: Annotated[Path | None, Option(metavar="DIR", help="Where to write. The default is RUN/export.")] = None,
    formats: Annotated[
        list[str] | None, formats_option("Any of csv, xlsx, md, png, svg and pdf. The default is xlsx,png.")
    ] = None,
    only: Annotated[list[str] | None, Option(metavar="A,B", help="Write only these tables and figures.")] = None,
    case: Annotated[int | None, Option(metavar="N", help="Draw this case of a sweep.")] = None,
    rule: Annotated[str | None, Option(metavar="NAME", help="Draw this rule's years.")] = None,
    reference: Annotated[str | None, Option(metavar="NAME", help="Draw differences from this rule.")] = None,
    metric: Annotated[
        str | None, Option(metavar="NAME", help="Draw this metric, in place of the mean TAC or catch.")
    ] = None,
    against: Annotated[str | None, Option(metavar="NAME", help="The trade-off's horizontal axis.")] = None,
) -> None:
    """Write a run's tables as CSV, xlsx or Markdown, and its figures as PNG, SVG or PDF."""
    from mse.api.export import export
    from mse.reporting.terminal.console import say

    given = {"case": case, "rule": rule, "reference": reference, "metric": metric, "against": against}
    choices = {name: choice for name, choice in given.items() if choice is not None}
    for path in export(run, out or run / "export", formats=split_list(formats), only=split_list(only), **choices):
        say(str(path))
