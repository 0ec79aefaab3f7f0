"""What the subcommands of `mse indicators` share."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Exit, Option

from mse.cli.options import formats_option, split_list
from operating_models.inputs.errors import InputError

if TYPE_CHECKING:
    from mse.api.indicator import Indicator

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


def columns_option(argument: str = "") -> Any:
    """`argument` names a command's further table, such as "surveys"."""
    return Option(
        f"--{argument}-column" if argument else "--column",
        metavar="ROLE=HEADING",
        help=f"Read a column of {f'the {argument}' if argument else 'TABLE'} under your own heading. Repeatable.",
    )


Columns = Annotated[list[str] | None, columns_option()]


def parse_columns(typed: list[str] | None) -> dict[str, str]:
    named: dict[str, str] = {}
    for text in typed or []:
        role, _, heading = (part.strip() for part in text.partition("="))
        if not (role and heading):
            raise InputError(f"'{text}' does not name a column. Write its role and its heading, like year=Season.")
        if role in named:
            raise InputError(f"the role '{role}' is given two columns. Name one.")
        named[role] = heading
    return named


def table_argument(columns: str) -> Any:
    return Argument(metavar="TABLE", help=columns)


def deliver(
    work: "Callable[[], Indicator]", out: Path | None, formats: list[str] | None, *, slow: bool = False
) -> None:
    """Do the work, print it and save it. Chains that did not converge give exit status 1.

    `slow` work gets a spinner, and does not start if its result could not be saved.
    """
    from contextlib import nullcontext

    from mse.api.indicator import check_destination, saving
    from mse.reporting.terminal.console import console, say
    from mse.reporting.terminal.indicator import show_indicator

    chosen = split_list(formats)
    check_destination(out, chosen)
    if slow and out and out.expanduser().exists():
        raise InputError(f"{out}: exists already, and results are never overwritten. Choose another --out.")
    with console(stderr=True).status("Sampling", spinner="line") if slow else nullcontext():
        result = work()
    show_indicator(result.title, result._shown, result.notes, result.warnings)
    if out:
        say("")
        for paths in saving(result, out, chosen):
            say(f"Wrote {', '.join(map(str, paths))}")
    else:
        say("\nAdd --out FILE to save the full tables, and the figure.")
    raise Exit(0 if result.converged else 1)
