"""Simulated trap fisheries whose truth is known.

`python -m tests.mse.indicators.snow_crab.fisheries` rewrites the example tables.
"""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import expit

SATURATION = 15.0
ERI_EFFECT, RATIO_EFFECT, NAO_EFFECT = -6.0, 0.5, 1.5
DISCARD_SLOPE = -0.16
"""Of the logit, for each kg per trap."""
SURVEY_Q, LOGGED = 0.3, 0.8


def years(seed=1, first=1990, last=2022, sizes=(("north", 8000), ("middle", 20000), ("south", 12000)), noise=0.6):
    """Yearly series that follow Eq 3. The column `expected_cpue` is the truth."""
    random, rows = np.random.default_rng(seed), []
    span = np.arange(first - 12, last + 2)
    nao = pd.Series(0.7 * np.sin(span / 2.2) + random.normal(0, 0.25, len(span)), span)
    felt = nao.rolling(3, center=True).mean().shift(7)
    for division, size in sizes:
        biomass, ratio, pre_recruits = [size, size], 1.0, 40.0
        for year in range(first, last + 1):
            eri, recent = random.uniform(0.12, 0.75), np.mean(biomass[-2:])
            curve = SATURATION * recent / (0.5 * size + recent)
            expected = curve + 1.5 + ERI_EFFECT * eri + RATIO_EFFECT * ratio + NAO_EFFECT * felt[year]
            cpue, week = max(expected + random.normal(0, noise), 0.5), random.uniform(18, 24)
            discards = expit(DISCARD_SLOPE * cpue + 0.04 * (week - 21) + random.normal(0, 0.12))
            recruits = pre_recruits * np.exp(-1.3 + 0.09 * cpue + random.normal(0, 0.08))
            pre_recruits, landings = 40 * np.exp(random.normal(0, 0.15)), eri * biomass[-1]
            growth = 0.4 * size * np.exp(0.8 * felt[year] + random.normal(0, 0.2))
            biomass.append(0.95 * (biomass[-1] - landings) + growth)
            ratio = np.exp(random.normal(0, 0.4))
            rows.append(
                {"division": division, "year": year, "biomass": biomass[-1], "landings": landings, "eri": eri}
                | {"cpue": cpue, "discard_share": discards, "clutch_fullness": expit(random.normal(1.8, 0.45))}
                | {"exploitable_ratio": ratio, "nao": nao[year], "week": week}
                | {"trap_biomass": biomass[-1] * np.exp(random.normal(0, 0.2))}
                | {"recruits": recruits, "pre_recruits": pre_recruits, "expected_cpue": expected}
            )
    return pd.DataFrame(rows)


def depleted(seed=1, seasons=range(2016, 2023), divisions=("north", "south"), noise=0.04):
    """A logbook that holds some of the sets of seasons that deplete the stock, its surveys, and the true biomass."""
    random, sets, surveys, truth = np.random.default_rng(seed), [], [], []
    for division in divisions:
        opening = {year: 1000 * random.uniform(0.6, 1.4) for year in (*seasons, seasons[-1] + 1)}
        surveys.append((division, seasons[0] - 1, SURVEY_Q * opening[seasons[0]], np.nan))
        for year in seasons:
            left, usual = opening[year], random.uniform(2500, 5500)
            for period in range(14):
                effort = usual * random.uniform(0.7, 1.3)
                caught = left * -np.expm1(-1.2e-5 * effort)
                left -= caught
                seen = 1000 * LOGGED * caught * np.exp(random.normal(0, noise))
                sets.append((division, year, 100 + 5 * period, seen, LOGGED * effort))
            survey = SURVEY_Q * opening[year + 1] * np.exp(random.normal(0, 2 * noise))
            surveys.append((division, year, survey, opening[year] - left))
            truth.append((division, year, opening[year], opening[year + 1], 1 - left / opening[year]))
    return (
        pd.DataFrame(sets, columns=["division", "year", "day", "catch", "effort"]),
        pd.DataFrame(surveys, columns=["division", "year", "survey", "landings"]),
        pd.DataFrame(truth, columns=["division", "year", "opening", "biomass", "eri"]),
    )


def sets(seed=1, seasons=range(2015, 2023), each=15):
    """Sets that follow Eqs 1 and 4, with soak times that lengthen. `true_` columns are at a soak of `soak`."""
    random, rows = np.random.default_rng(seed), []
    for number, year in enumerate(seasons):
        for area in ("inner", "outer"):
            root, fall = 3.6 - 0.13 * number + random.normal(0, 0.15), random.normal(-0.05, 0.01)
            logit, rise = -2 + 0.15 * number + random.normal(0, 0.15), random.normal(0.05, 0.01)
            for period in [0, *random.integers(0, 12, each - 1)]:
                soak, effort = 1 + 0.4 * number + random.integers(0, 3), random.integers(30, 120)
                mean, share = root + fall * period + 0.15 * soak, logit + rise * period - 0.1 * soak
                cpue, caught = (mean + random.normal(0, 2 / np.sqrt(effort))) ** 2, random.integers(80, 300)
                rows.append(
                    {"year": year, "area": area, "day": 100 + 5 * period, "soak": soak, "catch": cpue * effort}
                    | {"effort": effort, "caught": caught, "discarded": random.binomial(caught, expit(share))}
                    | {"true_root": mean, "true_logit": share}
                )
    return pd.DataFrame(rows)


def females(seed=1):
    random = np.random.default_rng(seed)
    rows = [
        (division, year, count := random.integers(60, 200), random.binomial(count, 0.9 - fall * (year - 2008)))
        for division, fall in (("north", 0.0), ("south", 0.02))
        for year in range(2008, 2023)
    ]
    return pd.DataFrame(rows, columns=["division", "year", "females", "full"])


def example_tables():
    logbook, surveys, _ = depleted()
    records, keys = sets(), ["year", "area", "day", "soak"]
    tables = {
        "clutches": (females(), "90% of clutches are full in the north, and 2 points fewer each year in the south"),
        "logbook-cpue": (
            records[[*keys, "catch", "effort"]],
            "catch rates fall while soak times lengthen. Catch is kg",
        ),
        "discards": (records[[*keys, "caught", "discarded"]], "the share of crab that are discarded rises"),
        "biomass": (logbook, f"a logbook of {LOGGED:.0%} of the sets. Catch is kg"),
        "biomass-surveys": (surveys, f"surveys with a catchability of {SURVEY_Q}. Weights are tonnes"),
        "snow-crab-years": (
            years().drop(columns="expected_cpue"),
            "three divisions of no real stock. Weights are tonnes",
        ),
    }

    def short(value):
        return f"{value:.0f}" if abs(value) >= 100 else f"{value:.3g}"

    return {
        f"{name}.csv": f"# Simulated: {about}\n" + table.to_csv(index=False, float_format=short, lineterminator="\n")
        for name, (table, about) in tables.items()
    }


if __name__ == "__main__":
    for name, text in example_tables().items():
        (Path(__file__).parents[4] / "mse" / "indicators" / "example_data" / name).write_text(text)
