"""Whether chains can be trusted, by the checks of Vehtari et al. (2021)."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import ndtri
from scipy.stats import rankdata

from mse.tables.reader import Table
from operating_models.arrays import Floats

MOST_R_HAT = 1.01
LEAST_EFFECTIVE_DRAWS = 400
_REMEDY = "Do not use these figures. Raise --draws and --warmup, or simplify the model."
CONVERGED = "converged"
"""The column in which they say so, so that a doubt follows them to the next command."""


@dataclass(frozen=True)
class Convergence:
    table: pd.DataFrame
    """`parameter`, `r_hat`, `ess_bulk` and `ess_tail`. A quantity that never varies has none of the three."""
    divergences: int
    warnings: list[str]

    @property
    def converged(self) -> bool:
        return not self.warnings

    def quantities(self) -> list[tuple[str, float, str]]:
        """Rows for a table of `quantity`, `value` and `unit`."""
        return [
            ("converged", float(self.converged), "1 for yes"),
            ("largest_r_hat", self.table.r_hat.max(), ""),
            ("smallest_ess_bulk", self.table.ess_bulk.min(), "draws"),
            ("smallest_ess_tail", self.table.ess_tail.min(), "draws"),
            ("divergences", self.divergences, "draws"),
        ]


def convergence(draws: Mapping[str, Floats], diverged: NDArray[np.bool_]) -> Convergence:
    """Check named draws with the axes chain and draw. The elements along further axes are named like `name[3]`."""
    rows = [
        (f"{name}{list(element) if element else ''}", *_diagnose(values[(..., *element)]))
        for name, values in draws.items()
        for element in np.ndindex(values.shape[2:])
    ]
    table = pd.DataFrame(rows, columns=["parameter", "r_hat", "ess_bulk", "ess_tail"])
    effective, divergences = table[["ess_bulk", "ess_tail"]].min(axis=1), int(diverged.sum())
    warnings = []
    if table.r_hat.isna().all():
        warnings.append(f"The chains did not converge: they never moved. {_REMEDY}")
    elif (high := table.r_hat > MOST_R_HAT).any():
        worst = table.iloc[int(table.r_hat.argmax())]
        warnings.append(
            f"The chains did not converge: R-hat is above {MOST_R_HAT} for {high.sum()} of {len(table)} quantities, "
            f"and {worst.r_hat:.3f} for {worst.parameter}. {_REMEDY}"
        )
    elif effective.min() < LEAST_EFFECTIVE_DRAWS:
        warnings.append(
            f"The chains are too short to have converged: {table.parameter.iloc[int(effective.argmin())]} has "
            f"{effective.min():.0f} effective draws, and needs {LEAST_EFFECTIVE_DRAWS}. {_REMEDY}"
        )
    if divergences:
        warnings.append(
            f"{divergences} of {diverged.size:,} draws diverged, so the chains may not have converged on the whole "
            "posterior. Raise --target-acceptance towards 0.99, or simplify the model."
        )
    if len(diverged) < 2:
        warnings.append("One chain cannot show that it converged. Set --chains to 4.")
    return Convergence(table, divergences, warnings)


def _diagnose(draws: Floats) -> tuple[float, float, float]:
    """Rank-normalised split R-hat, and the effective sample sizes of the bulk and of the 5% tails."""
    from numpyro.diagnostics import effective_sample_size, gelman_rubin

    if not np.isfinite(draws).all():
        return np.inf, 0.0, 0.0
    if np.ptp(draws) == 0:
        return np.nan, np.nan, np.nan
    half = draws.shape[1] // 2
    split = np.concatenate([draws[:, :half], draws[:, -half:]])
    bulk, folded = _normal_scores(split), _normal_scores(np.abs(split - np.median(split)))
    low, high = np.quantile(split, [0.05, 0.95])
    with np.errstate(divide="ignore", invalid="ignore"):  # a chain that is stuck has no variance
        r_hat = np.fmax(gelman_rubin(bulk), gelman_rubin(folded))
        sizes = effective_sample_size(np.stack([bulk, split <= low, split >= high], axis=-1))
    # Draws that alternate can make the estimate huge or negative; Stan has the same ceiling.
    ceiling = split.size * np.log10(split.size)
    sizes = np.nan_to_num(np.where((sizes < 0) | (sizes > ceiling), ceiling, sizes))
    return float(r_hat), float(sizes[0]), float(sizes[1:].min())


def _normal_scores(draws: Floats) -> Floats:
    scores: Floats = ndtri((rankdata(draws).reshape(draws.shape) - 0.375) / (draws.size + 0.25))
    return scores


def from_converged_chains(table: Table) -> bool:
    return CONVERGED not in table.columns or not {"0", "false"} & set(map(str.lower, table.texts(CONVERGED)))
