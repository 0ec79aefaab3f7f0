"""What the loop needs of an estimator."""

from abc import abstractmethod
from collections.abc import Callable, Mapping
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

from mse.io.study_files import StudyFiles
from operating_models.arrays import Flags, Floats
from operating_models.inputs.validation import Settings
from operating_models.model import OperatingModel
from operating_models.random_streams import Streams
from operating_models.world import World

Data = TypeVar("Data")


class Hindsight:
    """What an estimator makes of earlier years. `None` means that it cannot say."""

    def earlier(self, name: str, seasons: int) -> Floats | None:
        """What a rule would have been told in up to this many seasons before the projection: [season, replicate].

        The oldest is first. It is asked in the projection's first year only.
        """
        return None

    def yearly(self, name: str) -> Floats | None:
        """The series that a long-term average is taken from: [year, replicate], or one column that all share.

        It starts with the history. A row is of the year when the crab were counted, and NaN if they were not.
        """
        return None


class Estimates(NamedTuple):
    """One year's estimates for a block of replicates."""

    quantities: Mapping[str, Floats]
    """By the names that `Status` gives them. What the estimator cannot give is left out."""
    failed: Flags | None = None
    """Where the estimator had to fall back."""
    hindsight: Hindsight = Hindsight()


class Stages(NamedTuple, Generic[Data]):
    """An estimator at work on one block. Only `observe` is shown the truth."""

    observe: Callable[[World], Data]
    estimate: Callable[[Data], Estimates]


class Estimator(Protocol[Data]):
    """An estimator that is ready for one stock. It is pickled for the workers."""

    @property
    def warnings(self) -> tuple[str, ...]:
        """What a user should know before trusting its estimates."""

    @property
    def block_size(self) -> int:
        """How many replicates to step together: many when a year is cheap, few when it is dear."""

    def start(self, model: OperatingModel, streams: Streams, years: int) -> Stages[Data]: ...


class EstimatorSettings(Settings):
    """The scenario's `[estimator]` table. The first line of a subclass's docstring is shown by `mse list`."""

    examples = ('name = "noisy"',)

    name: str

    @property
    def warnings(self) -> tuple[str, ...]:
        """For the estimators that are their own settings."""
        return ()

    def check(self, model: OperatingModel, files: StudyFiles) -> None:
        """Find the mistakes that `prepare` would, without any slow work."""
        self.prepare(model, files)

    @abstractmethod
    def prepare(self, model: OperatingModel, files: StudyFiles) -> Estimator[Any]:
        """Check the settings against the stock and read any files. A `KeyProblem` blames a setting."""
