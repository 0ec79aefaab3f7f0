"""`mse indicators logbook-cpue`."""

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
    table: Annotated[
        Path, table_argument("Columns year, day, soak, catch (kg) and effort (traps); perhaps division and area.")
    ],
    out: Out = None,
    formats: Formats = None,
    chains: Chains = 4,
    draws: Draws = 1000,
    warmup: Warmup = 300,
    seed: Seed = 1,
    workers: Workers = None,
    target_acceptance: TargetAcceptance = 0.85,
) -> None:
    """Yearly CPUE from logbooks, by a linear mixed model."""
    from mse.bayes.nuts import Sampling
    from mse.indicators.snow_crab.standardising import logbook_cpue

    sampling = Sampling(
        chains=chains, draws=draws, warmup=warmup, seed=seed, workers=workers, target_acceptance=target_acceptance
    )
    deliver(lambda: logbook_cpue(table, sampling=sampling), out, formats, slow=True)
