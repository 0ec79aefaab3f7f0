"""The estimators that a scenario can name."""

from typing import Annotated, Any

from pydantic import BeforeValidator, SerializeAsAny

from mse.estimators.assessment import AssessmentOptions
from mse.estimators.census import Noisy, Perfect
from mse.estimators.interface import Estimator, EstimatorSettings
from mse.estimators.own import Own
from mse.estimators.survey import Survey
from mse.io.study_files import StudyFiles
from mse.user_code.loader import names_user_code
from operating_models.inputs.validation import one_of
from operating_models.model import OperatingModel


class Assessment(AssessmentOptions):
    """A size-structured assessment, refitted to simulated data."""

    def check(self, model: OperatingModel, files: StudyFiles) -> None:
        from mse.estimators.assessor import check

        check(self, model, files)

    def prepare(self, model: OperatingModel, files: StudyFiles) -> Estimator[Any]:
        from mse.estimators.assessor import prepare  # other estimators' workers need none of it

        return prepare(self, model, files)


ESTIMATORS: dict[str, type[EstimatorSettings]] = {
    "perfect": Perfect,
    "noisy": Noisy,
    "survey": Survey,
    "assessment": Assessment,
}


def _choose(table: Any) -> EstimatorSettings:
    if isinstance(table, dict) and isinstance(table.get("name"), str) and names_user_code(table["name"]):
        return Own.model_validate(table)
    return table if isinstance(table, Own) else one_of(ESTIMATORS, "name", "perfect")(table)


AnyEstimator = Annotated[SerializeAsAny[EstimatorSettings], BeforeValidator(_choose)]
