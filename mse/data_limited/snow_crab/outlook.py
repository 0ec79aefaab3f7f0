"""`mse.indicators.outlook`: next season's CPUE, discards and zones, for a range of landings."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from scipy import special

from hcrs import zones
from hcrs.zones import Bounds
from mse.bayes.nuts import Sampling, require_bayes
from mse.data_limited.columns import Columns, Source, no_effect
from mse.data_limited.result import Analysis, Figure, quantities
from mse.data_limited.snow_crab.inputs import KEYS, Series, divisions, drawn_on, where, within
from mse.data_limited.snow_crab.prediction import Predictive, cpue_model, discard_model, predictors
from mse.data_limited.snow_crab.regressions import USUAL_LAG, Lags, idle_lags, nao_rows
from mse.data_limited.snow_crab.status import OUR_CHOICES, Pair, checked_bounds, classified, described, exceeds
from operating_models.arrays import Floats
from operating_models.inputs.errors import InputError
from operating_models.inputs.weights import to_tonnes

_OPTIONAL = ("exploitable_ratio", "nao", "discard_share", "week", "trap_biomass", "clutch_fullness")
_MULTIPLES = (0.25, 0.5, 0.75, 1.0, 1.25, 1.5)
_ZONES = ("critical", "cautious", "healthy")


def outlook(
    table: Source,
    *,
    landings: Sequence[float | str] | None = None,
    division: str | None = None,
    nao_lag: Lags = USUAL_LAG,
    clutch_fullness: Pair = zones.CLUTCH_FULLNESS,
    cpue: Pair = zones.CPUE,
    discard_share: Pair = zones.DISCARDS,
    max_eri: Pair = zones.REMOVALS,
    sampling: Sampling | None = None,
    columns: Columns = None,
) -> Analysis:
    """Predict the season after the last that has a CPUE.

    Args:
        table: `year`, `biomass`, `landings` and `cpue`. It may add `division`; `exploitable_ratio` and `nao` to help
            predict CPUE; `discard_share`, with `week` and `trap_biomass` to help predict it; and `clutch_fullness`.
        landings: the weights to try. The default is from a quarter to one and a half times last season's.
        division: the only one to predict. All of them still inform the models.
        nao_lag: the years by which CPUE follows the NAO, for all divisions or by division.
        clutch_fullness, cpue, discard_share, max_eri: each at the limit and at the upper reference.
        columns: your own headings, by the names above.

    Returns:
        The tables `outlook`, with 95% prediction intervals and each zone's probability, its `summary`, the past
        seasons as `fitted`, `coefficients` and `diagnostics`.
    """
    require_bayes("the outlook")
    sampling = sampling or Sampling(target_acceptance=0.95)  # a few divisions say little about their spread
    given = {"clutch_fullness": clutch_fullness, "cpue": cpue, "discard_share": discard_share}
    bounds, rates = (
        {name: checked_bounds(name, pair) for name, pair in given.items()},
        checked_bounds("max_eri", max_eri),
    )
    series = Series(table, ["biomass", "landings", "cpue"], _OPTIONAL, columns=columns, years_ahead=1)
    warnings = series.gap_warnings("biomass", "landings", "cpue", *_OPTIONAL)
    if absent := [name for name in bounds if not series.has(name)]:
        warnings.append(f"The table has no {' or '.join(absent)}, so the true zone may be worse than is shown.")
        usual = {"clutch_fullness": zones.CLUTCH_FULLNESS, "discard_share": zones.DISCARDS}
        warnings += [
            no_effect(f"--{name.replace('_', '-')}", f"the table has no {name}")
            for name in absent
            if bounds[name] != usual[name]
        ]
        bounds = {name: each for name, each in bounds.items() if name not in absent}
    warnings += idle_lags(series, nao_lag)
    if not series.has("discard_share"):
        idle = filter(series.has, ("week", "trap_biomass"))
        warnings += [no_effect(f"The column {name}", "it only helps to predict discard_share") for name in idle]
    seasons, doubts = predictors(series, nao_lag)
    if series.has("clutch_fullness"):
        seasons["clutch_fullness"] = series.earlier("clutch_fullness")
    warnings += doubts
    options = _options(series, seasons, _weights(landings), division, warnings)
    models = {"cpue": cpue_model(seasons, series.name, sampling)}
    if series.has("discard_share"):
        models["discard_share"] = discard_model(seasons, series.name, sampling)
    warnings += [f"For {name}: {text}" for name, model in models.items() for text in model.fit.warnings]
    warnings += _doubts(models["cpue"], options)
    series.leave_out_all_but(_rows_used(series, seasons, models, options, nao_lag), "is in no model and no prediction")
    result = _summarised(options, _draws(models, options, sampling.seed), bounds, rates)
    converged = all(model.fit.converged for model in models.values())

    subtitle = "Bars are 95% prediction intervals" if converged else "The chains did not converge: do not use this"
    figures = {"outlook": Figure("outlook", result, {name: bounds[name] for name in models}, subtitle)}

    tables = {
        "outlook": result,
        "summary": result[["division", "landings", "eri", "max_eri", *models, "zone", "p_critical"]],
        "fitted": _fitted(models),
        "coefficients": _stacked({name: model.fit.coefficients() for name, model in models.items()}),
        "diagnostics": _stacked(
            {name: quantities(model.fit.convergence.quantities()) for name, model in models.items()}
        ),
    }
    notes = ["Clutch fullness is not predicted: it is held at its last value."] * ("clutch_fullness" in bounds)
    for name, model in models.items():
        if len(left := seasons.dropna(subset=name).drop(model.used.index)):
            notes.append(f"The model of {name} leaves out the seasons that lack a predictor: {where(left)}.")
    notes += [described(bounds), OUR_CHOICES]
    title = f"Outlook for {where(options)}"
    return Analysis(
        title,
        tables,
        figures,
        warnings=warnings,
        notes=notes,
        shown=["summary"],
        converged=converged,
        inputs=[series.table],
    )


def _rows_used(
    series: Series, seasons: pd.DataFrame, models: Mapping[str, Predictive], options: pd.DataFrame, nao_lag: Lags
) -> set[int]:
    """The rows of the series behind the curves, the models and the predictions."""
    coming = seasons.reset_index().merge(options[KEYS].drop_duplicates()).set_index("index")
    fitted = models["cpue"].used
    curves = seasons[seasons["division"].isin([*fitted["division"], *coming["division"]])]
    used = drawn_on(curves.dropna(subset=["curve", "cpue"]), 0, 1, 2) | drawn_on(coming, 1, 2)
    if series.has("nao"):
        used |= nao_rows(pd.concat([fitted, coming]), nao_lag)
    if model := models.get("discard_share"):
        used |= drawn_on(model.used, 0)
        if series.has("week"):
            used |= drawn_on(series.rows["week"][coming.index].dropna(), 0)
        if series.has("trap_biomass"):  # each is taken over its division's mean
            modelled = series.rows[series.rows["division"].isin([*model.used["division"], *coming["division"]])]
            used |= drawn_on(modelled["trap_biomass"].dropna(), 0)
    return used


def _weights(landings: Sequence[float | str] | None) -> list[float] | None:
    try:
        typed = [landings] if isinstance(landings, str | int | float) else landings
        return None if typed is None else sorted({to_tonnes(w if isinstance(w, str) else float(w)) for w in typed})
    except ValueError as error:
        raise InputError(f"--landings: {error}") from None


def _options(
    series: Series, seasons: pd.DataFrame, landings: list[float] | None, chosen: str | None, warnings: list[str]
) -> pd.DataFrame:
    """The coming season's predictors, with a row for each division and level of landings."""
    if chosen is not None:
        series.check_divisions("--division", [chosen])
    elif landings and seasons["division"].nunique() > 1:
        raise InputError(f"--landings: {series.name} has several divisions. Say which these are for, with --division.")
    parts, problems = [], []
    for division, rows in divisions(seasons):
        if chosen not in (None, division) or rows["curve"].isna().all():
            continue
        past = rows.dropna(subset="cpue")
        coming = rows[rows["year"] == past["year"].max() + 1].drop(columns=["cpue", "discard_share"], errors="ignore")
        last = past["landings"].iloc[-1]
        lacking = [name for name in coming.columns.intersection(_OPTIONAL) if coming[name].isna().all()]
        lacking += ["biomass in the last two years"] * bool(coming["curve"].isna().all())
        lacking += ["last season's landings (or give --landings)"] * (not landings and not last > 0)
        lacking += [
            f"past {name}" for name in rows.columns.intersection(["discard_share", "eri"]) if past[name].isna().all()
        ]
        if lacking:
            problems.append(f"There is no outlook for {where(coming)}: it needs {' and '.join(lacking)}.")
            continue
        tried = np.array(landings or [multiple * last for multiple in _MULTIPLES])
        opening = coming["opening"].iloc[0]
        if tried.max() > opening:
            problems.append(f"Landings{within(division)} above the biomass, {opening:,.0f} t, are left out.")
            tried = tried[tried <= opening]
        if len(tried):
            parts.append(coming.loc[coming.index.repeat(len(tried))].assign(landings=tried, eri=tried / opening))
    if not parts:
        raise InputError(f"{series.name}: there is nothing to predict. {' '.join([*problems, *warnings])}")
    warnings += problems
    options: pd.DataFrame = pd.concat(parts, ignore_index=True)
    return options


