import pytest

from operating_models.reference_points import reference_points


@pytest.mark.parametrize("guess", [0.0, 1e-6, 0.3, 0.69, 0.6991, 0.72, 3.0, 20.0])
def test_any_guess_leads_to_the_same_reference_points(tanner, guess):
    bracketed = tanner.reference_points
    found = reference_points(tanner.stock, tanner.plan, tanner.history.mating_biomass[:, 0], guess)
    assert found == pytest.approx(bracketed, rel=1e-6)


@pytest.mark.parametrize(("share", "f35"), [(0.99, 0.0), (0.001, 20.0)])
def test_a_guess_gives_way_when_no_rate_meets_the_target(tanner, share, f35):
    stock = tanner.stock.model_copy(update={"tier3": tanner.stock.tier3.model_copy(update={"target_share": share})})
    assert reference_points(stock, tanner.plan, tanner.history.mating_biomass[:, 0], 0.7).f35 == f35
