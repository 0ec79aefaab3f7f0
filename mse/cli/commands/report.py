"""`mse report`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option


def command(
    run: Annotated[Path, Argument(metavar="RUN", help="The folder of a finished run.")],
    out: Annotated[Path | None, Option(metavar="FILE", help="Default: report.html in that folder.")] = None,
) -> None:
    """Rebuild a run's report from its stored results: one web page that opens offline."""
    from mse.reporting.page.document import report
    from mse.reporting.terminal.console import say

    say(f"The report is {report(run, out=out)}")