def _doubts(model: Predictive, options: pd.DataFrame) -> list[str]:
    found = []
    effect = model.mean(options.assign(eri=1.0)) - model.mean(options.assign(eri=0.0))
    for division, rows in divisions(options):
        seen = model.used["eri"][model.used["division"] == division]
        if not rows["eri"].between(seen.min(), seen.max()).all():
            found.append(
                f"Some landings{within(division)} lie outside experience: the fitted seasons have exploitation rates "
                f"from {seen.min():.2f} to {seen.max():.2f}."
            )
        if np.quantile(effect[:, rows.index[0]], 0.95) > 0:
            found.append(
                f"CPUE{within(division)} has not clearly fallen with heavier fishing, so the outlook cannot show "
                "that higher landings are safe."
            )
    return found


def _draws(models: Mapping[str, Predictive], options: pd.DataFrame, seed: int) -> dict[str, Floats]:
    """Draws by options. All options meet the same errors, so that they differ by their landings alone."""
    random = np.random.default_rng(seed)
    cpue = np.maximum(models["cpue"].mean(options) + models["cpue"].errors(random) * options["widening"].to_numpy(), 0)
    draws = {"cpue": cpue}
    if model := models.get("discard_share"):
        # Each draw of CPUE goes into a draw of a model that is linear in it.
        at_0, at_1 = (model.mean(options.assign(cpue=value)) for value in (0.0, 1.0))
        logits = at_0 + model.errors(random)
        draws["discard_share"] = special.expit(logits + (at_1 - at_0) * cpue)
    if "clutch_fullness" in options:
        draws["clutch_fullness"] = np.broadcast_to(options["clutch_fullness"].to_numpy(), cpue.shape)
    return draws


