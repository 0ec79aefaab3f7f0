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
) -> None:
    """Write a run's tables as CSV, xlsx or Markdown, and its figures as PNG, SVG or PDF."""
    from mse.reporting.console import say
    from mse.reporting.exporting import export

    for path in export(run, out or run / "export", formats=split_list(formats), only=split_list(only)):
        say(str(path))
