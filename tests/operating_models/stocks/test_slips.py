"""Slips that would give plausible numbers are pointed out."""

import pytest

import mse
from mse.study.loader import load_study
from operating_models.stocks.loader import stock_names

RETENTION = "stock_changes.fleets.pots.retention.male.size_at_half"


def warnings_of(changes):
    return " ".join(load_study("golden-king", changes={"sweep": {}} | changes).warnings)


@pytest.mark.parametrize(
    ("changes", "warning"),
    [
        ({"natural_mortality.male": 22}, "not a percentage"),
        ({"weight.male": {"coefficient": 1.45e-7, "exponent": 3.28}}, "gives grams from mm"),
        ({"start.recruits": 2.4e6}, "in millions"),
        ({"size_at_maturity.male": 11.6}, "size_at_maturity.male is 11.6, far below the first bin"),
        ({"fleets.pots.retention.male": {"size_limit": 6.0}}, "males are kept is 6, far below"),
    ],
)
def test_wrong_units_in_a_stock(changes, warning):
    assert warning in " ".join(mse.stock("golden-king-east", changes=changes).warnings)


@pytest.mark.parametrize("stock", stock_names())
def test_the_built_in_stocks_raise_no_doubt(stock):
    study = load_study(
        "dungeness", rules=["constant_rate"], changes={"sweep": {}, "report": {}, "recruitment": {}, "stock": stock}
    )
    assert [warning for warning in study.warnings if "cannot give its landings" not in warning] == []


def test_half_a_change_of_size_limit():
    assert "keep males from about 150 mm, but rules count exploitable males from 136" in warnings_of(
        {f"{RETENTION}.future": 150}
    )
    assert "from about 137 mm" in warnings_of({"stock_changes.management.exploitable_size": 150})
    assert warnings_of({f"{RETENTION}.future": 150, "stock_changes.management.exploitable_size": 150}) == ""


def test_a_regulation_that_rewrites_the_past():
    assert "changes the stock's past too" in warnings_of({RETENTION: 138})


def test_another_stocks_fleet():
    with pytest.raises(mse.InputError, match=r"stock_changes.fleets.directed: the stock has no such fleet.*pots"):
        warnings_of({"stock_changes.fleets.directed.retention.male.slope": 1})


def test_the_ofl_overriding_an_effort_rule(cli):
    settings = ["sweep={}", "implementation.ofl_cap=true", "rules.constant_effort.effort=10"]
    options = [part for setting in settings for part in ("--set", setting)]
    _, out, _ = cli("run", "golden-king", "--rules", "constant_effort", "--replicates", 2, "--workers", 1, *options)
    assert "The OFL stopped the fleet short of its advice in up to 100% of years" in " ".join(out.split())
    assert "Stock: golden-king-east." in out
