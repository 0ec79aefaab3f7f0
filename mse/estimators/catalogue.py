"""The estimators that a scenario can name."""

from typing import Annotated

from pydantic import BeforeValidator, SerializeAsAny

from mse.estimators.census import Noisy, Perfect
from mse.estimators.interface import EstimatorSettings
from operating_models.inputs.validation import one_of

ESTIMATORS: dict[str, type[EstimatorSettings]] = {"perfect": Perfect, "noisy": Noisy}

AnyEstimator = Annotated[SerializeAsAny[EstimatorSettings], BeforeValidator(one_of(ESTIMATORS, "name", "perfect"))]
