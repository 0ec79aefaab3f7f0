"""`mse indicators cpue`: 30,000 traps over 32 years, with all the predictors of Aulthouse et al. (2023)."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measuring import Figure, command_usage
from benchmarks.simulated_traps import survey


def measure(traps: int = 30_000, years: int = 32, locations: int = 20) -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        survey(720, 12, 6)[0].to_csv(folder / "few.csv", index=False)
        usage = command_usage(["indicators", "cpue", folder / "few.csv", "--workers", 2])
        yield Figure("Baseline: 720 traps over 12 years", usage.seconds, "s")

        table, truth = survey(traps, years, locations, everything=True)
        table.to_csv(folder / "traps.csv", index=False)
        usage = command_usage(["indicators", "cpue", folder / "traps.csv", "--workers", 2, "--out", folder / "fit.csv"])
        yield Figure(f"{traps:,} traps over {years} years, on 2 cores", usage.seconds, "s", at_most=600)
        yield Figure("Its memory", usage.total_mb, "MB")

        checks = pd.read_csv(folder / "fit_diagnostics.csv", index_col="quantity").value
        yield Figure("Largest R-hat, less 1", checks["largest_r_hat"] - 1, "", at_most=0.01)
        yield Figure("Fewest effective draws, of 4,000", checks.filter(like="ess_").min(), "", at_least=400)
        index = pd.read_csv(folder / "fit.csv")
        for name, relative, most in (
            ("raw mean", index.raw_mean / index.raw_mean.mean(), None),
            ("index", index.relative, 8),
        ):
            error = 100 * np.sqrt(np.mean(np.log(relative / truth) ** 2))
            yield Figure(f"Root mean square error of the {name}", error, "%", at_most=most)
        inside = (index.relative_lower_95 < truth) & (truth < index.relative_upper_95)
        yield Figure("Years whose 95% interval holds the truth", 100 * inside.mean(), "%", at_least=80)
