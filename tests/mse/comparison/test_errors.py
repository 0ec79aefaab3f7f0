import numpy as np
import pytest
from scipy import stats

from mse.comparison import errors
from mse.metrics.definitions import Metric
from mse.metrics.statistics import pool, tally_type


@pytest.fixture
def random():
    return np.random.default_rng(1)


def test_runs_of_one_length_get_the_paired_t_test(random):
    a = random.normal(size=(12, 4))
    b = a + random.normal(0.1, 0.2, size=(12, 4))
    p = errors.p_values(b.mean(axis=0) - a.mean(axis=0), errors.paired(a, b))
    assert p == pytest.approx(stats.ttest_rel(b, a).pvalue)


def test_independent_runs_get_welchs_test(random):
    a, b = random.normal(size=(7, 4)), random.normal(1, 3, size=(15, 4))
    error = errors.independent(stats.sem(a), 7, stats.sem(b), 15)
    p = errors.p_values(b.mean(axis=0) - a.mean(axis=0), error)
    assert p == pytest.approx(stats.ttest_ind(b, a, equal_var=False).pvalue)


@pytest.mark.parametrize("correlation", [0, 0.8, 1])
def test_a_longer_run_is_paired_only_where_it_overlaps(random, correlation):
    short, long, trials = 20, 50, 20_000
    b = random.normal(size=(long, trials))
    a = correlation * b[:short] + np.sqrt(1 - correlation**2) * random.normal(size=(short, trials))
    error = errors.paired(a, b)
    assert np.mean(error.se**2) == pytest.approx(1 / short + 1 / long - 2 * correlation / long, rel=0.01)
    assert np.mean(errors.p_values(b.mean(axis=0) - a.mean(axis=0), error) < 0.05) == pytest.approx(0.05, abs=0.01)
    assert errors.paired(b, a).se == pytest.approx(error.se)


@pytest.mark.parametrize("years", [1, 10])
@pytest.mark.parametrize("noise", [1e-4, 0.02])
def test_a_little_noise_is_not_taken_for_a_change_in_a_median(random, years, noise):
    metrics = [Metric(f"trial{n}", "", "", None, "number", None, statistic="median") for n in range(300)]

    def contributions(values):
        tallies = values.astype("<f4").reshape(40, -1).view(tally_type(metrics, years, 0)).ravel()
        pooled = zip(metrics, pool(metrics, lambda: [tallies]), strict=True)
        return np.array([each.value + each.deviations(tallies[metric.name]) for metric, each in pooled]).T

    values = random.normal(size=(40, len(metrics), years))
    a, b = contributions(values), contributions(values + random.normal(0, noise, values.shape))
    p = errors.p_values(b.mean(axis=0) - a.mean(axis=0), errors.paired(a, b, years))
    assert np.mean(p < 0.05) <= 0.05 and not (errors.holm(p) < 0.05).any()


def test_a_difference_that_never_varies_is_certain():
    assert errors.p_values(np.array([1.0]), errors.paired(np.zeros((4, 1)), np.ones((4, 1)))) == [0]


def test_holms_method_on_a_worked_example():
    # In order, the four tests are multiplied by 4, 3, 2 and 1, and none may fall below the one before.
    adjusted = errors.holm(np.array([0.04, np.nan, 0.01, 0.03, 0.005]))
    assert adjusted == pytest.approx([0.06, np.nan, 0.03, 0.06, 0.02], nan_ok=True)
