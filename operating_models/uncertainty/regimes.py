"""Shifts in the level of recruitment: on set dates, or between regimes at random."""

from collections.abc import Mapping
from typing import Annotated

import numpy as np
from pydantic import Field

from operating_models.arrays import Floats
from operating_models.inputs.errors import KeyProblem
from operating_models.inputs.validation import Settings
from operating_models.random_streams import Streams
from operating_models.stocks.schedules import FUTURE, OTHER_YEARS, Schedule, period_ends

_AFTER_ANY_PERIOD = 10_000


class Regime(Settings):
    examples = ("multiplier = 0.5, mean_years = 10",)

    multiplier: Annotated[float, Field(ge=0, le=1e6)]
    """Scales recruitment while the regime lasts."""
    mean_years: Annotated[float, Field(ge=1, le=1e12)]
    """How long it lasts, on average."""


def regime_multipliers(regimes: Mapping[str, Regime], first: str | None, streams: Streams, years: int) -> Floats:
    """A Markov chain: each year a regime ends with chance 1 / mean_years, and any other follows. [year, replicate]"""
    mean_years = np.array([regime.mean_years for regime in regimes.values()])
    uniforms = streams.draw("recruitment regime", lambda random: random.random((years, 2)))
    states = np.empty((years, len(streams.replicates)), dtype=np.int64)
    if first is None:  # in the long run, a regime's share of years is in proportion to its length
        states[0] = np.searchsorted(np.cumsum(mean_years[:-1]) / mean_years.sum(), uniforms[0, 0], side="right")
    else:
        states[0] = list(regimes).index(first)
    for year in range(1, years):
        before, (ending, choice) = states[year - 1], uniforms[year]
        another = (before + 1 + (choice * (len(regimes) - 1)).astype(np.int64)) % len(regimes)
        states[year] = np.where(ending * mean_years[before] < 1, another, before)
    return np.array([regime.multiplier for regime in regimes.values()])[states]


def dated_multipliers(schedule: Schedule, first_year: int, years: int) -> Floats:
    """The schedule's value in each projected year, or 1 where it has none. A period may lie beyond the run."""
    for period in schedule.values:
        if period not in (OTHER_YEARS, FUTURE) and period_ends(period)[1] < first_year:
            raise KeyProblem(period, f"ends before the projection starts, in {first_year}. Give later years.")
    horizon = np.arange(first_year, max(first_year + years, _AFTER_ANY_PERIOD))
    elsewhere = schedule.values.get(FUTURE, schedule.values.get(OTHER_YEARS, 1.0))
    return Schedule(schedule.values | {OTHER_YEARS: elsewhere}).by_year(horizon)[:years]
