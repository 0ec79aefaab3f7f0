"""The assessment's population model: from slot values to numbers and catch shares, and the gradient back."""

from typing import NamedTuple

import numpy as np
from scipy.special import expit

from mse.assessment.kernels import fishery, population, tables
from mse.assessment.slots import Slots
from operating_models import assembly
from operating_models.arrays import Floats, Integers
from operating_models.kernels.dynamics import TO_MATING, Dynamics
from operating_models.stages import GROUPS
from operating_models.stocks.schema import SEXES

_MATURING = np.array([(group.shell == "new") * (1.0 if group.mature else -1.0) for group in GROUPS])[:, None]
"""How each group's share of newly molted crab changes with the chance of a terminal molt."""


class Tables(NamedTuple):
    """What the values give that is not by year. For an ensemble, each array stacks its members'."""

    curves: Floats
    """[pair of curves, cell]"""
    growth: Floats
    stage_after_molt: Floats


class Yearly(NamedTuple):
    """A row for each year, or for each member of an ensemble in one year."""

    natural_mortality: Floats
    capture_rate: Floats
    recruits: Floats
    handling_mortality: Floats
    year_parts: Floats
    curve_of: Integers
    biology_of: Integers


class Workspace:
    """The model's outputs for up to `rows` rows, reused from call to call."""

    def __init__(self, dynamics: Dynamics, fleets: int, rows: int) -> None:
        (_, groups, sizes), (_, sexes, moves, _) = dynamics.weight.shape, dynamics.growth.shape
        self.numbers = np.zeros((rows + 1, groups, sizes))
        self.fished = np.zeros((rows, groups, sizes))
        self.caught = np.zeros((fishery.FIRST_FLEET + fleets, rows, sexes * sizes))
        self.exposure = np.zeros((2, rows, sexes * sizes))
        self.escapement = np.zeros((rows, sexes, sizes))
        self.molting = np.zeros((rows, sexes, moves + sizes))
        self.molted = np.zeros((rows, sexes, sizes))


