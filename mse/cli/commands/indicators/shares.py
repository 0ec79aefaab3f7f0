"""`mse indicators shares`."""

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
    table: Annotated[Path, table_argument("Columns year, period, females, soft_females, legals, soft_legals.")],
    out: Out = None,
    formats: Formats = None,
    chains: Chains = 4,
    draws: Draws = 1000,
    warmup: Warmup = 300,
    seed: Seed = 1,
    workers: Workers = None,
    target_acceptance: TargetAcceptance = 0.85,
) -> None:
    """The soft-shell and female shares of the catch, by period."""
    from mse.bayes.nuts import Sampling
    from mse.indicators.dungeness.catch_shares import shares

    sampling = Sampling(
        chains=chains, draws=draws, warmup=warmup, seed=seed, workers=workers, target_acceptance=target_acceptance
    )
    deliver(lambda: shares(table, sampling=sampling), out, formats, slow=True)
