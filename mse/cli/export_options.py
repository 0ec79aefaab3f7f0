"""Options of the commands that write tables and figures."""

from typing import Annotated, Any

from typer import Option


def formats_option(description: str) -> Any:
    return Option("--format", metavar="A,B", help=description)


StockFormats = Annotated[
    list[str] | None,
    formats_option("What --out holds beside CSV files: any of png (the default), svg, pdf, xlsx and md; csv for none."),
]


def split_list(typed: list[str] | None) -> list[str] | None:
    """The names of an option that may be repeated, or list several between commas."""
    return [name.strip() for names in typed for name in names.split(",")] if typed else None
