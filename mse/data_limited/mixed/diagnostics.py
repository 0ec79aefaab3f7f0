"""What every fitted model reports: coefficients, diagnostics, doubts and figures."""

import re

import numpy as np
import pandas as pd

from mse.data_limited.mixed.families import Binomial, Gaussian
from mse.data_limited.mixed.fit import MixedFit
from mse.data_limited.result import Figure, quantities

_TRACES = 6
_MISFIT = 0.05
"""A gap between the residuals' distribution and the uniform that matters, beyond what chance gives."""


def coefficient_table(fit: MixedFit) -> pd.DataFrame:
    table = fit.coefficients()
    return table.assign(parameter=table.parameter.map(plain_name))


def plain_name(name: str) -> str:
    """`C(bait)[T.squid]` as `bait[squid]`."""
    return re.sub(r"\bC\((\w+)(?:,[^\[]*)?\)\[", r"\1[", name).replace("[T.", "[")


def diagnostics(fit: MixedFit) -> pd.DataFrame:
    return quantities(
        [
            *fit.convergence.quantities(),
            ("rows", len(fit.design.response), ""),
            ("waic", fit.waic.value, "deviance"),
            ("waic_se", fit.waic.se, "deviance"),
            ("effective_parameters", fit.waic.effective_parameters, ""),
            ("rows_that_unsteady_waic", fit.waic.unsteady_rows, ""),
            ("largest_residual_gap", _residual_gap(fit), "share of rows"),
        ]
    )


def doubts(fit: MixedFit) -> list[str]:
    """The warnings of the chains, and of the data."""
    found, family = list(fit.warnings), fit.family
    if not isinstance(family, Gaussian):
        ends = [family.y == 0, *([family.y == family.trials] if isinstance(family, Binomial) else [])]
        one_sided = [
            plain_name(name)
            for name, column in zip(fit.design.names, fit.design.fixed.T, strict=True)
            if any(end[column != 0].all() for end in ends)
        ]
        if one_sided:
            found.append(
                f"The response is always 0{', or always all,' * (len(ends) > 1)} for {', '.join(one_sided)}, so "
                "the estimate there is only a bound, and depends on the prior. Pool it with a neighbour."
            )
    # A random effect for each row or two soaks up its own residual.
    most_effects = max((np.prod(effects.shape) for effects in fit.design.random), default=0)
    rows, gap = len(family.y), _residual_gap(fit)
    if gap > _MISFIT + 1.63 / np.sqrt(rows) and rows > 4 * most_effects:
        found.append(
            f"The residuals do not follow the model (their distribution is up to {gap:.2f} from the uniform), so its "
            "intervals may mislead. Look at the figure of the residuals, and for a missing term."
        )
    return found


def check_figures(fit: MixedFit) -> dict[str, Figure]:
    worst = fit.convergence.table.nlargest(_TRACES, "r_hat").parameter
    traces = {plain_name(name): fit.draws[name].to_numpy().reshape(fit.chains.diverged.shape) for name in worst}
    return {"residuals": Figure("residual", fit.residuals), "chains": Figure("trace", traces)}


def _residual_gap(fit: MixedFit) -> float:
    ordered = np.sort(fit.residuals["quantile"])
    return float(np.abs(ordered - (np.arange(len(ordered)) + 0.5) / len(ordered)).max())
