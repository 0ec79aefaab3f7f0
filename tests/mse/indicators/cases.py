"""For each indicator command, small tables with every column that it reads and with rows that it cannot use."""

from importlib.resources import files
from typing import NamedTuple

import pandas as pd

from tests.mse.indicators.snow_crab import fisheries


class Case(NamedTuple):
    tables: dict
    """By the name of the argument. In each, the column `_unused` marks the rows that no estimate can rest on."""
    options: dict = {}  # noqa: RUF012
    used: object = None
    """For a command that samples: how many rows its own results say were used."""


def example(name):
    return pd.read_csv(files("mse.indicators") / "example_data" / f"{name}.csv", comment="#")


def marked(table, unused="year != year"):
    table = table.reset_index(drop=True)
    return table.assign(_unused=table.eval(unused) if unused else False)


def blank(table, column, where):
    return table.assign(**{column: table[column].mask(table.eval(where))})


def yearly(*columns):
    """1990 to 2012, with an empty row in 1950 and a lone one in 1960."""
    table = fisheries.years(last=2012, sizes=(("north", 8000), ("south", 12000)))[["division", "year", *columns]]
    strays = [table.iloc[:1, :2].assign(year=1950), table.iloc[:1].assign(year=1960)]
    return pd.concat([table, *strays], ignore_index=True)


def _cases():
    index = blank(example("reference-points").head(14).assign(draw=1, converged=1), "index", "year == 2001")
    pairs = example("stock-recruit").head(16)
    log = example("exploitation").query("year < 2018 and not (year == 2015 and period == 2)")
    log = log.assign(catch=log.catch.mask(log.year == 2016, log.effort * log.period))
    season = example("seasonal")
    females = fisheries.females().query("division == 'north' and year not in (2010, 2012)")
    females = females.assign(stratum="a", stratum_area=2.0)
    females.loc[females.year == 2022, ["females", "full"]] = 0
    logbook, surveys, _ = fisheries.depleted(seasons=range(2016, 2019))
    logbook = logbook.query("division == 'north' or year == 2016 and day < 110")
    traps = example("cpue").groupby("year").head(15).reset_index(drop=True)
    traps = blank(blank(traps, "soak", "index < 3"), "count", "index == 7")
    sampled = example("shares").query("period < 4").copy()
    sampled.iloc[0, 2:] = 0
    sets = fisheries.sets(seasons=range(2015, 2018), each=6).assign(division="north")
    keys = ["division", "year", "area", "day", "soak"]
    predictors = ["exploitable_ratio", "nao", "discard_share", "week", "trap_biomass", "clutch_fullness"]
    seasons = blank(yearly("biomass", "landings", "cpue", *predictors), "trap_biomass", "year == 1960")
    return {
        "depletion": Case({"table": marked(example("depletion").assign(year=2020))}),
        "exploitation": Case({"table": marked(log, "year in (2015, 2016)")}),
        "reference_points": Case({"table": marked(index, "year < 1992 or year == 2001")}, {"years": (1992, 2003)}),
        "status": Case({"table": marked(index, "year >= 2001")}, {"lrp": 0.2, "usr": 0.4}),
        "stock_recruit": Case(
            {
                "table": marked(pairs[["year", "index"]], "year > 2001"),
                "recruits": marked(pairs[["year", "recruits"]].rename(columns={"recruits": "index"}), "year < 1994"),
            }
        ),
        "seasonal": Case(
            {
                "table": marked(season[["period", "exploitation_rate"]], None),
                "shares": marked(season.drop(columns="exploitation_rate"), None),
                "widths": marked(pd.DataFrame({"width": [125.0, 126.0, 127.0]}), None),
            },
            {"alpha": 3, "beta": 0.2},
        ),
        "clutches": Case({"table": marked(females, "year in (2011, 2022)")}),
        "biomass": Case(
            {
                "logbook": marked(logbook, "division == 'south'"),
                "surveys": marked(surveys.assign(survey_timing="after"), "division == 'south'"),
            }
        ),
        "saturation": Case({"table": marked(yearly("biomass", "cpue"), "year < 1990")}),
        "limits": Case(
            {
                "table": marked(
                    yearly("cpue").query("division == 'north' or year > 2005"), "year < 1960 or division == 'south'"
                )
            },
            {"exclude": ["south"]},
        ),
        "removals": Case(
            {
                "table": marked(
                    blank(yearly("eri", "cpue", "nao", "discard_share"), "eri", "year == 1960"), "year < 1990"
                )
            },
            {"same_year": True},
        ),
        "three_indicators": Case(
            {"table": marked(yearly("clutch_fullness", "cpue", "discard_share", "eri"), "year == 1950")}
        ),
        "cpue": Case({"table": marked(traps, "soak != soak or count != count")}, used=lambda r: r.table.traps.sum()),
        "mixed_model": Case(
            {"table": marked(traps[["count", "soak"]], "soak != soak or count != count")},
            {"formula": "count ~ soak"},
            lambda result: len(result["residuals"]),
        ),
        "shares": Case(
            {"table": marked(sampled[["year", "period", "females", "legals"]], "females == 0")},
            used=lambda result: len(result["years"]),
        ),
        "logbook_cpue": Case({"table": marked(sets[[*keys, "catch", "effort"]])}, used=lambda r: r.table.sets.sum()),
        "discards": Case({"table": marked(sets[[*keys, "caught", "discarded"]])}, used=lambda r: r.table.sets.sum()),
        "outlook": Case(
            {"table": marked(seasons, "year < 1990")},
            # The first year of each of the two divisions gives only the surveys before the first fitted season.
            used=lambda result: len(result["fitted"][["division", "year"]].drop_duplicates()) + 2,
        ),
    }


CASES = _cases()
