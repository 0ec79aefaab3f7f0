"""The account of the rows and files that were given and not used: a table, and one line."""

from collections import Counter
from collections.abc import Collection
from pathlib import Path

import pandas as pd

from mse.assessment.data.records import Effort, Records
from mse.assessment.data.seasons import seasons_of
from mse.tables.wording import counted
from operating_models.stocks.schema import Stock

_FILES_NAMED = 3


def account_for_effort(records: Records, stock: Stock, linked: Collection[tuple[str, int]], added_from: int) -> None:
    """Effort is used if a capture rate follows from it, if it closes a season, or if it alone opens an added one."""
    seasons = {name: seasons_of(records, stock, name) for name in stock.fleets}
    reported = {(record.fleet, record.year) for record in records.figures}

    def objection(effort: Effort) -> str | None:
        _, fleet, year, value = effort
        closes = fleet in seasons and value == 0 and year in seasons[fleet].idle
        opens = fleet in seasons and value > 0 and year >= added_from and (fleet, year) not in reported
        return (
            None if closes or opens or (fleet, year) in linked else "has an effort from which no capture rate follows"
        )

    records.keep(records.efforts, objection)


def unused_table(records: Records) -> pd.DataFrame:
    """A file or sheet that was not read at all has no `row`."""
    rows = [(place.file, place.row, fleet, year, reason) for place, reason, fleet, year in records.unused]
    table = pd.DataFrame(rows, columns=["file", "row", "fleet", "year", "reason"])
    return table.astype({"row": "Int64", "year": "Int64"}).sort_values(["file", "row"], ignore_index=True)


def unused_line(records: Records, where: str) -> list[str]:
    """One line that ends by saying `where` they are listed, or none if everything was used."""
    reasons = Counter(each.reason.partition(". ")[0] for each in records.unused if each.place.row is not None)
    files = [Path(each.place.file).name for each in records.unused if each.place.row is None]
    sentences = []
    if count := reasons.total():
        why = "; ".join(counted(number, reason) for reason, number in reasons.most_common())
        sentences.append(f"{count:,} of {records.rows_given:,} rows {'was' if count == 1 else 'were'} not used: {why}.")
    if files:
        more = f" and {len(files) - _FILES_NAMED} more" if len(files) > _FILES_NAMED else ""
        sentences.append(f"Not read: {', '.join(files[:_FILES_NAMED])}{more}.")
    return [" ".join([*sentences, where])] if sentences else []
