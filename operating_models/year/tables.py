"""A plan's tables by size, from the slots' values, and the gradient back."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import expit, softmax

from operating_models.arrays import Floats, Integers
from operating_models.kernels import curves, growth, linear
from operating_models.kernels import plan as roles
from operating_models.stocks.curves import Curve
from operating_models.stocks.life_history import WeightAtSize
from operating_models.stocks.schedules import Calendar, Schedule
from operating_models.stocks.schema import Stock
from operating_models.year.slots import Slots, distinct_rows, formula_of


class Tabulated(NamedTuple):
    tables: Floats
    """[line, size]"""
    derivatives: Floats
    """Each is that of one line by one slot: [entry, size]."""


class Tabulator:
    """Lays out the tables once. A stock file's own tables stay as they are, and formulas fill the other lines."""

    def __init__(self, slots: Slots) -> None:
        stock, self._slots, self._calendar = slots.stock, slots, slots.calendar
        self._sizes, self._edges, self._sexes = stock.sizes.midpoints, stock.sizes.edges, len(stock.sexes)
        self._fixed, self._line = [slots.curve_bases], len(slots.curve_bases)
        self._entries = [(np.repeat(np.arange(self._line), 6), slots.curve_slots.ravel())]
        self.moves = _moves(stock)
        self.table_of = np.empty((slots.rows, roles.FIRST_FLEET - 1 + slots.curve_of.shape[1]), dtype=np.int64)
        self.table_of[:, roles.MOLTING] = slots.curve_of[:, 0]
        self.table_of[:, roles.FIRST_FLEET :] = slots.curve_of[:, 1:]
        self._lay_out_growth(stock)
        self._lay_out_maturing(stock)
        self._lay_out_recruits(stock)
        for role, by_row in _tables_by_group(stock, self._calendar).items():
            changes = np.append(True, (by_row[1:] != by_row[:-1]).any(axis=(1, 2)))
            self._place(role, by_row[changes], np.cumsum(changes) - 1)
        self._tables = np.concatenate(self._fixed)
        self._lines, self._slot_of = (np.concatenate(each) for each in zip(*self._entries, strict=True))

    def _place(self, role: int, versions: Floats, version_of: Integers | int) -> Integers:
        """Add a role's tables [version, line, size], and return the first line of each."""
        firsts: Integers = self._line + versions.shape[1] * np.arange(len(versions))
        self.table_of[:, role] = firsts[version_of]
        self._fixed.append(versions.reshape(-1, len(self._sizes)))
        self._line += len(self._fixed[-1])
        return firsts

    def _versions(self, by_sex: Sequence[Schedule | None]) -> tuple[Integers, Integers]:
        """The distinct sets of these tables' periods [version, sex], and the version of each row."""
        none = np.zeros(self._slots.rows, dtype=np.int64)
        return distinct_rows(np.column_stack([self._calendar.periods(each) if each else none for each in by_sex]))

    def _lay_out_growth(self, stock: Stock) -> None:
        matrices, moves = [stock.growth.of(sex).matrix for sex in stock.sexes], self.moves
        periods, version_of = self._versions(matrices)
        versions = np.zeros((len(periods), self._sexes, moves, len(self._sizes)))
        for sex, matrix in enumerate(matrices):
            if matrix:
                given = np.array(list(matrix.values.values()))[periods[:, sex]]
                for move in range(moves):
                    versions[:, sex, move, move:] = np.diagonal(given / given.sum(axis=2, keepdims=True), move, 1, 2)
        firsts = self._place(roles.GROWTH, versions.reshape(len(periods), -1, len(self._sizes)), version_of)
        self._growth = [
            (first + sex * moves, self._slots.increments(np.full(len(self._sizes), sex), self._sizes))
            for first in firsts
            for sex, matrix in enumerate(matrices)
            if not matrix
        ]
        self._entries += [
            (np.tile(line + np.arange(moves), 3), of.slots[:, 0].repeat(moves)) for line, of in self._growth
        ]

    def _lay_out_maturing(self, stock: Stock) -> None:
        tables = [stock.maturing[sex].table if stock.maturing else None for sex in stock.sexes]
        periods, version_of = self._versions(tables)
        versions = np.ones((len(periods), self._sexes, len(self._sizes)))
        for sex, table in enumerate(tables):
            if table:
                versions[:, sex] = np.array(list(table.values.values()))[periods[:, sex]]
        firsts = self._place(roles.MATURING, versions, version_of)
        self._logits = [(first + sex, own) for first in firsts for sex, own in enumerate(self._slots.logits)]
        self._entries += [(np.full(len(own), line), own) for line, own in self._logits]

    def _lay_out_recruits(self, stock: Stock) -> None:
        recruitment, shares = stock.recruitment, np.zeros((self._sexes, len(self._sizes)))
        own = self._slots.recruit_sizes
        if recruitment.mean_size_above_edge and recruitment.size_scale:
            above_edge = (self._sizes - self._edges[0]) / recruitment.size_scale
            shape = recruitment.mean_size_above_edge / recruitment.size_scale
            shares[:] = softmax((shape - 1) * np.log(above_edge) - above_edge + np.log(np.diff(self._edges)))
        if females := recruitment.female_shares:
            shares[roles.FEMALE] = np.pad(females, (0, len(self._sizes) - len(females))) / sum(females)
        first = self._place(roles.RECRUIT_SIZES, shares[None], 0)[0]
        self._recruit_lines = range(first, first + bool(len(own)) * (1 if females else self._sexes))
        self._entries += [(np.full(len(own), line), own) for line in self._recruit_lines]

    def __call__(self, values: Floats) -> Tabulated:
        slots, stock, bins, moves = self._slots, self._slots.stock, len(self._sizes), self.moves
        tables, derivatives = self._tables.copy(), np.zeros((len(self._lines), bins))
        entry = slots.curve_slots.size
        by_curve = derivatives[:entry].reshape(-1, 6, bins)
        curves.curves(values, slots.curve_slots, slots.curve_forms, self._edges, tables, by_curve)
        distribution, max_bins = growth.DISTRIBUTIONS.index(stock.growth.distribution), stock.growth.max_bins or 0
        for line, molts in self._growth:
            (mean, by_mean), scale = growth.mean_increments(values, molts), values[molts.slots[2, 0]]
            by_slot = derivatives[entry : (entry := entry + 3 * moves)].reshape(3, moves, bins)
            growth.growth(
                distribution, mean, by_mean, scale, self._edges, max_bins, tables[line : line + moves], by_slot
            )
        for line, own in self._logits:
            chance = tables[line, : len(own)] = expit(values[own])
            np.fill_diagonal(derivatives[entry : (entry := entry + len(own))], chance * (1 - chance))
        for line in self._recruit_lines:
            shares, by_slot = self._sizes_of_recruits(values[slots.recruit_sizes])
            tables[line], derivatives[entry : entry + len(by_slot)] = shares, by_slot
            entry += len(by_slot)
        return Tabulated(tables, derivatives)

    def nudged(self, values: Floats, nudges: Floats) -> Floats:
        """The tables for each row of small `nudges` [member, slot], to the first order: [member, line, size]."""
        base = self(values)
        tables = np.repeat(base.tables[None], len(nudges), axis=0)
        linear.nudge_tables(self._lines, self._slot_of, base.derivatives, nudges, tables)
        return tables

    def backward(self, derivatives: Floats, d_tables: Floats, d_values: Floats) -> None:
        """Add to the gradient by slot."""
        linear.tables_backward(self._lines, self._slot_of, derivatives, d_tables, d_values)

    def slots_of(self, lines: Integers) -> Integers:
        """The slots that these lines depend on."""
        return np.unique(self._slot_of[np.isin(self._lines, lines) & (self._slot_of >= 0)])

    def _sizes_of_recruits(self, own: Floats) -> tuple[Floats, Floats]:
        weights = np.zeros((1 + len(own), len(self._sizes)))  # and their derivatives
        if bins := self._slots.stock.recruitment.bins:
            growth.gamma_between(own[0], own[1], self._edges[: bins + 1], weights)
        else:
            weights[:, : len(own)] = np.vstack([own, np.eye(len(own))])
        weights /= weights[0].sum()
        return weights[0], weights[1:] - weights[1:].sum(axis=1, keepdims=True) * weights[0]


