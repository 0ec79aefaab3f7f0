"""The values that a rule is tried on: a typical stock, and ladders of values that hold the rule's own thresholds."""

import functools
import inspect
import math
from collections.abc import Collection, Iterable, Iterator, Mapping
from numbers import Real
from types import CodeType, ModuleType

import numpy as np

from hcrs.rule import Rule
from hcrs.status import ABUNDANCES, INDICES, QUANTITIES, REFERENCE_LEVELS, SHARES, WEIGHTS
from mse.probes.answers import Point
from mse.user_code.imports import is_library

_TYPICAL = {
    "year": 2020,
    "years_in_force": 60,  # past any first TACs, and a year in which most intervals set the TAC
    "mmb": 50_000.0,
    "mfb": 20_000.0,
    "mfb_cv": 0.1,
    "mmb_average": 50_000.0,
    "mfb_average": 20_000.0,
    "elm": 40_000.0,
    "mature_males": 100.0,
    "mature_males_average": 100.0,
    "legal_males": 80.0,
    "mature_females": 80.0,
    "effective_spawning_biomass": 20_000.0,
    "retained_weight_kg": 0.5,
    "b35": 30_000.0,
    "b_msy": 30_000.0,
    "ofl": 20_000.0,
    "abc": 16_000.0,
    "abc_large_males": 14_000.0,
    "catch_at_f35": 15_000.0,
    "cpue": 13.0,
    "discard_share": 0.1,
    "clutch_fullness": 0.9,
    "female_index": 1.0,
    "index_median": 1.0,
    "index_average": 1.0,
    "last_tac": 8_000.0,
    "previous_mfb": 20_000.0,
    "previous_mfb_cv": 0.1,
}
TYPICAL: Point = {name: _TYPICAL.get(name, 30_000.0) for name in QUANTITIES}
"""Roughly Bering Sea Tanner crab at its long-term average."""

AVERAGE_OF = {"mmb": "mmb_average", "mfb": "mfb_average", "previous_mfb": "mfb_average"}
AVERAGE_OF |= {"mature_males": "mature_males_average", "index_median": "index_average"}
MAGNITUDES = (*WEIGHTS, *ABUNDANCES, *INDICES, "retained_weight_kg")
"""The quantities that are tried at multiples of their typical value."""
STOCK_SIZES = tuple(name for name in MAGNITUDES if name not in (*REFERENCE_LEVELS, "last_tac"))
"""The quantities that are larger when the stock is."""

_RATIOS = (0, 1e-6, 0.01, 0.1, 0.2, 0.25, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1, 1.1, 1.25, 1.5, 2, 3, 5, 10, 100)
_CVS = (0.0, 0.05, 0.1, 0.15, 0.2, 0.3, 0.5, 1.0, 2.0)
_YEARS = (1990, 2018, 2019, 2020, 2021, 2022, 2030, 2050, 2100)
_MAX_DEPTH = 8
_MAX_CONSTANTS = 200
"""A lookup table may hold thousands. Past this many, the search for jumps is left to find the steps."""


def typical_for(rule: Rule) -> Point:
    """With the rule's index on that quantity's scale, and in a season when the rule itself sets the TAC."""
    modifiers, typical = rule.modifiers, dict(TYPICAL)
    if modifiers.index and modifiers.index in TYPICAL:
        typical["index_median"] = typical["index_average"] = TYPICAL[modifiers.index]
    since_first = max(typical["years_in_force"] - len(modifiers.first_tacs), 0)
    typical["years_in_force"] = len(modifiers.first_tacs) + since_first + -since_first % modifiers.tac_interval
    return typical


def ladder(
    quantity: str, base: Point, constants: Collection[float], reads: Collection[str], typical: Point = TYPICAL
) -> list[float]:
    """Rising values for one quantity. Each constant is tried as a ratio, a percentage and a weight, from both sides."""
    if quantity == "year":
        return sorted({*_YEARS, *_whole_and_beside(c for c in constants if 1900 <= c <= 2300)})
    if quantity == "years_in_force":
        return sorted({*range(7), typical[quantity], *_whole_and_beside(c for c in constants if 1 <= c <= 100)})
    if quantity in SHARES:
        return sorted(share for share in {*map(float, _RATIOS), *_exact_and_beside(constants)} if share <= 1)
    if quantity not in MAGNITUDES:
        return sorted({*_CVS, *_exact_and_beside(c for c in constants if c <= 2)})
    if quantity in REFERENCE_LEVELS:
        return [ratio * typical[quantity] for ratio in (0.01, 0.1, 0.5, 1, 2, 10)]
    levels = [base[AVERAGE_OF[quantity]] if quantity in AVERAGE_OF else typical[quantity]]
    if quantity == "mmb":
        levels += [base[name] for name in ("b35", "b_msy") if name in reads]
    ratios = [c for c in constants if c <= 10] + [c / 100 for c in constants if 5 <= c <= 500]
    thresholds = [ratio * level for ratio in ratios for level in levels]
    thresholds += [c for c in constants if c > 10 or quantity not in WEIGHTS]
    return sorted({*(float(ratio * levels[0]) for ratio in _RATIOS), *_exact_and_beside(thresholds)})


def constants_of(rule: Rule) -> list[float]:
    """The positive numbers in the rule's parameters, promises and code, and in the helpers that it calls."""
    found = _numbers([rule.settings, dict(rule.promises.limits), rule.function], 0, {})
    return list(dict.fromkeys(abs(number) for number in found if 1e-9 < abs(number) < 1e12))[:_MAX_CONSTANTS]


def _exact_and_beside(values: Iterable[float]) -> set[float]:
    # Rounding decides whether 0.3 x average is a ratio of exactly 0.3, so the neighbours are tried too.
    return {near for value in values for near in (math.nextafter(value, 0), value, math.nextafter(value, math.inf))}


def _whole_and_beside(values: Iterable[float]) -> set[int]:
    return {int(value) + step for value in values for step in (-1, 0, 1)}


def _numbers(thing: object, depth: int, seen: dict[int, object]) -> Iterator[float]:
    if isinstance(thing, Real):
        yield float(thing)
    elif depth < _MAX_DEPTH and id(thing) not in seen:
        seen[id(thing)] = thing  # held, so that its id is not used again
        for part in _parts(thing):
            yield from _numbers(part, depth + 1, seen)


def _parts(thing: object) -> Iterable[object]:
    if isinstance(thing, Mapping):
        return [*thing.keys(), *thing.values()]
    if isinstance(thing, np.ndarray):
        return list(thing.ravel()[:_MAX_CONSTANTS].tolist())
    if isinstance(thing, list | tuple | set | frozenset):
        return thing
    if isinstance(thing, CodeType):
        return thing.co_consts
    if isinstance(thing, functools.partial):
        return thing.args, thing.keywords, thing.func
    if isinstance(thing, ModuleType | type) or not hasattr(thing, "__dict__"):
        return ()
    if not inspect.isfunction(thing):
        return [*vars(thing).values(), *vars(type(thing)).values()]
    if is_library(file := thing.__code__.co_filename) and not (
        file.startswith("<") or thing.__module__.startswith("hcrs")
    ):
        return ()
    used = inspect.getclosurevars(thing)
    named = [*used.nonlocals.values(), *used.globals.values()]
    homes = [vars(value) for value in named if isinstance(value, ModuleType | type)]
    members = [home[name] for home in homes for name in thing.__code__.co_names if name in home]
    return thing.__code__, thing.__defaults__, thing.__kwdefaults__, *named, *members
