"""The options of every command that samples a posterior."""

import inspect
from collections.abc import Callable
from typing import Annotated, Any

from typer import Option

Chains = Annotated[int, Option(metavar="N", help="Chains to sample.")]
Draws = Annotated[int, Option(metavar="N", help="Draws to keep from each chain.")]
Warmup = Annotated[int, Option(metavar="N", help="Iterations of each chain before those.")]
Seed = Annotated[int, Option(metavar="N", help="The same seed gives the same draws.")]
Workers = Annotated[int | None, Option(metavar="N", help="Chains to run at once. The default is one for each core.")]
TargetAcceptance = Annotated[float, Option(metavar="P", help="Raise it towards 0.99 if draws diverge.")]

Command = Callable[..., None]


def with_sampling_options(target_acceptance: float = 0.85) -> Callable[[Command], Command]:
    """Show these options in place of a command's `sampling`, and hand them to it as one `Sampling`."""
    options = {  # the defaults are `Sampling`'s, which would bring NumPy into `mse --help`
        "chains": (Chains, 4),
        "draws": (Draws, 1000),
        "warmup": (Warmup, 300),
        "seed": (Seed, 1),
        "workers": (Workers, None),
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
