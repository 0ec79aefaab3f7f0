"""The estimators that a scenario can name."""

from typing import Annotated, Any

from pydantic import BeforeValidator, SerializeAsAny

from mse.estimators.assessment import Assessment
from mse.estimators.census import Noisy, Perfect
from mse.estimators.interface import EstimatorSettings
from mse.estimators.own import Own
from mse.estimators.survey import Survey
from mse.study.user_code import names_user_code
from operating_models.inputs.validation import one_of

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
