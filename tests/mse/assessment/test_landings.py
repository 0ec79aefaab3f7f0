"""A stock that is driven by its landings takes them from the data, or says why it cannot."""

import pandas as pd
import pytest

import mse

STOCK = "dungeness-29"


def data_with(table, edit):
    tables = mse.sample(STOCK, out="data")
    edit(tables[table]).to_csv(f"data/{table}.csv", index=False)
    return "data"


def test_a_real_history_in_the_loop_is_fitted_as_mse_assess_fits_it():
    data = data_with("retained_catch", lambda rows: rows.assign(value=0.8 * rows.value))
    changes = {"sweep": {}, "estimator.history": data, "burn_in": 0}
    run = mse.run("dungeness", estimator="assessment", replicates=1, years=1, workers=1, changes=changes)
    alone = mse.assess(STOCK, data=data).history.mmb.iloc[-1]
    # The loop has one more survey. With the stock file's landings it would be 1 / 0.8 times as large.
    assert run.trajectories.last_mmb_estimate.item() == pytest.approx(alone, rel=0.1)


def test_landings_in_numbers_are_refused():
    data = data_with("retained_catch", lambda rows: rows.assign(quantity="abundance_millions", value=rows.value / 700))
    with pytest.raises(mse.InputError, match=r"retained_catch.csv.*1991.*landings in tonnes"):
        mse.assess(STOCK, data=data)


def test_landings_are_not_made_up_for_an_added_year():
    def one_more_year(rows):
        return pd.concat([rows, rows[(rows.year == 2012) & (rows.fleet == "traps")].assign(year=2013)])

    with pytest.raises(mse.InputError, match="run on to 2013, and neither they nor the stock file have"):
        mse.assess(STOCK, data=data_with("size_compositions", one_more_year))