def _summarised(
    options: pd.DataFrame, draws: Mapping[str, Floats], bounds: Mapping[str, Bounds], rates: Bounds
) -> pd.DataFrame:
    result = options[[*KEYS, "landings", "eri"]].copy()
    for name, values in draws.items():
        result[name] = np.median(values, axis=0)
        if name != "clutch_fullness":
            result[f"{name}_lower_95"], result[f"{name}_upper_95"] = np.quantile(values, [0.025, 0.975], axis=0)
    result = result.join(classified(result, bounds, rates))
    result["above_max_eri"] = exceeds(result["eri"], result["max_eri"])
    positions = {f"{name}_": each.position(draws[name]) for name, each in bounds.items()}
    positions = {"": np.min(list(positions.values()), axis=0)} | positions
    positions.pop("clutch_fullness_", None)
    for prefix, position in positions.items():
        for zone, inside in zip(_ZONES, (position == 0, (position > 0) & (position < 1), position == 1), strict=True):
            result[f"p_{prefix}{zone}"] = inside.mean(axis=0)
    return result


def _fitted(models: Mapping[str, Predictive]) -> pd.DataFrame:
    parts = {}
    for name, model in models.items():
        linear = np.median(model.mean(model.used), axis=0)
        fitted = linear if name == "cpue" else special.expit(linear)
        parts[name] = model.used[KEYS].assign(observed=model.used[name], fitted=fitted)
    return _stacked(parts)


def _stacked(parts: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(parts, names=["model"]).reset_index("model").reset_index(drop=True)
