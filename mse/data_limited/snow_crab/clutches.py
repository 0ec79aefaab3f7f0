"""`mse.indicators.clutches`: the share of mature females with full clutches, over two years."""

import numpy as np
import pandas as pd
from scipy import stats

from mse.data_limited.columns import Columns, Source, amounts, counts, refuse_rows
from mse.data_limited.result import Analysis, Figure
from mse.data_limited.snow_crab.inputs import KEYS, in_order, labels, read_records, where
from operating_models.inputs.errors import InputError

FEW_FEMALES = 100
"""The smallest two-year sample in Mullowney et al. (2018)."""
_STRATUM = ["division", "stratum", "year"]


def clutches(table: Source, *, columns: Columns = None) -> Analysis:
    """Clutch fullness: the females of each year and the year before are pooled, and then the share is taken.

    Args:
        table: `year`, `females` (mature, examined) and `full` (those with a full or just released clutch), in any
            number of rows for a year. It may add `division`, and `stratum` with `stratum_area` to weigh strata.
        columns: your own headings, by the names above.

    Returns:
        The table `clutch_fullness`, with Wilson's 95% interval.
    """
    source, samples = read_records(table, ("females", "full", "stratum", "stratum_area"), columns)
    source.require("females", "full")
    samples = samples.assign(females=counts(source, "females"), full=counts(source, "full"), stratum="", area=1.0)
    too_many = (samples["full"] > samples["females"]).to_numpy()
    refuse_rows(source, "full", too_many, "is more than the females examined. Check that the columns are not swapped.")
    if {"stratum", "stratum_area"}.intersection(source.columns):
        source.require("stratum", "stratum_area")
        samples = samples.assign(stratum=labels(source, "stratum"), area=amounts(source, "stratum_area", positive=True))
        differs = samples["area"] != samples.groupby(["division", "stratum"])["area"].transform("first")
        refuse_rows(source, "stratum_area", differs.to_numpy(), "is not this stratum's area above. Give it one area.")
    source.leave_out(samples["females"] == 0, "has no females")
    keys, samples = pd.MultiIndex.from_frame(samples[KEYS]), samples[samples["females"] > 0]
    sampled = samples[KEYS].drop_duplicates()
    paired = sampled.merge(sampled.assign(year=sampled["year"] + 1))
    if paired.empty:
        raise InputError(f"{source.name}: the series is too short: the index needs females from two years in a row.")
    pooled = pd.MultiIndex.from_frame(pd.concat([paired, paired.assign(year=paired["year"] - 1)]))
    source.leave_out(~keys.isin(pooled), "has no females in the year before or after to be pooled with")
    both_years = pd.concat([samples, samples.assign(year=samples["year"] + 1)]).merge(paired)
    strata = both_years.groupby(_STRATUM, as_index=False).agg({"females": "sum", "full": "sum", "area": "first"})
    index = in_order(paired.merge(_over_strata(strata)))

    warnings = []
    later = sampled[sampled["year"] > sampled.groupby("division")["year"].transform("min")]
    if len(lone := later.merge(paired, how="left", indicator=True).query("_merge == 'left_only'")):
        warnings.append(f"The series has gaps: there is no index for {where(lone)}, as the year before has no females.")
    if len(short := sampled[~sampled["division"].isin(paired["division"])]):
        warnings.append(f"The series is too short for an index: {where(short)} has no two years in a row.")
    if len(few := index[index["females"] < FEW_FEMALES]):
        warnings.append(f"The index rests on under {FEW_FEMALES} females for {where(few)}.")
    if len(partial := index[index["strata"] < index["division"].map(samples.groupby("division")["stratum"].nunique())]):
        warnings.append(f"Some strata have no females for {where(partial)}, so the index covers less ground there.")

    title, subtitle = "Clutch fullness over two years", "The band is a 95% interval"
    figures = {"clutches": Figure("series", index, "clutch_fullness", title, subtitle, "Share with full clutches")}

    note = "The interval takes females as independent. Those of one tow or trap are alike, so it is the narrowest case."
    return Analysis(
        "Clutch fullness over two years",
        {"clutch_fullness": index},
        figures,
        warnings=warnings,
        notes=[note],
        inputs=[source],
    )


def _over_strata(strata: pd.DataFrame) -> pd.DataFrame:
    """The mean share, weighted by area. Its interval uses Kish's effective number of females."""
    weight = strata["area"] / strata.groupby(KEYS)["area"].transform("sum")
    terms = strata[[*KEYS, "females"]].assign(
        strata=1, share=weight * strata["full"] / strata["females"], inverse=weight**2 / strata["females"]
    )
    sums = terms.groupby(KEYS, as_index=False).sum()
    share, spread = sums["share"].clip(0, 1), stats.norm.ppf(0.975) ** 2 * sums["inverse"]
    centre = (share + spread / 2) / (1 + spread)
    margin = np.sqrt(spread * share * (1 - share) + spread**2 / 4) / (1 + spread)
    return sums[KEYS].assign(
        clutch_fullness=share,
        lower_95=(centre - margin).clip(0, 1),
        upper_95=(centre + margin).clip(0, 1),
        females=sums["females"].astype(int),
        strata=sums["strata"],
    )
