"""Features that no published run has, the overrides, and the runs that must be refused."""

import re
import shutil
import tomllib
from pathlib import Path

import pytest

import mse
from tests.mse.gmacs.made_up_run import write_run


@pytest.mark.parametrize(
    "features",
    [{}, {"tier": 4, "printed_season": 2}, {"tier": 4, "beta": 0.99, "printed_season": 3, "mmb_season": 0}],
    ids=["tier 3", "tier 4, printed before the molt", "closed, printed after the molt"],
)
def test_pulses_and_several_fleets_in_several_seasons(features):
    printed = write_run(Path("run"), **features)
    imported = mse.import_gmacs("run", "out")
    rebuilt = imported.check.set_index("quantity").rebuilt
    assert {name: rebuilt[name] for name in printed} == pytest.approx(printed, rel=1e-4)
    assert (printed["f_ofl"] == 0) == ("beta" in features)
    stock = tomllib.loads(imported.stock.read_text())
    assert stock["management"]["directed_fleet"] == ["Summer_season_2", "Summer_season_3", "Winter"]
    assert stock["management"]["mmb_share"] == [0, 0.5, 0.9, 1]
    assert stock["survey"]["catchability"] == pytest.approx({"male": 0.8, "female": 0.8})
    assert "maturation" in stock and not imported.warnings


def test_the_first_year_is_recovered_if_the_reference_points_need_it():
    printed = write_run(Path("run"), tier=4, printed_season=3, first_row=0)
    rebuilt = mse.import_gmacs("run", "out").check.set_index("quantity")
    assert (rebuilt.year.min(), rebuilt.rebuilt["b_msy"]) == (2001, pytest.approx(printed["b_msy"], rel=1e-4))


def test_spawning_biomass_of_both_sexes_is_refused():
    write_run(Path("run"), tier=4, blend=0.7)
    with pytest.raises(mse.InputError, match=r"0\.7 of the males' and 0\.3 of the females'"):
        mse.import_gmacs("run", "out")


@pytest.fixture
def run(reference_data):
    """A scratch copy of the St Matthew run to edit."""
    Path("run").mkdir()
    for path in (reference_data / "gmacs" / "smbkc").iterdir():
        shutil.copyfile(path, Path("run", path.name))
    return Path("run")


def edit(path, pattern, replacement):
    text, count = re.subn(pattern, replacement, path.read_text("latin-1"), count=1, flags=re.DOTALL)
    assert count
    path.write_text(text, "latin-1")


@pytest.mark.parametrize(
    ("file", "pattern", "replacement", "message"),
    [
        ("Gmacsall.out", r"2\.20\.17(.*)\nSummary: dataframe", r"2.20.06\1", "comes from GMACS 2.20.06"),
        ("Gmacsall.out", ".*", "", "empty or another file"),
        ("Gmacsall.out", "(slx_retaind.{500}).*", r"\1", "truncated"),
        ("Gmacsall.out", r"128\.7904.*", "12", "truncated"),
        ("Gmacsall.out", r"(Year_range:\s+1978) 2023", r"\1 2021", "retrospective"),
        ("Gmacsall.out", r"(\nSummary: .*?)1405\.66413544", r"\1nan", "NaN"),
        ("Gmacsall.out", r"(\nSummary: .*?)1405\.66413544", r"\g<1>1409", "rebuilt mmb in 2023 is 1405.6"),
        ("sm24.dat", r"0\.070\t0\.000\t0\.560", "0.170 0 0.460", "sm24.dat: the seasons' shares of M differ"),
        ("sm24.dat", "90  105", "90 110", "edges of the size classes differ"),
        ("sm24.dat", r"5(\s+# Season to calculate SSB)", r"4\1", "rebuilt mmb in 1978"),
        ("sm24.dat", "# size_breaks.*", "", "sm24.dat: line 27: the file ends before"),
        ("sm24.prj", r"1978(\s+2023)", r"1990\1", "recruitment are 1990-2023 here, and 1978-2023"),
        ("sm24.prj", r"\n\s*1\.00", "\n0.5", "rebuilt f_msy in 2024 is 0.115, and GMACS printed 0.23"),
        ("gmacs.dat", r"sm24\.prj", "other.prj", "other.prj, which is not in the folder"),
    ],
)
def test_a_bad_run_is_refused_and_nothing_is_written(run, cli, file, pattern, replacement, message):
    edit(run / file, pattern, replacement)
    outcome = cli("import", "gmacs", run, "--out", "out")
    assert (outcome.status, Path("out").exists()) == (2, False)
    assert message in outcome.err


def test_the_runs_own_copies_of_its_inputs_come_first(run):
    shutil.copyfile(run / "sm24.prj", run / "gmacs_in.prj")
    edit(run / "sm24.prj", r"1978(\s+2023)", r"1990\1")
    assert mse.import_gmacs(run, "out").check.relative_error.max() < 1e-4


def test_the_command_says_what_it_chose_and_takes_overrides(run, cli):
    options = ["--tonnes-per-unit", 10, "--legal-size", 105, "--recruitment-years", "1990-1990"]
    outcome = cli("import", "gmacs", run, "--out", "out", *options)
    said = " ".join(outcome.out.split())
    assert outcome.status == 0
    assert "10 t or 10 crab" in said and "105 mm" in said and "--recruitment-years 1990, --bycatch" in said
    points = mse.stock("out/stock.toml").reference_points.set_index("quantity").value
    assert points["b_msy"] == pytest.approx(10 * 4673.85, rel=1e-5)  # the MMB of 1990
    assert "never overwritten" in cli("import", "gmacs", run, "--out", "out").err


@pytest.mark.parametrize(
    "option", [{"legal_size": 5.5}, {"crab_per_unit": 0}, {"growth_year": 1900}, {"bycatch_years": (2020, 2010)}]
)
def test_a_bad_override_is_refused(run, option):
    with pytest.raises(mse.InputError, match=f"--{next(iter(option)).replace('_', '-')}: must"):
        mse.import_gmacs(run, "out", **option)


def test_units_in_pounds(run):
    edit(run / "Gmacsall.out", "1000_mt", "1000_lbs")
    assert "0.45359237 t or 1 crab" in mse.import_gmacs(run, "out").notes[0]
