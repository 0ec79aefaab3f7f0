import pytest

from operating_models import tier3


@pytest.mark.parametrize("guess", [0.0, 1e-6, 0.3, 0.69, 0.6991, 0.72, 3.0, 20.0])
def test_any_guess_leads_to_the_same_reference_points(tanner, guess):
    bracketed = tanner.reference_points
    found = tier3.reference_points(tanner.dynamics, bracketed.mean_recruitment, tanner.stock.tier3, guess)
    assert found == pytest.approx(bracketed, rel=1e-6)


@pytest.mark.parametrize(("share", "f35"), [(0.99, 0.0), (0.001, tier3.MAX_F35)])
def test_a_guess_gives_way_when_no_rate_meets_the_target(tanner, share, f35):
    settings = tanner.stock.tier3.model_copy(update={"target_share": share})
    assert tier3.reference_points(tanner.dynamics, 1.0, settings, 0.7).f35 == f35
