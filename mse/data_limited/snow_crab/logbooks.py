"""Yearly CPUE and discards from the records of single sets (Mullowney et al. 2018, Eqs 1 and 4)."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse, special

from mse.bayes.nuts import Sampling, require_bayes
from mse.data_limited.columns import Columns, InputTable, Source, amounts, counts, gaps, refuse_rows
from mse.data_limited.mixed.fit import MixedFit, fit_mixed
from mse.data_limited.result import Analysis, Figure, quantities
from mse.data_limited.snow_crab.inputs import (
    KEYS,
    divisions,
    in_order,
    labels,
    periods,
    read_records,
    weights,
    where,
    within,
)
from mse.tables.reader import Table
from mse.tables.wording import spans
from operating_models.arrays import Floats
from operating_models.inputs.errors import InputError

_SEASON = ["division", "area", "year"]
_LEAST_SEASONS = 3
_FEW_SETS = 10
_SOAK_MATTERS = 0.1
_OVERDISPERSED = 1.5


def logbook_cpue(table: Source, *, sampling: Sampling | None = None, columns: Columns = None) -> Analysis:
    """Standardised CPUE in kg per trap, from a linear mixed model of its square root that is weighted by effort.

    Args:
        table: `year`, `day` (of the year), `soak` (days), `catch` (kg) and `effort` (trap hauls) for each set. It
            may add `division`, and `area` for the management areas within one.
        columns: your own headings, by the names above.

    Returns:
        The tables `cpue`, `coefficients` and `diagnostics`.
    """
    require_bayes("standardising CPUE")
    source, sets, warnings = _read_sets(table, columns, "catch", "effort")
    sets["effort"] = amounts(source, "effort", positive=True)
    sets["raw"] = 1000 * weights(source, "catch", "kg") / sets["effort"]
    sets["root_cpue"] = np.sqrt(sets["raw"])
    fit = _fit(source, sets, "root_cpue", family="gaussian", weights="effort", sampling=sampling)
    index = _index(fit, sets, "cpue", lambda root: np.maximum(root, 0) ** 2)
    return _result("Standardised CPUE", "cpue", "kg per trap", index, source, sets, fit, warnings)


def discards(table: Source, *, sampling: Sampling | None = None, columns: Columns = None) -> Analysis:
    """The standardised share of the catch that is discarded, from a binomial mixed model.

    Args:
        table: `year`, `day`, `soak`, `caught` and `discarded` (numbers of crab) for each observed set. It may add
            `division` and `area`.
        columns: your own headings, by the names above.

    Returns:
        The tables `discard_share`, `coefficients` and `diagnostics`.
    """
    require_bayes("standardising discards")
    source, sets, warnings = _read_sets(table, columns, "caught", "discarded")
    caught, discarded = counts(source, "caught"), counts(source, "discarded")
    refuse_rows(source, "caught", caught == 0, "has no share. Remove the row.")
    refuse_rows(source, "discarded", discarded > caught, "is more than was caught. Count discards in `caught` too.")
    sets = sets.assign(caught=caught, discarded=discarded, raw=discarded / caught)
    fit = _fit(source, sets, "discarded", family="binomial", trials="caught", sampling=sampling)
    index = _index(fit, sets, "discard_share", special.expit)
    share = fit.residuals["fitted"].to_numpy() / caught
    dispersion = np.mean((discarded - caught * share) ** 2 / (caught * share * (1 - share)))
    if dispersion > _OVERDISPERSED:
        # As a quasi-binomial model would.
        centre = special.logit(index["discard_share"])
        for end in ("lower_95", "upper_95"):
            index[end] = special.expit(centre + np.sqrt(dispersion) * (special.logit(index[end]) - centre))
        warnings.append(
            f"Sets vary {dispersion:.1f} times as much as a binomial allows. The yearly intervals are widened to "
            "match, and those of the coefficients are too narrow."
        )
    return _result("Standardised discards", "discard_share", "Share discarded", index, source, sets, fit, warnings)


def _read_sets(table: Source, columns: Columns, *roles: str) -> tuple[InputTable, pd.DataFrame, list[str]]:
    source, sets = read_records(table, ("area", "day", "soak", *roles), columns)
    period, warnings = periods(source, sets)
    return source, sets.assign(area=labels(source, "area"), period=period, soak=amounts(source, "soak")), warnings


def _fit(source: Table, sets: pd.DataFrame, response: str, **model: Any) -> MixedFit:
    """Each season of each area has its own level at the opening, and its own trend."""
    if (seasons := len(sets[_SEASON].drop_duplicates())) < _LEAST_SEASONS:
        raise InputError(
            f"{source.name}: the series is too short: it has {seasons} season(s), counting each area's apart, and "
            f"the model needs {_LEAST_SEASONS}."
        )
    if not sets["period"].any():
        raise source.error(0, "day", "no season lasts more than five days, so none has a trend. Check this column.")
    soak = " + soak" if sets["soak"].nunique() > 1 else ""
    formula = f"{response} ~ period{soak} + (1 + period || season)"
    frame = sets.assign(season=sets.groupby(_SEASON).ngroup().astype(str))
    return fit_mixed(formula, frame, name=source.name, place=source.place, **model)


def _index(fit: MixedFit, sets: pd.DataFrame, name: str, unlink: Callable[[Floats], Floats]) -> pd.DataFrame:
    """The mean over each year's sets of what the model predicts for them."""
    grouped = sets.groupby(KEYS)
    index = grouped.agg(raw_mean=("raw", "mean"), sets=("raw", "size")).reset_index()
    year = grouped.ngroup().to_numpy()
    averaging = sparse.csr_array((1 / index["sets"].to_numpy()[year], (np.arange(len(sets)), year)))
    slope = fit.draws["soak"].to_numpy() if "soak" in fit.draws else np.zeros(len(fit.draws))
    to_mean_soak = sets["soak"].mean() - sets["soak"].to_numpy()
    as_fished, at_mean_soak = [], []
    for batch in fit.batches():
        linear = fit.linear_predictor(draws=batch)
        as_fished.append(unlink(linear) @ averaging)
        at_mean_soak.append(unlink(linear + np.outer(slope[batch], to_mean_soak)) @ averaging)
    lower, median, upper = np.quantile(np.concatenate(as_fished), [0.025, 0.5, 0.975], axis=0)
    figures = {name: median, "lower_95": lower, "upper_95": upper}
    figures["at_mean_soak"] = np.median(np.concatenate(at_mean_soak), axis=0)
    return in_order(index[KEYS].assign(**figures).join(index[["raw_mean", "sets"]]))


