"""The searches, on functions whose answers are known."""

import numpy as np
import pytest

from mse.tuning.question import Range
from mse.tuning.searches import Ledger, Score, find_best, find_target


def ledger_of(gaps, *ranges, error=0.0, budget=400):
    def score(points):
        found = [np.atleast_1d(gaps(*point)).astype(float) for point in points]
        return [Score(each, np.full(len(each), error)) for each in found]

    return Ledger([Range(f"x{n}", *ends) for n, ends in enumerate(ranges)], score, budget)


@pytest.mark.parametrize(
    ("gap", "root", "crossings"),
    [
        (lambda x: x**3 - 0.2, 0.2 ** (1 / 3), 1),
        (lambda x: np.exp(-9 * x) - 0.01, np.log(100) / 9, 1),
        (lambda x: x * (1 - x) - 0.21, 0.3, 2),
        (lambda x: 1e-4 - (x - 0.43) ** 2, 0.42, 2),  # a peak that the scan steps over
        (lambda x: x - 1, 1.0, 1),
        (lambda x: np.nan if x < 0.3 else x - 0.55, 0.55, 1),
    ],
)
def test_the_lowest_root_is_found(gap, root, crossings):
    ledger = ledger_of(gap, (0, 1))
    found = find_target(ledger)
    assert found.point[0] == pytest.approx(root, abs=5e-5)
    assert (found.reached, found.converged, found.crossings) == (True, True, crossings) and len(ledger.scores) < 40


def test_a_target_out_of_reach_gives_the_nearest_point():
    found = find_target(ledger_of(lambda x: -0.1 - (x - 0.43) ** 2, (0, 1)))
    assert not found.reached and found.converged and found.point[0] == pytest.approx(0.43, abs=0.01)


@pytest.mark.parametrize(("error", "reached"), [(0.01, False), (2.0, True)])
def test_a_jump_over_the_target_only_counts_if_it_is_within_the_error(error, reached):
    found = find_target(ledger_of(lambda x: 1 if x > 0.4 else -1, (0, 1), error=error))
    assert found.reached == reached and found.point[0] == pytest.approx(0.4, abs=1e-4)


@pytest.mark.parametrize(
    ("gaps", "best"),
    [
        (lambda x: [(x - 0.3) ** 2], [0.3]),
        (lambda x, y: [-x - 2 * y, x * x + y * y - 1], [5**-0.5, 2 * 5**-0.5]),
        (lambda x, y: [-x * y, x + 4 * y - 1, 0.7 - x], [0.7, 0.075]),
        (lambda x, y: [np.nan if x > y else np.hypot(x - 0.2, y - 0.7)], [0.2, 0.7]),
        (lambda x, y, z: [-np.sqrt(x * y * z), x + 2 * y + 4 * z - 1.2], [0.4, 0.2, 0.1]),
        (lambda x, y: [y - x], [1, 0]),
    ],
)
def test_the_best_point_within_the_limits_is_found(gaps, best):
    found = find_best(ledger_of(gaps, *len(best) * [(0, 1)]))
    assert found.reached and found.converged and found.point == pytest.approx(best, abs=0.01)
    assert max(gaps(*found.point)[1:], default=0) <= 0


def test_limits_that_exclude_each_other_are_not_reached():
    assert not find_best(ledger_of(lambda x, y: [x, x + y - 0.5, 0.6 - x - y], (0, 1), (0, 1))).reached


def test_whole_numbers_stay_whole():
    ledger = ledger_of(lambda k, x: [(k - 6.7) ** 2 + (x - 0.5) ** 2], (1, 20, True), (0, 1))
    assert find_best(ledger).point == pytest.approx((7, 0.5), abs=0.01)
    assert all(type(k) is int for k, _ in ledger.scores)


@pytest.mark.parametrize("search", [find_target, find_best])
def test_a_search_keeps_to_its_budget_and_says_so(search):
    ledger = ledger_of(lambda x: np.exp(9 * x) - 50, (0, 1), budget=10)
    assert not search(ledger).converged and len(ledger.scores) == 10


@pytest.mark.parametrize("search", [find_target, find_best])
def test_nothing_is_found_where_nothing_can_be_scored(search):
    assert search(ledger_of(lambda x: np.nan, (0, 1))).point is None
