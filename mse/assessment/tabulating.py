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
        self._means = [stock.growth.of(sex) for sex in stock.sexes]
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
        for out, mean, (first, second, scale) in zip(growth, self._means, values[slots.growth].tolist(), strict=True):
            increments, by_mean = mean.increments_with(self._sizes, first, second)
            tables.growth(self._distribution, increments, by_mean, scale, slots.stock.sizes.width, out)
        staging, by_logit = self._stage_after_molt(values)
        sizes, by_size_slot = self._sizes_of_recruits(values[slots.recruit_sizes])
        recruit_share = self._recruit_groups[:, None] * sizes
        return (
            Tables(curves.reshape(-1, sexes * bins), growth[None, :, 0].copy(), staging[None], recruit_share[None]),
            Derivatives(by_curve_slot, growth[:, 1:], by_logit, by_size_slot),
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
            return self._staging, np.zeros(0)
        terminal = np.ones((len(self._means), len(self._sizes)))
        for row, logits in zip(terminal, self._slots.logits, strict=True):
            row[: len(logits)] = expit(values[logits])
        by_group = terminal[self._sex]
        return (self._maturing < 0) + self._maturing * by_group, self._maturing * by_group * (1 - by_group)

    def _sizes_of_recruits(self, own: Floats) -> tuple[Floats, Floats]:
        if not len(own):
            return self._recruit_sizes, np.zeros(0)
        weights = np.zeros((1 + len(own), len(self._sizes)))  # and their derivatives
        if bins := self._slots.stock.recruitment.bins:
            tables.gamma_between(own[0], own[1], self._edges[: bins + 1], weights)
        else:
            weights[:, : len(own)] = np.vstack([own, np.eye(len(own))])
        weights /= weights[0].sum()
        return weights[0], weights[1:] - weights[1:].sum(axis=1, keepdims=True) * weights[0]
