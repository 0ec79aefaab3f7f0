"""Dungeness crab against Hemmera (2014), and against its Appendix A written out plainly."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import expit

import mse
from hcrs import advises
from operating_models.model import build_model
from operating_models.stocks.loader import find_stock

# Appendix B, Tables 1 and 2: posterior medians, in tonnes.
LEGAL_BIOMASS = [
    *(272.8, 459.94, 466.41, 490.23, 647.65, 410.36, 450.25, 527.71, 401.17, 469.22, 532.41),
    *(538.68, 504.6, 652.99, 709.72, 1554.61, 1861.3, 1741.17, 1510.24, 945.75, 781.16, 584.6),
]
MEAN_PRODUCTION = 629.79
LIMIT = "stock_changes.fleets.traps.retention.male.size_limit.future"


def run(**changes):
    return mse.run("dungeness", replicates=3, years=15, workers=1, changes={"sweep": {}} | changes)


def test_legal_biomass_and_production_are_the_reports():
    history = mse.stock("dungeness-29").history
    assert history.legal_biomass.mean() == pytest.approx(752, rel=0.05)
    assert np.corrcoef(history.legal_biomass, LEGAL_BIOMASS)[0, 1] > 0.9
    assert history.production.mean() == pytest.approx(MEAN_PRODUCTION, rel=0.05)


@pytest.mark.parametrize("area", ["29", "29-6", "29-7"])
def test_the_history_is_appendix_a(area):
    changes = {"molt_mortality.rate": 2.0}  # so that it differs from the other
    tables, stock = mse.stock(f"dungeness-{area}", changes=changes), build_model(find_stock(f"dungeness-{area}")).stock
    years, fleet, sizes = stock.years, stock.fleets["traps"], 102.5 + 5 * np.arange(22)
    weight, released = 1.32e-7 * sizes**3.045 * 1000, np.where(sizes == 152.5, 0.5, sizes < 152.5)
    curve, molts, growth = fleet.selectivity["male"], stock.molt_probability["male"], stock.growth.male
    selected = expit(np.log(19) * (sizes - curve.size_at_half.by_year(years)[0]) / curve.width.by_year(years)[0])
    after = sizes + growth.increment_at_0 + growth.increment_per_mm * sizes
    below = np.triu(expit((sizes + 2.5 - after[:, None]) / stock.growth.scale))
    below[:, -1] = 1
    spread = np.pad(stock.recruitment.shares, (0, 17)) / sum(stock.recruitment.shares)
    pre = np.pad(stock.start.numbers["male"], (0, 4)) + stock.start.recruits * spread
    month, left, rows = 0.6 / 12, np.nan, []
    for t in range(len(years)):
        mid = weight * pre * np.exp(-2.5 * month)
        legal = np.sum((1 - released) * mid)
        rate = min(fleet.landings.by_year(years)[t] / legal, 0.99)
        catch, discards = rate * (1 - released) * mid, rate * released * selected * mid
        post = (mid - catch - 0.1 * discards) * np.exp(-2.5 * month) / weight
        rows.append((legal, rate, catch.sum(), 0.1 * discards.sum(), post @ weight, legal - left))
        left = np.sum((1 - released) * post * weight) * np.exp(-6 * month)
        p95, width = molts.size_at_95.by_year(years)[t], molts.width.by_year(years)[t]
        molting = 1 / (1 + np.exp(np.log(19) * (sizes - p95 - width) / width))
        pre = (
            post * (1 - molting) * np.exp(-6 * month)
            + (post * molting * np.exp(-5 * month - 2.0 / 12)) @ np.diff(below, prepend=0)
            + stock.recruitment.millions.by_year(years)[t] * spread
        )
    columns = ["legal_biomass", "capture_rate_traps", "catch", "discards", "mmb", "production"]
    assert_allclose(tables.history[columns], rows, rtol=1e-7)
    capped = [rate == 0.99 for _, rate, *_ in rows]
    assert any(capped)
    assert tables.history.rate_capped.tolist() == capped
    assert ", ".join(map(str, years[capped])) in tables.warnings[0]


def test_a_rule_can_advise_an_exploitation_rate():
    years = run(**{"rules.season.rate": 0.7}).trajectories
    assert_allclose(years.catch, 0.7 * years.legal_biomass)
    assert years.tac.isna().all()
    assert set(years.catch_limit) == {"effort"}
    assert_allclose(run(**{"rules.season.rate": 1.0}).trajectories.capture_rate, 0.99)
    assert run(**{"rules.season.rate": 0.0}).metrics.p_closure[0] == 1


@pytest.mark.parametrize("stock", ["dungeness-29", "golden-king-east"])
def test_twice_the_effort_squares_the_survival(stock):
    history = mse.stock(stock).history.set_index("year")
    changes = {"stock": stock, "recruitment": {}, "implementation.ofl_cap": False}
    rates = run(**changes, rules={"constant_effort": {"effort": 2.0}, "constant_exploitation": {"rate": 0.4}})
    rates = rates.trajectories.groupby("rule").capture_rate.mean()
    if stock == "dungeness-29":
        expected = [1 - (1 - history.capture_rate_traps.loc[2008:].mean()) ** 2, 0.4]
    else:
        expected = [2 * history.capture_rate_pots.loc[2012:].mean(), -np.log(0.6)]
    assert_allclose(rates[["constant_effort", "constant_exploitation"]], expected)


def test_a_rate_above_1_stops_the_run():
    @advises("exploitation_rate")
    def in_percent(status):
        return 90

    with pytest.raises(mse.RunError, match="returned 90, not an exploitation rate from 0 to 1"):
        mse.run("dungeness", replicates=2, workers=1, rules=[in_percent])


def test_a_tac_is_landed_as_an_exploitation_rate_too():
    years = run(rules={"constant_catch": {"tac": 600}}).trajectories
    assert_allclose(years.catch, np.minimum(600, 0.99 * years.legal_biomass))
    assert set(years.catch_limit) == {"tac", "too_few_crab"}


def test_a_future_size_limit_leaves_the_past_alone():
    model = build_model(find_stock("dungeness-29"))
    first = run(**{LIMIT: 165}).trajectories.iloc[0]
    sizes = model.stock.sizes.midpoints
    biomass = model.history.numbers[-1, 0] * 1.32e-4 * sizes**3.045 * np.exp(-2.5 * 0.05)
    assert first.last_mmb == model.history.mating_biomass[-1, 0]
    assert first.legal_biomass == pytest.approx(biomass[sizes > 165].sum() + 0.5 * biomass[sizes == 162.5].sum())
