"""The Fisher information, which is the objective's expected Hessian, summed one year at a time.

An ensemble of populations, each with one parameter nudged, is carried through the years. How their
predictions differ gives each year's information. A parameter leaves the ensemble once its mark on the
population has faded, so a further year costs the same however long the history has grown.

Estimates of recruitment go on changing for years. Numbers are linear in it, so its information is kept per
million recruits, which stays true, and is turned into that of its log only when it is used.
"""

from typing import NamedTuple

import numpy as np

from mse.assessment.model import ROUNDING
from mse.assessment.objective import Problem
from mse.assessment.optimiser import Curvature
from mse.assessment.terms import known_precision
from operating_models.arrays import Floats, Integers
from operating_models.kernels.compiling import kernel
from operating_models.kernels.plan import Trace, YearPlan
from operating_models.kernels.year import run_rows

_STATIC, _SETTLED = range(2)
_NUDGE = 1e-6
_FADED = 0.004
"""The change in any group's numbers, per unit of a parameter and as a share, that no longer matters."""


class Ensemble(NamedTuple):
    """At the start of a year."""

    row: int
    members: Integers
    """Parameters."""
    marks: Floats
    """The derivatives of the numbers by them: [member, group, size]."""


class YearlyInformation:
    """One year's Fisher information, from an ensemble of runs with perturbed parameters."""

    def __init__(self, problem: Problem, x: Floats) -> None:
        self.problem, parameters, slots = problem, problem.parameters, problem.model.slots
        self._shaping = np.flatnonzero(np.isin(parameters.slot, slots.in_tables) & parameters.estimable)
        self._member_of = np.zeros(len(x), dtype=np.int64)
        self._member_of[self._shaping] = 1 + np.arange(len(self._shaping))
        self._lasting = np.isin(parameters.slot, slots.lasting)
        self._trace = Trace.of(problem.model.plan, 0)
        self.retabulate(x)

    def retabulate(self, x: Floats) -> None:
        """Make each member's curves and growth. They change slowly, so they need not be made every year."""
        parameters, model = self.problem.parameters, self.problem.model
        values = parameters.values(x)
        nudges, used = np.zeros((1 + len(self._shaping), len(values))), model.slots.in_tables
        nudges[1:, used] = _NUDGE * parameters.jacobian(values, used, self._shaping).T
        self._tables = model.tabulate.nudged(values, nudges)

    def of_year(
        self, ensemble: Ensemble, values: Floats, free: Integers, precision: Floats
    ) -> tuple[Integers, Floats, Ensemble]:
        """The parameters that this year's data inform, their information, and next year's ensemble.

        `precision` is each term's in this year. The model must have been run at `values`.
        """
        parameters, model, row = self.problem.parameters, self.problem.model, ensemble.row
        terms = self.problem.terms
        joining = free[(free >= parameters.past) & (parameters.first_row[free] == row)]
        members = np.concatenate([ensemble.members, joining])
        count = len(members) + 1  # the first is not nudged
        if len(self._trace.rate) < count:
            self._trace, self._predictor = Trace.of(model.plan, count + 20), self.problem.new_predictor(count + 20)
        numbers, plan = self._trace.numbers[0, :count], self._plan(row, members, values)
        numbers[:] = model.numbers[row]
        nudges = _NUDGE * _units(self.problem, values, members)
        numbers[1 : 1 + len(ensemble.members)] += nudges[: len(ensemble.members), None, None] * ensemble.marks
        after = np.empty_like(numbers)
        run_rows(plan, self._trace, ROUNDING, after)

        self._predictor.predict(plan, self._trace, np.repeat(precision[:, None], count, axis=1))
        figures, no_spread = [np.zeros((count, 0))], np.zeros(count)
        for term, predicted, known in zip(terms, self._predictor.figures, precision.tolist(), strict=True):
            if known:
                spread = (
                    no_spread if term.spread is None else self._nudged(term.spread[row, None], members, values)[:, 0]
                )
                figures.append(
                    term.likelihood.on_unit_scale(predicted[:count], term.observed.values[row], known, spread)
                )
        jacobian = _differences(np.concatenate(figures, axis=1), nudges)
        information = jacobian @ jacobian.T

        marks = (after[1:] - after[0]) / nudges[:, None, None]
        staying = np.ones(len(members), dtype=bool)
        if row >= model.slots.past - 1:
            share = np.abs(marks).sum(axis=2) / (after[0].sum(axis=1) + 1e-200)
            staying = self._lasting[members] | (share.max(axis=1, initial=0.0) * nudges > _FADED * _NUDGE)
        return members, information, Ensemble(row + 1, members[staying], marks[staying])

    def _nudged(self, slots: Integers, members: Integers, values: Floats) -> Floats:
        """These slots' values as they are, and then for each member: [1 + member, slot]."""
        nudged = np.tile(values[slots], (len(members) + 1, 1))
        nudged[1:] += _NUDGE * self.problem.parameters.jacobian(values, slots, members).T
        return nudged

    def _plan(self, row: int, members: Integers, values: Floats) -> YearPlan:
        """One year, with a row for the population as it is and then for each member."""
        model, (_, lines, sizes) = self.problem.model, self._tables.shape
        plan, firsts = model.plan.row(row), lines * np.append(0, self._member_of[members])
        plan = plan._replace(tables=self._tables.reshape(-1, sizes), table_of=plan.table_of + firsts[:, None])
        return model.planner.with_yearly(plan, self._nudged(model.planner.yearly_slots[row], members, values))


