"""The input files of the 2025 federal assessment, as published, and the years that move with later data."""

import tomllib

import pytest

import mse
from tests.mse.study.small_stocks import BOTH_SEXES, written


def test_the_fit_to_the_2025_files(real_data):
    fit = mse.assess("tanner", data=real_data / "tcsam02-2025")
    assert fit.converged

    def observed(series, year):
        return fit.fits.query("series == @series and year == @year").observed.item()

    assert observed("survey biomass, male", 1975) == pytest.approx(293_820.4)
    assert observed("survey biomass, mature female", 1975) == pytest.approx(31_418.05)
    assert observed("directed total biomass, all", 1991) == pytest.approx(27_703.38)
    # A separate trial on converted files gave these, as a rough guide.
    assert fit.history.set_index("year").mmb[[2017, 2024]].tolist() == pytest.approx([58_000, 68_000], rel=0.1)

    # No rate has collapsed, and the fisheries' compositions hold the females' share of the catch.
    assert fit.parameters.estimate[fit.parameters.parameter.str.contains(".capture_rate.", regex=False)].min() > 1e-4
    assert fit.parameters.at_bound[fit.parameters.parameter.str.endswith("female_capture_ratio")].tolist() == [""] * 4

    unused = fit.unused.assign(file=fit.unused.file.str.extract(r"([^/\\]+)$")[0])
    side_by_side = unused[unused.reason.str.contains("side-by-side")]
    assert set(side_by_side.fleet) == {"SBS_NMFS_M", "SBS_NMFS_F", "SBS_BSFRF_M", "SBS_BSFRF_F"}
    assert unused.file[unused.reason.str.contains("maturity data")].item().endswith("MaleMaturityOgives.inp")
    assert (unused.reason == "has a use flag of 0").sum() == 22

    stock = tomllib.loads(fit.stock_file)
    assert (stock["tier3"]["recruitment_years"], stock["management"]["average_years"]) == ([1981, 2024], [1982, 2024])
    assert any("B35 (tier3.recruitment_years) move from 1981-2017 to 1981-2024" in line for line in fit.warnings)


def test_only_years_that_reach_the_end_of_the_history_move():
    mse.sample(written(BOTH_SEXES, "true.toml"), out="data")
    first, last = BOTH_SEXES["history"]
    shorter = {"history": [first, last - 2], "recruitment.millions": 10.0}
    shorter["management.bycatch_years"] = [last - 3, last - 2]
    shorter |= {"management.average_years": [first + 1, last - 4], "tier3.recruitment_years": [first + 1, last - 2]}
    fit = mse.assess("true.toml", data="data", changes=shorter)
    history, points = fit.history.set_index("year"), fit.reference_points.set_index("quantity").value
    assert points["mean_recruitment"] == pytest.approx(history.recruits.loc[first + 1 : last].mean())
    assert points["mmb_average"] == pytest.approx(history.mmb.loc[first + 1 : last - 4].mean())
    assert any(f"(management.average_years) stay {first + 1}-{last - 4}." in line for line in fit.warnings)
