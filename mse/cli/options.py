"""Options that several commands share."""

import inspect
import warnings
from collections.abc import Callable
from typing import Annotated, Any

import typer
from typer import Argument, Option

from operating_models.inputs.documents import parse_value
from operating_models.inputs.errors import InputError

Workers = Annotated[int | None, typer.Option(metavar="N", help="Processes to use. Default: one for each granted core.")]
Changes = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change any key of the file. May be repeated."),
]
StockName = Annotated[str, typer.Argument(metavar="STOCK", help="A built-in stock, or a stock file.")]
RuleName = Annotated[str, Argument(metavar="RULE", help="A built-in rule, FILE.py:FUNCTION, or SCENARIO:RULE.")]
RuleChanges = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="Change a parameter or modifier of the rule. May be repeated."),
]
Chains = Annotated[int, Option(metavar="N", help="Chains to sample.")]
Draws = Annotated[int, Option(metavar="N", help="Draws to keep from each chain.")]
Warmup = Annotated[int, Option(metavar="N", help="Iterations of each chain before those.")]
Seed = Annotated[int, Option(metavar="N", help="The same seed gives the same draws.")]
ChainWorkers = Annotated[
    int | None, Option(metavar="N", help="Chains to run at once. The default is one for each core.")
]
TargetAcceptance = Annotated[float, Option(metavar="P", help="Raise it towards 0.99 if draws diverge.")]
Command = Callable[..., None]


def parse_changes(assignments: list[str] | None) -> dict[str, Any]:
    changes: dict[str, Any] = {}
    for assignment in assignments or []:
        key, equals, value = assignment.partition("=")
        if not equals:
            raise InputError(f"--set: '{assignment}' has no value. Write KEY=VALUE, such as burn_in=5.")
        key, parsed = key.strip(), parse_value(value.strip())
        if changes.get(key, parsed) != parsed:
            warnings.warn(f"--set {key} is given twice, and its first value has no effect.", stacklevel=2)
        changes[key] = parsed
    return changes


def formats_option(description: str) -> Any:
    return Option("--format", metavar="A,B", help=description)


StockFormats = Annotated[
    list[str] | None,
    formats_option("What --out holds beside CSV files: any of png (the default), svg, pdf, xlsx and md; csv for none."),
]


def split_list(typed: list[str] | None) -> list[str] | None:
    """The names of an option that may be repeated, or list several between commas."""
    return [name.strip() for names in typed for name in names.split(",")] if typed else None


def with_sampling_options(target_acceptance: float = 0.85) -> Callable[[Command], Command]:
    """Show these options in place of a command's `sampling`, and hand them to it as one `Sampling`."""
    options = {  # the defaults are `Sampling`'s, which would bring NumPy into `mse --help`
        "chains": (Chains, 4),
        "draws": (Draws, 1000),
        "warmup": (Warmup, 300),
        "seed": (Seed, 1),
        "workers": (ChainWorkers, None),
        "target_acceptance": (TargetAcceptance, target_acceptance),
    }

    def decorate(command: Command) -> Command:
        def with_options(**given: Any) -> None:
            from mse.bayes.nuts import Sampling

            sampling = Sampling(**{name: given.pop(name) for name in options})
            command(**given, sampling=sampling)

        shown = [each for name, each in inspect.signature(command).parameters.items() if name != "sampling"]
        shown += [
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, annotation=annotation, default=default)
            for name, (annotation, default) in options.items()
        ]
        vars(with_options)["__signature__"] = inspect.Signature(shown)
        with_options.__annotations__ = {each.name: each.annotation for each in shown}
        with_options.__doc__ = command.__doc__
        return with_options

    return decorate
