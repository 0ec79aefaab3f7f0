"""From slot values to curves, growth, staging and recruits' sizes, and the gradient back."""

from typing import NamedTuple

import numpy as np
from scipy.special import expit

from mse.assessment.kernels import population, tables
from mse.assessment.kernels.arrays import Tables
from mse.assessment.slots import Slots
from operating_models import biology
from operating_models.arrays import Floats


class Derivatives(NamedTuple):
    """Of each table by the slots that it depends on."""

    curves: Floats
    """[curve of one sex, slot, size]"""
    growth: Floats
    """[sex, slot, move, size after]"""
    stage_after_molt: Floats
    """By the logit of the same sex and size: [group, size]."""
    recruit_sizes: Floats
    """[slot, size]"""


class Tabulator:
    def __init__(self, slots: Slots, moves: int) -> None:
        stock = slots.stock
        self._slots, self._moves, self._sizes, self._edges = slots, moves, stock.sizes.midpoints, stock.sizes.edges
        self._means = [slots.increments(np.full(len(self._sizes), s), self._sizes) for s in range(len(stock.sexes))]
        self._width = float(stock.sizes.width)
        self._distribution = tables.DISTRIBUTIONS.index(stock.growth.distribution)
        self._sex = [stock.sexes.index(group.sex) for group in stock.groups]
        signs = [(group.shell == "new") * (1.0 if group.maturity == "mature" else -1.0) for group in stock.groups]
        self._maturing = np.array(signs)[:, None]
        """How each group's share of newly molted crab changes with the chance of a terminal molt."""
        self._staging, self._recruit_groups = biology.stage_after_molt(stock), biology.recruit_groups(stock)
        self._recruit_sizes = biology.recruit_sizes(stock)

    def __call__(self, values: Floats) -> tuple[Tables, Derivatives]:
        slots, sexes, bins = self._slots, len(self._means), len(self._sizes)
        curves, by_curve_slot = tables.curves(values, slots.curve_slots, slots.curve_forms, self._sizes)
        growth = np.zeros((sexes, 4, self._moves, bins))
        for out, molts in zip(growth, self._means, strict=True):
            tables.growth(
                self._distribution, *tables.mean_increments(values, molts), values[slots.growth[0, 2]], self._width, out
            )
        staging, by_logit = self._stage_after_molt(values)
        sizes, by_size_slot = self._sizes_of_recruits(values[slots.recruit_sizes])
        recruit_share = self._recruit_groups[:, None] * sizes
        return (
            Tables(curves.reshape(-1, sexes * bins), growth[None, :, 0].copy(), staging[None], recruit_share[None]),
            Derivatives(by_curve_slot, growth[:, 1:], by_logit, by_size_slot),
        )

    def nudged(self, values: Floats, nudges: Floats) -> Tables:
        """The tables, and below them those of each row of small `nudges` [member, slot], to the first order."""
        slots, (base, by) = self._slots, self(values)
        nudges = np.vstack([np.zeros(len(values)), nudges])
        by_curve = np.einsum("mcs,csz->mcz", nudges[:, slots.curve_slots] * (slots.curve_slots >= 0), by.curves)
        logits = np.zeros((len(nudges), len(self._means), len(self._sizes)))
        for sex, own in enumerate(slots.logits):
            logits[:, sex, : len(own)] = nudges[:, own]
        return Tables(
            (base.curves + by_curve.reshape(len(nudges), *base.curves.shape)).reshape(-1, base.curves.shape[1]),
            base.growth + np.einsum("mxs,xskz->mxkz", nudges[:, slots.growth], by.growth),
            base.stage_after_molt + logits[:, self._sex] * by.stage_after_molt,
            base.recruit_share
            + self._recruit_groups[:, None] * (nudges[:, slots.recruit_sizes] @ by.recruit_sizes)[:, None],
        )

    def pass_back(self, derivatives: Derivatives, d_tables: Tables, d_values: Floats) -> None:
        """Add to the gradient by slot."""
        slots, sexes, bins = self._slots, len(self._means), len(self._sizes)
        parts = [
            (slots.curve_slots, derivatives.curves @ d_tables.curves.reshape(-1, bins, 1)),
            (slots.growth, derivatives.growth.reshape(sexes, 3, -1) @ d_tables.growth.reshape(sexes, -1, 1)),
        ]
        for where, gradients in parts:
            population.by_slot(where, gradients.reshape(where.shape), d_values)
        if slots.logits:
            d_logits = (d_tables.stage_after_molt * derivatives.stage_after_molt).reshape(sexes, -1, bins).sum(axis=1)
            for logits, gradient in zip(slots.logits, d_logits, strict=True):
                d_values[logits] += gradient[: len(logits)]
        if len(slots.recruit_sizes):
            d_values[slots.recruit_sizes] += derivatives.recruit_sizes @ (
                self._recruit_groups @ d_tables.recruit_share[0]
            )

    def _stage_after_molt(self, values: Floats) -> tuple[Floats, Floats]:
        if not self._slots.logits:
            return self._staging, 0 * self._staging
        terminal = np.ones((len(self._means), len(self._sizes)))
        for row, logits in zip(terminal, self._slots.logits, strict=True):
            row[: len(logits)] = expit(values[logits])
        by_group = terminal[self._sex]
        return (self._maturing < 0) + self._maturing * by_group, self._maturing * by_group * (1 - by_group)

    def _sizes_of_recruits(self, own: Floats) -> tuple[Floats, Floats]:
        if not len(own):
            return self._recruit_sizes, np.zeros((0, len(self._sizes)))
        weights = np.zeros((1 + len(own), len(self._sizes)))  # and their derivatives
        if bins := self._slots.stock.recruitment.bins:
            tables.gamma_between(own[0], own[1], self._edges[: bins + 1], weights)
        else:
            weights[:, : len(own)] = np.vstack([own, np.eye(len(own))])
        weights /= weights[0].sum()
        return weights[0], weights[1:] - weights[1:].sum(axis=1, keepdims=True) * weights[0]
