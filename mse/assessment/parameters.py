"""Which slots are estimated, on what scale and within what bounds, and which follow others."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np

from mse.assessment.kernels import links
from mse.assessment.kernels.links import Link
from mse.assessment.settings import AssessmentSettings, Estimate
from operating_models.arrays import Flags, Floats, Integers
from operating_models.inputs.errors import KeyProblem, suggest
from operating_models.kernels.plan import MAX_EXPLOITATION_RATE
from operating_models.stocks.schedules import OTHER_YEARS, period_ends
from operating_models.year.slots import Slot, Slots

GROUPS_OF_PARAMETERS = {
    "recruitment": ("recruitment",),
    "start": ("start",),
    "capture_rates": ("capture_rate", "landings", "female_capture_ratio"),
    "selectivity": ("selectivity",),
    "retention": ("retention",),
    "catchability": ("catchability",),
    "growth": ("growth",),
    "terminal_molt": ("terminal_molt", "maturation"),
    "molt_probability": ("molt_probability",),
    "natural_mortality": ("natural_mortality", "molt_mortality"),
    "errors": ("extra_sd", "size_sd"),
}
"""Each group, and the parts of a key that put a slot in it."""

_YEARLY = ("millions", "capture_rate")
_ON_A_LOG_SCALE = (
    *(*_YEARLY, "female_capture_ratio", "slope", "width", "dome_width", "falling_slope", "scale", "size_scale"),
    *("catchability", "extra_sd", "size_sd", "recruits", "shares"),
)
_ANY_SIGN = ("size_at_half", "size_at_95", "logits", "increment_at_0", "increment_per_mm")


class Block(NamedTuple):
    """The parameters of one entry in `[assessment.estimate]`."""

    key: str
    settings: Estimate
    parameters: Integers


def group_of(slot: Slot) -> str:
    # The name of a fleet or an index is left out, since it may be any word.
    parts = set(slot.key[2:] if slot.key[0] in ("fleets", "cpue") else slot.key)
    return next(group for group, words in GROUPS_OF_PARAMETERS.items() if parts & set(words))


class Parameters:
    """The vector x that is searched. The history's parameters come first, then the future's by year.

    A future capture rate of 0 is a log of minus infinity, and is simply never freed.
    """

    def __init__(
        self,
        slots: Slots,
        settings: AssessmentSettings,
        fixed: Collection[str] = (),
        effort: Mapping[str, Mapping[int, float]] | None = None,
        widen_bounds: bool = False,
    ) -> None:
        self.slots, self.blocks, self.links = slots, list[Block](), list[Link]()
        self._fixed = fixed_slots(slots, fixed)
        self._taken: set[int] = set()
        self.efforts_used: set[tuple[str, int]] = set()
        """The fleets and years whose effort a capture rate follows from."""
        chosen: list[tuple[int, bool, float, float]] = []
        for key, entry in settings.estimate.items():
            try:
                found = [slot for each in (*entry.also, key) for slot in self._claim(each)]
                if entry.follows:
                    self._link(found, entry, effort or {})
                elif found:
                    self.blocks.append(Block(key, entry, len(chosen) + np.arange(len(found))))
                    chosen += [(s, *_scale_and_bounds(slots, s, entry, widen_bounds)) for s in found]
            except KeyProblem as problem:
                raise KeyProblem(("assessment", "estimate", key), str(problem)) from None
        self.past = len(chosen)
        """How many belong to the history."""
        chosen += [(s, True, -np.inf, np.log(_most(slots, s))) for s in range(slots.of_stock, len(slots.slots))]
        table = np.array(chosen, dtype=float).reshape(-1, 4)
        self.slot: Integers = table[:, 0].astype(np.int64)
        self.is_log: Flags = table[:, 1] > 0
        self.lower, self.upper = table[:, 2].copy(), table[:, 3].copy()
        self.of_slot = np.full(len(slots.values), -1)
        self.of_slot[self.slot] = np.arange(len(self.slot))
        self._follows = np.isin(np.arange(len(slots.values)), [s for link in self.links for s in link.slots])
        self._layout = links.layout(slots.values, self.slot, self.is_log, self.links)
        self.estimable: Flags = ~self._fixed[self.slot]
        self.first_row = np.array([slots.slots[s].first_row for s in self.slot], dtype=np.int64)
        self.is_recruitment = np.isin(self.slot, slots.recruits)
        self.is_yearly = np.array([slots.slots[s].key[-1] in _YEARLY for s in self.slot], dtype=bool)

    def of_stock(self) -> Floats:
        """The stock file's values as a vector x, moved inside the bounds where they are estimated."""
        x = self.slots.values[self.slot]
        with np.errstate(divide="ignore"):
            x[self.is_log] = np.log(x[self.is_log])
        return np.where(self.estimable, np.clip(x, self.lower, self.upper), x)

    def natural(self, x: Floats) -> Floats:
        return np.exp(x, where=self.is_log, out=x.copy())

    def values(self, x: Floats) -> Floats:
        """Every slot's value."""
        return links.values(x, self._layout)

    def gradient(self, values: Floats, d_values: Floats) -> Floats:
        """From a gradient by slot [..., slot], which is used up, to one by parameter."""
        rows = links.gradient(values, d_values.reshape(-1, len(values)), self._layout)
        return rows.reshape(*d_values.shape[:-1], len(self.slot))

    def jacobian(self, values: Floats, slots: Integers, parameters: Integers) -> Floats:
        """The derivatives of a few slots by some parameters: [slot, parameter]."""
        own = self.slot[parameters]
        if self._follows[slots].any():
            return self.gradient(values, 1.0 * (slots[:, None] == np.arange(len(values))))[:, parameters]
        return np.asarray((slots[:, None] == own) * np.where(self.is_log[parameters], values[own], 1.0))

    def is_fixed(self, key: str) -> bool:
        """Whether the user holds any of the values that a key of `[assessment.estimate]` names."""
        return bool(self._fixed[_named(self.slots, key)].any())

    def _claim(self, key: str) -> list[int]:
        """The slots that a key names and that are free to change. A rate of 0 is a closure, and stays."""
        found = _named(self.slots, key)
        if any(self.slots.slots[s].key[-1] == "landings" for s in found):
            raise KeyProblem((), "landings are data, and cannot be estimated. Remove this key.")
        if self._taken & set(found):
            raise KeyProblem((), "covers values that an earlier key covers too. Give each value one entry.")
        self._taken |= set(found)
        free = [s for s in found if self.slots.values[s] != 0 or self.slots.slots[s].key[-1] in _ANY_SIGN]
        return [s for s in free if not self._fixed[s]]

    def _link(self, found: list[int], entry: Estimate, effort: Mapping[str, Mapping[int, float]]) -> None:
        if not found:
            return
        slots, key = self.slots, self.slots.slots[found[0]].key
        source = str(entry.follows) if "." in str(entry.follows) else ".".join((*key, str(entry.follows)))
        sources = [s for s in _named(slots, source) if slots.values[s] > 0]
        if not sources or set(sources) & set(found):
            raise KeyProblem((), f"cannot follow {entry.follows}: name other years, with values above 0.")
        factors = np.ones(len(found))
        if entry.by_effort_from:
            # Without effort data, the stock file's rates stand for effort, to which they are proportional.
            known = effort.get(key[1])
            if known:  # the ratio of rate to effort comes from the years that have both
                sources = [s for s in sources if known.keys() >= set(self._years(s))] or sources
                self.efforts_used |= {(key[1], year) for s in (*found, *sources) for year in self._years(s)}
            efforts = [self._effort(s, known) if known else slots.values[s] for s in (*found, *sources)]
            if not any(efforts[len(found) :]):
                raise KeyProblem((), f"cannot follow {entry.follows}, in which the effort is 0. Correct the effort.")
            factors = np.array(efforts[: len(found)]) / np.mean(efforts[len(found) :])
        self.links.append(Link(np.array(found), factors, np.array(sources), bool(entry.geometric_mean_of)))

    def _years(self, slot: int) -> list[int]:
        return list(self.slots.stock.years[self.slots.rows_of(slot)].tolist())

    def _effort(self, slot: int, effort: Mapping[int, float]) -> float:
        years = self._years(slot)
        for year in years:
            if year not in effort:
                raise KeyProblem(
                    (), f"needs this fleet's effort for {year}, which the data lack. Add it, as 0 if it did not fish."
                )
        return float(np.mean([effort[year] for year in years]))


