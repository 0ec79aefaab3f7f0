"""A user's own estimator: a class in their file, with one instance for each replicate."""

import inspect
import sys
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from pydantic import Field

from hcrs import Status
from hcrs.advice import is_amount
from mse.estimators.interface import Estimates, EstimatorSettings, Hindsight, Stages
from mse.io.study_files import StudyFiles
from mse.user_code.loader import describe_exception, load_user_code
from mse.user_code.parameters import check_parameters
from mse.user_code.serialization import separate_copy
from operating_models.arrays import Floats
from operating_models.inputs.errors import KeyProblem, suggest
from operating_models.model import OperatingModel
from operating_models.random_streams import Streams
from operating_models.sampling.design import SamplingDesign
from operating_models.sampling.sampler import SOURCES, Sampler, Source
from operating_models.world import World

if TYPE_CHECKING:
    from mse.assessment.data.observations import Observations

_FROM_THE_LOOP = ("year", "last_tac")
_SYNONYMS = {"b35": "b_msy", "b_msy": "b35"}


class Own(EstimatorSettings, extra="allow"):
    """Keys other than `name` and `data` are passed to the class."""

    data: SamplingDesign = Field(default_factory=SamplingDesign)

    def prepare(self, model: OperatingModel, files: StudyFiles) -> "PreparedOwn":
        """Try the class on a simulated history, so that a plain fault stops the run before it starts."""
        try:
            kind = load_user_code(self.name, files)
        except ValueError as error:
            raise KeyProblem("name", str(error)) from None
        if not (inspect.isclass(kind) and hasattr(kind, "estimate") and inspect.signature(kind).parameters):
            raise KeyProblem("name", "must be a class with __init__(self, seed, ...) and estimate(self, data).")
        needs: Any = getattr(kind, "needs", SOURCES)
        for source in (needs := (needs,) if isinstance(needs, str) else tuple(needs)):
            if source not in SOURCES:
                raise KeyProblem("name", f"its needs hold '{source}'. {suggest(source, SOURCES)}")
        self.data.check(model.stock)
        prepared = PreparedOwn(kind, check_parameters(kind, self.model_extra or {}), needs, self.data, {})
        sampler = Sampler(self.data, model.stock, Streams(0, range(1)), 1, needs)
        sampler.observe_history([model])
        (data,) = _observations(sampler, model, model.first_year, 1)
        trial, problem = _Instance(separate_copy(prepared), seed=0).attempt(data)
        if trial is None:
            raise KeyProblem("name", f"{kind.__name__} {problem}, when tried on the stock's history. Correct it.")
        return replace(prepared, trial=trial)


@dataclass(frozen=True)
class PreparedOwn:
    kind: type
    parameters: dict[str, Any]
    needs: tuple[Source, ...]
    design: SamplingDesign
    trial: dict[str, float]
    """Its estimates in the trial, which say what it gives, and stand in if a replicate's first year fails."""

    warnings: tuple[str, ...] = ()

    @property
    def block_size(self) -> int:
        return 5

    def rehearse(self, model: OperatingModel, with_others: bool) -> list[float]:
        """One instance's estimates when it is asked twice, with another replicate's instance at work or not."""
        sampler = Sampler(self.design, model.stock, Streams(0, range(1, 3)), 1, self.needs)
        sampler.observe_history([model] * 2)
        estimates, other, instance = list[float](), _Instance(self, seed=2), _Instance(self, seed=1)
        for _ in range(2):
            own, others = _observations(sampler, model, model.first_year, 2)
            if with_others:
                other.attempt(others)
            estimates += (instance.attempt(own)[0] or {}).values()
        return estimates

    def start(self, model: OperatingModel, streams: Streams, years: int) -> Stages[list["Observations"]]:
        sampler = Sampler(self.design, model.stock, streams, years, self.needs)
        seeds = streams.draw("estimator's seed", lambda random: random.integers(2**31 - 1, size=1))[0]
        instances = [_Instance(self, seed) for seed in seeds.tolist()]
        hindsight = _EarlierSeasons(self, instances, sampler, model, streams)

        def observe(world: World) -> list["Observations"]:
            sampler.observe(world)
            return _observations(sampler, model, world.year, len(instances))

        def estimate(data: list["Observations"]) -> Estimates:
            failed = [not each.update(own, r) for each, own, r in zip(instances, data, streams.replicates, strict=True)]
            quantities = {name: np.array([each.latest[name] for each in instances]) for name in self.trial}
            return Estimates(quantities, np.array(failed), hindsight)

        return Stages(observe, estimate)


