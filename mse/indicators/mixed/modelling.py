"""`mse.indicators.mixed_model`: any formula on a user's table."""

from typing import Any

from mse.api.indicator import Indicator
from mse.bayes.extra import require_bayes
from mse.bayes.nuts import Sampling
from mse.data_limited.columns import Columns, Source, read_input
from mse.indicators.mixed.checking import check_figures, coefficient_table, diagnostics, doubts, plain_name
from mse.indicators.mixed.formula import names_in, parse_formula, with_table_names
from mse.indicators.mixed.reading import model_rows
from mse.tables.layout import normalise


def mixed_model(
    table: Source,
    formula: str,
    *,
    family: str = "gaussian",
    trials: str | None = None,
    weights: str | None = None,
    sampling: Sampling | None = None,
    columns: Columns = None,
) -> Indicator:
    """Sample a generalised linear mixed model.

    Args:
        table: the columns that the formula names.
        formula: as in lme4, such as `count ~ C(year) + poly(soak, 2) + offset(log(traps)) + (1 | area)`.
        family: "gaussian", "binomial" (logit link) or "negative-binomial" (log link).
        trials: for the binomial, the column of which the response counts the successes.
        weights: a column that multiplies a Gaussian row's precision, or any other row's log likelihood.
        columns: your own headings, by the names in the formula.

    Returns:
        The tables `coefficients`, with 90% intervals, `diagnostics`, `draws` and `residuals`.
    """
    require_bayes("a mixed model")
    roles = [normalise(name) for text in (formula, trials, weights) for name in names_in(text or "")]
    rows = read_input(table, roles, columns)
    parse_formula(formula)
    formula, trials, weights = (
        with_table_names(text or "", rows.columns, rows.name, rows.named) for text in (formula, trials, weights)
    )
    complete = model_rows(rows, names_in(f"{formula} + {trials} + {weights}"), parse_formula(formula).factors)
    rows.leave_out_empty(complete.empty)
    fit = complete.fit(formula, family, sampling, trials, weights)
    coefficients = coefficient_table(fit)

    def figures() -> dict[str, Any]:
        from mse.reporting.charts.mixed import coefficient_chart

        return {"coefficients": coefficient_chart(coefficients, formula, fit.converged)} | check_figures(fit)

    tables = {
        "coefficients": coefficients,
        "diagnostics": diagnostics(fit),
        "draws": fit.draws.rename(columns=plain_name),
        "residuals": fit.residuals.set_axis(complete.frame.index + 1).rename_axis("row").reset_index(),
    }
    return Indicator(
        f"Mixed model ({family}): {formula}",
        tables,
        figures,
        warnings=doubts(fit),
        shown={"coefficients": ["parameter", "median", "lower_90", "upper_90", "r_hat"], "diagnostics": None},
        converged=fit.converged,
        inputs=[rows],
    )
