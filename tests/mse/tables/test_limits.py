"""Just past each limit that docs/files.md states, the work is refused with that limit's figure."""

import re
import zipfile
from pathlib import Path

import pandas as pd
import pytest
import xlsxwriter

import mse
from mse.tables import grids
from mse.tables.reader import read_table
from operating_models.stocks.loader import find_stock

PAGE = (Path(__file__).parents[3] / "docs" / "files.md").read_text(encoding="utf-8")
STATED = dict(re.findall(r"^\| (.+) \| ([\d,]+) \|$", PAGE.partition("## Limits")[2], re.MULTILINE))


def of_size(name, megabytes):
    with Path(name).open("wb") as file:
        file.truncate(megabytes * 10**6 + 1)
    return name


def table_of(rows, columns):
    Path("t.csv").write_text(("x," * (columns - 1) + "x\n") + "1\n" * (rows - 1))
    read_table("t.csv")


def unpacking_to(megabytes):
    with zipfile.ZipFile("t.xlsx", "w") as archive:
        archive.writestr("xl/workbook.xml", "")
        archive.filelist[0].file_size = megabytes * 10**6 + 1
    read_table("t.xlsx")


def run(**changes):
    mse.run("tanner", out="run", rules=["HCR1"], changes=changes, workers=1)


def with_fleets(count):
    fleets = find_stock("dungeness-29").table["fleets"]
    mse.stock("dungeness-29", changes={f"fleets.f{n}": fleets["traps"] for n in range(count - len(fleets))})


def with_draws(values):
    names = [f"recruitment.millions.{year}" for year in range(1, 1001)]
    Path("d.csv").write_text(",".join(names) + "\n" + "1,1\n" * (values // 1000 + 1))
    run(stock_draws={"table": "d.csv"})


BEYOND = {
    "A table's or TCSAM02 file, in MB": lambda n: read_table(of_size("t.csv", n)),
    "An xlsx or ods file when unpacked, in MB": unpacking_to,
    "A TOML or Python file, in MB": lambda n: mse.run(of_size("s.toml", n)),
    "A table's rows": lambda n: table_of(n + 1, 1),
    "A table's columns": lambda n: table_of(1, n + 1),
    "A table's cells": lambda n: read_table(pd.DataFrame(False, range(n // 100 + 1), range(100))),
    "Values in a table of stock draws": with_draws,
    "Size bins": lambda n: mse.stock("tanner", changes={"sizes.bins": n + 1}),
    "Fleets": lambda n: with_fleets(n + 1),
    "Years of a stock's history": lambda n: mse.stock("tanner", changes={"history": [2017 - n, 2017]}),
    "Years to project": lambda n: run(years=n + 1),
    "Replicates": lambda n: run(replicates=n + 1),
    "Cases: swept combinations x operating models": lambda n: run(sweep={"seed": list(range(n + 1))}),
    "Replicate-years: cases x rules x replicates x years": lambda n: run(years=10_000, replicates=n // 10_000 + 1),
    "[Work units](clusters.md#work-units)": lambda n: run(
        years=1, burn_in=0, replicates=10**7, sweep={"seed": list(range(n // 2000))}
    ),
}


@pytest.mark.parametrize("what", sorted(STATED.keys() | BEYOND.keys()))
def test_a_stated_limit_holds(what):
    with pytest.raises(mse.InputError, match=rf"(limit (is|of)|must be) {STATED[what]}(?![\d,])"):
        BEYOND[what](int(STATED[what].replace(",", "")))
    assert not Path("run").exists()


def test_a_long_table_is_refused_before_it_is_split(monkeypatch):
    monkeypatch.delattr(grids, "_split")
    Path("t.csv").write_text(("x," * 999 + "x\n") * 200 + "1\n" * 20_000)
    with pytest.raises(mse.InputError, match="spans 20,200,000 cells"):
        read_table("t.csv")


def test_a_stray_cell_is_refused_before_the_sheet_is_loaded():
    with xlsxwriter.Workbook("t.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_column(0, 0, ["x", 1])
        sheet.write("XFD1048576", "stray")
    with pytest.raises(mse.InputError, match="stray cells"):
        read_table("t.xlsx")


def test_a_swept_value_beyond_a_limit_is_found_before_the_combinations_are_built(monkeypatch):
    from mse.study.cases import CaseBuilder

    built, build = [], CaseBuilder.build
    monkeypatch.setattr(CaseBuilder, "build", lambda *given: built.append(1) or build(*given))
    with pytest.raises(mse.InputError, match="10,000 or less"):
        run(sweep={"years": [*range(20, 29), 10_001], "seed": list(range(10))})
    assert len(built) < 20
