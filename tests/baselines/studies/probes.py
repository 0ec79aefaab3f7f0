"""A rule and an estimator that pass all they are told into the trajectories, where it can be pinned."""

import numpy as np

from hcrs import Status

QUANTITIES = (
    *("years_in_force", "mmb", "mfb", "mfb_cv", "mmb_average", "mfb_average", "elm", "legal_biomass", "mature_males"),
    *("mature_males_average", "legal_males", "retained_weight_kg", "mature_new_shell", "mature_old_shell"),
    *("legal_new_shell", "legal_old_shell", "b35", "ofl", "abc", "abc_large_males", "catch_at_f35", "cpue"),
    *("discard_share", "clutch_fullness", "female_index", "last_tac", "previous_mfb", "previous_mfb_cv"),
)


def reads_everything(status, scale=10.0):
    """A TAC that moves with every quantity on offer."""
    return scale * sum(np.log1p(getattr(status, name, 0.0)) for name in QUANTITIES)


class DataDigest:
    """Its estimates are no estimates: each one sums up a part of the simulated data."""

    def __init__(self, seed):
        self.seed = seed

    def estimate(self, data):
        figures = (data.survey_indices, data.retained_catch, data.total_catch_by_fleet)
        sizes = data.size_compositions.filter(regex=r"^z\d").to_numpy(float)
        growth = data.growth_increments["postmolt_mm"].sum() + (data.tag_recaptures["n"] ** 2).sum()
        return Status(
            mmb=float(sum(np.log1p(table["value"].to_numpy(float)).sum() for table in figures)),
            elm=float((sizes @ np.arange(sizes.shape[1])).sum()),
            mmb_average=float(growth + self.seed % 1000 + 1),
        )
