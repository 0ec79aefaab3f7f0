"""`mse.indicators.stock_recruit`: limits from a Beverton-Holt curve (Section 2.3.2)."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize, stats

from mse.data_limited.columns import Columns, refuse_columns_without
from mse.data_limited.dungeness.series import (
    IndexSource,
    Series,
    leave_out_gaps,
    read_index,
    read_series,
    with_interval,
)
from mse.data_limited.result import Analysis, Figure, quantities
from operating_models.arrays import Floats
from operating_models.inputs.errors import InputError

_LEAST_PAIRS, _FEW_PAIRS = 5, 10
_SEARCH = np.geomspace(1e-4, 1e4, 1201)
"""Values of beta, over the mean spawners. At its ends, the curve is as good as flat, or straight."""
_WIDE = 4
"""A ratio of the ends of beta's interval that is worth a warning."""
_INSTEAD = "Use the empirical reference points."


def recruits_from(spawners: Any, alpha: float, beta: float) -> Any:
    """Eq 3."""
    return alpha * spawners / (beta + spawners)


def stock_recruit(
    table: IndexSource,
    *,
    recruits: IndexSource | None = None,
    lag: int = 4,
    columns: Columns = None,
    recruits_columns: Columns = None,
) -> Analysis:
    """Fit recruits = alpha x spawners / (beta + spawners), in logs. The LRP is beta, and the USR twice that.

    Args:
        table: `year`, `index` (of spawners) and `recruits`, each in the year when it was surveyed.
        recruits: another table, whose `index` is the recruits. With draws in either, each draw is fitted too.
        lag: years from spawning to recruiting.
        columns, recruits_columns: your own headings in each table, by the names above.

    Returns:
        The tables `reference_points` and `pairs`. The reference points are empty if the data do not bound beta.

    Raises:
        InputError: the best curve is a straight line, or there are under five pairs.
    """
    if lag < 0:
        raise InputError(f"--lag: must be 0 or more, not {lag}.")
    refuse_columns_without("recruits", recruits, recruits_columns)
    source = read_index(table, columns, "recruits")
    other = None if recruits is None else read_index(recruits, recruits_columns, argument="recruits")
    parents = read_series(source)
    young = read_series(source, "recruits") if other is None else read_series(other)
    years = np.intersect1d(parents.known, young.known - lag)
    if len(years) < _LEAST_PAIRS:
        raise InputError(
            f"{parents.name}: the series is too short: with a lag of {lag} years it has {len(years)} pairs of spawners "
            f"and recruits, and a curve needs {_LEAST_PAIRS}. {_INSTEAD}"
        )
    spawner_draws, recruit_draws = _positive(parents, years), _positive(young, years + lag)
    spawners, offspring = np.median(spawner_draws, axis=0), np.median(recruit_draws, axis=0)
    alpha, beta, variance, (lower, upper) = _fit(spawners, offspring, parents.name)

    gaps = "Pairs that lack a year are left out."
    warnings = parents.doubts(gaps) + young.doubts(gaps)
    unpaired = f"is in no pair of spawners and recruits {lag} years apart"
    if other is None:
        source.leave_out(~parents.rows_in(years) & ~young.rows_in(years + lag), unpaired)
    else:
        for each, series, paired in ((source, parents, years), (other, young, years + lag)):
            leave_out_gaps(each, series)
            each.leave_out(~series.rows_in(paired), unpaired)
        if "recruits" in source.columns and "recruits" not in source.named:
            warnings.append(f"The column 'recruits' of {source.name} is not used, because --recruits replaces it.")
    if len(years) < _FEW_PAIRS:
        warnings.append(f"The series is too short to trust: it has only {len(years)} pairs of spawners and recruits.")
    if upper == np.inf:
        warnings.append(
            "The data show no asymptote: a straight line fits about as well, so there are no reference "
            f"points. {_INSTEAD}"
        )
    elif beta > spawners.max():
        warnings.append(
            "The data show no asymptote: recruitment never reached half of the fitted one, so there are no reference "
            f"points. {_INSTEAD}"
        )
    if lower == 0:
        warnings.append(
            "The data do not show where recruitment starts to fall: a flat line fits about as well, so there are no "
            f"reference points. {_INSTEAD}"
        )
    limit = beta if lower > 0 and upper < np.inf and beta <= spawners.max() else np.nan
    if not np.isnan(limit) and upper > _WIDE * lower:
        warnings.append(f"The asymptote is poorly determined: the LRP could be from {lower:.2g} to {upper:.2g}.")
    rows = [
        ("lrp_stock_recruit", limit, "as index"),
        ("usr_stock_recruit", 2 * limit, "as index"),
        ("alpha", alpha, "as recruits"),
        ("beta", beta, "as index"),
        ("beta_lower_95", lower, "as index"),
        ("beta_upper_95", upper, "as index"),
        ("sigma", np.sqrt(variance), "log recruits"),
        ("pairs", len(years), "years"),
    ]
    notes = ["Beta's interval is from the scatter about the curve."]
    if parents.has_draws or young.has_draws:
        alphas, betas = _fit_draws(spawner_draws, recruit_draws)
        rows += with_interval("alpha_draws", alphas, "as recruits") + with_interval("beta_draws", betas, "as index")
        rows.append(("p_no_asymptote", np.isinf(betas).mean(), "share of draws"))
        notes.append("The intervals of the draws are from the error of the indices alone.")
        if np.isinf(betas).mean() > 0.025:
            warnings.append(f"{np.isinf(betas).mean():.0%} of the draws have no asymptote. {_INSTEAD}")
    fitted = recruits_from(spawners, alpha, beta)
    pairs = pd.DataFrame({"year": years, "spawners": spawners, "recruits": offspring, "fitted": fitted})

    along = np.linspace(0, 1.05 * max(spawners.max(), np.nan_to_num(2 * limit)), 100)
    curve = pd.DataFrame({"spawners": along, "recruits": recruits_from(along, alpha, beta)})
    figures = {"stock_recruit": Figure("stock_recruit", pairs, curve, alpha, limit, lag)}

    return Analysis(
        f"Beverton-Holt reference points, with a lag of {lag} years",
        {"reference_points": quantities(rows), "pairs": pairs},
        figures,
        warnings=warnings,
        notes=notes,
        converged=parents.converged and young.converged,
        inputs=[source] if other is None else [source, other],
    )