class CumulativeInformation:
    """The free parameters' information: from the priors and growth data, and from the years whose data are all in."""

    def __init__(self, free: Integers, matrices: Floats, ensemble: Ensemble) -> None:
        self.free, self._matrices, self._ensemble = free, matrices, ensemble

    @classmethod
    def at_the_start(cls, problem: Problem, x: Floats, free: Integers) -> "CumulativeInformation":
        """All the history's parameters start as members, since a link can reach back before their own year."""
        parameters, values = problem.parameters, problem.parameters.values(x)
        past = free[free < parameters.past]
        roots = [np.zeros((0, len(values))), *(term.curvature_root(values) for term in problem.growth)]
        root, marks = parameters.gradient(values, np.concatenate(roots))[:, past], _opening_marks(problem, x, past)
        gathered = cls(past, np.array([root.T @ root, np.zeros((len(past),) * 2)]), Ensemble(0, past, marks))
        gathered._add(gathered._matrices[_STATIC], *problem.priors.curvature(-1))
        gathered.free_more(problem, free[free >= parameters.past])
        return gathered

    def copy(self) -> "CumulativeInformation":
        return CumulativeInformation(self.free, self._matrices.copy(), self._ensemble)

    def free_more(self, problem: Problem, later: Integers) -> None:
        """Add future parameters, which come after all that are free already."""
        self.free = np.concatenate([self.free, later])
        if len(self.free) > self._matrices.shape[1]:
            more = (0, len(later) + 100)
            self._matrices = np.pad(self._matrices, ((0, 0), more, more))
        for parameter in later:
            self._add(self._matrices[_STATIC], *problem.priors.curvature(parameter))

    def curvature(self, information: YearlyInformation, x: Floats, rows: int, settled: int) -> Curvature:
        """Over `rows` years. Those before row `settled` are kept for good, and the rest are taken afresh."""
        values = information.problem.parameters.values(x)
        precision = known_precision(information.problem.terms, rows)

        def of_year(ensemble: Ensemble) -> tuple[Integers, Floats, Ensemble]:
            return information.of_year(ensemble, values, self.free, precision[:, ensemble.row])

        with np.errstate(all="ignore"):  # `Curvature` refuses what is not finite
            information.problem.model.run(values, rows)
            while self._ensemble.row < settled:
                members, block, self._ensemble = of_year(self._ensemble)
                self._add(self._matrices[_SETTLED], members, block)
            matrix, ensemble = _combine(self._matrices, _units(information.problem, values, self.free)), self._ensemble
            while ensemble.row < rows:
                members, block, ensemble = of_year(ensemble)
                units = _units(information.problem, values, members)
                self._add(matrix, members, block * np.outer(units, units))
            return Curvature(matrix)

    def _add(self, matrix: Floats, parameters: Integers, block: Floats) -> None:
        positions = np.full(max(self.free.max(initial=0), parameters.max(initial=0)) + 1, -1)
        positions[self.free] = np.arange(len(self.free))
        _scatter(matrix, positions[parameters], block)


def _opening_marks(problem: Problem, x: Floats, members: Integers) -> Floats:
    model, parameters = problem.model, problem.parameters
    if not (len(model.slots.start_recruits) or model.slots.start_numbers):
        return np.zeros((len(members), *model.plan.shape))
    nudged = (parameters.values(x + _NUDGE * (np.arange(len(x)) == member)) for member in (-1, *members))
    centre, *others = (model.opening_numbers(values, model.planner.plan(values, rows=1)) for values in nudged)
    nudges = _NUDGE * _units(problem, parameters.values(x), members)
    return np.asarray((np.array(others) - centre) / nudges[:, None, None])


def _units(problem: Problem, values: Floats, parameters: Integers) -> Floats:
    """The derivative by each parameter of the quantity in which its information is kept."""
    return np.where(problem.parameters.is_recruitment[parameters], values[problem.parameters.slot[parameters]], 1.0)


@kernel
def _differences(figures: Floats, nudges: Floats) -> Floats:
    """Each member's figures less the first row's, over its nudge."""
    jacobian = np.empty((len(nudges), figures.shape[1]))
    for member in range(len(nudges)):
        out, own, base, per_nudge = jacobian[member], figures[member + 1], figures[0], 1.0 / nudges[member]
        for i in range(len(out)):
            out[i] = (own[i] - base[i]) * per_nudge
    return jacobian


@kernel
def _combine(matrices: Floats, units: Floats) -> Floats:
    """Only the lower triangle is filled, since no more is read."""
    matrix = np.empty((len(units), len(units)))
    for i in range(len(units)):
        out, static, settled = matrix[i], matrices[_STATIC, i], matrices[_SETTLED, i]
        for j in range(i + 1):
            out[j] = static[j] + settled[j] * units[i] * units[j]
    return matrix


@kernel
def _scatter(matrix: Floats, positions: Integers, block: Floats) -> None:
    """Add `block` to the lower triangle at these rows and columns, leaving out those of -1."""
    for i in range(len(positions)):
        for j in range(len(positions)):
            if positions[i] >= positions[j] >= 0:
                matrix[positions[i], positions[j]] += block[i, j]
