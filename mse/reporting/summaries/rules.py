"""How each rule works: its stored shape, and how often each of its limits set the TAC."""

import json
from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from mse.io import run_layout
from mse.reporting.summaries.comparisons import Option, Run
from mse.reporting.summaries.years import Years
from operating_models.arrays import Floats
from operating_models.inputs.errors import InputError

_MOST_REASONS = 7
_OTHER = "Other reasons"
_IN_WORDS = {
    "tac_limit": {
        "rule": "The rule's formula",
        "rate": "The rule's formula",
        "exploitation_rate": "The rule's formula",
        "effort": "The rule's formula",
        "elm_share": "The rule's formula",
        "constant_catch": "The rule's formula",
        "abc": "The rule's formula",
        "catch_at_f35": "The rule's formula",
        "elm_cap": "Cap on legal males",
        "legal_cap": "Cap on legal males",
        "male_threshold": "Closed: few males",
        "error_band_male_threshold": "Closed: few males",
        "female_threshold": "Closed: few females",
        "no_fishing": "Closed: no fishing",
        "error_band": "Cut: females in doubt",
        "reopening": "Cut on reopening",
        "max_increase": "Limit on increases",
        "max_decrease": "Limit on decreases",
        "max_tac": "Largest TAC allowed",
        "min_tac": "Closed: TAC too small",
        "tac_interval": "Last TAC held",
        "first_tacs": "Fixed first TACs",
        "rule_cap": "The rule's own cap",
        **{zone: f"{zone.capitalize()} zone" for zone in ("healthy", "cautious", "critical")},
        **{
            f"{zone}_{indicator}": f"{zone.capitalize()}: {words}"
            for zone in ("cautious", "critical")
            for indicator, words in (("clutch_fullness", "clutches"), ("cpue", "CPUE"), ("discard_share", "discards"))
        },
    },
    "catch_limit": {
        "tac": "The TAC",
        "effort": "The rate or effort",
        "closed": "Closed",
        "ofl": "The OFL",
        "bycatch_above_ofl": "Bycatch took the OFL",
        "too_few_crab": "Too few crab",
    },
}
_AXES = {"tac": "TAC (% of MMB)", "exploitation_rate": "Exploitation rate (%)", "effort": "Effort (% of recent)"}


class Shapes:
    """A run's shapes.json."""

    def __init__(self, run: Run) -> None:
        path = run.results.folder / run_layout.SHAPES
        self._stored: dict[str, Any] = {"male_ratios": [], "female_ratios": [], "cases": {}}
        try:
            if path.exists():
                self._stored = json.loads(path.read_bytes())
            self.male_ratios: list[float] = self._stored["male_ratios"]
            self.females = [f"{ratio:.0%}" for ratio in self._stored["female_ratios"]]
        except (OSError, ValueError, KeyError, TypeError):
            raise InputError(f"{path}: is not as the run wrote it. Delete it, and run again with --out.") from None

    def rates(self, option: Option) -> Floats | None:
        """In percent, as the `axis` says: [female ratio, male ratio]. A stock with only males has one row."""
        place = self._place(option)
        if place is None:
            return None
        shares = np.array(self._stored["curves"][place], dtype=float).reshape(-1, len(self.male_ratios))
        return np.asarray(100 * (shares if self._stored["controls"][place] == "effort" else np.minimum(shares, 1)))

    def axis(self, option: Option) -> str:
        """What its `rates` are."""
        return _AXES[self._stored["controls"][self._place(option)]]

    def _place(self, option: Option) -> Any:
        return self._stored["cases"].get(str(option.case), {}).get(option.rule)

    def table(self, rates: Floats) -> pd.DataFrame:
        males, females = (
            np.tile(self.male_ratios, len(rates)),
            np.repeat(self.females[: len(rates)], len(self.male_ratios)),
        )
        return pd.DataFrame({"males": 100 * males, "females": females, "rate": rates.ravel()})


def reason_shares(summaries: Mapping[str, Years], column: str) -> pd.DataFrame:
    """The columns `rule`, `reason`, `share` (percent of evaluated years) and `rank` (0 for the commonest reason)."""
    shares = {rule: Counter[str]() for rule in summaries}
    overall = Counter[str]()
    for rule, summary in summaries.items():
        for reason, count in summary.reasons[column].items():
            shares[rule][_IN_WORDS[column].get(reason, reason)] += count
        overall.update(shares[rule])
    ranks = {reason: rank for rank, (reason, _) in enumerate(overall.most_common(_MOST_REASONS))}
    rows = []
    for rule, counts in shares.items():
        kept = Counter[str]()
        for reason, count in counts.items():
            kept[reason if reason in ranks else _OTHER] += count
        rows += [(rule, why, 100 * n / counts.total(), ranks.get(why, len(ranks))) for why, n in kept.most_common()]
    return pd.DataFrame(rows, columns=["rule", "reason", "share", "rank"])
