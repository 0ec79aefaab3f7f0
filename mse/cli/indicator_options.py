"""What the subcommands of `mse indicators` share."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Exit, Option

from mse.cli.export_options import formats_option, split_list
from operating_models.inputs.errors import InputError

if TYPE_CHECKING:
    from mse.indicators.result import Indicator

Out = Annotated[
    Path | None,
    Option(metavar="FILE", help="Write the main table as CSV, with the other tables and figures beside it."),
]
Formats = Annotated[
    list[str] | None,
    formats_option("What goes beside the CSV files: any of png (the default), svg, pdf, xlsx and md; csv for none."),
]
Years = Annotated[
    tuple[int, int] | None,
    Option(metavar="FIRST LAST", help="The productive period that sets the reference points. The default is all."),
]


def table_argument(columns: str) -> Any:
    return Argument(metavar="TABLE", help=columns)


def deliver(
    work: "Callable[[], Indicator]", out: Path | None, formats: list[str] | None, *, slow: bool = False
) -> None:
    """Do the work, print it and save it. Chains that did not converge give exit status 1.

    `slow` work gets a spinner, and does not start if its result could not be saved.
    """
    from contextlib import nullcontext

    from mse.indicators.result import check_destination
    from mse.reporting.console import console, say
    from mse.reporting.indicator_terminal import show_indicator

    chosen = split_list(formats)
    check_destination(out, chosen)
    if slow and out and out.expanduser().exists():
        raise InputError(f"{out}: exists already, and results are never overwritten. Choose another --out.")
    with console(stderr=True).status("Sampling", spinner="line") if slow else nullcontext():
        result = work()
    show_indicator(result)
    if out:
        say(f"\nWrote {', '.join(map(str, result.save(out, formats=chosen)))}")
    else:
        say("\nAdd --out FILE to save the full tables, and the figure.")
    raise Exit(0 if result.converged else 1)
