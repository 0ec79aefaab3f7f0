"""No result moves unless someone means it to."""

import pytest

import mse
from tests.baselines.pinning import EXACT, PINNED, PINS, computed, describe, digest, moved, stored


@pytest.mark.parametrize("name", PINS)
def test_nothing_moved(name):
    old, new = stored(name), computed(name)
    assert old
    if keys := moved(old, new, PINS[name].tolerance):
        remedy = f"If that is meant, run `make baselines PINS={name}`, and tell users in CHANGELOG.md."
        pytest.fail(f"{describe(name, keys, old, new)}\n{remedy}", pytrace=False)


def test_every_built_in_study_and_stock_is_pinned():
    listed = mse.catalogue()
    for kind, prefix in (("scenario", "study"), ("stock", "stock"), ("stock", "sample")):
        names = {f"{prefix}-{name}" for name in listed.loc[listed["kind"] == kind, "name"]}
        assert names and names <= set(PINS)
    assert {path.stem for path in PINNED.glob("*.csv")} == set(PINS)


def test_a_small_change_or_a_lost_figure_is_found_and_shown():
    old = {("case 01", "HCR7", name): 1000.0 for name in ("lost", "moved", "rounded")}
    new = {("case 01", "HCR7", "moved"): 1000.0002, ("case 01", "HCR7", "rounded"): 1000.00005}
    keys = moved(old, new, EXACT)
    assert [key[-1] for key in keys] == ["lost", "moved"]
    assert " ".join(describe("a", keys, old, new).split()).endswith("case 01 HCR7 moved 1000 1000.0002 +2.00e-07")


def test_a_digest_depends_on_order_and_on_blanks():
    assert len({digest(values) for values in ([0, 2], [2, 0], [float("nan"), 2])}) == 3