def curve_at_size(curve: Curve, stock: Stock, calendar: Calendar) -> Floats:
    """One rising curve by itself, with the stock file's values: [row, size]."""
    (names, form), rows = formula_of(curve), len(calendar.years)
    values, slots = np.zeros((rows, 6)), np.full((rows, 6), -1)
    for position, name in enumerate(names):
        if schedule := getattr(curve, name, None):
            values[:, position], slots[:, position] = calendar.values(schedule), 6 * np.arange(rows) + position
    heights = calendar.values(curve.table) if curve.table else np.ones((rows, stock.sizes.bins))
    forms, unused = np.tile(np.array(form, dtype=float), (rows, 1)), np.empty((rows, 6, stock.sizes.bins))
    curves.curves(values.ravel(), slots, forms, stock.sizes.edges, heights, unused)
    return heights


def _moves(stock: Stock) -> int:
    most = stock.growth.max_bins or 0
    for matrix in filter(None, (stock.growth.of(sex).matrix for sex in stock.sexes)):
        before, after = np.nonzero(np.sum(list(matrix.values.values()), axis=0))
        most = max(most, int(np.max(after - before)))
    return min(most + 1, stock.sizes.bins)


def _tables_by_group(stock: Stock, calendar: Calendar) -> dict[int, Floats]:
    """By role. Each is [row, group, size]."""
    groups, sizes = stock.groups, stock.sizes.midpoints
    management, mortality = stock.management, stock.natural_mortality
    shape = (len(calendar.years), len(groups), len(sizes))
    weight, mature, at_size = np.empty(shape), np.empty(shape), np.ones(shape)
    grams = {key: _grams(own, sizes, calendar) for key, own in stock.weight if own}
    for g, group in enumerate(groups):
        weight[:, g] = grams[group.weight_key]
        if stock.share_mature:
            mature[:, g] = curve_at_size(stock.share_mature[group.sex], stock, calendar)
        else:
            mature[:, g] = group.maturity == "mature" if group.maturity else sizes >= stock.size_at_maturity[group.sex]
        if key := mortality.size_key_for(group):
            at_size[:, g] = calendar.values(mortality.by_size[key])
    is_male = np.array([[group.sex == "male"] for group in groups])
    legal = 1.0 * (is_male & (sizes >= calendar.values(management.exploitable_size)[:, None, None]))
    shell_weighting = np.array([[management.old_shell_weighting if g.shell == "old" else 1.0] for g in groups])
    in_mmb = calendar.values(management.mmb_share)[:, None] if management.mmb_share else 1.0
    return {
        roles.WEIGHT: weight,
        roles.MORTALITY_AT_SIZE: at_size,
        roles.MATURE: mature,
        roles.MATURE_WEIGHT: weight * mature * np.where(is_male, in_mmb * (sizes >= (management.mmb_size or 0.0)), 1),
        roles.EXPLOITABLE_WEIGHT: weight * mature * legal * shell_weighting,
        roles.LEGAL: legal,
        roles.LEGAL_WEIGHT: weight * legal,
    }


def _grams(weight: WeightAtSize, sizes: Floats, calendar: Calendar) -> Floats:
    """[row, size]"""
    if weight.table:
        return calendar.values(weight.table)
    assert weight.coefficient and weight.exponent  # the schema has checked
    grams = calendar.values(weight.coefficient)[:, None] * sizes ** calendar.values(weight.exponent)[:, None]
    if weight.last_bin:
        grams[:, -1] = calendar.values(weight.last_bin)
    return np.asarray(grams)
