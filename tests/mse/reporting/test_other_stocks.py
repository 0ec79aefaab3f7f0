"""Results for stocks with no females or no Tier 3, and for rules that set no TAC."""

import json

import numpy as np
import pytest

import mse
from mse.reporting.summaries.comparisons import Run
from mse.reporting.summaries.labels import short_names
from mse.reporting.summaries.rules import Shapes
from mse.reporting.terminal.run import show_replicate, show_results


def test_a_metric_is_blank_just_where_the_stock_or_rule_lacks_it(mixed):
    table = mixed.metrics
    for lacking, names in (
        (table["rule"] == "season", ["tac_mean", "tac_median", "tac_aav", "p_tac_above_5mlb", "p_tac_not_landed"]),
        (table["stock"] == "dungeness-29", ["p_overfished", "p_overfishing", "p_below_bmsy", "mmb_over_bmsy"]),
        (table["stock"] != "tanner", ["mfb_median", "clutch_fullness_mean"]),
        (table["stock"] != "golden-king-west", ["cpue_mean"]),
    ):
        for name in names:
            assert table[name].isna().equals(lacking), name
            assert table[f"{name}_se"].isna().equals(lacking), name
    assert not len(mse.compare(mixed, mixed).beyond_error)


def test_trajectories_have_the_columns_of_every_stock(mixed):
    for column, cases in {"mfb": {2}, "b35": {2, 3}, "fishery_cpue": {3}, "legal_biomass": {1}}.items():
        assert set(mixed.read_trajectories(columns=[column]).dropna()["case"]) == cases


def test_shapes_are_in_each_rules_own_terms(mixed):
    run = Run(mixed)
    shapes, (quota, season) = Shapes(run), run.comparisons[0].options
    assert (shapes.axis(quota), shapes.axis(season)) == ("TAC (% of MMB)", "Effort (% of recent)")
    assert shapes.rates(quota) == pytest.approx(np.full((1, 100), 10))
    assert shapes.rates(season) == pytest.approx(np.full((1, 100), 120))


def test_a_rule_that_brings_new_metrics_cannot_join_a_run(mixed, tmp_path):
    study, settings = mixed.folder.parent / "study.toml", {"out": tmp_path, "workers": 1, "changes": {"sweep": {}}}
    mse.run(study, rules=["season"], **settings)
    with pytest.raises(mse.InputError, match="give other metrics"):
        mse.run(study, **settings)


def test_the_size_limit_makes_options_and_todays_is_the_reference(dungeness, page_data):
    data = page_data(dungeness.folder)
    assert [each["label"] for each in data["comparisons"]] == [f"handling_mortality = {h}" for h in (0.1, 0.3, 0.5)]
    first = data["comparisons"][0]
    assert (len(first["rules"]), first["rules"][first["reference"]]) == (9, "size_limit 155, rate 0.9")
    said = " ".join(first["findings"] + data["findings"] + first["warnings"])
    assert f"{dungeness.metrics['catch_mean'][::3].max():,.0f} t" in said
    assert not any(word in said for word in ("TAC", "target"))
    json.loads((dungeness.folder / "provenance.json").read_text(), parse_constant=pytest.fail)
    assert {"catch_spread", "sweep_size_limit"} <= dungeness.figures().keys()


def test_a_choice_must_leave_the_futures_alone(tmp_path):
    with pytest.raises(mse.InputError, match="'seed' is no choice"):
        mse.run("dungeness", out=tmp_path, changes={"report.choices": {"seed": 1}})


def test_a_lone_rules_cases_are_rows_of_one_table(dungeness, capsys):
    show_results(dungeness)
    show_replicate(mse.replay(dungeness.folder, rule="season", replicate=1))
    shown = capsys.readouterr().out
    conservation, economic = (line.split() for line in shown.splitlines() if line.startswith("27 "))
    last = dungeness.metrics.iloc[-1]
    assert conservation[:4] == economic[:4] == ["27", "165", "0.9", "0.5"]
    assert f"{last['mmb_over_unfished']:.3f}" in conservation
    assert {f"{last['catch_mean']:,.0f}", f"{last['catch_aav']:.3f}"} <= set(economic)
    assert "TAC" not in shown


def test_short_names_stay_distinct():
    keys = [f"stock_changes.fleets.{fleet}.handling_mortality.future" for fleet in ("pots", "trawl")]
    found = short_names([*keys, "stock_changes.natural_mortality.immature", "estimator.cv"]).values()
    assert list(found) == [
        "pots.handling_mortality",
        "trawl.handling_mortality",
        "natural_mortality.immature",
        "estimator.cv",
    ]


@pytest.mark.parametrize(
    ("target", "why"),
    [({"tac_mean": "quota"}, "the rule 'season' sets no TAC"), ({"mmb_over_bmsy": 1}, "'dungeness-29' has no")],
)
def test_a_tuning_goal_that_would_be_blank_is_refused(mixed, target, why):
    with pytest.raises(mse.InputError, match=why):
        mse.tune(mixed.folder.parent / "study.toml", rule="season", vary={"effort": (0.1, 2)}, target=target)
