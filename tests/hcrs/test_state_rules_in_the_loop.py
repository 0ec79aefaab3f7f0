"""The state's rules in the closed loop: the quantities that only they read, and their own averaging years."""

import numpy as np
import pandas as pd
import pytest

import mse
from hcrs import preset
from hcrs.rule import Rule
from mse.estimators.quantities import status_quantities
from mse.loop.manager import Manager
from mse.study.rules import check_average_years
from operating_models.inputs.errors import KeyProblem
from operating_models.reference_points import ReferenceLevels
from operating_models.world import opening_census


def test_males_by_shell(tanner):
    census = opening_census(tanner)
    given = status_quantities(census, ReferenceLevels(tanner.average_biomass, 1.0, 1.0), 0.0)
    sizes = np.arange(27, 183, 5)
    for shell in ("new", "old"):
        biomass = census.numbers[0, tanner.stock.groups.index(("male", "mature", shell))] * 2.7411e-4 * sizes**3.01909
        assert given[f"mature_{shell}_shell"] == pytest.approx([biomass.sum()])
        assert given[f"legal_{shell}_shell"] == pytest.approx([biomass[sizes >= 127].sum()])
    assert given["legal_new_shell"] + 0.4 * given["legal_old_shell"] == pytest.approx(given["elm"])


def test_what_is_kept_from_the_season_before(tanner):
    manager = Manager(Rule(lambda s: s.previous_mfb + s.previous_mfb_cv + 1000 * s.years_in_force), range(1), tanner)
    seasons = [{"mfb": np.array([mfb]), "mfb_cv": np.array([mfb / 100])} for mfb in (10.0, 20.0, 30.0)]
    tacs = [manager.advise(2018 + season, estimates).amount[0] for season, estimates in enumerate(seasons)]
    assert tacs == pytest.approx([10.1, 1010.1, 2020.2])


@pytest.mark.parametrize("years", [[1975, 2010], [1982, 2018]])
def test_a_rules_own_averages(tanner, years):
    def average(status):
        return status.mfb_average / 100

    changes = {"burn_in": 0, "rules": {"own": {"use": average, "average_years": years}}}
    run = mse.run("tanner", years=4, replicates=1, estimator="perfect", changes=changes, workers=1).trajectories
    mfb = pd.Series([*tanner.history.mating_biomass[:, 1], *run["mfb"]], range(1948, 2022))
    expected = [mfb.loc[years[0] : min(years[1], season - 1)].mean() for season in range(2018, 2022)]
    assert (100 * run["tac"]).tolist() == pytest.approx(expected)


def test_averages_from_before_the_history_are_refused(tanner):
    with pytest.raises(KeyProblem, match="1948-2017"):
        check_average_years(preset("HCR1", average_years=[1900, 2000]), tanner)
    with pytest.raises(mse.InputError, match=r"rules\.HCR1\.average_years"):
        mse.run("tanner", changes={"rules.HCR1.average_years": [1900, 2000]})


def test_they_run_and_the_error_band_binds():
    rules = ["state_1999", "state_2011", "state_2017", "state_2020"]
    run = mse.run("tanner", rules=rules, replicates=20, years=40, changes={"estimator.cv": 0.3}, workers=1)
    assert (run.metrics["tac_mean"] > 0).all()
    reasons = run.trajectories.groupby("rule", observed=True)["tac_limit"].agg(set)
    assert {"catch_at_f35", "error_band_male_threshold"} <= reasons["state_2017"]
    assert "rate" in reasons["state_1999"]
