"""From the parameters to every slot's value, and the gradient back."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from operating_models.arrays import Flags, Floats, Integers
from operating_models.kernels.compiling import kernel


class Link(NamedTuple):
    """Slots that are `factors` times a mean of other slots."""

    slots: Integers
    factors: Floats
    sources: Integers
    geometric: bool


class Layout(NamedTuple):
    fixed: Floats
    slot: Integers
    is_log: Flags
    factors: Floats
    """By slot, for those that follow others."""
    linked: Integers
    """Each link's slots and then its sources, end to end."""
    links: Integers
    """[link, 4]: where in `linked` its slots start, its sources start and they end, and whether it is geometric."""


def layout(fixed: Floats, slot: Integers, is_log: Flags, links: Sequence[Link]) -> Layout:
    factors, linked, places = np.zeros(len(fixed)), list[int](), []
    for link in links:
        factors[link.slots], start = link.factors, len(linked)
        linked += [*link.slots, *link.sources]
        places.append((start, start + len(link.slots), len(linked), link.geometric))
    return Layout(
        fixed, slot, is_log, factors, np.array(linked, dtype=np.int64), np.array(places, dtype=np.int64).reshape(-1, 4)
    )


@kernel
def values(x: Floats, layout: Layout) -> Floats:
    found = layout.fixed.copy()
    for i, slot in enumerate(layout.slot):
        found[slot] = np.exp(x[i]) if layout.is_log[i] else x[i]
    for start, middle, end, geometric in layout.links:
        mean = 0.0
        for source in layout.linked[middle:end]:
            mean += (np.log(found[source]) if geometric else found[source]) / (end - middle)
        for slot in layout.linked[start:middle]:
            found[slot] = layout.factors[slot] * (np.exp(mean) if geometric else mean)
    return found


@kernel
def gradient(values: Floats, d_values: Floats, layout: Layout) -> Floats:
    """From [row, slot], which is used up, to [row, parameter]."""
    found = np.empty((len(d_values), len(layout.slot)))
    for row in range(len(d_values)):
        for start, middle, end, geometric in layout.links[::-1]:
            by_each = 0.0
            for slot in layout.linked[start:middle]:
                by_each += d_values[row, slot] * (values[slot] if geometric else layout.factors[slot]) / (end - middle)
            for source in layout.linked[middle:end]:
                d_values[row, source] += by_each / values[source] if geometric else by_each
        for i, slot in enumerate(layout.slot):
            found[row, i] = d_values[row, slot] * values[slot] if layout.is_log[i] else d_values[row, slot]
    return found
