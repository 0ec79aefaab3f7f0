"""Properties of the parsers that we wrote: what is written reads back, and anything else is read or refused."""

import csv
import io
import itertools
import math
import tomllib
import warnings
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mse import InputError
from mse.data_limited.mixed.formula import RandomTerm, parse_formula
from mse.tables.headings import find_abundance_column, find_weight_column
from mse.tables.layout import normalise
from mse.tables.numerals import marks_shown, parse_number, parse_year
from mse.tables.reader import read_table
from operating_models.inputs.documents import Document, flatten, join_key, split_key
from operating_models.inputs.errors import KeyProblem
from operating_models.inputs.weights import to_tonnes
from operating_models.stocks.schedules import Schedule, period_ends

TONNES = {"t": 1, "tonnes": 1, "kt": 1e3, "kg": 1e-3, "lb": 0.00045359237, "million lbs": 453.59237, "Mlb": 453.59237}
units = st.sampled_from(sorted(TONNES))
cases = st.sampled_from([str, str.upper, str.title])
words = st.text("abcxyz", min_size=2, max_size=5)


def read(content, **options):
    Path("t.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_table("t.csv", **options)


@given(
    rows=st.lists(
        st.tuples(st.none() | st.integers(-(10**9), 10**9), st.text("aé ,;\"'", max_size=6)), min_size=1, max_size=6
    ),
    delimiter=st.sampled_from(",;\t"),
    marks=st.sampled_from([",.", ".,", "\u00a0,", "'."]),
    decimals=st.integers(0, 4),
    grouping=st.sampled_from(["", ","]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    line_end=st.sampled_from(["\n", "\r\n", "\r", "\r\r\n"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]),
    title=st.sampled_from([[], ["Crab, by year; 2020"], ["Landings", "", ""]]),
    row_names=st.booleans(),
    case=cases,
)
def test_a_table_reads_back(
    rows, delimiter, marks, decimals, grouping, quoting, line_end, encoding, title, row_names, case
):
    values = [math.nan if whole is None else whole / 10**decimals for whole, _ in rows]
    typed = [
        "NA" if math.isnan(v) else f"{v:{grouping}.{decimals}f}".translate(str.maketrans(",.", marks)) for v in values
    ]
    notes = [f"n{note}n" for _, note in rows]
    lines = [["", case(" year"), case("mean catch "), "note", "cv"]] + [
        [str(n + 1), f"{1998 + n}/{(1999 + n) % 100:02}", typed[n], notes[n], f"0{marks[1]}25"]
        for n in range(len(rows))
    ]
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter, quoting=quoting, lineterminator=line_end)
    writer.writerows([title, [], *(line[not row_names :] for line in lines), []])
    table = read(text.getvalue().encode(encoding), expected=["year"])
    assert table.years("year").tolist() == list(range(1998, 1998 + len(rows)))
    assert table.texts("note") == [" ".join(note.split()) for note in notes]
    try:
        found = table.numbers("mean_catch", missing_ok=True)
    except InputError as error:  # points between thousands, where commas part the cells and mark the decimals too
        assert (delimiter, marks, decimals, grouping) == (",", ".,", 0, ",")
        assert "could be" in str(error)
    else:
        np.testing.assert_array_equal(found, values)


@given(
    st.binary(max_size=40)
    | st.lists(st.sampled_from([*'x,;\t "\n#.1%=', "x,y\n", "NA", "e9", "sep=", " kt"])).map("".join)
)
def test_any_file_is_read_or_refused(content):
    with suppress(InputError), warnings.catch_warnings(action="ignore", category=UserWarning):
        table = read(content)
        for column in table.columns:
            assert len(table.texts(column)) == len(table)
            for reader in (table.numbers, table.weights, table.years):
                with suppress(InputError):
                    assert np.isfinite(reader(column)).all()


@given(st.floats(allow_nan=False, allow_infinity=False), st.sampled_from(".,"))
def test_a_number_at_full_precision_reads_back(value, mark):
    assert parse_number(repr(value).replace(".", mark), mark) == value


@given(st.text("0123456789., -e", max_size=9))
def test_a_numeral_is_its_digits_or_no_number(text):
    for mark, gap in (".,", ",."):
        if (value := parse_number(text, mark)) is not None:
            assert value == float(text.replace(gap, "").replace(" ", "").replace(mark, "."))


@given(st.lists(st.sampled_from(["1.5", "1,5", "1.234", "1,234", "1.234.567", "1,234,567", "1,234.5", "7", "x"])))
def test_only_a_cell_that_cannot_be_read_both_ways_shows_a_mark(cells):
    proofs = {".": {"1.5", "1,234,567", "1,234.5"}, ",": {"1,5", "1.234.567"}}
    assert set(marks_shown(cells)) == {mark for mark, these in proofs.items() if these.intersection(cells)}


@given(
    st.integers(1000, 9990), st.sampled_from(["/", "-", "\u2013", " / "]), st.sampled_from([0, 2]), st.integers(0, 3)
)
def test_a_season_is_its_first_year_if_the_second_follows(year, dash, dropped, later):
    assert parse_year(f"{year}{dash}{str(year + later)[dropped:]}") == (year if later == 1 else None)


@given(st.integers(1, 9).map(lambda n: 1000 * n) | st.integers(1000, 9999), st.sampled_from(",. "))
def test_a_year_with_a_thousands_separator(year, gap):
    assert parse_year(f"{year:,}".replace(",", gap)) == year


@given(st.lists(words, min_size=1, max_size=3), st.sampled_from([" ", "  ", "_", ".", "-", "\u00a0"]), cases)
def test_a_heading_is_its_words(parts, gap, case):
    assert normalise(case(f" {gap.join(parts)} ")) == "_".join(parts)


@given(
    units, st.sampled_from(["last tac ({})", "last_tac_{}", "last.tac..{}.", "Last TAC in {}", "last tac [{}]"]), cases
)
def test_a_heading_gives_its_unit_to_its_own_column(unit, form, case):
    table = read(f"tac,{case(form.format(unit))}\n1,3\n")
    assert table.weights(*find_weight_column(table, "last_tac")) == pytest.approx([3 * TONNES[unit]], rel=1e-12)
    assert find_weight_column(table, "last") is None


@given(
    st.sampled_from([("millions", 1), ("thousands of crab", 1e-3), ("crab", 1e-6)]),
    st.sampled_from(["({})", "in {}"]),
    cases,
)
def test_a_heading_gives_the_unit_of_a_count(unit, form, case):
    table = read(case(f"year,legal males {form.format(unit[0])}\n1,3\n"))
    assert find_abundance_column(table, "legal_males")[1] == unit[1]


@given(st.integers(0, 10**10), st.sampled_from([",.2f", ".2f", ".12e"]), st.sampled_from(["", " "]), units, cases)
def test_a_weight_is_the_same_in_a_setting_and_in_a_cell(hundredths, form, gap, unit, case):
    typed = case(f"{hundredths / 100:{form}}{gap}{unit}")
    tonnes = pytest.approx(hundredths / 100 * TONNES[unit], rel=1e-12)
    assert to_tonnes(typed) == tonnes
    assert read(f"x;y\n{typed};1\n").weights("x")[0] == tonnes


@given(st.text("0123456789.,-e ktlbm", max_size=10) | st.floats() | st.booleans())
def test_any_weight_is_finite_or_refused(weight):
    with suppress(ValueError):
        assert 0 <= to_tonnes(weight) < math.inf


@given(st.lists(st.integers(1951, 2020), min_size=1, max_size=6, unique=True).map(sorted), st.randoms())
def test_periods_give_each_year_its_value_in_any_order(starts, random):
    between = [str(a) if b == a + 1 else f"{a}-{b - 1}" for a, b in itertools.pairwise(starts)]
    periods = list(enumerate([f"to_{starts[0] - 1}", *between, f"from_{starts[-1]}"]))
    random.shuffle(periods)
    values, years = {period: float(number) for number, period in periods}, np.arange(1950, 2021)
    assert Schedule(values).by_year(years).tolist() == [sum(start <= year for start in starts) for year in years]
    with pytest.raises(KeyProblem, match="overlaps"):
        Schedule(values | {"1950-2020": 0.0}).by_year(years)
    with pytest.raises(KeyProblem, match="no value"):
        Schedule({period: 0.0 for _, period in periods[1:]}).by_year(years)


@given(st.lists(st.sampled_from(["1991", "96", "-", "/", "to_", "from_", " "]), max_size=4).map("".join))
def test_any_period_runs_forwards_or_is_refused(period):
    with suppress(KeyProblem):
        first, last = period_ends(period)
        assert first <= last
        assert "/" not in period


@given(st.lists(st.text("aZ9_-.", min_size=1, max_size=4), min_size=1, max_size=4).map(tuple))
def test_a_dotted_key_means_what_it_does_in_toml(key):
    dotted = join_key(key)
    assert split_key(dotted, "--set") == key
    table = Document({}, "d", Path()).changed({dotted: 1}, "--set").table
    assert table == tomllib.loads(f"{dotted} = 1")
    assert flatten(table) == {".".join(key): 1}


@given(st.text('ab." ', max_size=8))
def test_any_key_has_named_parts_or_is_refused(dotted):
    with suppress(InputError):
        assert all(split_key(dotted, "--set"))


random_terms = st.tuples(
    st.sampled_from(["1", "day", "1 + day", "0 + poly(day, 2)"]),
    st.sampled_from(["|", "||"]),
    st.lists(st.lists(words, min_size=1, max_size=2), min_size=1, max_size=3),
)


@given(st.lists(random_terms, max_size=3), st.integers(0, 3), st.sampled_from(["", " "]))
def test_random_terms_expand_as_in_lme4(terms, position, gap):
    typed = [f"({effects}{gap}{bar}{gap}{f'{gap}/{gap}'.join(map(':'.join, nest))})" for effects, bar, nest in terms]
    typed.insert(position, "log(soak + 1) + offset(log(traps))")
    formula = parse_formula("count ~ " + f"{gap}+{gap}".join(typed))
    assert (formula.response, formula.fixed, formula.offsets) == ("count", "log(soak + 1)", ("log(traps)",))
    assert set(formula.random) == {
        RandomTerm(effects, tuple(np.concatenate(nest[: depth + 1])), bar == "|")
        for effects, bar, nest in terms
        for depth in range(len(nest))
    }


@given(st.lists(st.sampled_from([*"()|+:/-1 a", "(1|a)", "offset("]), max_size=8).map("".join))
def test_a_bar_is_never_left_among_the_fixed_terms(right):
    with suppress(InputError):
        formula = parse_formula(f"y ~ {right}")
        assert "|" not in formula.fixed
        assert all(term.effects and all(term.groups) for term in formula.random)
