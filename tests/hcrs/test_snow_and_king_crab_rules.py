"""The snow and king crab rules in `mse tac` and the loop, and what they read. Their thresholds are in `worked/`."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mse
from hcrs import Status, preset
from operating_models.quantities import effective_spawning_biomass, mature_females
from tests.mse.study.small_stocks import BOTH_SEXES, written

SIZES = np.arange(27, 183, 5)
FEMALE_GRAMS = 4.4704e-4 * SIZES**2.89595
SHORT = {"years": 2, "replicates": 1, "workers": 1}


@pytest.mark.parametrize(
    ("size", "mates"),
    [
        (117, 1),
        (122, 1),
        (127, 1.2),
        (132, 1.4),
        (137, 1.6),
        (142, 1.8),
        (147, 2.1),
        (152, 2.4),
        (157, 2.7),
        (162, 3),
        (182, 3),
    ],
)
def test_effective_spawning_biomass_counts_the_females_that_can_be_mated(tanner, size, mates):
    group, numbers = tanner.stock.groups.index, np.zeros((4, *tanner.plan.shape))
    numbers[:, [group(("male", "immature", "new")), group(("female", "immature", "new"))]] = 5
    numbers[:3, group(("female", "mature", "old")), SIZES == 92] = 10
    numbers[:, group(("male", "mature", "new")), list(SIZES).index(size)] = [0, 2, 20, 2]
    assert mature_females(numbers, tanner.plan) == pytest.approx([10, 10, 10, 0])
    expected = FEMALE_GRAMS[SIZES == 92] * [0, 2 * mates, 10, 0]
    assert effective_spawning_biomass(numbers, tanner.plan, tanner.stock) == pytest.approx(expected)


def told(quantity, estimator, stock="tanner", **changes):
    """What a rule reads in each season."""
    rules = {"reader": {"use": lambda status: getattr(status, quantity) / 1000}}
    changes = {"burn_in": 0, "rules": rules, "estimator": estimator} | changes
    scenario = written({"stock": stock, "rules": {"no_fishing": {}}}, "scenario.toml")
    return 1000 * mse.run(scenario, changes=changes, **SHORT).trajectories["tac"].to_numpy()


@pytest.mark.parametrize(
    ("estimator", "tolerance"),
    [
        ({"name": "perfect"}, 1e-9),
        ({"name": "noisy", "cv": 0.0}, 1e-9),
        ({"name": "survey", "correct_catchability": True, "data": {"noise": False}}, 0.005),
        ({"name": "assessment", "data": {"noise": False}}, 0.02),
    ],
    ids=["perfect", "noisy", "survey", "assessment"],
)
def test_an_estimator_without_error_tells_the_truth(tanner, estimator, tolerance):
    numbers, groups = tanner.history.numbers[-1], tanner.stock.groups
    males, females = (
        sum(numbers[groups.index((sex, "mature", s))] for s in ("new", "old")) for sex in ("male", "female")
    )
    assert 0.1 * males.sum() < females.sum()  # so that males limit the mating
    truth = {
        "mature_females": females.sum(),
        "effective_spawning_biomass": females @ FEMALE_GRAMS * 0.1 * males.sum() / females.sum(),
        "b_msy": tanner.reference_points.b35,
    }
    for quantity, expected in truth.items():
        found = told(quantity, estimator, stock_changes={"management.mating_capacity": [0.1] * 32})
        assert found[0] == pytest.approx(expected, rel=tolerance), quantity


def test_an_own_estimators_b35_is_its_b_msy():
    Path("own.py").write_text(
        "class Own:\n    def __init__(self, seed): pass\n    def estimate(self, data): return {'b35': 1234.0}\n"
    )
    assert told("b_msy", {"name": "own.py:Own"}) == pytest.approx([1234, 1234])


def test_what_a_stock_cannot_give_is_refused():
    with pytest.raises(mse.InputError, match="has only males"):
        mse.run("golden-king", rules=["state_bristol_bay"], **SHORT)
    with pytest.raises(mse.InputError, match=r"mating_capacity: has 2 values"):
        mse.stock(written(BOTH_SEXES, "stock.toml"), changes={"management.mating_capacity": [1, 2]})
    with pytest.raises(mse.InputError, match=r"mating_capacity: needs females"):
        mse.stock("golden-king-east", changes={"management.mating_capacity": [1, 2]})


def test_the_first_season_in_the_loop_is_as_worked_from_the_history():
    fished_down = {"fleets.directed.capture_rate.2017": 1.0}  # so that the averages matter
    stock = mse.stock("tanner", changes=fished_down)
    history, now = stock.history.set_index("year"), stock.reference_points.set_index("quantity").value
    total = history.mmb + history.mfb
    b = total[2017] / total.loc[1983:1997].mean()
    r = now["mature_males"] / history.mature_males.loc[1982:2012].mean()
    assert 0.25 < b < 1 and 0.5 < r < 1
    assert 15_763 < told("effective_spawning_biomass", {"name": "perfect"}, stock_changes=fished_down)[0] < 24_947
    males, legal = (1000 * now["retained_weight_kg"] * now[name] for name in ("mature_males", "legal_males"))
    expected = {
        "state_snow": min((0.1 + 0.1668 * (b - 0.25)) * history.mmb[2017], 0.58 * now["elm"]),
        "state_st_matthew": min(0.1 * r * males, 0.25 * legal),
        "state_bristol_bay": min(0.125 * males, 0.5 * legal),
    }
    changes = {"burn_in": 0, "stock_changes": fished_down}
    years = mse.run("tanner", rules=list(expected), estimator="perfect", changes=changes, **SHORT).trajectories
    first = years[years.year == 2018].set_index("rule")
    assert first.tac.to_dict() == pytest.approx(expected)
    assert first.tac_limit["state_snow"] == "rate"


def test_the_snow_crab_rate_falls_only_where_the_regulation_rounds():
    mfb = np.linspace(0, 200, 20_001)
    tac = preset("state_snow")(Status(mmb=10.0, mfb=mfb, mmb_average=60.0, mfb_average=40.0, elm=100.0)).tac
    assert mfb[1:][np.diff(tac) < 0] == pytest.approx([90])


def test_a_tac_from_averages_in_the_table():
    years = np.arange(1980, 2014)
    mmb = np.where((years >= 1983) & (years <= 1997), 600, 100)
    males = np.where((years >= 1982) & (years <= 2012), 4, 3)
    table = pd.DataFrame({"year": years, "mmb": mmb, "mfb": 400, "elm": 900, "mature_males": males})
    table = table.assign(legal_males=2, retained_weight_kg=2)
    assert mse.tac("state_snow", table).tac.iloc[-1] == pytest.approx(0.1417 * 100)  # b = 0.5
    assert mse.tac("state_st_matthew", table).tac.iloc[-1] == pytest.approx(0.1 * 0.75 * 3 * 2000)


def test_a_threshold_is_met_in_whichever_unit_it_is_typed():
    table = {
        "mature females (crab)": 8_400_000,
        "effective spawning biomass (lb)": [14_500_000, 34_750_000, 55_000_000],
    }
    table |= {"mature males (crab)": 10_000_000, "legal males (crab)": 8_000_000, "retained_weight_kg": 3}
    assert mse.tac("state_bristol_bay", pd.DataFrame(table)).tac.tolist() == pytest.approx([3000, 3750, 4500])
