"""Each form of a stock file, on three size bins, against what can be worked out by hand."""

from pathlib import Path

import numpy as np
import pytest
from numpy import exp
from numpy.testing import assert_allclose

import mse
from mse.loop.closed_loop import simulate
from mse.study.loader import load_study
from operating_models.inputs.documents import Document
from tests.mse.study.small_stocks import SEASONAL, written

N, GRAMS, M = np.array([4.0, 3.0, 2.0]), np.array([500.0, 1000.0, 2000.0]), 0.2
CAUGHT, KEPT, HANDLING, F = np.array([0.3, 0.8, 1.0]), np.array([0.0, 0.5, 1.0]), 0.25, 0.4
KILLED = CAUGHT * (KEPT + (1 - KEPT) * HANDLING)
GROWTH = np.array([[0.2, 0.7, 0.1], [0.0, 0.4, 0.6], [0.0, 0.0, 1.0]])
POTS = {
    "capture_rate": F,
    "handling_mortality": HANDLING,
    "selectivity": {"male": CAUGHT.tolist()},
    "retention": {"male": KEPT.tolist()},
}
TOY = {
    "format_version": 1,
    "title": "Three bins",
    "history": [2000, 2001],
    "sizes": {"edges": [100, 110, 130, 170]},
    "seasons": {
        "summer": {"natural_mortality": 0.25},
        "fall": {"natural_mortality": 0.5, "fleets": ["pots"]},
        "spring": {"natural_mortality": 0.25, "count": ["mmb"], "then": ["molt", "recruitment"]},
    },
    "start": {"numbers": {"male": N.tolist()}},
    "weight": {"male": GRAMS.tolist()},
    "natural_mortality": M,
    "size_at_maturity": {"male": 0},
    "growth": {"male": {"matrix": GROWTH.tolist()}},
    "recruitment": {"shares": [1], "millions": 3},
    "fleets": {"pots": POTS},
    "management": {
        "directed_fleet": "pots",
        "bycatch_years": [2000, 2001],
        "average_years": [2000, 2001],
        "exploitable_size": 120,
    },
}
AT_FISHERY = N * exp(-0.25 * M)
UNFISHED = {"fleets.pots.capture_rate": 0}


def toy(changes, without=()):
    table = Document(TOY, "", Path()).changed(changes, "").table
    return written({key: value for key, value in table.items() if key not in without}, "toy.toml")


def history(changes, without=()):
    return mse.stock(toy(changes, without)).history


def points(changes):
    return mse.stock(toy(changes)).reference_points.set_index("quantity").value


def projected(changes, rule, years=1, **scenario):
    scenario |= {"stock": toy(changes), "years": years, "burn_in": 0, "replicates": 1, "rules": {"mine": rule}}
    case = load_study(written(scenario, "scenario.toml")).cases[0]
    return {name: column[:, 0] for name, column in simulate(case, "mine", range(1, 2)).columns.items()}


def constant_tac(tonnes):
    Path("rules.py").write_text(f"def fixed(status):\n    return {tonnes}\n")
    return {"use": "rules.py:fixed"}


Z = 0.5 * M + F * KILLED
EXPOSURE_AND_SURVIVAL = {
    "instantaneous": ((1 - exp(-F * KILLED)) / (F * KILLED), exp(-F * KILLED - 0.5 * M)),
    "continuous": ((1 - exp(-Z)) / Z, exp(-Z)),
    "exploitation_rate": (1, (1 - F * KILLED) * exp(-0.5 * M)),
    "single_capture": (
        (1 - exp(-F * CAUGHT)) / (F * CAUGHT),
        (1 - KILLED / CAUGHT * (1 - exp(-F * CAUGHT))) * exp(-0.5 * M),
    ),
}


@pytest.mark.parametrize("key", ["fishing", "seasons.fall.fishing"])
@pytest.mark.parametrize("kind", EXPOSURE_AND_SURVIVAL)
def test_each_kind_of_fishing(kind, key):
    (exposure, survival), found = EXPOSURE_AND_SURVIVAL[kind], history({key: kind})
    catch = F * CAUGHT * KEPT * exposure * AT_FISHERY @ GRAMS
    assert_allclose(found.catch[0], catch)
    assert_allclose(found.fishing_deaths[0], F * KILLED * exposure * AT_FISHERY @ GRAMS)
    assert_allclose(found.mmb[0], AT_FISHERY * survival @ GRAMS)
    assert_allclose(found.mmb_july[1], (AT_FISHERY * survival * exp(-0.25 * M) @ GROWTH + [3, 0, 0]) @ GRAMS)
    by_landings = {name: value for name, value in POTS.items() if name != "capture_rate"} | {"landings": float(catch)}
    assert_allclose(history({key: kind, "fleets.pots": by_landings}).capture_rate_pots[0], F)
    assert_allclose(projected({key: kind}, constant_tac(700))["catch"], 700)


