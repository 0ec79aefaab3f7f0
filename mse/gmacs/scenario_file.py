"""A first comparison of rules on an imported stock, with the assessment's own errors."""

from collections import defaultdict

import numpy as np

from mse.gmacs.indices import RECENT
from mse.gmacs.run import Run
from mse.gmacs.settings_text import SettingsText
from mse.gmacs.stock_file import STOCK_FILE, Translation

SCENARIO_FILE = "scenario.toml"
_USUAL_CV = 0.1
"""Of estimated biomass, for a run that printed no standard errors."""
_RULES = {
    "no_fishing": {},
    "abc": {"use": "HCR3"},
    "ramp_10": {"use": "HCR2_1"},
    "ramp_20": {"use": "HCR2_3"},
    "constant_rate": {"rate": 0.1},
}


def biomass_cv(run: Run) -> float:
    """That of projected MMB over B_MSY, or else of the last year's MMB. It is 0 if neither was worked out."""
    status, error = run.derived[4] if len(run.derived) > 4 else (0.0, 0.0)
    return round(float(error / status if status and error else np.sqrt(np.expm1(run.log_mmb_sd**2))), 4)


def scenario_files(source: Translation) -> dict[str, bytes]:
    """The second, for a stock with a survey, sets each TAC from a simulated one."""
    files = _scenario(source, by_survey=False).files(SCENARIO_FILE)
    return files | (_scenario(source, by_survey=True).files("survey-scenario.toml") if source.indices.survey else {})


def _scenario(source: Translation, by_survey: bool) -> SettingsText:
    text, cv = SettingsText(), biomass_cv(source.run)
    text.comment("The rules are examples, and not this stock's harvest strategy. Put your own in their place.")
    text.gap()
    text.put("format_version", 1)
    text.put("title", source.title)
    text.put("stock", STOCK_FILE)
    for key, value in {"years": 50, "burn_in": 0, "replicates": 100, "seed": 1}.items():
        text.put(key, value)
    text.put("start_cv", cv, "the uncertainty in today's biomass" + ", which the run did not print" * (not cv))
    text.table("recruitment")
    text.put("model", "resample")
    text.put("years", source.future.years.recruitment_years)
    recruits = source.run.recruits[source.run.rows(source.future.years.recruitment_years)]
    if recruits.all() and np.ptp(recruits[:, 0] / recruits.sum(axis=1)) > 1e-6:
        text.put("paired_sexes", True, "each year comes with its own sex ratio")
    text.table("estimator")
    text.put("name", "survey" if by_survey else "noisy")
    if by_survey:
        text.table("estimator.data", "Recent means of the assessment's own errors and sample sizes.")
    else:
        text.put("cv", cv or _USUAL_CV, "as in the assessment's last year" if cv else "a guess")
    errors = _errors(source)
    if by_survey:
        for key in (key for key in errors if key.startswith("survey")):
            text.put(key, errors[key])
    elif errors:
        text.gap()
        text.comment("The assessment's recent errors and sample sizes, for an estimator that reads simulated data:")
        for line in ("[estimator.data]", *(f"{key} = {value:g}" for key, value in errors.items())):
            text.comment(line)
    text.table("rules")
    for name, rule in _RULES.items():
        text.put(name, rule)
    return text


def _errors(source: Translation) -> dict[str, float]:
    """By their keys in `[estimator.data]`."""
    run, indices, found = source.run, source.indices, dict[str, float]()
    for index in sorted(indices.all_surveyed, key=lambda index: index.maturity in ("immature", "mature")):
        states = ("immature", "mature")[-run.layout.maturities :]
        for state in [index.maturity] if index.maturity in states else states:
            found |= {f"survey_cv.{state}_{run.sexes[sex]}": index.cv for sex in index.sexes}
    if indices.cpue:
        found["cpue_cv"] = next(iter(indices.cpue.values())).base_cv
    directed = {each.fleet for each in source.future.fisheries if each.is_directed}
    by_key: dict[str, list[tuple[int, float]]] = defaultdict(list)
    for catch in (catch for catch in run.catches if catch.fleet in directed):
        by_key["retained_cv" if catch.kind == "retained" else "total_catch_cv"].append((catch.row, catch.cv))
    gears = {run.fleets[f]: "fishery_sample_size" for f in directed}
    gears |= {run.fleets[index.fleet]: "survey_sample_size" for index in indices.survey}
    for row in run.printout.rows("Size_fit_summary")[1:] if "Size_fit_summary" in run.printout else ():
        if len(row.words) > 11 and row.words[3] in gears:  # the header names only 10 of the 12 leading fields
            year, size = run.printout.numbers(row, [row.words[2], row.words[11]])
            by_key[gears[row.words[3]]].append((int(year), size))
    for key, values in by_key.items():
        recent = sorted({year for year, _ in values})[-RECENT:]
        found[key] = float(np.mean([value for year, value in values if year in recent]))
    return {
        key: min(round(value), 100_000) if key.endswith("size") else min(max(round(value, 4), 1e-4), 2.0)
        for key, value in found.items()
    }
