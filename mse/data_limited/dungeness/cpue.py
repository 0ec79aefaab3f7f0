"""`mse.indicators.cpue`: an index of abundance from single traps, and the paper's candidate models (Appendix E)."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mse.bayes.nuts import Sampling, require_bayes
from mse.data_limited.columns import Columns, InputTable, Source, amounts, gaps, no_effect, read_input
from mse.data_limited.mixed.diagnostics import check_figures, coefficient_table, diagnostics, doubts
from mse.data_limited.mixed.fit import MixedFit
from mse.data_limited.mixed.formula import Formula, formula_error, names_in, parse_formula, with_table_names
from mse.data_limited.mixed.table_model import ModelRows, model_rows
from mse.data_limited.result import Analysis, Figure
from mse.tables.layout import normalise
from mse.tables.reader import Table
from mse.tables.wording import spans
from operating_models.arrays import Floats
from operating_models.inputs.errors import InputError

_LEAST_YEARS = 3
_NEVER_NEGATIVE = ("soak", "soak_hours", "soak_time", "wind_speed")


class Predictor(NamedTuple):
    headings: tuple[str, ...]
    term: str
    kind: str


PREDICTORS = (
    Predictor(("soak", "soak_hours", "soak_time"), "poly({0}, 2)", "survey"),
    Predictor(("depth",), "{0}", "survey"),
    Predictor(("month",), "C({0})", "survey"),
    Predictor(("latitude",), "C(np.round({0}, 1))", "survey"),
    Predictor(("bait",), "C({0})", "trap"),
    Predictor(("end_trap",), "C({0})", "trap"),
    Predictor(("has_legal_male",), "C({0})", "trap"),
    Predictor(("pressure",), "{0}", "environment"),
    Predictor(("tide",), "{0}", "environment"),
    Predictor(("wind_speed",), "{0}", "environment"),
    Predictor(("wind_direction",), "sin(radians({0})) + cos(radians({0}))", "environment"),
)
LOCATIONS = ("location", "subarea", "area")
ROLES = ("year", "count", LOCATIONS[0], *(predictor.headings[0] for predictor in PREDICTORS))
_KINDS = {
    "full": {"survey", "trap", "environment"},
    "no environment": {"survey", "trap"},
    "no trap effects": {"survey", "environment"},
    "null": set(),
}


def candidates(table: Table, count: str) -> dict[str, str]:
    """Formulas by name, the full model first. A column that never varies is passed over, and so is a repeated model."""

    def values(heading: str) -> int:
        return len(set(table.texts(heading)) - {""}) if heading in table.columns else 0

    terms = []
    for headings, term, kind in PREDICTORS:
        if heading := next((heading for heading in headings if values(heading) > 1), None):
            too_few_for_a_curve = term.startswith("poly") and values(heading) == 2
            terms.append((heading if too_few_for_a_curve else term.format(heading), kind))
    location = next((heading for heading in LOCATIONS if values(heading) > 1), None)
    random = [f"(1 | {location})", f"(1 | {location}:year)"] if location else []
    names: dict[str, str] = {}
    for name, kinds in _KINDS.items():
        right = " + ".join(["0", "C(year)", *(term for term, kind in terms if kind in kinds), *random])
        names.setdefault(f"{count} ~ {right}", name)
    return {name: formula for formula, name in names.items()}


def cpue(
    table: Source,
    *,
    count: str = "count",
    formula: str | Sequence[str] | None = None,
    compare: bool = False,
    sampling: Sampling | None = None,
    columns: Columns = None,
) -> Analysis:
    """Standardise catch per trap with a negative binomial mixed model.

    Args:
        table: a row for each trap, with `year`, the count, and any of `location`, `soak`, `depth`, `month`,
            `latitude`, `bait`, `end_trap`, `has_legal_male`, `pressure`, `tide`, `wind_speed` and `wind_direction`.
        count: the column of crab caught.
        formula: your own model, or several to compare, in place of the one made from those columns.
        compare: also fit the paper's three smaller models. The index is from the model with the lowest WAIC.
        columns: your own headings, by the names above or those in the formula.

    Returns:
        The tables `index`, `draws`, `coefficients`, `diagnostics` and `models`.
    """
    require_bayes("standardising CPUE")
    own = [formula] if isinstance(formula, str) else formula
    roles = [*ROLES, normalise(count), *(normalise(name) for text in own or () for name in names_in(text))]
    rows = read_input(table, roles, columns)
    if "count" in rows.named and normalise(count) != "count":
        raise InputError("--count and --column count: both name the column of crab caught. Remove one.")
    formulas = _formulas(rows, normalise(count), own, compare)
    complete = _complete_rows(rows, list(formulas.values()))
    years = np.unique(complete.frame.year)
    if len(years) < _LEAST_YEARS:
        raise InputError(
            f"{rows.name}: the series is too short: an index needs {_LEAST_YEARS} years or more. Add some."
        )
    fits = {name: complete.fit(each.text, "negative-binomial", sampling) for name, each in formulas.items()}
    models = _comparison(fits)
    fit = fits[models.model[0]]
    typical = _typical_trap(fit)
    grid = pd.DataFrame(typical, index=range(len(years))).assign(year=years)
    draws = np.exp(fit.draws[fit.design.names].to_numpy() @ fit.design.fixed_of(grid).T)
    index = _index_table(fit, years, draws)

    warnings = doubts(fit) + _comparison_warnings(models)
    if compare and len(fits) == 1:
        warnings.append(no_effect("--compare", "the table has no predictor that a smaller model could leave out"))
    if not own:
        idle = [role for role in rows.named if role not in complete.frame]
        warnings += [no_effect(f"--column {role}", "that column never varies") for role in idle]
    if missing := gaps(years):
        warnings.append(f"The series has gaps: there are no traps, and so no index, in {spans(missing)}.")
    if not fit.design.random:
        warnings.append(
            "The model has no locations, so it takes every trap as independent, and its intervals may be too narrow. "
            "Give it a column 'location'."
        )
    notes = [f"The model is {fit.design.formula.text}"]
    if typical:
        described = ", ".join(
            f"{name} {value:.4g}" if isinstance(value, float) else f"{name} {value}" for name, value in typical.items()
        )
        notes.append(f"The index is the catch of a typical trap: {described}.")
    if same := [rows.headings[c] for c in rows.columns if c not in complete.frame and rows.was_read(c)]:
        notes.append(f"Columns that never vary, and so are in no model: {', '.join(same)}.")

    figures = {"index": Figure("index", index, fit.converged)} | check_figures(fit)

    long = {"draw": np.arange(len(draws)).repeat(len(years)) + 1, "year": np.tile(years, len(draws))}
    tables = {
        "index": index,
        "draws": pd.DataFrame(long | {"index": draws.ravel(), "converged": int(fit.converged)}),
        "coefficients": coefficient_table(fit),
        "diagnostics": diagnostics(fit),
        "models": models,
    }
    shown = {"index": ["year", "index", "lower_95", "upper_95", "raw_mean", "traps"], "diagnostics": None}
    if len(fits) > 1:
        shown["models"] = ["model", "waic", "difference", "difference_se", "converged"]
    title = f"Standardised CPUE of {fit.design.formula.response}"
    return Analysis(
        title, tables, figures, warnings=warnings, notes=notes, shown=shown, converged=fit.converged, inputs=[rows]
    )


def _formulas(rows: InputTable, count: str, own: Sequence[str] | None, compare: bool) -> dict[str, Formula]:
    rows.require("year")
    if own:
        if compare or count != "count":
            raise InputError("--formula: takes the place of --count and --compare. To compare models, repeat it.")
        texts = {f"formula {number}": text for number, text in enumerate(own, start=1)}
    else:
        rows.require(count)
        texts = dict(list(candidates(rows, f"`{count}`").items())[: None if compare else 1])
    formulas = {
        name: parse_formula(with_table_names(text, rows.columns, rows.name, rows.named)) for name, text in texts.items()
    }
    for each in formulas.values():
        terms = [term.replace(" ", "") for term in each.fixed.split("+") if "year" in names_in(term)]
        if terms != ["C(year)"]:
            raise formula_error(each.text, "needs the term C(year), and year in no other fixed term, to give an index.")
        if each.response != next(iter(formulas.values())).response:
            raise formula_error(each.text, "has another response than the first, so WAIC cannot compare them.")
    return formulas


def _complete_rows(rows: InputTable, formulas: list[Formula]) -> ModelRows:
    """The same rows for every model, as WAIC needs."""
    columns = [column for each in formulas for column in each.columns]
    for column in _NEVER_NEGATIVE:
        if column in columns:
            amounts(rows, column, missing_ok=True)
    years = rows.years("year")
    complete = model_rows(rows, columns, {factor for each in formulas for factor in each.factors})
    rows.leave_out_empty(complete.empty)
    return dataclasses.replace(complete, frame=complete.frame.assign(year=years[complete.frame.index]))


def _typical_trap(fit: MixedFit) -> dict[str, Any]:
    """Each factor at its commonest level, and each measurement at its median."""
    formula, frame = fit.design.formula, fit.design.frame
    return {
        name: frame[name].mode()[0]
        if name in formula.factors or not pd.api.types.is_numeric_dtype(frame[name])
        else float(frame[name].quantile(0.5, interpolation="lower"))
        for name in names_in(formula.fixed)
        if name != "year"
    }


def _index_table(fit: MixedFit, years: Any, draws: Floats) -> pd.DataFrame:
    totals = pd.DataFrame({"crab": fit.design.response, "effort": np.exp(fit.design.offset), "traps": 1})
    totals = totals.groupby(fit.design.frame.year).sum()
    table = pd.DataFrame({"year": years})
    table[["index", "lower_95", "upper_95"]] = np.quantile(draws, [0.5, 0.025, 0.975], axis=0).T
    relative = np.quantile(draws / draws.mean(axis=1, keepdims=True), [0.5, 0.025, 0.975], axis=0)
    table[["relative", "relative_lower_95", "relative_upper_95"]] = relative.T
    return table.assign(
        raw_mean=(totals.crab / totals.effort).to_numpy(), traps=totals.traps.to_numpy(), converged=int(fit.converged)
    )


def _comparison(fits: Mapping[str, MixedFit]) -> pd.DataFrame:
    """The best first, of those that converged."""
    ranked = sorted(fits, key=lambda name: (not fits[name].converged, fits[name].waic.value))
    rows = []
    for name in ranked:
        fit = fits[name]
        difference = fit.waic.pointwise - fits[ranked[0]].waic.pointwise
        rows.append(
            {
                "model": name,
                "waic": fit.waic.value,
                "difference": difference.sum(),
                "difference_se": np.sqrt(len(difference)) * difference.std(),
                "effective_parameters": fit.waic.effective_parameters,
                "unsteady_share": fit.waic.unsteady_rows / len(difference),
                "converged": int(fit.converged),
                "formula": fit.design.formula.text,
            }
        )
    return pd.DataFrame(rows)


def _comparison_warnings(models: pd.DataFrame) -> list[str]:
    warnings = [
        f"The chains of the model '{name}' did not converge, so its WAIC cannot be trusted. Raise --draws and --warmup."
        for name in models.model[1:][models.converged[1:] == 0]
    ]
    if len(models) > 1 and models.unsteady_share.max() > 0.01:
        warnings.append("Over 1% of the traps sway a fit strongly, so WAIC may rank the models wrongly.")
    return warnings
