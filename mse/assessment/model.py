"""The assessment's population model: the stock's plan run at any values of its slots, and its adjoint."""

import numpy as np

from operating_models.arrays import Floats, Integers
from operating_models.kernels.plan import MATURE_WEIGHT, RECRUIT_SIZES, Gradient, Trace, YearPlan
from operating_models.kernels.year import reverse_rows, run_rows
from operating_models.year.planner import Planner

ROUNDING = 0.002
"""The limit on an exploitation rate is rounded off over about this much."""


class Model:
    """`run` fills `trace`. Likelihoods add to `d_trace` and `d_tables`, and `gradient` carries those back."""

    def __init__(self, planner: Planner) -> None:
        self.planner, self.slots, self.tabulate = planner, planner.slots, planner.tabulate
        self.sizes, self.plan = planner.stock.sizes.midpoints, planner.plan(self.slots.values)
        """The plan is that of the last `run`."""
        self.trace, self.d_trace = (Trace.of(self.plan, self.slots.rows + 1) for _ in range(2))
        self.numbers: Floats = self.trace.numbers[0]
        """At the start of each year: [row, group, size]."""
        self.d_tables = np.zeros_like(self.plan.tables)
        self._last_run: tuple[int, bytes] | None = None
        self._in_equilibrium = planner.stock.start.equilibrium
        if self._in_equilibrium:
            self._unfished, self._d_unfished = (Trace.of(self.plan, self.numbers[0].size + 1) for _ in range(2))

    def run(self, values: Floats, rows: int) -> None:
        """From the start through the first `rows` years."""
        if self._last_run == (run := (rows, values.tobytes())):  # a refit starts and ends where other work does
            return
        tables, self._derivatives = self.tabulate(values)
        self._values, self.plan = values, self.planner.plan(values, tables, rows)
        self.numbers[0] = self.opening_numbers(values, self.plan)
        run_rows(self.plan, self.trace, ROUNDING, self.numbers[1 : rows + 1])
        self._last_run = run

    def opening_numbers(self, values: Floats, plan: YearPlan) -> Floats:
        if not self._in_equilibrium:
            return self.planner.opening_numbers(values, plan)
        # Siddeek et al. (2020, Eq B2). One crab of each kind, and then only recruits, go through an unfished year.
        self._last_run = None  # the equilibrium's matrix is about to change
        start, count = self._unfished.numbers[0], self.numbers[0].size
        start[:] = np.eye(count + 1, count).reshape(start.shape)
        after, recruits = np.empty(start.shape), np.append(np.zeros(count), values[self.slots.start_recruits])
        run_rows(plan.row(0).unfished()._replace(recruits=recruits), self._unfished, ROUNDING, after)
        self._lifetime = np.linalg.inv(np.eye(count) - after[:-1].reshape(count, count))
        return np.asarray(after[-1].ravel() @ self._lifetime).reshape(plan.shape)

    def gradient(self, moments: Integers) -> Floats:
        """By slot, at the values of the last `run`, given the `moments` at which `d_trace` has any numbers.

        `d_trace` and `d_tables` are left as zeros.
        """
        plan, slots, d_opening = self.plan, self.slots, np.zeros(self.plan.shape)
        seen = np.zeros(len(self.trace.numbers), dtype=np.int64)
        seen[moments] = 1
        if moments.max() > np.max(plan.events["moment"]):  # a mid-fishery index passes its gradient to other moments
            seen[:] = 1
        by_used = self._backward(plan, self.trace, self.d_trace, seen, d_opening)
        used = self.planner.yearly_slots[: len(by_used)].ravel()
        d_values = np.asarray(np.bincount(used, by_used.ravel(), len(slots.values)), dtype=float)
        recruits = self._values[slots.start_recruits]
        if self._in_equilibrium:
            # The equilibrium is where one more unfished year leads, so its gradient is that year's.
            d_after = (self._lifetime @ d_opening.ravel()).reshape(plan.shape)
            year, self._unfished.numbers[0, 0] = plan.row(0).unfished()._replace(recruits=recruits), self.numbers[0]
            run_rows(year, self._unfished, ROUNDING, self._unfished.numbers[0, 1:2])
            (by_used,) = self._backward(year, self._unfished, self._d_unfished, 0 * seen, d_after)
            of_mortality = slice(len(plan.groups) + 1)
            np.add.at(d_values, self.planner.yearly_slots[0, of_mortality], by_used[of_mortality])
            d_values[slots.start_recruits] += by_used[-1]
        else:
            lines, by_size = plan.table_of[0, RECRUIT_SIZES] + plan.sex, plan.recruit_share[0, :, None] * d_opening
            for recruited in recruits:
                d_values[slots.start_recruits] += np.vdot(by_size, plan.tables[lines])
                np.add.at(self.d_tables, lines, recruited * by_size)
            for group, own in slots.start_numbers.items():
                d_values[own] += d_opening[group, : len(own)]
        self.tabulate.backward(self._derivatives, self.d_tables, d_values)
        self.d_tables.fill(0.0)
        return d_values

    def _backward(self, plan: YearPlan, trace: Trace, d_trace: Trace, seen: Integers, d_numbers: Floats) -> Floats:
        """The gradient by the planner's `yearly_slots`. That by the tables is added to `d_tables`."""
        out = Gradient.of(plan, len(plan.recruits), self.d_tables)
        reverse_rows(plan, trace, seen, d_trace.numbers, d_trace.caught, d_numbers, out)
        by_molt = self.planner.molt_duration * out.molt_survival * plan.molt_survival
        parts = (out.natural_mortality + by_molt, -by_molt.sum(axis=1), out.capture_rate, out.recruits)
        return np.column_stack(parts)

    def fished(self) -> YearPlan:
        """The last `run`'s plan, with the rates that follow from landings."""
        return self.plan.with_rates(self.trace.rate[: len(self.plan.recruits)])

    def before(self, event: int) -> Floats:
        """The numbers before an event at the last `run`: [row, group, size]."""
        numbers: Floats = self.trace.numbers[self.plan.events[event]["moment"], : len(self.plan.recruits)]
        return numbers

    def mating_biomass(self) -> Floats:
        """At the last `run`: [row, sex]."""
        by_group = np.einsum("...z,...z", self.before(self.plan.mating_event), self.plan.table(MATURE_WEIGHT))
        return np.asarray(by_group.reshape(len(by_group), self.plan.sexes, -1).sum(axis=2))