def _result(
    title: str,
    name: str,
    axis: str,
    index: pd.DataFrame,
    source: InputTable,
    sets: pd.DataFrame,
    fit: MixedFit,
    warnings: list[str],
) -> Analysis:
    warnings = [*fit.warnings, *warnings]
    for division, rows in divisions(index):
        if absent := gaps(rows["year"]):
            warnings.append(f"The series{within(division)} has gaps: there are no sets for {spans(absent)}.")
    if len(few := index[index["sets"] < _FEW_SETS]):
        warnings.append(f"The index rests on under {_FEW_SETS} sets for {where(few)}, and leans on other seasons.")
    if len(drifting := index[(index["at_mean_soak"] / index[name] - 1).abs() > _SOAK_MATTERS]):
        warnings.append(
            f"Soak time moves {name} by over {_SOAK_MATTERS:.0%} for {where(drifting)}. Use at_mean_soak for the trend."
        )
    notes = [
        f"As in the paper, {name} is the mean of the sets' predictions, each with its own day and soak time. "
        f"at_mean_soak gives every set a soak of {sets['soak'].mean():.3g} days."
    ]

    lines = {name: "As fished", "at_mean_soak": "At the mean soak", "raw_mean": "Raw mean"}
    subtitle = "The band is a 95% interval" if fit.converged else "The chains did not converge: do not use this"
    figures = {name: Figure("series", index, name, title, subtitle, axis, lines)}

    tables = {name: index, "coefficients": fit.coefficients(), "diagnostics": quantities(fit.convergence.quantities())}
    return Analysis(title, tables, figures, warnings=warnings, notes=notes, converged=fit.converged, inputs=[source])
