"""Alaska's rule for Aleutian Islands golden king crab (5 AAC 34.612), which counts crab and does not weigh them."""

import numpy as np

from hcrs.advice import Advice
from hcrs.declarations import elementwise, promises
from hcrs.parameters import Fraction, Threshold
from hcrs.status import Status


@elementwise
@promises(male_threshold="threshold")
def abundance_ramp(
    status: Status, max_rate: Fraction = 0.15, legal_cap: Fraction = 0.25, threshold: Threshold = 0.25
) -> Advice:
    """A share of mature males that rises with their number, within a share of legal males."""
    ratio = status.mature_males / status.mature_males_average
    rate = max_rate * np.minimum(ratio, 1.0)
    tonnes_per_million = 1000 * status.retained_weight_kg
    advice = Advice(
        rate * status.mature_males * tonnes_per_million, "rate", working={"male_ratio": ratio, "rate": rate}
    )
    advice = advice.capped(legal_cap * status.legal_males * tonnes_per_million, "legal_cap")
    return advice.closed(ratio < threshold, "male_threshold")
