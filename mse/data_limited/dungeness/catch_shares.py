"""`mse.indicators.shares`: the soft-shell and female shares of the catch in each period (Section A.1)."""

import numpy as np
import pandas as pd

from mse.bayes.nuts import Sampling, require_bayes
from mse.data_limited.columns import Columns, Source, counts, gaps, period_numbers, read_input, refuse_rows
from mse.data_limited.mixed.diagnostics import coefficient_table, doubts
from mse.data_limited.mixed.fit import fit_mixed
from mse.data_limited.result import Analysis, Figure
from mse.tables.reader import Table
from mse.tables.wording import spans
from operating_models.arrays import Floats
from operating_models.inputs.errors import InputError

_GROUPS = ("female", "legal", "sublegal")
_ROLES = ("year", "period", *(f"{shell}{group}s" for group in _GROUPS for shell in ("", "soft_")))
_FORMULA = "found ~ 0 + C(period) + (1 | year) + (1 | year:period)"
"""A.2 to A.4. The paper's two deviations for each year and period add up to one, and no data can part them."""
_LEAST_YEARS = 3


def shares(table: Source, *, sampling: Sampling | None = None, columns: Columns = None) -> Analysis:
    """Each period's shares in an average year, by a binomial mixed model.

    Args:
        table: `year`, `period` (from 1), and counts of sampled crab. `soft_females` and `females` (soft ones
            included) give a share, as do `soft_legals` and `legals`, `soft_sublegals` and `sublegals`, and `females`
            and `legals`. Rows of the same year and period are added up.
        columns: your own headings, by the names above.

    Returns:
        The tables `shares`, `intervals`, `years` and `coefficients`.
    """
    require_bayes("estimating shares")
    rows = read_input(table, _ROLES, columns)
    rows.require("year", "period")
    keys = pd.DataFrame({"year": rows.years("year"), "period": period_numbers(rows)})
    counted = _counted(rows)
    rows.leave_out(sum(sampled for _, sampled in counted.values()) == 0, "has no crab sampled")
    samples = {name: _pooled(rows, name, keys, *pair) for name, pair in counted.items()}
    intervals, years, coefficients, warnings, converged = [], [], [], [], True
    for name, sample in samples.items():
        fit = fit_mixed(_FORMULA, sample, family="binomial", trials="sampled", sampling=sampling, name=rows.name)
        periods = pd.DataFrame({"period": np.unique(sample.period)})
        expected = fit.family.mean(fit.draws[fit.design.names].to_numpy() @ fit.design.fixed_of(periods).T)  # A.5
        intervals.append(_summary(name, periods, expected))
        years.append(_summary(name, sample.assign(observed=sample.found / sample.sampled), fit.expected()))
        coefficients.append(coefficient_table(fit).assign(share=name))
        warnings += [f"{name}: {doubt}" for doubt in doubts(fit)]
        if missing := gaps([0, *periods.period, keys.period.max() + 1]):
            warnings.append(f"{name}: The season has gaps: there are no samples of period {spans(missing)}.")
        converged &= fit.converged
    if missing := gaps(keys.year):
        warnings.append(f"The series has gaps, in {spans(missing)}. The average year is of the others.")
    long, by_year = pd.concat(intervals, ignore_index=True), pd.concat(years, ignore_index=True)
    wide = long.pivot(index="period", columns="share", values="mean")[list(samples)].rename_axis(columns=None)

    figures = {"shares": Figure("share", long, by_year, converged)}

    tables = {
        "shares": wide.reset_index().assign(converged=int(converged)),
        "intervals": long,
        "years": by_year,
        "coefficients": pd.concat(coefficients, ignore_index=True).set_index("share").reset_index(),
    }
    title, shown = "Shares of the catch in an average year", {"shares": ["period", *samples]}
    return Analysis(title, tables, figures, warnings=warnings, shown=shown, converged=converged, inputs=[rows])


def _counted(rows: Table) -> dict[str, tuple[Floats, Floats]]:
    """For each share that the table can give, the crab found and those sampled."""
    counted = {}
    for group in _GROUPS:
        if f"soft_{group}s" in rows.columns:
            soft, every = counts(rows, f"soft_{group}s"), counts(rows, f"{group}s")
            refuse_rows(
                rows, f"soft_{group}s", soft > every, f"is more than '{group}s', which includes them. Correct it."
            )
            counted[f"soft_{group}_share"] = soft, every
    if {"females", "legals"} <= set(rows.columns):
        females = counts(rows, "females")
        counted["female_share"] = females, females + counts(rows, "legals")
    if not counted:
        rows.require("soft_females", "females", "soft_legals", "legals")
    return counted


def _pooled(rows: Table, name: str, keys: pd.DataFrame, found: Floats, sampled: Floats) -> pd.DataFrame:
    sample = keys.assign(found=found, sampled=sampled)[sampled > 0].groupby(["year", "period"]).sum().reset_index()
    if sample.year.nunique() < _LEAST_YEARS:
        raise InputError(
            f"{rows.name}: the series is too short: {name} needs samples from {_LEAST_YEARS} years or more. Add some."
        )
    return sample


def _summary(name: str, keys: pd.DataFrame, draws: Floats) -> pd.DataFrame:
    lower, upper = np.quantile(draws, [0.025, 0.975], axis=0)
    summary = keys.assign(mean=draws.mean(axis=0), lower_95=lower, upper_95=upper)
    return pd.DataFrame({"share": name}, keys.index).join(summary)
