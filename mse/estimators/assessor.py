"""The `assessment` estimator at work: sampling, refitting, and handing over a `Status`."""

from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from mse.assessment.data.reader import read_records
from mse.assessment.data.records import Records
from mse.assessment.data.series import assemble
from mse.assessment.data.unused import account_for_effort, unused_line
from mse.assessment.estimation import fit_cold_start
from mse.assessment.idle_settings import idle_fixing
from mse.assessment.information import CumulativeInformation, YearlyInformation
from mse.assessment.objective import Problem
from mse.assessment.setup import Setup, set_up, settings_of
from mse.assessment.stock_edits import matched_to
from mse.assessment.tracker import Controls, Tracker, complete_rows
from mse.estimators.assessment import AssessmentOptions
from mse.estimators.interface import Estimates, Hindsight, Stages
from mse.estimators.quantities import OnDemand, status_quantities, yearly_index
from mse.io.study_files import StudyFiles
from operating_models.arrays import Floats
from operating_models.inputs.documents import Document, join_key
from operating_models.inputs.errors import InputError, KeyProblem, KeyProblems, raise_all
from operating_models.inputs.validation import problems_in
from operating_models.model import OperatingModel, build_model
from operating_models.random_streams import Streams
from operating_models.sampling.sampler import Sampler
from operating_models.sampling.series import Data
from operating_models.stocks.schema import Stock
from operating_models.world import World

_SHARED_WITH_THE_TRUTH = ("history", "sizes", "groups")


@dataclass(frozen=True)
class PreparedAssessment:
    """What every replicate starts from: the history's estimates and curvature."""

    settings: AssessmentOptions
    assumed: OperatingModel
    real: Data | None
    start_x: Floats
    """The history's parameters."""
    gathered: CumulativeInformation | None
    warnings: tuple[str, ...] = ()

    @property
    def block_size(self) -> int:
        return 1

    def start(self, model: OperatingModel, streams: Streams, years: int) -> Stages[list[Data]]:
        sampler = Sampler(self.settings.data, model.stock, streams, years, with_history=self.real is None)

        def observe(world: World) -> list[Data]:
            sampler.observe(world)
            return [sampler.data(position) for position in range(len(streams.replicates))]

        return Stages(observe, Assessor(self, years).estimate)

    def setup(self, years: int) -> Setup:
        centred = self.settings.priors == "centred" or (self.settings.priors == "auto" and self.real is None)
        effort = None if self.real is None else self.real.effort
        return set_up(self.assumed, years, fixed=self.settings.fixed, centred=centred, effort=effort)

    def problem(self, setup: Setup, simulated: Data) -> Problem:
        settings = settings_of(self.assumed.stock)
        real = [] if self.real is None else [(self.real, settings)]
        return setup.problem([*real, (simulated, settings.as_simulated)])

    @property
    def controls(self) -> Controls:
        design = self.settings.data
        return Controls(
            self.settings.tolerance, self.settings.max_evaluations, max(design.survey_lag, design.fishery_lag)
        )


class Assessor(Hindsight):
    """Follows each replicate of a block."""

    def __init__(self, prepared: PreparedAssessment, years: int) -> None:
        self._prepared, self._setup, self._year = prepared, prepared.setup(years), 0
        self.trackers: list[Tracker] = []

    def estimate(self, data: list[Data]) -> Estimates:
        settings = self._prepared.settings
        if not self.trackers:
            self.trackers = [self._start(own) for own in data]
        each, failed = [], np.zeros(len(data), dtype=bool)
        for position, (tracker, own) in enumerate(zip(self.trackers, data, strict=True)):
            if self._year:
                tracker.add_year(_landings(self._prepared.assumed.stock, own, tracker.rows - 1))
            if self._year % settings.every == 0:
                failed[position] = not tracker.refit()
            now, cv = tracker.appraisal, settings.data.survey_cv.mature_female
            each.append(status_quantities(now.census, now.levels, cv))
        self._year += 1
        return Estimates(OnDemand({name: partial(_joined, each, name) for name in each[0]}), failed, self)

    def earlier(self, name: str, seasons: int) -> Floats | None:
        series = self.yearly(name)
        return None if series is None else series[-1 - seasons : -1]

    def yearly(self, name: str) -> Floats | None:
        fits = [tracker.appraisal for tracker in self.trackers]
        each = [yearly_index(name, fit.numbers, fit.mating_biomass, fit.census.plan, fit.census.stock) for fit in fits]
        return None if each[0] is None else np.array(each).T

    def _start(self, data: Data) -> Tracker:
        prepared, x = self._prepared, self._setup.parameters.of_stock()
        assert prepared.gathered is not None
        x[: len(prepared.start_x)] = prepared.start_x
        return Tracker(prepared.problem(self._setup, data), x, prepared.gathered.copy(), prepared.controls)


