"""A program written against a release keeps working."""

import json
from types import SimpleNamespace

import pytest

from tests.baselines.pinning import RELEASE
from tests.baselines.surface import breaks, command_line, names_of, surface

RELEASED = json.loads((RELEASE / "surface.json").read_text(encoding="utf-8"))


def test_everything_that_the_release_offered_is_still_offered():
    found = breaks(RELEASED, surface())
    assert not found, "\n".join(found)


def offering(**functions):
    return names_of(SimpleNamespace(__name__="m", __all__=list(functions), **functions))


@pytest.mark.parametrize(
    ("today", "complaint"),
    [
        (offering(), "m.f is gone"),
        (offering(f=lambda a, b=1: 0), "m.f(c) is gone"),
        (offering(f=lambda b, a=1, *, c=2: 0), "m.f(a): its position was 0, and is now 1"),
        (offering(f=lambda a, new=0, b=1, *, c=2: 0), "m.f(b): its position was 1, and is now 2"),
        (offering(f=lambda a, *, b=1, c=2: 0), "m.f(b): its position was 1, and is now None"),
        (offering(f=lambda a, /, b=1, *, c=2: 0), "m.f(a): its by_name was True, and is now None"),
        (offering(f=lambda a, b=1, *, c=3: 0), "m.f(c): its default was 2, and is now 3"),
        (offering(f=lambda a, b=1, *, c: 0), "m.f(c): its default was 2, and is now None"),
        (offering(f=lambda a, b=1, *, c=2, new: 0), "m.f(new) is new, and required"),
    ],
)
def test_a_break_is_found(today, complaint):
    assert complaint in breaks(offering(f=lambda a, b=1, *, c=2: 0), today)


def test_additions_are_no_break():
    today = offering(f=lambda a=0, b=1, c=2, new=3, **more: 0, g=lambda needed: 0)
    assert not breaks(offering(f=lambda a, b=1, *, c=2: 0), today)


def test_a_break_in_the_command_line_is_found():
    released = command_line()
    today = {name.replace("run --seed", "run --random-seed"): facts for name, facts in released.items()}
    today["$ mse list --kind"] = {"of": "$ mse list", "required": True}
    assert breaks(released, today) == ["$ mse run --seed is gone", "$ mse list --kind is new, and required"]