class Model:
    """`run` fills `state`. Likelihoods add their gradients to `d_state`, and `gradient` carries those back."""

    def __init__(self, slots: Slots, dynamics: Dynamics) -> None:
        stock = slots.stock
        self.slots, self.dynamics = slots, dynamics
        self.directed = list(stock.fleets).index(stock.management.directed_fleet)
        self.sizes = stock.sizes.midpoints
        self.state, self.d_state = self.workspace(slots.rows), self.workspace(slots.rows)
        moves, after = dynamics.growth.shape[2], np.arange(len(self.sizes))
        self._bands = ((moves - np.arange(moves)[:, None] + after) * len(after) + after).ravel()
        self._positions = [self.growth_position(s, self.sizes) for s in range(len(SEXES))]

    def workspace(self, rows: int) -> Workspace:
        return Workspace(self.dynamics, len(self.slots.stock.fleets), rows)

    def growth_position(self, sex: int, sizes: Floats) -> Floats:
        """Where sizes lie on a log scale, from 0 at the small molt that defines growth to 1 at the large."""
        curve = getattr(self.slots.stock.growth, SEXES[sex])
        return np.asarray(np.log(sizes / curve.small.before) / np.log(curve.large.before / curve.small.before))

    def tabulate(self, values: Floats) -> tuple[Tables, Tables]:
        """The tables, and their derivatives by the slots that they depend on."""
        slots, (_, sexes, moves, bins) = self.slots, self.dynamics.growth.shape
        curves, by_curve_slot = tables.logistic_curves(values, slots.curve_slots, slots.curve_forms, self.sizes)
        growth, terminal = np.zeros((sexes, 4, moves, bins)), np.ones((sexes, bins))
        for s in range(sexes):
            small, large, scale = values[slots.growth[s]]
            tables.gamma_growth(small, large, scale, self._positions[s], self.sizes, moves, growth[s])
            terminal[s, : len(slots.logits[s])] = expit(values[slots.logits[s]])
        by_group = terminal[self.dynamics.sex]
        staging = (_MATURING < 0) + _MATURING * by_group
        return (
            Tables(curves.reshape(-1, sexes * bins), np.ascontiguousarray(growth[None, :, 0]), staging[None]),
            Tables(by_curve_slot, growth[:, 1:], _MATURING * by_group * (1 - by_group)),
        )

    def step(self, given: Tables, yearly: Yearly, before: Floats, after: Floats, out: Workspace) -> Dynamics:
        """Take each row through its year."""
        rows = len(yearly.recruits)
        survival = np.exp(-yearly.year_parts[:, :, None] * yearly.natural_mortality[:, None, :])
        dynamics = self.dynamics._replace(
            survival=survival, growth=given.growth, stage_after_molt=given.stage_after_molt
        )
        gear = given.curves, yearly.curve_of, yearly.capture_rate, yearly.handling_mortality, self.directed
        fishery.catch_shares(*gear, out.caught, out.exposure, out.escapement.reshape(len(out.escapement), -1))
        kept = out.fished[:rows], out.molting, out.molted
        population.project(dynamics, yearly.biology_of, out.escapement, yearly.recruits, before, after, *kept)
        return dynamics

    def run(self, values: Floats, rows: int) -> None:
        """From an empty sea through the first `rows` years."""
        slots, numbers = self.slots, self.state.numbers
        self.tables, self._derivatives = self.tabulate(values)
        self.yearly = Yearly(
            values[slots.natural_mortality[:rows]],
            values[slots.capture_rate[:rows]],
            values[slots.recruits[:rows]],
            slots.handling_mortality[:rows],
            slots.year_parts[:rows],
            slots.curve_of[:rows],
            np.zeros(rows, dtype=np.int64),
        )
        self._dynamics = self.step(self.tables, self.yearly, numbers[:-1], numbers[1:], self.state)

    def gradient(self) -> Floats:
        """By slot, at the values of the last `run`."""
        slots, yearly, state, d_state = self.slots, self.yearly, self.state, self.d_state
        rows, (_, sexes, _, bins) = len(yearly.recruits), self.dynamics.growth.shape
        kept = state.numbers, state.fished[:rows], state.molting, state.molted
        d_log_survival, d_recruits, d_staging = population.project_adjoint(
            self._dynamics, state.escapement, yearly.recruits, *kept,
            d_state.numbers, d_state.fished, d_state.escapement, d_state.molted,
        )  # fmt: skip
        d_curves, d_rate = fishery.catch_shares_adjoint(
            self.tables.curves, yearly.curve_of, yearly.capture_rate, yearly.handling_mortality, self.directed,
            state.exposure, state.escapement.reshape(slots.rows, -1),
            d_state.caught, d_state.escapement.reshape(slots.rows, -1),
        )  # fmt: skip
        # Summed over years, growth's gradient is a matrix product, of which the bands are wanted.
        products = np.array([state.molting[:rows, s].T @ d_state.molted[:rows, s] for s in range(sexes)])
        d_growth = products.reshape(sexes, -1)[:, self._bands]
        d_logits = (d_staging * self._derivatives.stage_after_molt).reshape(sexes, -1, bins).sum(axis=1)
        parts = [
            (slots.natural_mortality[:rows], -np.einsum("rpg,rp->rg", d_log_survival, yearly.year_parts)),
            (slots.capture_rate[:rows], d_rate),
            (slots.recruits[:rows], d_recruits),
            (slots.curve_slots, (self._derivatives.curves @ d_curves.reshape(-1, bins, 1))[:, :, 0]),
            (slots.growth, (self._derivatives.growth.reshape(sexes, 3, -1) @ d_growth[:, :, None])[:, :, 0]),
            *((logits, d_logits[s, : len(logits)]) for s, logits in enumerate(slots.logits)),
        ]
        d_values = np.zeros(len(slots.values))
        for where, gradients in parts:
            population.by_slot(where, np.ascontiguousarray(gradients), d_values)
        return d_values

    def mating_biomass(self) -> Floats:
        """At the last `run`: [row, sex]."""
        rows, state, sex = len(self.yearly.recruits), self.state, self.dynamics.sex
        by_group = np.einsum(
            "rgz,rgz,gz->rg", state.fished[:rows], state.escapement[:rows, sex], self.dynamics.mature_weight[0]
        )
        return np.asarray((by_group * self._dynamics.survival[:, TO_MATING]).reshape(rows, len(SEXES), -1).sum(axis=2))

    def coming_dynamics(self, bycatch_rows: slice) -> Dynamics:
        """The last row's dynamics at the last `run`, with bycatch at its mean rates over these rows."""
        curves = self.tables.curves[self.yearly.curve_of[-1]]
        vulnerability, pots = curves[fishery.FIRST_FLEET :], curves[fishery.FIRST_FLEET + self.directed]
        handling, landing = self.yearly.handling_mortality[-1], pots * curves[fishery.RETAINED]
        rates = self.yearly.capture_rate[bycatch_rows].mean(axis=0, keepdims=True)
        lethality = vulnerability * handling[:, None]
        return self._dynamics._replace(
            survival=self._dynamics.survival[-1:],
            directed_mortality=(lethality[self.directed] + landing * (1 - handling[self.directed]))[None],
            directed_landing=landing[None],
            bycatch_mortality=assembly.bycatch_mortality(rates, lethality[None, :, None], self.directed),
        )
