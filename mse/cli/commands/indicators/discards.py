"""`mse indicators discards`."""

from pathlib import Path
from typing import Annotated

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
    table: Annotated[Path, table_argument("Columns year, day, soak, caught and discarded; perhaps division and area.")],
    out: Out = None,
    formats: Formats = None,
    chains: Chains = 4,
    draws: Draws = 1000,
    warmup: Warmup = 300,
    seed: Seed = 1,
    workers: Workers = None,
    target_acceptance: TargetAcceptance = 0.85,
) -> None:
    """The yearly share discarded, by a binomial mixed model."""
    from mse.bayes.nuts import Sampling
    from mse.indicators.snow_crab.standardising import discards

    sampling = Sampling(
        chains=chains, draws=draws, warmup=warmup, seed=seed, workers=workers, target_acceptance=target_acceptance
    )
    deliver(lambda: discards(table, sampling=sampling), out, formats, slow=True)
