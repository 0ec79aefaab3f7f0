"""A search that goes astray neither passes for converged nor is blamed on the stock file."""

import pytest

import mse
from mse.assessment import results

BIOLOGY = ["growth", "terminal_molt", "selectivity", "retention", "natural_mortality", "catchability"]


def test_a_fleet_whose_rates_fall_to_nothing_is_fitted_again(monkeypatch):
    data = mse.sample("tanner", seed=5)
    right = mse.assess("tanner", data=data, fixed=BIOLOGY)
    assert not any("each sum to 1" in warning for warning in right.warnings)  # two samples of one crab are counts
    of_fleet = right.parameters.parameter.str.startswith("fleets.red_king_crab.capture_rate").to_numpy()
    usual, astray = results.fit_cold_start, []

    def overshooting(problem, start, free, *rest):
        """As one long step does, on some processors."""
        x = start.copy()
        x[free[of_fleet]] = -30
        astray.append(usual(problem, x, free, *rest))
        return astray[0]

    monkeypatch.setattr(results, "fit_cold_start", overshooting)
    found = mse.assess("tanner", data=data, fixed=BIOLOGY)
    assert astray[0].converged and astray[0].x.min() < -25
    assert found.converged
    assert list(found.history.mmb) == pytest.approx(list(right.history.mmb), rel=5e-3)


def test_impossible_estimates_are_not_blamed_on_the_stock_file():
    # Bounds that allow only females that shrink make the search end there on any machine.
    changes = {'assessment.estimate."growth.female.large.after".bounds': [90.0, 91.0]}
    data = {"survey_indices": mse.sample("tanner")["survey_indices"]}
    with pytest.raises(mse.InputError, match=r"^The fit .* impossible values \(growth.female: .* not grow\).* --fix"):
        mse.assess("tanner", data=data, changes=changes, fixed=[*BIOLOGY[1:], "capture_rates", "recruitment"])