def check(settings: AssessmentOptions, model: OperatingModel, files: StudyFiles) -> tuple[PreparedAssessment, Setup]:
    """All that comes before any fitting."""
    settings.data.check(model.stock)
    assumed = _assumed(settings, model, files)
    try:
        real, warnings = None, list[str]()
        if settings.history != "simulated":
            records = _real_history(settings.history, assumed.stock, files)
            assumed = build_model(matched_to(_document_of(assumed), assumed.stock, records))
            real, warnings = assemble(records, assumed.stock, settings_of(assumed.stock))
        prepared = PreparedAssessment(settings, assumed, real, np.zeros(0), None)
        setup = prepared.setup(1)
        if real is not None:
            account_for_effort(records, assumed.stock, setup.parameters.efforts_used, model.first_year)
            warnings = unused_line(records, "`mse assess` lists them in unused.csv.") + warnings
        warnings += idle_fixing(setup.parameters, settings_of(assumed.stock), settings.fixed)
    except KeyProblem as error:
        if error.key[0] == "assessment":
            raise_all(
                KeyProblem("name", f"needs the stock file's {join_key(each.key)}: {each}", meant=())
                for each in problems_in(error)
            )
        raise
    return replace(prepared, warnings=tuple(warnings)), setup


def prepare(settings: AssessmentOptions, model: OperatingModel, files: StudyFiles) -> PreparedAssessment:
    """Check the settings, fit any real history, and gather the history's curvature."""
    prepared, setup = check(settings, model, files)
    real = prepared.real
    # Curvature depends on how precise the data are, and not on what they say, so any replicate's will do.
    sampler = Sampler(settings.data, model.stock, Streams(0, range(1)), 1, with_history=real is None)
    sampler.observe_history([model])
    problem, free, rows = prepared.problem(setup, sampler.data(0)), setup.free_in_history, len(model.stock.years) + 1
    x = setup.parameters.of_stock()
    if not len(free):
        raise KeyProblem("fixed", "leaves nothing to estimate. Fix fewer groups.")
    with threadpool_limits(1):
        if real is not None:
            optimum = fit_cold_start(problem, x, free, rows, settings.tolerance / 10)
            if not optimum.converged:
                raise KeyProblem("history", "the fit to these data does not converge. Examine it with `mse assess`.")
            x = optimum.x
        gathered = CumulativeInformation.at_the_start(problem, x, free)
        gathered.curvature(YearlyInformation(problem, x), x, rows, complete_rows(rows, prepared.controls.data_lag))
    return replace(prepared, start_x=x[: setup.parameters.past], gathered=gathered)


def _assumed(settings: AssessmentOptions, model: OperatingModel, files: StudyFiles) -> OperatingModel:
    if not settings.assume:
        return model
    try:
        assumed = build_model(files.changed_stock("", _document_of(model), settings.assume, "this table"))
    except InputError as error:
        messages = getattr(error, "messages", [str(error)])
        raise KeyProblems([KeyProblem("assume", message.partition("\n")[0]) for message in messages]) from None
    differing = [key for key in _SHARED_WITH_THE_TRUTH if getattr(assumed.stock, key) != getattr(model.stock, key)]
    if differing or list(assumed.stock.fleets) != list(model.stock.fleets):
        raise KeyProblem(
            "assume", "the years, size bins, stages and fleets must be the true stock's. Leave them as they are."
        )
    return assumed


def _document_of(model: OperatingModel) -> Document:
    return Document(model.stock.model_dump(exclude_none=True), "the assumed stock", Path())


def _real_history(typed: str, stock: Stock, files: StudyFiles) -> Records:
    records = read_records(files.locate(typed), stock, settings_of(stock))
    files.keep(typed, records.files)
    if records.last_year != stock.history[1]:
        raise KeyProblem(
            "history",
            f"the data end with model year {records.last_year}, and the stock's history with {stock.history[1]}. "
            "Use the stock.toml that `mse assess` writes for these data.",
        )
    return records


def _joined(each: list[OnDemand], name: str) -> Floats:
    return np.concatenate([own[name] for own in each])


def _landings(stock: Stock, data: Data, row: int) -> Floats:
    """The tonnes that each fleet reported."""
    tonnes = {s.fleet: seen.values[row, 0] for s, seen in data.series.items() if s[1:3] == ("retained", "biomass")}
    return np.array([tonnes.get(name, 0.0) for name in stock.fleets])
