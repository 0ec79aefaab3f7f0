"""Whether labels such as `week 3`, `Apr1` or `2020-05-08` are in the order of time."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from mse.tables.reader import Table

TIME_COLUMNS = ("month", "period", "week", "day", "date")
"""From the longest unit to the shortest."""

_YEAR, _MONTH = 366, 31
_CYCLES = {"month": (12,), "period": (24, 26, np.inf), "week": (53,), "day": (_YEAR, _MONTH)}
"""The numbers after which each unit may start again at 1."""
_MONTHS = "january february march april may june july august september october november december"
_WITH_YEAR: tuple[str, ...] = ("%Y %m %d", "%Y%m%d", "%d %m %Y", "%m %d %Y", "%d %m %y", "%m %d %y", "%Y %m", "%m %Y")
_WITH_YEAR += ("%d %b %Y", "%b %d %Y", "%Y %b %d", "%d %b %y", "%b %d %y", "%b %Y", "%Y %b", "%b %y")
_WITHOUT_YEAR = ("%b %d", "%d %b", "%b", "%d %m", "%m %d")
_LEAP_YEAR = 2000


class _Reading(NamedTuple):
    times: "pd.Series[float]"
    """Of the rows that can be read this way."""
    cycle: float = np.inf
    """After which the times start again."""
    dated: bool = False
    """Whether the times are days of known years."""

    def misplaced(self) -> list[int]:
        """The rows that go back in time. A short step past the end of the cycle goes forward."""
        steps = self.times.diff()
        wrong = steps < 0
        if self.times.max() <= self.cycle < np.inf:
            forward = steps % self.cycle
            # A leap of over half the cycle is what sorting does to a season that crosses New Year.
            wrong = (forward > self.cycle / 2) | (wrong & (forward > self.cycle / 3))
            if self.cycle != _MONTH:
                wrong |= forward.cumsum() >= self.cycle
        return list(steps.index[wrong])

    def passes_new_year_at(self, row: int) -> bool:
        step = self.times.diff().get(row, np.nan)
        if self.dated:
            return bool(0 < step <= _YEAR / 3 and np.ptp(self.times.to_numpy()) < _YEAR)
        return bool(step < 0 and self.cycle != _MONTH)


def first_out_of_order(table: Table, column: str) -> int | None:
    """The first row that is earlier than the one above. Labels that tell no time are passed over."""
    # Days may be counted within each week or month, and weeks within each month.
    longer = [each for each in TIME_COLUMNS[: TIME_COLUMNS.index(column)] if each in table.columns and column != "date"]
    restarts = {row for each in longer for row in _changes(table.texts(each))}
    # 02/03/2020 can be read two ways, and one in order is enough.
    wrong = [set(reading.misplaced()) - restarts for reading in _best_readings(table, column)]
    return max(map(min, wrong)) if wrong and all(wrong) else None


def passes_new_year_at(table: Table, row: int) -> bool:
    """Whether a column of times shows one season that runs from December, in the row above, into January."""
    return any(
        reading.passes_new_year_at(row) and not reading.misplaced()
        for column in TIME_COLUMNS
        if column in table.columns and column != "period"
        for reading in _best_readings(table, column)
    )


def _changes(labels: Sequence[str]) -> list[int]:
    return [row for row in range(1, len(labels)) if labels[row] != labels[row - 1]]


def _best_readings(table: Table, column: str) -> list[_Reading]:
    """Those that fit the most rows."""
    readings = list(_readings(pd.Series(table.texts(column), dtype=str).str.lower(), column))
    most = max(len(reading.times) for reading in readings)
    return [reading for reading in readings if len(reading.times) == most > 0]


def _readings(labels: "pd.Series[str]", column: str) -> Iterator[_Reading]:
    plain = labels.map(_plain_date)
    numbered = labels.str.extract(r"^(\D*)(\d+(?:\.\d+)?)(?:\s*-\s*\d+)?\D*$").dropna()
    # The numbers of "Mar31" and "Apr1", or of "A9" and "B1", are not on one scale.
    if numbered[0].str.strip(" ._-").nunique() == 1 and not plain.str.contains("[a-z]").any():
        unit = next((unit for unit in _CYCLES if unit in numbered[0].iloc[0]), column)
        for cycle in _CYCLES.get(unit, _CYCLES["day"]):
            yield _Reading(pd.to_numeric(numbered[1]), cycle)
    weeks = labels.str.extract(r"^(\d{4})\W*(?:w[a-z]*\W*|\W)(\d\d?)$").dropna().astype(float)
    yield _Reading(365.25 * weeks[0] + 7 * weeks[1].clip(upper=52.1), dated=True)
    for texts, form in [(labels.str.upper(), "ISO8601"), *((plain, form) for form in _WITH_YEAR)]:
        dates = pd.to_datetime(texts, format=form, errors="coerce", utc=True).dropna()
        dates = dates[~plain[dates.index].str.fullmatch(r"\d{1,7}")]  # a count, and no date
        yield _Reading((dates - dates.min()).dt.total_seconds() / 86_400, dated=True)
    for form in _WITHOUT_YEAR:
        dates = pd.to_datetime(plain + f" {_LEAP_YEAR}", format=f"{form} %Y", errors="coerce").dropna()
        yield _Reading(dates.dt.day_of_year.astype(float), _YEAR)


def _plain_date(label: str) -> str:
    """Its numbers and its month's name, between spaces: "sun, 1st sept." is "1 sep". A range gives its start."""
    start = re.split(r"\s+(?:-|to)\s+|\u2013", label)[0]
    start = re.sub(r"\s*\d+:\d\d.*", "", start)
    start = re.sub(r"^(\d\d?)-\d\d?(?= ?[a-z]{3})|(?<=[a-z]{3})( ?\d\d?)-(?:[a-z]+ ?)?\d\d?\b", r"\1\2", start)
    return " ".join(
        word if word.isdigit() else word[:3]
        for word in re.findall(r"\d+|[^\W\d_]+", start)
        if word.isdigit() or (len(word) > 2 and f" {word}" in f" {_MONTHS}")
    )
