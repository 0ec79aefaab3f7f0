"""The assessment's population model: from slot values to numbers and catch shares, and the gradient back."""

import numpy as np

from mse.assessment.kernels import population
from mse.assessment.kernels.arrays import (
    FIRST_FLEET,
    FISHERY,
    MOLT,
    Gradients,
    State,
    Structure,
    Tables,
    Yearly,
    new_state,
)
from mse.assessment.slots import Slots
from mse.assessment.tabulating import Tabulator
from operating_models import assembly, biology
from operating_models.arrays import Floats, Integers
from operating_models.kernels.dynamics import TO_MATING, Dynamics


class Model:
    """`run` fills `state`. Likelihoods add to `d_state` and `d_tables`, and `gradient` carries those back."""

    def __init__(self, slots: Slots, dynamics: Dynamics) -> None:
        stock, indices = slots.stock, slots.indices.values()
        self.slots, self.dynamics, self.sizes = slots, dynamics, stock.sizes.midpoints
        self.directed = list(stock.fleets).index(stock.management.directed_fleet)
        self.structure = Structure(
            sex=dynamics.sex,
            stays_as=dynamics.stays_as,
            can_molt=biology.can_molt(stock),
            weight=dynamics.weight[0],
            directed=self.directed,
            index_form=np.array([index.form for index in indices], dtype=np.int64),
            instantaneous=bool(dynamics.instantaneous),
            by_landings=bool(stock.directed.landings),
            kept_are_selected=stock.directed.selectivity_of == "discards",
            molts_by_size=bool(stock.molt_probability),
            needs_later_moments=any(index.moment > FISHERY for index in indices),
        )
        self._moves = moves = dynamics.growth.shape[2]
        self.tabulate = Tabulator(slots, moves)
        self.state, self.d_state = self.new_state(slots.rows), self.new_state(slots.rows)
        self.d_tables = Tables(*map(np.zeros_like, self.tabulate(slots.values)[0]))
        move, size = np.arange(moves)[:, None], np.arange(len(self.sizes))
        self._bands = ((moves - move + size) * len(size) + size).ravel()
        self._outward, self._within = move * len(size) + np.minimum(size + move, size[-1]), size + move <= size[-1]
        self._molt_duration = stock.molt_mortality.duration if stock.molt_mortality else 0.0
        in_molt = np.full(slots.rows, slots.molt_mortality[0] if stock.molt_mortality else slots.growth[0, -1])
        self.yearly_slots = np.column_stack([slots.natural_mortality, in_molt, slots.fishing, slots.recruits])
        """All that `yearly` reads. With no mortality in the molt, any slot stands in, as its duration is 0."""
        self._last_run: tuple[int, bytes] | None = None
        self._in_equilibrium = stock.start.equilibrium
        self._listed = [
            (next(g for g, group in enumerate(stock.groups) if group.sex == sex), where)
            for sex, where in slots.start_numbers.items()
        ]
        if self._in_equilibrium:
            self._unfished, self._d_unfished = (self.new_state(dynamics.weight.size) for _ in range(2))

    def new_state(self, rows: int) -> State:
        return new_state(self.structure, self._moves, len(self.slots.stock.fleets), rows)

    def yearly(self, used: Floats, rows: Integers | slice) -> Yearly:
        """From the values in `yearly_slots`."""
        slots, groups = self.slots, len(self.structure.sex)
        mortality = used[:, :groups]
        return Yearly(
            survival=np.exp(-slots.year_parts[rows, :, None] * mortality[:, None, :]),
            molt_survival=np.exp(self._molt_duration * (mortality - used[:, groups, None])),
            fishing=used[:, groups + 1 : -1].copy(),
            recruits=used[:, -1].copy(),
            handling_mortality=slots.handling_mortality[rows],
            curve_of=slots.curve_of[rows],
            member=np.zeros(len(used), dtype=np.int64),
        )

    def run(self, values: Floats, rows: int) -> None:
        """From the start through the first `rows` years."""
        if self._last_run == (run := (rows, values.tobytes())):  # a refit starts and ends where other work does
            return
        self.tables, self._derivatives = self.tabulate(values)
        self._values, self._used, numbers = values, self.yearly_slots[:rows], self.state.numbers
        self.years = self.yearly(values[self._used], slice(rows))
        numbers[0] = self.opening_numbers(values, self.tables)
        population.project(self.structure, self.tables, self.years, self.state, numbers[1:])
        self._last_run = run

    def opening_numbers(self, values: Floats, tables: Tables) -> Floats:
        self._last_run = None  # the equilibrium's matrix is about to change
        numbers: Floats = values[self.slots.start_recruits].sum() * tables.recruit_share[0]
        for group, where in self._listed:
            numbers[group, : len(where)] += values[where]
        if not self._in_equilibrium:
            return numbers
        # Siddeek et al. (2020, Eq B2). Stepping one crab of each kind through an unfished year gives the matrix.
        identity, after = np.eye(numbers.size), np.empty((numbers.size, *numbers.shape))
        self._unfished.numbers[:-1] = identity.reshape(after.shape)
        population.project(self.structure, tables, self._unfished_year(values, numbers.size), self._unfished, after)
        self._lifetime = np.linalg.inv(identity - after.reshape(identity.shape))
        return np.asarray(numbers.ravel() @ self._lifetime).reshape(numbers.shape)

    def _unfished_year(self, values: Floats, copies: int) -> Yearly:
        first = np.zeros(copies, dtype=np.int64)
        used = values[self.yearly_slots[:1]][first]
        used[:, len(self.structure.sex) + 1 :] = 0.0
        return self.yearly(used, first)

    def gradient(self) -> Floats:
        """By slot, at the values of the last `run`. `d_state` and `d_tables` are left as zeros."""
        slots, d_values = self.slots, np.zeros(len(self.slots.values))
        d_numbers = np.zeros((2, *self.structure.weight.shape))
        population.by_slot(self._used, self._back(self.years, self.state, self.d_state, d_numbers), d_values)
        recruits, d_opening = self._values[slots.start_recruits].sum(), d_numbers[0]
        if self._in_equilibrium:
            # The equilibrium is where one more unfished year leads, so its gradient is that year's.
            d_opening = (self._lifetime @ d_opening.ravel()).reshape(d_opening.shape)
            year, unfished = self._unfished_year(self._values, 1), self._unfished
            unfished.numbers[0] = self.state.numbers[0]
            population.project(self.structure, self.tables, year, unfished, unfished.numbers[1:])
            by_used = self._back(year, unfished, self._d_unfished, np.array([d_opening] * 2))
            by_used[:, len(self.structure.sex) + 1 :] = 0.0
            population.by_slot(self.yearly_slots[:1], by_used, d_values)
        d_values[slots.start_recruits] += np.vdot(d_opening, self.tables.recruit_share)
        self.d_tables.recruit_share[0] += recruits * d_opening
        for group, where in self._listed:
            d_values[where] += d_opening[group, : len(where)]
        self.tabulate.pass_back(self._derivatives, self.d_tables, d_values)
        for table in self.d_tables:
            table.fill(0.0)
        return d_values

    def _back(self, years: Yearly, state: State, d_state: State, d_numbers: Floats) -> Floats:
        """The gradient by `yearly_slots`. Those by the tables are added to `d_tables`."""
        rows, d_tables, sexes = len(years.recruits), self.d_tables, self.tables.growth.shape[1]
        out = Gradients(
            log_survival=np.empty_like(years.survival),
            log_molt_survival=np.empty_like(years.molt_survival),
            rate=np.empty_like(years.fishing),
            recruits=np.empty_like(years.recruits),
            curves=d_tables.curves,
            stage_after_molt=d_tables.stage_after_molt[0],
            recruit_share=d_tables.recruit_share[0],
        )
        outward = np.take(self.tables.growth.reshape(sexes, -1), self._outward, axis=1) * self._within
        population.project_adjoint(self.structure, self.tables, outward, years, state, d_state, d_numbers, out)
        for sex in range(sexes):  # summed over years, growth's gradient is the bands of a matrix product
            product = state.molting[:rows, sex].T @ d_state.molted[:rows, sex]
            d_tables.growth[0, sex] += np.take(product, self._bands).reshape(self._moves, -1)
        by_molt = self._molt_duration * out.log_molt_survival
        by_mortality = by_molt - np.einsum("rpg,rp->rg", out.log_survival, self.slots.year_parts[:rows])
        return np.hstack([by_mortality, -by_molt.sum(axis=1, keepdims=True), out.rate, out.recruits[:, None]])

    def escapement(self) -> Floats:
        """At the last `run`: [row, sex, size]."""
        rows = len(self.years.recruits)
        return self.state.escapement[:rows].reshape(rows, -1, len(self.sizes))

    def mating_biomass(self) -> Floats:
        """At the last `run`: [row, sex]."""
        escapement, weight = self.escapement(), self.dynamics.mature_weight[0]
        rows, sexes, _ = escapement.shape
        by_group = np.einsum("rgz,rgz,gz->rg", self.state.met[FISHERY, :rows], escapement[:, self.dynamics.sex], weight)
        return np.asarray((by_group * self.years.survival[:, TO_MATING]).reshape(rows, sexes, -1).sum(axis=2))

    def coming_dynamics(self, bycatch_rows: slice) -> Dynamics:
        """The last row's dynamics at the last `run`, with bycatch at its mean rates over these rows."""
        years, tables, last = self.years, self.tables, len(self.years.recruits) - 1
        curves, handling = tables.curves[years.curve_of[-1]], years.handling_mortality[-1]
        (capture, landing), saved = self.state.pots[last], 1 - handling[self.directed]
        lethality = curves[FIRST_FLEET : FIRST_FLEET + len(handling)] * handling[:, None]
        rates = self.state.rate[bycatch_rows].mean(axis=0, keepdims=True)
        return self.dynamics._replace(
            survival=years.survival[-1:],
            molt_probability=(self.structure.can_molt * curves[MOLT].reshape(-1, len(self.sizes))[self.dynamics.sex])[
                None
            ],
            growth=tables.growth,
            stage_after_molt=tables.stage_after_molt * years.molt_survival[-1, :, None],
            recruit_share=tables.recruit_share,
            directed_mortality=(capture * (1 - saved) + landing * saved)[None],
            directed_landing=landing[None].copy(),
            bycatch_mortality=assembly.bycatch_mortality(rates, lethality[None, :, None], self.directed),
        )
