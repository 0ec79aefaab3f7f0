"""The `mse` command. Each subcommand is a thin call to a public function, imported only when it runs."""

import os
import pkgutil
import sys
import warnings
from collections.abc import Callable
from importlib import import_module
from types import ModuleType
from typing import Annotated

import typer

from mse.cli import commands
from mse.cli.process import ending_on_interrupt, forgiving_streams
from mse.cores import ONE_THREAD
from mse.errors import RunError
from operating_models.inputs.errors import InputError


def _group(package: ModuleType, description: str | None) -> typer.Typer:
    group = typer.Typer(
        help=description,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    functions: dict[str, Callable[..., None]] = {}
    for found in pkgutil.iter_modules(package.__path__):
        module = import_module(f"{package.__name__}.{found.name}")
        if found.ispkg:
            group.add_typer(_group(module, module.__doc__), name=found.name.removesuffix("_"))  # "import" is a keyword
        functions |= {name: value for name, value in vars(module).items() if name.endswith("_command")}
    for name, function in sorted(functions.items()):
        group.command(name.removesuffix("_command").replace("_", "-"))(function)
    return group


app = _group(commands, "Management strategy evaluation for crab fisheries.")


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"crab-mse {version('crab-mse')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version and exit.")
    ] = False,
) -> None:
    pass


def _show_warning(message: Warning | str, *where: object, **more: object) -> None:
    """Without the line of our code that Python would quote."""
    print(f"Warning: {message}", file=sys.stderr)


def main(arguments: list[str] | None = None) -> None:
    """Exit with 0 for success, 1 for a failed run or check, and 2 for bad input."""
    if "numpy" not in sys.modules:  # otherwise it is too late, and the process is someone else's
        for name, threads in ONE_THREAD.items():
            os.environ.setdefault(name, threads)
    with forgiving_streams(), warnings.catch_warnings():
        warnings.showwarning = _show_warning
        try:
            with ending_on_interrupt():
                app(arguments, prog_name="mse")
        except (InputError, RunError) as error:
            print(f"Error: {error}", file=sys.stderr)
            sys.exit(2 if isinstance(error, InputError) else 1)
