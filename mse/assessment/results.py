"""Fitting a stock to real data, and the tables of the fit."""

import os
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
import tomli_w
from threadpoolctl import threadpool_limits

from mse.assessment.data.overlaps import choose
from mse.assessment.data.reader import read_sound_records
from mse.assessment.data.records import Molt, Recapture, Records
from mse.assessment.data.series import assemble
from mse.assessment.data.unused import account_for_effort, unused_line, unused_table
from mse.assessment.diagnostics import Uncertainty, derived, fit_table, impossible_sizes, parameter_table, uninformed
from mse.assessment.estimation import fit, fit_cold_start, without_deviations
from mse.assessment.idle_settings import idle_settings, unestimated_years
from mse.assessment.objective import Objective, Problem
from mse.assessment.optimiser import Optimum
from mse.assessment.setup import set_up, settings_of
from mse.assessment.stock_edits import matched_to, with_values
from mse.tables.stock_files import read_stock
from operating_models.arrays import Floats, Integers
from operating_models.inputs.documents import Document
from operating_models.inputs.errors import InputError, KeyProblem
from operating_models.inputs.validation import Mistakes, blame
from operating_models.model import build_model
from operating_models.stocks.schema import Stock
from operating_models.summary import StockSummary, tabulate

if TYPE_CHECKING:
    from mse.bayes.nuts import Sampling

TOLERANCE = 0.001
"""In standard errors: see `Optimum.distance`."""
MAX_PEELS = 20
_VANISHED = 10
"""A log parameter that has fallen this far from its start is all but 0."""
WHERE_UNUSED = "See unused.csv."
_SAMPLING_DEFAULTS = {"chains": 4, "warmup": 300, "seed": 1, "target_acceptance": 0.85}


@dataclass(frozen=True, eq=False, repr=False)
class AssessmentSummary(StockSummary):
    """A fitted stock. docs/assessment.md describes the tables."""

    converged: bool
    summary: pd.DataFrame
    parameters: pd.DataFrame
    likelihood: pd.DataFrame
    fits: pd.DataFrame
    retrospective: pd.DataFrame | None
    stock_file: str
    """A stock file that holds the estimates."""
    posterior: pd.DataFrame | None = None
    draws: pd.DataFrame | None = None
    unused: pd.DataFrame = field(default_factory=lambda: unused_table(Records()))
    """Each row and file of the data that was not used, with the reason."""


class Fitted(NamedTuple):
    objective: Objective
    optimum: Optimum
    values: Floats
    document: Document
    records: Records
    warnings: list[str]


def assess_stock(
    stock: str | Path,
    data: str | Path | Mapping[str, pd.DataFrame],
    fixed: Collection[str],
    changes: Mapping[str, Any] | None,
    retrospective: int,
    draws: int,
    of_chains: Mapping[str, Any],
) -> tuple[AssessmentSummary, list[str]]:
    """The fit's tables, and the warning about any unused rows. The arguments are those of `mse.assess`."""
    if not 0 <= retrospective <= MAX_PEELS:
        raise InputError(f"--retrospective: must be from 0 to {MAX_PEELS} years, not {retrospective}.")
    sampling = _sampling(draws=draws, **of_chains) if draws else None
    idle = [name for name, value in of_chains.items() if value != _SAMPLING_DEFAULTS[name] and not draws]
    if not isinstance(data, str | os.PathLike | Mapping):
        raise InputError('data: give a folder, or DataFrames by name, as in {"survey_indices": table}.')
    source = data if isinstance(data, Mapping) else Path(data).expanduser()
    document, fixed = read_stock(stock, changes), [fixed] if isinstance(fixed, str) else fixed
    mistakes = Mistakes()
    given = mistakes.validate(Stock, document)
    with mistakes.blaming(Stock, document):
        settings_of(given)
    mistakes.report()
    try:
        with threadpool_limits(1):  # the matrices are too small to gain from threads
            records = read_sound_records(source, given, settings_of(given))
            fitted = _fit(document, given, records, fixed)
            fitted.warnings.extend(f"--{name.replace('_', '-')} has no effect without --draws." for name in idle)
            peels = [_fit(document, given, _peeled(records, fitted, n + 1), fixed) for n in range(retrospective)]
            assessment = _tabulate(fitted, peels)
            if sampling:
                assessment = _with_posterior(assessment, fitted, sampling)
    except KeyProblem as problem:
        raise InputError(f"--fix: {problem}") if problem.key == ("fixed",) else blame(document, (), problem) from None
    return assessment, unused_line(fitted.records, WHERE_UNUSED)