def test_seasons_happen_in_the_order_in_which_they_are_written():
    seasons = {name: TOY["seasons"][name] for name in ("spring", "summer", "fall")}
    found = history({"seasons": seasons})
    assert_allclose(found.mmb[0], N @ GRAMS)
    at_fishery = (N * exp(-0.25 * M) @ GROWTH + [3, 0, 0]) * exp(-0.25 * M)
    assert_allclose(found.catch[0], CAUGHT * KEPT / KILLED * (1 - exp(-F * KILLED)) * at_fishery @ GRAMS)


def test_the_order_of_seasons_survives_a_stored_run_and_draws():
    """Sorted by name, these would count MMB after the fishery, and not at the start of the year."""
    seasons = {"z": TOY["seasons"]["spring"], "2": TOY["seasons"]["summer"], "1": TOY["seasons"]["fall"]}
    scenario = {
        **{"stock": toy({"seasons": {}}), "stock_changes": {"seasons": seasons}, "years": 2, "burn_in": 0},
        **{"replicates": 2, "rules": {"constant_effort": {}}},
        "stock_draws": {"distributions": {"fleets.pots.handling_mortality": {"cv": 0.1}}},
    }
    years = mse.run(written(scenario, "scenario.toml"), out="run", workers=1).trajectories
    again = mse.replay("run", rule="constant_effort", replicate=2)
    assert_allclose(years.mmb, years.mmb_july)
    assert_allclose(again.catch, years[years.replicate == 2].catch)
    assert years.catch.nunique() == 4


def test_a_fleet_that_is_not_directed_lands_crab_outside_the_tac():
    changes = {"fleets.sport": POTS | {"capture_rate": 0.1}, "seasons.summer.fleets": ["sport"]}
    landed = CAUGHT * KEPT / KILLED * (1 - exp(-0.1 * KILLED)) * N @ GRAMS
    assert_allclose(history(changes).other_landings[0], landed)
    by_landings = {name: value for name, value in POTS.items() if name != "capture_rate"} | {"landings": float(landed)}
    assert_allclose(history(changes | {"fleets.sport": by_landings}).capture_rate_sport[0], 0.1)
    year = projected(
        changes | {"fleets.sport.handling_mortality": 0, "fleets.pots.handling_mortality": 0}, constant_tac(500)
    )
    assert_allclose([year["catch"][0], year["discards"][0]], [500, 0], atol=1e-6)
    assert_allclose(year["fishing_deaths"], 500 + year["other_landings"])
    assert year["other_landings"][0] > 100


@pytest.mark.parametrize(("shares", "first"), [({"pots": 3, "ice": 1}, 0.25), ({}, 0.2)])
def test_directed_fleets_divide_one_capture_rate(shares, first):
    """Every crab is caught and kept, and the history is so light that it leaves an unfished stock."""
    whole = {"handling_mortality": 0, "selectivity": {"male": [1, 1, 1]}, "retention": {"male": [1, 1, 1]}}
    changes = {
        "fleets": {"pots": whole | {"capture_rate": 4e-12}, "ice": whole | {"capture_rate": 1e-12}},
        "seasons.summer.fleets": ["ice"],
        "management.directed_fleet": ["pots", "ice"],
    } | {f"fleets.{name}.effort_share": share for name, share in shares.items()}
    year = projected(changes, constant_tac(2000))
    (rate,), (biomass,) = year["capture_rate"], year["mmb_july"]
    ice = biomass * (1 - exp(-first * rate))
    assert_allclose(ice + (biomass - ice) * exp(-0.25 * M) * (1 - exp(-(1 - first) * rate)), 2000)


def test_uneven_bins_have_their_own_midpoints_and_share_a_size_limit_by_their_width():
    stock = mse.stock(
        toy({"fleets.pots.retention.male": {"size_limit": 140}, "weight.male": {"coefficient": 1, "exponent": 1.5}})
    )
    assert_allclose(stock.biology.weight, np.array([105, 120, 150]) ** 1.5)
    assert_allclose(stock.selectivity.query("curve == 'retention'").share, [0, 0, 0.75])
    assert_allclose(stock.biology.molt_increment, GROWTH @ [105, 120, 150] - [105, 120, 150])