class _EarlierSeasons(Hindsight):
    """Asks new instances about the data as they stood before the projection, if a rule reads those seasons."""

    def __init__(
        self, prepared: PreparedOwn, now: list["_Instance"], sampler: Sampler, model: OperatingModel, streams: Streams
    ) -> None:
        self._prepared, self._now, self._sampler, self._model, self._streams = prepared, now, sampler, model, streams
        self._told: dict[int, list[dict[str, float]]] = {}

    def earlier(self, name: str, seasons: int) -> Floats | None:
        if name not in self._prepared.trial:
            return None
        backs = range(min(seasons, len(self._model.stock.years) - 1), 0, -1)
        return np.array([[estimates[name] for estimates in self._estimates(back)] for back in backs])

    def _estimates(self, back: int) -> list[dict[str, float]]:
        if back not in self._told:
            streams, self._told[back] = self._streams, []
            seeds = streams.draw("estimator's seed", lambda random: random.integers(2**31 - 1, size=back + 1))[back]
            for position, (seed, replicate) in enumerate(zip(seeds.tolist(), streams.replicates, strict=True)):
                instance = _Instance(self._prepared, seed)
                instance.latest = self._now[position].latest  # which stands in if that season fails
                instance.update(self._data(position, back), replicate)
                self._told[back].append(instance.latest)
        return self._told[back]

    def _data(self, position: int, back: int) -> "Observations":
        from mse.assessment.data.observations import Observations

        stock, data = self._model.stock, self._sampler.data(position)
        plans, known = self._prepared.design.plans(stock, stock.years), {}
        for series, seen in data.series.items():
            due = np.arange(len(seen.precision)) + plans[series].lag + (series.fleet != stock.opening_survey)
            known[series] = seen._replace(precision=seen.precision * (due <= len(stock.years) - back))
        year = self._model.first_year - back
        return Observations(year, replace(data, series=known), stock.history[0], stock.sizes.midpoints)


class _Instance:
    """One replicate's estimator, and the last estimates that it gave."""

    def __init__(self, prepared: PreparedOwn, seed: int) -> None:
        self._prepared, self._seed = prepared, seed
        self._estimator: Any = None
        self._has_warned = False
        self.latest = prepared.trial

    def update(self, data: "Observations", replicate: int) -> bool:
        estimates, problem = self.attempt(data)
        if estimates is not None:
            self.latest = estimates
        elif not self._has_warned:
            self._has_warned, name = True, self._prepared.kind.__name__
            print(f"Warning: {name} {problem} in replicate {replicate}, year {data.year}.", file=sys.stderr)
        return estimates is not None

    def attempt(self, data: "Observations") -> tuple[dict[str, float] | None, str]:
        """The estimates, or else what went wrong at the second try."""
        for _ in range(2):
            try:
                if self._estimator is None:
                    self._estimator = self._prepared.kind(self._seed, **self._prepared.parameters)
                answer = self._estimator.estimate(data)
                status = Status(**answer) if isinstance(answer, Mapping) else answer
            except (Exception, SystemExit) as error:
                problem = f"raised {describe_exception(error)}"
                continue
            given = (
                {k: v for k, v in vars(status).items() if k not in _FROM_THE_LOOP} if isinstance(status, Status) else {}
            )
            given = {other: given[name] for name, other in _SYNONYMS.items() if name in given} | given
            wrong = [name for name in self._prepared.trial or given if not is_amount(given.get(name))]
            if given and not wrong:
                return {name: float(value) for name, value in given.items()}, ""
            problem = (
                f"gave {given.get(wrong[0])!r:.40} for {wrong[0]}"
                if given
                else f"returned {answer!r:.60}, not a Status"
            )
        return None, problem


def _observations(sampler: Sampler, model: OperatingModel, year: int, replicates: int) -> list["Observations"]:
    from mse.assessment.data.observations import Observations

    first, sizes = model.stock.history[0], model.stock.sizes.midpoints
    return [Observations(year, sampler.data(position), first, sizes) for position in range(replicates)]
