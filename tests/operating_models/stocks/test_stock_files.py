"""Editing a stock file, well and badly."""

from pathlib import Path

import pytest

import mse
from operating_models.stocks.loader import built_in_stock_file

TANNER = built_in_stock_file("tanner").read_text(encoding="utf-8")


def edited(old, new):
    assert old in TANNER
    Path("crab.toml").write_text(TANNER.replace(old, new, 1), encoding="utf-8")
    return "crab.toml"


def points(tables):
    return tables.reference_points.set_index("quantity").value


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (
            "handling_mortality = 0.8",
            "handling_mortalty = 0.8",
            ["groundfish.handling_mortalty", "'handling_mortality'"],
        ),
        ("handling_mortality = 0.8", "handling_mortality = 80", ["groundfish.handling_mortality", "0 to 1"]),
        ("1985-1986 = 0", "1985-1986 = -0.1", ["directed.capture_rate.1985-1986", "0 or more"]),
        ("1985-1986 = 0", "1985 = 0", ["directed.capture_rate", "no value for 1986"]),
        ("1985-1986 = 0", "1985-1987 = 0", ["capture_rate.1987", "overlaps 1985-1987"]),
        ("1985-1986 = 0", "1985-86 = 0", ["capture_rate.1985-86", "in full"]),
        ("1985-1986 = 0", "1985-1986 = 0\n2030 = 1", ["capture_rate.2030", "the scenario sets this"]),
        ("1985-1986 = 0", "eighties = 0", ["capture_rate.eighties", "not a period"]),
        ("bins = 32", "bins = 30", ["terminal_molt.male.logits", "has 32 values. Give 30"]),
        ("bins = 32", "bins = 32000", ["sizes.bins", "200 or less"]),
        ("after = 167", "after = 120", ["growth.male", "would not grow"]),
        ("fishery = 0.625", "fishery = 0.9", ["timing.fishery", "after mating"]),
        ("[1982, 2017]", "[1982, 2030]", ["management.average_years", "[1948, 2017]"]),
        ("[1982, 2017]", "[1948, 1948]", ["management.average_years", "no mature crab"]),
        ('fleet = "directed"', 'fleet = "pots"', ["management.directed_fleet", "snow_crab"]),
        ("full_size = 140", "full_size = 140\nslope = 1", ["red_king_crab.selectivity.female", "slope or width"]),
        ("selectivity.female]", "selectivity.femal]", ["survey.selectivity.femal", "'female'"]),
        ("format_version = 1", "format_version = 99", ["format_version", "Upgrade"]),
        ("scale = 0.8116", "scale = 0,8116", ["not valid TOML", "line"]),
        ("scale = 0.8116", "scale = nan", ["growth.scale", "finite"]),
        ("scale = 0.8116", "", ["growth.scale", "missing"]),
    ],
)
def test_a_mistake_is_named(old, new, words):
    with pytest.raises(mse.InputError) as error:
        mse.stock(edited(old, new))
    assert str(error.value).startswith("crab.toml: ")
    assert all(word in str(error.value) for word in words), error.value


@pytest.mark.parametrize(("encoding", "newline"), [("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("utf-8", "\r")])
def test_a_file_from_any_editor_reads_the_same(encoding, newline):
    Path("crab.toml").write_text(TANNER, encoding=encoding, newline=newline)
    assert mse.stock("crab.toml").history.equals(mse.stock("tanner").history)


def test_heavier_males_scale_male_biomass_and_leave_f35_alone():
    usual = points(mse.stock("tanner"))
    heavy = points(mse.stock("tanner", changes={"weight.mature_male.coefficient": 2 * 2.7411e-4}))
    assert heavy[["b35", "elm", "mmb_average"]].tolist() == pytest.approx(2 * usual[["b35", "elm", "mmb_average"]])
    assert heavy[["f35", "mfb_average"]].tolist() == pytest.approx(usual[["f35", "mfb_average"]])


def test_an_f35_that_does_not_exist_is_flagged():
    swamped = mse.stock("tanner", changes={"fleets.groundfish.capture_rate": 1.0})
    assert points(swamped)["f35"] == 0 and "Bycatch alone" in swamped.warnings[0]
    untouchable = {"fleets.directed.selectivity.male.size_at_half": 178, "fleets.directed.selectivity.male.slope": 1}
    assert "No directed capture rate" in mse.stock("tanner", changes=untouchable).warnings[0]