def test_crab_that_skip_a_molt_become_old_shell():
    molting = np.array([1.0, 0.6, 0.2])
    changes = UNFISHED | {
        "shell_conditions": "all",
        "molt_probability.male": molting.tolist(),
        "management.old_shell_weighting": 0.5,
        "start.numbers": {"new_shell_male": [4, 3, 0], "old_shell_male": [0, 0, 2]},
    }
    new, old = N * molting * exp(-M) @ GROWTH, N * (1 - molting) * exp(-M)
    assert_allclose(history(changes).elm, [3000 + 0.5 * 4000, (new + 0.5 * old)[1:] @ GRAMS[1:]])


def test_crab_mature_by_their_size_after_the_molt_and_go_on_molting():
    maturing, mature = np.array([0.0, 0.5, 0.9]), np.array([0.0, 1.0, 1.0])
    changes = UNFISHED | {
        "maturation.male": maturing.tolist(),
        "weight": {"immature_male": [1, 1, 1], "mature_male": GRAMS.tolist()},
        "start.numbers.mature_male": mature.tolist(),
    }
    expected = [mature @ GRAMS, exp(-M) * (N @ GROWTH * maturing + mature @ GROWTH) @ GRAMS]
    assert_allclose(history(changes, without=["size_at_maturity"]).mmb_july, expected)


@pytest.mark.parametrize(
    ("changes", "counted"),
    [
        ({"share_mature.male": [0.1, 0.5, 1]}, [0.1, 0.5, 1]),
        ({"share_mature.male": {"size_at_half": 120, "size_at_95": 150}}, [1 / (1 + 19**0.5), 0.5, 0.95]),
        ({"share_mature.male": [0.1, 0.5, 1], "management.mmb_size": 120}, [0, 0.5, 1]),
    ],
)
def test_mmb_counts_the_share_that_is_mature_and_large_enough(changes, counted):
    assert_allclose(history(UNFISHED | changes, ["size_at_maturity"]).mmb[0], exp(-0.75 * M) * N * counted @ GRAMS)


def test_natural_mortality_by_size():
    found = history(UNFISHED | {"natural_mortality": {"all": M, "by_size": {"all": [3, 2, 1]}}})
    assert_allclose(found.mmb[0], N * exp(-0.75 * M * np.array([3, 2, 1])) @ GRAMS)


def test_weights_and_growth_by_year():
    changes = UNFISHED | {"weight.male.2001": (2 * GRAMS).tolist(), "growth.male.matrix.2000": np.eye(3).tolist()}
    assert_allclose(history(changes).mmb_july, [N @ GRAMS, (N * exp(-M) + [3, 0, 0]) @ (2 * GRAMS)])


def test_females_enter_at_their_own_sizes_and_die_at_their_own_rate():
    changes = UNFISHED | {
        **{f"{key}.female": GRAMS.tolist() for key in ("weight", "fleets.pots.selectivity")},
        **{
            "growth.female": TOY["growth"]["male"],
            "size_at_maturity.female": 0,
            "fleets.pots.selectivity.female": [1, 1, 1],
        },
        **{"recruitment.male_share": 0.4, "recruitment.female_shares": [1, 3]},
    }
    assert_allclose(history(changes).mfb_july[1], 3 * 0.6 * (0.25 * 500 + 0.75 * 1000))
    rates = mse.stock(written(SEASONAL, "seasonal.toml")).history.filter(regex="^m_").iloc[0].to_dict()
    assert rates == {"m_immature_male": 0.3, "m_mature_male": 0.3, "m_immature_female": 0.35, "m_mature_female": 0.35}


def test_tier_4_takes_mean_mmb_and_a_multiple_of_natural_mortality():
    changes = {"tier4": {"biomass_years": [2000, 2001], "gamma": 1.5}, "start.numbers.male": [4, 3, 20]}
    found = points(changes)
    assert_allclose([found.b_msy, found.f_msy], [history(changes).mmb.mean(), 1.5 * M])
    assert "b35" not in found
    year = projected(changes, constant_tac(1e6))
    status = year["mmb"][0] / found.b_msy
    assert 0.25 < status < 1
    assert_allclose([year["b35"][0], year["f_ofl"][0]], [found.b_msy, 1.5 * M * (status - 0.1) / 0.9], rtol=1e-6)


def test_an_f35_in_the_hundreds_is_found_and_can_be_fished():
    """No crab grows, so MMB per recruit is in proportion to s / (1 - s exp(-M)), where s survives the fishery."""
    changes = {
        "growth.male.matrix": np.eye(3).tolist(),
        "fleets.pots": POTS | {"selectivity": {"male": [0.001] * 3}, "retention": {"male": [1, 1, 1]}},
        "tier3.recruitment_years": [2000, 2001],
        "start": {"recruits": 3, "equilibrium": True},
    }
    target = 0.35 / (1 - exp(-M))
    f35 = -np.log(target / (1 + target * exp(-M))) / 0.001
    assert 100 < f35 < 1000
    assert_allclose(points(changes).f35, f35)
    assert_allclose(projected(changes, constant_tac(1e6))["capture_rate"], f35)


