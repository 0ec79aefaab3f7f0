"""A fit's standard errors, and its tables of estimates and residuals."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from mse.assessment.appraisal import appraise
from mse.assessment.data.observations import labels_of
from mse.assessment.estimation import hessian
from mse.assessment.objective import Objective
from mse.assessment.parameters import group_of
from operating_models.arrays import Floats
from operating_models.quantities import landable_biomass
from operating_models.sampling.series import Observed

_STEP = 1e-5


class Uncertainty:
    """The normal approximation at an optimum, with parameters that are at a bound held there."""

    def __init__(self, objective: Objective, free_x: Floats) -> None:
        self._objective, self._free_x = objective, free_x
        self.bound = np.where(free_x <= objective.lower, "lower", np.where(free_x >= objective.upper, "upper", ""))
        self._inside = np.flatnonzero(self.bound == "")
        matrix = hessian(objective, free_x)[np.ix_(self._inside, self._inside)]
        # A parameter that nothing informs has no standard error, and must not cost the others theirs.
        informed = np.abs(matrix.diagonal()) > 1e-9
        self._inside, matrix = self._inside[informed], matrix[np.ix_(informed, informed)]
        try:
            self._root: Floats | None = np.linalg.inv(np.linalg.cholesky(matrix))
        except np.linalg.LinAlgError:
            self._root = None

    @property
    def positive_definite(self) -> bool:
        return self._root is not None

    def of_parameters(self) -> Floats:
        """Standard errors on the scale that was searched; NaN where there is none."""
        errors = np.full(len(self._free_x), np.nan)
        if self._root is not None:
            errors[self._inside] = np.linalg.norm(self._root, axis=0)
        return errors

    def of(self, derive: Callable[[Floats], Floats]) -> Floats:
        """Standard errors of a function of the slots' values, by the delta method."""
        objective = self._objective

        def at(free_x: Floats) -> Floats:
            return derive(objective.problem.parameters.values(objective.whole(free_x)))

        centre = at(self._free_x)
        if self._root is None:
            return np.full(len(centre), np.nan)
        nudges = _STEP * np.eye(len(self._free_x))[self._inside]
        jacobian = np.array([at(self._free_x + nudge) - centre for nudge in nudges]).reshape(-1, len(centre)) / _STEP
        return np.asarray(np.linalg.norm(self._root @ jacobian, axis=0))


def derived(objective: Objective, values: Floats) -> dict[str, Floats]:
    """The figures whose uncertainty is reported: single ones, and then those with a value for each year."""
    model, stock = objective.problem.model, objective.problem.model.slots.stock
    now = appraise(model, values, objective.rows)
    limits, found = now.census.limits, {}
    if limits:
        found = {
            "b35" if stock.tier3 else "b_msy": np.array([now.points.b35]),
            "f35" if stock.tier3 else "f_msy": np.array([now.points.f35]),
            "ofl": limits.ofl,
            "abc": limits.abc,
        }
    found |= {"elm": now.census.elm, **dict(zip(("mmb", "mfb"), now.mating_biomass.T, strict=False))}
    found["recruits"] = model.plan.recruits[:-1]
    if any(stock.fleets[name].landings for name in stock.directed_fleets):
        found["legal_biomass"] = landable_biomass(model.before(model.plan.fishery_event), model.fished())[:-1]
    return found


def parameter_table(objective: Objective, x: Floats, uncertainty: Uncertainty) -> pd.DataFrame:
    """On natural scales, under the stock file's names."""
    parameters, free = objective.problem.parameters, objective.free
    slots, estimates = [parameters.slots.slots[s] for s in parameters.slot[free]], parameters.natural(x)[free]
    return pd.DataFrame(
        {
            "parameter": [slot.name for slot in slots],
            "group": [group_of(slot) for slot in slots],
            "estimate": estimates,
            "se": uncertainty.of_parameters() * np.where(parameters.is_log[free], estimates, 1.0),
            "lower": parameters.natural(parameters.lower)[free],
            "upper": parameters.natural(parameters.upper)[free],
            "at_bound": uncertainty.bound,
        }
    )


def fit_table(objective: Objective, values: Floats) -> pd.DataFrame:
    """Each observation beside its prediction, with a standardised residual."""
    problem, model = objective.problem, objective.problem.model
    objective.predict(values)
    parts = []
    for term, (figures_by_row, known) in zip(problem.terms, objective.compared, strict=True):
        series, rows = term.series, np.flatnonzero(known.precision)
        observed = Observed(known.values[rows], known.precision[rows])
        predicted, residuals = term.likelihood.residuals(
            figures_by_row[rows], observed, term.spread_in(values, len(figures_by_row))[rows]
        )
        sizes = model.sizes if series.quantity == "sizes" else [np.nan]
        keys = [
            {"series": str(series), "fleet": series.fleet, "kind": series.kind, "quantity": series.quantity}
            | labels_of(crab)
            | {"size": size}
            for crab in series.categories
            for size in sizes
        ]
        years = pd.DataFrame({"year": model.slots.stock.history[0] + rows, "precision": observed.precision})
        figures = {"observed": observed.values.ravel(), "predicted": predicted.ravel(), "residual": residuals.ravel()}
        parts.append(years.merge(pd.DataFrame(keys), how="cross").assign(**figures))
    parts += [pd.DataFrame({"series": term.name} | term.fits(values)) for term in problem.growth]
    table = pd.concat([part for part in parts if len(part)], ignore_index=True).astype({"year": "Int64"})
    columns = "series fleet kind quantity sex maturity shell year size observed predicted residual precision"
    return table[columns.split()]


def uninformed(parameters: pd.DataFrame) -> list[str]:
    """A warning if the stock file estimates values on which nothing in the objective depends."""
    names = parameters.parameter[parameters.se.isna() & (parameters.at_bound == "")].tolist()
    if not names:
        return []
    more = f" and {len(names) - 3} more (see parameters.csv)" if len(names) > 3 else ""
    return [f"Estimating {', '.join(names[:3])}{more} has no effect: no data or prior bears on the value."]


def impossible_sizes(fits: pd.DataFrame) -> list[str]:
    """A warning if crab were seen at a size where no values of the parameters put any."""
    impossible = fits[(fits.quantity == "sizes") & (fits.observed > 0) & (fits.predicted < 1e-100)]
    return [
        f"The model has no crab of {first.size:g} mm in {first.year}, where {first.series} has some, and that "
        "distorts the fit. Give that bin a value above 0 in start.numbers or recruitment.shares, or start earlier."
        for first in impossible.head(1).itertuples()
    ]