def _named(slots: Slots, key: str) -> list[int]:
    """The history's slots under a key, which may end in a period or in a span that holds periods."""
    past = [(s, slot) for s, slot in enumerate(slots.slots) if slot.first_row < slots.past]
    exact = [s for s, slot in past if key in (slot.name, ".".join(slot.key))]
    parent, _, span = key.rpartition(".")
    within = [s for s, slot in past if ".".join(slot.key) == parent and slot.position is None]
    if not (exact or within):
        keys = dict.fromkeys(".".join(slot.key) for _, slot in past)
        raise KeyProblem((), f"not a value that can be estimated. {suggest(key, keys)}")
    if exact:
        return exact
    if span == OTHER_YEARS:
        return [s for s in within if slots.slots[s].period is None]
    first, last = period_ends(span)
    years = {s: slots.stock.years[slots.rows_of(s)] for s in within if slots.slots[s].period != OTHER_YEARS}
    found = [s for s, own in years.items() if first <= own[0] and own[-1] <= last]
    if not found and first <= slots.stock.history[1]:
        raise KeyProblem((), f"no period of {parent} lies within {span}. Name whole periods.")
    return sorted(found, key=lambda s: slots.slots[s].first_row)


def fixed_slots(slots: Slots, fixed: Collection[str]) -> Flags:
    flags = np.array([slot.key[-1] == "landings" for slot in slots.slots])
    for name in fixed:
        named = np.array([name == group_of(slot) or f"{slot.name}.".startswith(f"{name}.") for slot in slots.slots])
        if not named.any() and name not in GROUPS_OF_PARAMETERS:
            choices = [*GROUPS_OF_PARAMETERS, *dict.fromkeys(".".join(slot.key) for slot in slots.slots)]
            hint = suggest(name, choices)
            hint = hint if hint.startswith("Did") else f"The groups are: {', '.join(GROUPS_OF_PARAMETERS)}."
            raise KeyProblem("fixed", f"'{name}' is neither a group of parameters nor a key of the stock. {hint}")
        flags |= named
    return flags


def _most(slots: Slots, slot: int) -> float:
    name = slots.slots[slot].key[-1]
    if name == "capture_rate" and slots.stock.is_exploitation_rate(slots.slots[slot].key[1]):
        return MAX_EXPLOITATION_RATE
    return 1.0 if name == "ceiling" else np.inf


def _scale_and_bounds(slots: Slots, slot: int, entry: Estimate, widen: bool) -> tuple[bool, float, float]:
    """Whether the parameter is a log, and its bounds on that scale."""
    name = slots.slots[slot].key[-1]
    is_log = entry.needs_logs or (name in _ON_A_LOG_SCALE and entry.prior is None)
    least, most = -np.inf if name in _ANY_SIGN else 0.0, _most(slots, slot)
    lower, upper = entry.bounds or (least, most)
    if lower < least or upper > most:
        raise KeyProblem((), f"its bounds must lie from {least:g} to {most:g}.")
    if widen and entry.bounds:
        half = (upper - lower) / 2
        lower, upper = lower - half if least < 0 else max(lower - half, lower / 2), min(upper + half, most)
    if is_log:
        return True, np.log(lower) if lower > 0 else -np.inf, np.log(upper)
    return False, max(lower, least + 1e-6), upper
