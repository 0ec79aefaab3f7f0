"""The `mse` command. Each subcommand is a thin call to a public function, imported only when it runs."""

import io
import pkgutil
import sys
from importlib import import_module

import typer

from mse.cli import commands
from mse.errors import RunError
from operating_models.inputs.errors import InputError

app = typer.Typer(
    help="Management strategy evaluation for crab fisheries.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for module in pkgutil.iter_modules(commands.__path__):
    app.command(module.name)(import_module(f"{commands.__name__}.{module.name}").command)


def main(arguments: list[str] | None = None) -> None:
    """Exit with 0 for success, 1 for a failed run or check, and 2 for bad input."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a title may hold what the terminal cannot show
    try:
        app(arguments, prog_name="mse")
    except (InputError, RunError) as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