def _fit(document: Document, given: Stock, sound: Records, fixed: Collection[str]) -> Fitted:
    """Fit the history up to the end of the data, from no yearly deviations."""
    records = choose(sound, given)
    document = matched_to(document, given, records)
    assumed = build_model(document)
    settings, rows = settings_of(assumed.stock), len(assumed.stock.years) + 1
    data, warnings = assemble(records, assumed.stock, settings)
    setup = set_up(assumed, 1, fixed=fixed, effort=data.effort)
    problem = setup.problem([(data, settings)])
    parameters, free = setup.parameters, setup.free_in_history
    if not len(free):
        raise KeyProblem("fixed", "leaves nothing to estimate. Fix fewer groups.")
    account_for_effort(records, assumed.stock, parameters.efforts_used, given.history[1] + 1)
    warnings = unused_line(records, WHERE_UNUSED) + warnings + idle_settings(problem, settings, fixed)
    warnings += unestimated_years(parameters, given.history[1] + 1)
    start = without_deviations(parameters, parameters.of_stock())
    optimum = _search(problem, start, free, rows)
    values = parameters.values(optimum.x)
    objective = Objective(problem, optimum.x, free, rows)
    estimates = with_values(document, parameters.slots, values)
    _require_possible(estimates, records.last_year)
    return Fitted(objective, optimum, values, estimates, records, warnings)


def _search(problem: Problem, start: Floats, free: Integers, rows: int) -> Optimum:
    """A rate that falls to almost 0 has no gradient in its log, and passes for converged. It gets a second start."""
    first = fit_cold_start(problem, start, free, rows, TOLERANCE)
    vanished = problem.parameters.is_log & (first.x < start - _VANISHED)
    if not vanished.any():
        return first
    second = fit(problem, np.where(vanished, start, first.x), free, rows, TOLERANCE)
    best = second if second.value < first.value - TOLERANCE else first
    return best._replace(evaluations=first.evaluations + second.evaluations)


def _require_possible(estimates: Document, last_year: int) -> None:
    """The stock file was sound before the fit, so any fault is in the estimates."""
    try:
        build_model(estimates)
    except InputError as error:
        # Only the key and its fault, since the remedy is for a file.
        first = str(error).removeprefix(estimates.name).partition(": ")[2].partition(". ")[0].partition(".\n")[0]
        raise InputError(
            f"The fit to the data up to {last_year} ended at impossible values ({first}), so the data do not "
            "determine all of its parameters. Add data, hold those parameters with --fix, or narrow their bounds in "
            "[assessment.estimate]."
        ) from None


def _sampling(**settings: Any) -> "Sampling":
    from mse.bayes.nuts import Sampling, require_bayes

    require_bayes("Sampling the posterior")
    return Sampling(**settings, workers=1)  # the model has one workspace


def _with_posterior(assessment: AssessmentSummary, fitted: Fitted, sampling: "Sampling") -> AssessmentSummary:
    from mse.assessment.posterior import sample_posterior

    posterior = sample_posterior(fitted.objective, fitted.optimum.x[fitted.objective.free], sampling)
    checks = pd.DataFrame(posterior.convergence.quantities(), columns=assessment.summary.columns)
    return replace(
        assessment,
        posterior=posterior.summary,
        draws=posterior.draws,
        converged=assessment.converged and posterior.convergence.converged,
        summary=pd.concat([assessment.summary, checks.replace({"converged": "chains_converged"})], ignore_index=True),
        warnings=assessment.warnings + posterior.convergence.warnings,
    )


def _peeled(records: Records, fitted: Fitted, years: int) -> Records:
    """The data as they stood that many years earlier. The survey is a year ahead only if it is so in the full fit."""
    newest = max(record.year for record in fitted.records.figures)
    return records.until(fitted.records.last_year - years, newest - years)


