"""The models that predict a season's CPUE and discards (Mullowney et al. 2018, Eqs 2 and 3)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from mse.bayes.nuts import Sampling
from mse.data_limited.mixed.fit import MixedFit, fit_mixed
from mse.data_limited.snow_crab.inputs import KEYS, Series, divisions, where, within
from mse.data_limited.snow_crab.regressions import Lags, lagged_nao
from mse.data_limited.snow_crab.saturation import LEAST_YEARS, fit_curve, recent_biomass, too_few
from operating_models.arrays import Floats
from operating_models.inputs.errors import InputError

_YEARS_FOR_A_TERM = 3


class Predictive(NamedTuple):
    """A mixed model in which each division has its own coefficients, of predictors that are centred."""

    fit: MixedFit
    centres: "pd.Series[float]"
    used: pd.DataFrame

    def mean(self, rows: pd.DataFrame) -> Floats:
        """Draws by rows."""
        return self.fit.linear_predictor(_centred(rows, self.centres))

    def errors(self, random: np.random.Generator) -> Floats:
        """A season's departure from that mean: draws by one column."""
        errors: Floats = random.normal(0, self.fit.dispersion)[:, None]
        return errors


def predictors(series: Series, nao_lag: Lags) -> tuple[pd.DataFrame, list[str]]:
    """Each season's outcomes beside what was known before it, and warnings."""
    rows, warnings = series.rows, []
    seasons = rows.filter([*KEYS, "landings", "cpue", "discard_share"]).assign(
        opening=series.earlier("biomass"), recent=recent_biomass(series), curve=np.nan
    )
    seasons["eri"] = rows["landings"] / seasons["opening"]
    if series.has("exploitable_ratio"):
        seasons["exploitable_ratio"] = series.earlier("exploitable_ratio")
    if series.has("nao"):
        seasons["nao"] = lagged_nao(series, nao_lag)
    if series.has("week"):
        seasons["week"] = rows["week"].fillna(series.earlier("week").where(rows["cpue"].isna()))
    if series.has("trap_biomass"):
        # Divisions differ in size, and would otherwise have coefficients that cannot be pooled.
        usual = rows.groupby("division")["trap_biomass"].transform("mean")
        seasons["trap_biomass"] = series.earlier("trap_biomass") / usual
    for division, part in divisions(seasons):
        known = part.dropna(subset=["recent", "cpue"])
        if len(known) < LEAST_YEARS:
            warnings.append(f"The series{within(division)} is too short to predict: {too_few(len(known))}")
            continue
        curve = fit_curve(known["recent"].to_numpy(), known["cpue"].to_numpy())
        seasons.loc[part.index, "curve"] = curve(part["recent"])
        # The curve's two parameters make these seasons' residuals too small, and add to a new season's error.
        seasons.loc[part.index, "widening"] = np.sqrt((len(known) + 2) / (len(known) - 2))
        if curve.problem:
            warnings.append(f"The saturating curve{within(division)} is in doubt: {curve.problem}.")
    return seasons, warnings


def cpue_model(seasons: pd.DataFrame, name: str, sampling: Sampling) -> Predictive:
    """Eq 3, with Eq 2 as its offset."""
    terms = [term for term in ("eri", "exploitable_ratio", "nao") if term in seasons]
    return _fit(seasons.dropna(subset="curve"), "cpue", terms, name, sampling, " + offset(curve)")


def discard_model(seasons: pd.DataFrame, name: str, sampling: Sampling) -> Predictive:
    """Normal on the logit scale: a binomial of thousands of crab would leave no room for a year to differ."""
    if len(ends := seasons[seasons["discard_share"].isin([0, 1])]):
        raise InputError(f"{name}: discard_share is 0 or 1 for {where(ends)}, which has no logit. Correct or clear it.")
    terms = [term for term in ("cpue", "week", "trap_biomass") if term in seasons]
    logits = seasons.assign(logit_discard_share=special.logit(seasons["discard_share"]))
    return _fit(logits, "logit_discard_share", terms, name, sampling)


def _fit(
    seasons: pd.DataFrame, response: str, terms: Sequence[str], name: str, sampling: Sampling, offset: str = ""
) -> Predictive:
    used = seasons.dropna(subset=[response, *terms])
    if len(used) < (least := _YEARS_FOR_A_TERM * (len(terms) + 1)):
        raise InputError(
            f"{name}: the series is too short: {len(used)} seasons have all that the model of "
            f"{response.removeprefix('logit_')} needs ({', '.join(terms)}), and it takes {least}. Add years, or remove "
            "a column that is optional."
        )
    centres, effects = used[list(terms)].mean(), " + ".join(terms)
    by_division = f" + (1 + {effects} || division)" if used["division"].nunique() > 1 else ""
    formula = f"{response} ~ {effects}{offset}{by_division}"
    fit = fit_mixed(
        formula,
        _centred(used, centres),
        family="gaussian",
        sampling=sampling,
        name=name,
        place=lambda row: where(used.iloc[[row]]),
    )
    return Predictive(fit, centres, used)


def _centred(rows: pd.DataFrame, centres: "pd.Series[float]") -> pd.DataFrame:
    return rows.assign(**{str(term): rows[str(term)] - centre for term, centre in centres.items()}).reset_index(
        drop=True
    )
