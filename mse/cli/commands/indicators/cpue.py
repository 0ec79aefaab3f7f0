"""`mse indicators cpue`."""

from pathlib import Path
from typing import Annotated

from typer import Option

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
    table: Annotated[Path, table_argument("A row for each trap: year, count, and any of location, soak, bait...")],
    count: Annotated[str, Option(metavar="COLUMN", help="The column of crab caught.")] = "count",
    formula: Annotated[
        list[str] | None, Option(metavar="TEXT", help="Your own model. Repeat it to compare several by WAIC.")
    ] = None,
    compare: Annotated[
        bool, Option("--compare", help="Also fit the smaller models, and use the best by WAIC.")
    ] = False,
    out: Out = None,
    formats: Formats = None,
    chains: Chains = 4,
    draws: Draws = 1000,
    warmup: Warmup = 300,
    seed: Seed = 1,
    workers: Workers = None,
    target_acceptance: TargetAcceptance = 0.85,
) -> None:
    """Standardise survey traps' catches into an index, with draws."""
    from mse.bayes.nuts import Sampling
    from mse.indicators.dungeness.standardising import cpue

    sampling = Sampling(
        chains=chains, draws=draws, warmup=warmup, seed=seed, workers=workers, target_acceptance=target_acceptance
    )
    deliver(
        lambda: cpue(table, count=count, formula=formula, compare=compare, sampling=sampling), out, formats, slow=True
    )