def _positive(series: Series, years: Any) -> Floats:
    draws: Floats = series.draws[:, years - series.years[0]]
    if not draws.all():
        year = years[(draws == 0).any(axis=0)][0]
        raise InputError(f"{series.name}: {year} has a 0, which has no logarithm. Empty the cell to leave it out.")
    return draws


def _profile(beta: Any, spawners: Floats, recruits: Floats) -> tuple[Any, Any]:
    """The sum of squares for each beta, and its best alpha."""
    log_alpha = np.log(recruits * (np.asarray(beta)[..., None] + spawners) / spawners)
    return log_alpha.var(axis=-1) * len(spawners), np.exp(log_alpha.mean(axis=-1))


def _fit(spawners: Floats, recruits: Floats, name: str) -> tuple[float, float, float, tuple[float, float]]:
    """Alpha, beta, the residual variance, and beta's 95% profile interval."""
    if np.ptp(spawners) == 0:
        raise InputError(f"{name}: the spawners never vary, so they show no curve. {_INSTEAD}")
    grid = _SEARCH * spawners.mean()
    squares = _profile(grid, spawners, recruits)[0]
    best = int(squares.argmin())
    if best == len(grid) - 1:
        raise InputError(f"{name}: the curve has no asymptote: recruits keep rising with spawners. {_INSTEAD}")
    if best == 0:
        raise InputError(f"{name}: recruits do not rise with spawners, so no curve locates a limit. {_INSTEAD}")
    search = optimize.minimize_scalar(
        lambda beta: _profile(beta, spawners, recruits)[0],
        bounds=(grid[best - 1], grid[best + 1]),
        options={"xatol": 1e-8 * grid[best]},
    )
    beta, variance = float(search.x), float(search.fun) / (len(spawners) - 2)
    threshold = search.fun + variance * stats.f.ppf(0.95, 1, len(spawners) - 2)

    def end(side: Floats, otherwise: float) -> float:
        outside = _profile(side, spawners, recruits)[0] > threshold
        if not outside[-1]:
            return otherwise
        far = side[np.flatnonzero(~outside).max(initial=-1) + 1]
        return float(optimize.brentq(lambda value: _profile(value, spawners, recruits)[0] - threshold, beta, far))

    interval = end(grid[:best][::-1], 0.0), end(grid[best + 1 :], np.inf)
    return float(_profile(beta, spawners, recruits)[1]), beta, variance, interval


def _fit_draws(spawners: Floats, recruits: Floats) -> tuple[Floats, Floats]:
    """Alpha and beta for each pair of draws, to the 1% of the search. Pairs are shuffled, as fits may share a seed."""
    count = max(len(spawners), len(recruits))
    found = np.empty((2, count))
    for one, other in enumerate(np.random.default_rng(0).permutation(count)):
        grid = _SEARCH * spawners[one % len(spawners)].mean()
        squares, alphas = _profile(grid, spawners[one % len(spawners)], recruits[other % len(recruits)])
        best = squares.argmin()
        found[:, one] = (np.inf, np.inf) if best == len(grid) - 1 else (alphas[best], grid[best] * (best > 0))
    return found[0], found[1]
