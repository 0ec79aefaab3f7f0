"""The surveys and CPUE that go on, with their catchability and errors."""

from collections import defaultdict
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from mse.gmacs.inference import TOLERANCE, Inferred, death_rates
from mse.gmacs.run import Run
from operating_models.arrays import Floats

RECENT = 5
"""How many of a series' last values its error is averaged over."""
_LONGEST_GAP = 2
"""A series with no value in this many of the model's last years has ended."""
_ROUNDING = 5e-5


class _Series(NamedTuple):
    number: int
    fleet: int
    sex: str
    maturity: str
    units: str


class _Value(NamedTuple):
    year: int
    season: int
    time: float
    base_cv: float
    cv: float
    q: float
    predicted: float


@dataclass(frozen=True)
class Index:
    fleet: int
    sexes: list[int]
    maturity: str
    is_biomass: bool
    is_retained: bool
    season: int
    time: float
    """The part of its season that has passed."""
    catchability: float
    """The latest, in printed units."""
    first_year: int
    base_cv: float
    cv: float
    """With the extra variance that was estimated."""
    counted: Floats
    """The share of each kind of crab that it includes: [sex, maturity, size]."""
    predicted: dict[int, float]
    """By year, for the years with the latest catchability and timing."""


class Indices(NamedTuple):
    survey: list[Index]
    """The series that stands for each sex, if there is a survey."""
    cpue: dict[str, Index]
    all_surveyed: list[Index]
    """Those and the survey's other series."""
    left_out: list[str]


def read_indices(run: Run, inferred: Inferred) -> Indices:
    columns = {"Series|index": int, "Fleet": run.fleet} | dict.fromkeys(("Sex", "Maturity", "Units"), str.lower)
    columns |= {"Year": int, "Season": run.season}
    columns |= dict.fromkeys(("Time", "base_CV", "actual_CV", "q", "Predicted"), float)
    by_series: dict[_Series, list[_Value]] = defaultdict(list)
    for row in run.printout.records("Index_fit_summary", columns):
        by_series[_Series(*row[:5])].append(_Value(*row[5:]))
    cpue, others, left_out = dict[str, Index](), list[tuple[Index, str]](), list[str]()
    for series, values in by_series.items():
        values.sort()
        name = f"series {series.number} ({run.fleets[series.fleet]})"
        if values[-1].year <= run.years[-1] - _LONGEST_GAP:
            left_out.append(f"{name}, which ended in {values[-1].year}")
        elif (index := _rebuilt(run, inferred, series, values)) is None:
            left_out.append(f"{name}, whose predicted values could not be reproduced")
        elif _is_cpue(run, index):
            cpue[f"cpue_{series.number}"] = index
        else:
            others.append((index, name))

    def rank(index: Index) -> tuple[bool, bool, int]:
        return bool(run.is_open[:, :, index.fleet].any()), index.maturity == "immature", index.first_year

    ranked = sorted((index for index, _ in others), key=rank)
    survey = [index for index in ranked if 0 in index.sexes][:1]
    together = [i for i in ranked if survey and (i.season, i.time) == (survey[0].season, survey[0].time)]
    if survey and len(run.sexes) == 2:
        survey.append(next((index for index in together if 1 in index.sexes), survey[0]))
    surveyed = [index for index in together if all(index.fleet == survey[sex].fleet for sex in index.sexes)]
    left_out += [f"{name}, as a stock has one survey" for i, name in others if not any(i is each for each in surveyed)]
    return Indices(survey, cpue, surveyed, list(dict.fromkeys(left_out)))


def _is_cpue(run: Run, index: Index) -> bool:
    """Whether it is a stock file's CPUE: all the crab that a fleet keeps, by number."""
    keeps = run.retention[:, :, index.fleet].any(axis=(0, 2)) & run.is_open[:, :, index.fleet].any()
    return bool(index.is_retained and not index.is_biomass and keeps.any() and index.counted[keeps].min() == 1)


def _rebuilt(run: Run, inferred: Inferred, series: _Series, values: list[_Value]) -> Index | None:
    """Tries each form that the series could have, and keeps the one that gives its predicted values."""
    first, last = run.years[inferred.first_row], run.years[-1]
    values = [v for v in values if first <= v.year <= last or (v.year, v.season, v.time) == (last + 1, 0, 0)]
    if not values:
        return None
    latest, is_biomass = values[-1], series.units.startswith("biom")
    same = [v for v in values if (v.season, v.time, v.q) == (latest.season, latest.time, latest.q)]
    rows, predicted = np.array([v.year - run.years[0] for v in same]), np.array([v.predicted for v in same])
    numbers = inferred.by_season[latest.season]
    numbers = np.concatenate([numbers, inferred.by_season[-1][-1:]])[rows - inferred.first_row].sum(axis=3)
    within = np.minimum(rows, len(run.years) - 1)
    time = latest.time * run.layout.is_continuous[latest.season]  # a pulse cannot be split
    numbers = numbers * np.exp(-time * death_rates(run, within, latest.season)[0][:, :, :, 0])
    seen = numbers * run.selectivity[rows, :, series.fleet, None] * (run.weight[within] if is_biomass else 1)
    sexes = [s for s, sex in enumerate(run.sexes) if series.sex == sex or series.sex not in ("male", "female")]
    counted = np.zeros(seen.shape[1:])
    counted[sexes] = 1
    forms = [counted]
    if series.maturity in ("immature", "mature"):
        mature = run.share_mature[:, None] if run.layout.maturities == 1 else np.array([[0], [1]])
        forms.insert(0, counted * (mature if series.maturity == "mature" else 1 - mature))
    found = []
    for share, is_retained in product(forms, (True, False)):
        sums = (seen * share * (run.retention[rows, :, series.fleet, None] if is_retained else 1)).sum(axis=(1, 2, 3))
        if sums[-1] > 0 and predicted[-1] > 0:
            q = float(predicted.sum() / sums.sum())
            fits = np.abs(q * sums - predicted) <= TOLERANCE / 2 * predicted + _ROUNDING
            if fits[-RECENT:].all() and abs(q - latest.q) <= TOLERANCE * q + _ROUNDING:
                found.append((float(np.abs(q * sums - predicted).sum()), q, is_retained, share, fits))
    if not found:
        return None
    _, q, is_retained, share, fits = min(found, key=lambda each: each[0])
    base_cv, cv = np.mean([(v.base_cv, v.cv) for v in values[-RECENT:]], axis=0).tolist()
    by_year = {v.year: v.predicted for v, fit in zip(same, fits, strict=True) if fit}
    return Index(
        *(series.fleet, sexes, series.maturity, is_biomass, is_retained, latest.season, time, q),
        first_year=min(values[0].year, last),
        base_cv=base_cv,
        cv=cv,
        counted=share,
        predicted=by_year,
    )