def _tabulate(fitted: Fitted, peels: list[Fitted]) -> AssessmentSummary:
    objective, optimum, values = fitted.objective, fitted.optimum, fitted.values
    tables, uncertainty = tabulate(build_model(fitted.document)), Uncertainty(objective, optimum.x[objective.free])
    history, points = _with_errors(tables, objective, values, uncertainty)
    parameters, components = (
        parameter_table(objective, optimum.x, uncertainty),
        objective.components(optimum.x[objective.free]),
    )
    converged = optimum.converged and uncertainty.positive_definite
    unused = unused_table(fitted.records)
    summary = [
        ("converged", float(converged), "1 is yes"),
        ("objective", sum(components.values()), ""),
        ("distance", optimum.distance, "standard errors from the minimum"),
        ("max_gradient", np.abs(optimum.gradient[uncertainty.bound == ""]).max(initial=0.0), ""),
        ("hessian_positive_definite", float(uncertainty.positive_definite), "1 is yes"),
        ("parameters", len(parameters), ""),
        ("parameters_at_bounds", np.sum(uncertainty.bound != ""), ""),
        ("evaluations", optimum.evaluations, ""),
        ("rows_given", fitted.records.rows_given, ""),
        ("rows_unused", unused.row.count(), ""),
    ]
    fits = fit_table(objective, values)
    # The fit has named its own idle settings, with reasons that take the data into account.
    of_stock = [warning for warning in tables.warnings if not warning.startswith("The stock's assessment.")]
    warnings = fitted.warnings + of_stock + impossible_sizes(fits)
    if uncertainty.positive_definite:
        warnings += uninformed(parameters)
    if not converged:
        warnings.append(
            "The fit did not converge, so do not use its estimates. Check the data, or fix more parameters."
        )
    retrospective = _retrospective(fitted, peels) if peels else None
    if retrospective is not None:
        full, ends = history.set_index("year"), retrospective[retrospective.peel > 0].groupby("peel").last()
        for column in ends[["mmb", "mfb", "recruits"]].dropna(axis=1):
            summary.append((f"mohns_rho_{column}", np.mean(ends[column] / ends.year.map(full[column]) - 1), ""))
        if failed := [str(years) for years, peel in enumerate(peels, start=1) if not peel.optimum.converged]:
            warnings.append(f"Mohn's rho is unreliable: peel {', '.join(failed)} did not converge.")
        studies: list[Molt | Recapture] = [*fitted.records.molts, *fitted.records.tags]
        if any(study.year is None for study in studies):
            warnings.append("Molts and tag recaptures with no year stay in every peel. To peel them, add that column.")
    return AssessmentSummary(
        title=tables.title,
        history=history,
        reference_points=points,
        biology=tables.biology,
        selectivity=tables.selectivity,
        year=tables.year,
        warnings=warnings,
        converged=converged,
        summary=pd.DataFrame(summary, columns=["quantity", "value", "unit"]),
        parameters=parameters,
        likelihood=pd.DataFrame(components.items(), columns=["component", "value"]),
        fits=fits,
        retrospective=retrospective,
        unused=unused,
        stock_file=tomli_w.dumps(fitted.document.table),
    )


def _with_errors(
    tables: StockSummary, objective: Objective, fitted_values: Floats, uncertainty: Uncertainty
) -> tuple[pd.DataFrame, pd.DataFrame]:
    errors = uncertainty.of(lambda values: np.concatenate(list(derived(objective, values).values())))
    centre, points, history = derived(objective, fitted_values), tables.reference_points, tables.history.copy()
    units, extra = points.set_index("quantity").unit, []
    for name, own in zip(centre, np.split(errors, np.cumsum([len(each) for each in centre.values()])), strict=False):
        if name in units.index and len(own) == 1:
            extra.append((f"{name}_se", own[0], units[name]))
        else:
            history[f"{name}_se"] = own
    return history, pd.concat([points, pd.DataFrame(extra, columns=points.columns)], ignore_index=True)


def _retrospective(fitted: Fitted, peels: list[Fitted]) -> pd.DataFrame:
    histories = [
        tabulate(build_model(each.document)).history.assign(peel=years, converged=each.optimum.converged)
        for years, each in enumerate([fitted, *peels])
    ]
    return pd.concat(histories, ignore_index=True)[["peel", "year", "mmb", "mfb", "recruits", "converged"]]
