"""The TCSAM02 reader, on small files that are written here."""

from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mse import InputError
from mse.assessment.data.reader import read_records
from mse.assessment.data.tcsam02 import read_tcsam02
from mse.assessment.setup import settings_of

series = st.dictionaries(st.integers(1950, 2030), st.floats(0, 1e6), min_size=1, max_size=4)


def fleet_words(catches, effort):
    return f"""
        FISHERY pots FALSE TRUE FALSE FALSE TRUE CATCH_DATA FALSE TRUE TRUE
        AGGREGATE_BIOMASS BY_X NORMAL 1 {len(catches)} THOUSANDS_MT 1 MALE ALL_MATURITY ALL_SHELL
        {" ".join(f"{year} {catch} 0.05" for year, catch in catches.items())}
        SIZE_FREQUENCY_DATA BY_X MULTINOMIAL 1 1 ONES 3 25 30 35 1 MALE ALL ALL 2001 50 7 9
        EFFORT_DATA [1992:-1] NORMAL 1 ONES {len(effort)}
        {" ".join(f"{year} {pots}" for year, pots in effort.items())}
    """.split()


def current_words(catches, effort):
    return f"""
        FISHERY pots FALSE TRUE FALSE FALSE TRUE CATCH_DATA FALSE TRUE TRUE
        AGGREGATE_BIOMASS BY_X NORMAL 1 {len(catches)} THOUSANDS_MT 1 MALE ALL_MATURITY ALL_SHELL
        {" ".join(f"1 {year} {catch} 0.05" for year, catch in catches.items())}
        SIZE_FREQUENCY_DATA BY_X MULTINOMIAL 1 0.05 0.05 2 THOUSANDS 3 25 30 35 1 MALE ALL ALL
        0 0 2000 1 2 3   1 2 2001 50 7000 9000
        EFFORT_DATA [1992:-1] NORMAL 1 ONES {len(effort)}
        {" ".join(f"{year} {pots}" for year, pots in effort.items())}
    """.split()


layouts = st.sampled_from([fleet_words, current_words])


def read(words, gap=" ", encoding="utf-8"):
    Path("fleets").mkdir(exist_ok=True)
    Path("fleets/pots.inp").write_bytes(gap.join(words).encode(encoding))
    Path("Datasets.inp").write_text("bio.inp 1 fleets\\pots.inp 0 0 0")
    return read_tcsam02(Path("Datasets.inp"))


@given(
    layouts,
    series,
    series,
    st.sampled_from([" ", "\t", "\r\n", "\r", " # année 12\n", "#\n\n"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
)
def test_a_fleet_reads_back_in_any_layout(layout, catches, effort, gap, encoding):
    records = read(layout(catches, effort), gap, encoding)
    assert records.landings("pots") == {year: 1000 * catch for year, catch in catches.items()}
    assert records.effort == {"pots": effort}
    assert (records.figures[-1].precision, records.figures[-1].values.tolist()) == (50, [7, 9])
    assert [bins.tolist() for bins in records.bins.values()] == [[27.5, 32.5]]


@given(layouts, series, series, st.data())
def test_a_word_too_few_or_too_many_is_refused(layout, catches, effort, data):
    words = layout(catches, effort)
    at = data.draw(st.integers(0, len(words) - 1))
    for damaged in (words[:at] + words[at + 1 :], words[: at + 1] + words[at:], words[:at]):
        with pytest.raises(InputError, match=r"pots\.inp"):
            read(damaged)


@pytest.mark.parametrize("word", ["0", "1", "-1", "nan", "1_0", "2,5", "9" * 5000], ids=lambda word: word[:5])
def test_any_word_in_any_place_is_read_or_refused(word):
    words = fleet_words({2000: 1.5}, {2000: 4.0, 2001: 5.0})
    for at in range(len(words)):
        with suppress(InputError):
            records = read([*words[:at], word, *words[at + 1 :]])
            assert len(records.effort.popitem()[1]) == 2
            assert set(records.landings("pots").values()) <= {1500, 0, 1000, -1000}


def test_a_row_is_switched_off_by_its_use_flag():
    words = current_words({2000: 1.5}, {2000: 4.0})
    assert [record.excluded for record in read(words).figures] == ["", "has a use flag of 0", ""]
    words[words.index("0")] = "2"
    with pytest.raises(InputError, match="'2' stands where a use flag of 0 or 1 should be"):
        read(words)


def test_a_fleets_effort_is_whole_however_its_name_is_typed(tanner):
    Path("Retained catch.csv").write_text(
        "fleet,kind,quantity,sex,maturity,shell,year,value\nTCF,retained,biomass_t,male,all,all,1991/92,5\n"
    )
    Path("effort.csv").write_text("fleet,year,effort\nSCF,1990,1\nscf,1991,2\n")
    assert list(read_records(Path(), tanner.stock, settings_of(tanner.stock)).effort.values()) == [{1990: 1, 1991: 2}]
    Path("effort.csv").write_text("fleet,year,effort\nSCF,1990,1\nscf,1990,2\n")
    with pytest.raises(InputError, match="1990 under another name"):
        read_records(Path(), tanner.stock, settings_of(tanner.stock))