IMPOSSIBLE = {
    "seasons: their shares of natural_mortality sum to 1.25": {"seasons.summer.natural_mortality": 0.5},
    "seasons: their shares of the fleet pots sum to 2": {"seasons.summer.fleets": ["pots"]},
    "seasons: their shares of natural_mortality sum to 1.1 in 2005": {"seasons.fall.natural_mortality.2005": 0.6},
    "seasons.fall.fleets: this stock has no 'pot'. Did you mean 'pots'": {"seasons.fall.fleets": ["pot"]},
    "seasons: none has mmb": {"seasons.spring.count": []},
    "seasons.spring.then: 'molt' is in fall already": {"seasons.fall.then": "molt"},
    "seasons.fall.count: this stock has no 'survey'": {"seasons.fall.count": "survey"},
    "seasons: give the year either as timing or as seasons": {"timing": {"fishery": 0.1, "mating": 0.2}},
    "sizes.edges (item 3): must be 0 or more, and above the edge before it": {"sizes.edges": [100, 120, 110, 170]},
    "weight.male.table: has 2 values. Give 3": {"weight.male": [1, 2]},
    "growth.male.matrix (item 1): row 1 of the matrix sums to 0.2": {"growth.male.matrix": GROWTH.T.tolist()},
    "fleets.pots.effort_share: is for fleets that share a TAC": {"fleets.pots.effort_share": 1},
    "management.directed_fleet: must be one of: pots": {"management.directed_fleet": ["pots", "ice"]},
    "start.numbers.old_shell_male: no crab of this stock would use it": {"start.numbers.old_shell_male": [1]},
    "management.mmb_size: must be 150 mm or less": {"management.mmb_size": 160},
    "shell_conditions: needs terminal_molt or maturation": {"shell_conditions": "mature"},
    "tier4.biomass_years: must lie within": {"tier4.biomass_years": [1990, 2001]},
}


@pytest.mark.parametrize("words", IMPOSSIBLE)
def test_an_impossible_file_is_refused_at_its_fault(words):
    with pytest.raises(mse.InputError) as refusal:
        history(IMPOSSIBLE[words])
    assert f"toy.toml: {words}" in str(refusal.value)


def test_mse_stock_prints_the_year_in_words(cli):
    status, out, _ = cli("stock", toy({"fishing": "continuous", "management.mmb_size": 120}))
    assert status == 0
    assert " ".join(out.partition("The year")[2].partition("The last years")[0].split()) == (
        "1. Crab die of 25% of the year's natural mortality. "
        "2. The fleet pots (under the TAC) fishes continuously, together with 50% of the year's natural mortality. "
        "3. Crab mate, and MMB is counted from 120 mm. 4. Crab die of 25% of the year's natural mortality. "
        "5. Crab molt and grow. 6. Recruits enter."
    )


@pytest.mark.parametrize(("fishing", "unit"), [("instantaneous", "Per year"), ("exploitation_rate", "Share")])
def test_the_figure_of_capture_rates_has_their_unit_even_if_landings_set_them(fishing, unit):
    fleet = {name: value for name, value in POTS.items() if name != "capture_rate"} | {"landings": 500}
    rates = mse.stock(toy({"fishing": fishing, "fleets.pots": fleet})).figures()["history"].to_dict()["vconcat"][-1]
    assert rates["encoding"]["y"]["title"] == unit


@pytest.mark.parametrize(
    ("estimator", "tolerance"),
    [({"name": "survey", "correct_catchability": True}, 1e-9), ({"name": "assessment"}, 0.05)],
)
def test_a_survey_at_mating_shows_the_next_year_that_mmb(estimator, tolerance):
    stock = Document(SEASONAL, "", Path()).changed({"seasons.autumn.count": ["mmb", "survey"]}, "").table
    scenario = {"stock": written(stock, "late.toml"), "years": 4, "burn_in": 0, "rules": {"constant_rate": {}}}
    scenario["estimator"] = estimator | {"data": {"noise": False}}
    years = simulate(load_study(written(scenario, "scenario.toml")).cases[0], "constant_rate", range(1, 2))
    assert_allclose(years["last_mmb_estimate"], years["last_mmb"], rtol=tolerance)
