"""`mse indicators mixed-model`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from mse.cli.indicator_options import (
    Chains,
    Draws,
    Formats,
    Out,
    Seed,
    TargetAcceptance,
    Warmup,
    Workers,
    deliver,
    table_argument,
)


def command(
    table: Annotated[Path, table_argument("The columns that the formula names.")],
    formula: Annotated[str, Argument(metavar="FORMULA", help="As in lme4: 'count ~ soak + (1 | area)'.")],
    family: Annotated[str, Option(metavar="NAME", help="gaussian, binomial or negative-binomial.")] = "gaussian",
    trials: Annotated[str | None, Option(metavar="COLUMN", help="What a binomial response is out of.")] = None,
    weights: Annotated[str | None, Option(metavar="COLUMN", help="Each row's weight.")] = None,
    out: Out = None,
    formats: Formats = None,
    chains: Chains = 4,
    draws: Draws = 1000,
    warmup: Warmup = 300,
    seed: Seed = 1,
    workers: Workers = None,
    target_acceptance: TargetAcceptance = 0.85,
) -> None:
    """Fit any mixed model."""
    from mse.bayes.nuts import Sampling
    from mse.indicators.mixed.modelling import mixed_model

    sampling = Sampling(
        chains=chains, draws=draws, warmup=warmup, seed=seed, workers=workers, target_acceptance=target_acceptance
    )
    deliver(
        lambda: mixed_model(table, formula, family=family, trials=trials, weights=weights, sampling=sampling),
        out,
        formats,
        slow=True,
    )
