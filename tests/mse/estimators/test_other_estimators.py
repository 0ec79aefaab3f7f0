"""The `survey` estimator, and users' own."""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import mse
from tests.manual.pages import saved_files
from tests.mse.assessment.problems import read

EXACT = {"noise": False}


def run(estimator, years=12, replicates=2, rule="HCR4_1", workers=1):
    changes = {"estimator": estimator, "burn_in": 0}
    return mse.run("tanner", years=years, replicates=replicates, workers=workers, rules=[rule], changes=changes)


def own(body, needs="", **settings):
    """An estimator whose `estimate` has this body."""
    Path("mine.py").write_text(
        f"from hcrs import Status\nclass Mine:\n    {needs}\n"
        "    def __init__(self, seed, factor: float = 1.0):\n"
        "        self.seed, self.factor, self.calls = seed, factor, 0\n"
        f"    def estimate(self, data):\n        self.calls += 1\n        {body}\n"
    )
    return {"name": f"{Path('mine.py').absolute()}:Mine", **settings}


def test_an_exact_corrected_survey_gives_the_july_biomass_and_the_true_ofl():
    years = run({"name": "survey", "correct_catchability": True, "data": EXACT}).trajectories
    for estimate, truth in (("last_mmb", "mmb_july"), ("last_mfb", "mfb_july"), ("elm", "elm"), ("ofl", "ofl")):
        assert_allclose(years[f"{estimate}_estimate"], years[truth], rtol=1e-8)


def test_the_raw_survey_is_averaged_on_its_own_scale(real_data):
    published = pd.read_csv(real_data / "published/history.csv", index_col="model_year")
    years = run({"name": "survey", "data": EXACT}).trajectories
    assert_allclose(years.mmb_average_estimate, 1e3 * published.pred_survey_mmb_kt.loc[1982:].mean(), rtol=0.01)
    assert_allclose(years.ofl_estimate, years.ofl, rtol=1e-8)


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({"smoothing": 3}, lambda july: july.rolling(3).mean()),
        ({"data": {"survey_lag": 2}}, lambda july: july.shift(2)),
        ({"data": {"survey_every": 2}}, lambda july: july.where(july.index % 2 == 0).ffill()),
        ({"data": {"skipped_surveys": [2023]}}, lambda july: july.where(july.index != 2023).ffill()),
        ({"data": {"survey_bias": 0.25}}, lambda july: 1.25 * july),
    ],
)
def test_smoothing_lags_gaps_and_bias(settings, expected):
    estimator = settings | {"name": "survey", "correct_catchability": True, "data": EXACT | settings.get("data", {})}
    years = run(estimator, replicates=1).trajectories.set_index("year")
    assert_allclose(years.last_mmb_estimate.loc[2020:], expected(years.mmb_july).loc[2020:], rtol=1e-8)


def test_a_survey_replicate_does_not_depend_on_its_block():
    few, many = (run({"name": "survey"}, replicates=count).trajectories for count in (2, 7))
    assert_frame_equal(few, many.query("replicate <= 2"), check_exact=True)


def test_a_sample_with_no_mature_crab_is_counted_as_a_failure():
    results = run({"name": "survey", "data": {"survey_sample_size": 2}})
    assert results.metrics.p_estimator_failed[0] > 0.5 and (results.trajectories.last_mmb_estimate > 0).all()


def test_an_own_estimator_keeps_state_for_each_replicate_and_gets_a_seed():
    estimator = own("return Status(mmb=self.seed, mmb_average=1, elm=self.factor * self.calls)", factor=10)
    years, again = (run(estimator, replicates=7, rule="HCR6_3", workers=n).trajectories for n in (1, 2))
    assert years.elm_estimate.tolist() == 7 * list(range(10, 130, 10))
    assert years.groupby("replicate").last_mmb_estimate.nunique().max() == 1 and years.last_mmb_estimate.nunique() == 7
    assert years.ofl_estimate.isna().all()
    assert_frame_equal(years, again, check_exact=True)


def test_it_sees_only_the_data_that_it_asks_for_and_that_are_in():
    body = "return dict(mmb=data.survey_indices.year.max(), mmb_average=1, elm=len(data.retained_catch), mfb=data.year)"
    years = run(own(body, "needs = ['survey']", data={"survey_lag": 1}), rule="HCR6_3").trajectories
    assert (years.last_mmb_estimate == years.year - 1).all() and (years.last_mfb_estimate == years.year).all()
    assert (years.elm_estimate == 0).all()


def test_its_data_are_written_as_real_data_are_read(tanner):
    body = "data.write('written')\n        return Status(mmb=1, mmb_average=1, elm=5000)"
    run(own(body, data=EXACT), years=1, replicates=1, rule="HCR6_3")
    data, warnings = read(Path("written"), tanner)
    series = {str(name): observed for name, observed in data.series.items()}
    assert not warnings and len(data.molts.sex) == 2000
    assert_allclose(series["directed retained biomass, male"].values[17:70, 0], tanner.history.catch[17:])
    assert_allclose(series["survey sizes, all"].precision[27:], 100 * 10**2)


def test_a_failure_is_retried_once_and_then_last_years_estimates_stand(capsys):
    body = (
        "if data.year == 2021 or (data.year == 2019 and self.calls == 2): raise ValueError('no luck')\n"
        "        return Status(mmb=1, mmb_average=1, elm=float('nan') if data.year == 2023 else data.year)"
    )
    results = run(own(body), years=7, replicates=1, rule="HCR6_3")
    assert results.trajectories.elm_estimate.tolist() == [2018, 2019, 2020, 2020, 2022, 2022, 2024]
    assert np.flatnonzero(results.trajectories.estimator_failed).tolist() == [3, 5]
    assert results.metrics.p_estimator_failed[0] == pytest.approx(2 / 7)
    assert "ValueError: no luck (mine.py, line 8) in replicate 1, year 2021" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("body", "settings", "words"),
    [
        ("return 1 / 0", {}, ["ZeroDivisionError", "mine.py, line 8"]),
        ("return 5", {}, ["returned 5, not a Status"]),
        ("return Status(mmb=-1)", {}, ["gave -1 for mmb"]),
        ("return Status(mmb=1)", {"facter": 2}, ["estimator.facter", "Did you mean 'factor'"]),
    ],
)
def test_a_plain_fault_stops_the_run_before_it_starts(body, settings, words):
    with pytest.raises(mse.InputError) as error:
        run(own(body, **settings))
    assert all(word in str(error.value) for word in words), error.value


def test_a_rule_that_needs_what_the_estimator_lacks_is_told_so():
    with pytest.raises(mse.RunError, match="'mfb' is not available"):
        run(own("return Status(mmb=1, mmb_average=1, elm=1)"))


def test_the_manuals_estimator_calls_an_outside_program():
    Path("outside.py").write_text(saved_files("estimators")["outside.py"])
    Path("program.py").write_text(
        "import csv, sys\n"
        "years = [int(row['year']) for row in csv.DictReader(open('survey_indices.csv'))]\n"
        "open('estimates.csv', 'w').write(f'mmb,mmb_average,elm\\n{sys.argv[1]},1,{max(years)}')\n"
    )
    command = [sys.executable, str(Path("program.py").absolute())]
    estimator = {"name": f"{Path('outside.py').absolute()}:Outside", "command": command}
    years = run(estimator, years=2, rule="HCR6_3").trajectories
    assert (years.elm_estimate == years.year).all() and years.last_mmb_estimate.nunique() == 2
