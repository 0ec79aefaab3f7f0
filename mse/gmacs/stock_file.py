"""A run, written as a stock file with its tables."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np

from mse.gmacs.indices import Index, Indices
from mse.gmacs.inference import Inferred, growth_by_year
from mse.gmacs.reference_year import Fishery, ReferenceYear, last_handling_mortality
from mse.gmacs.run import Run
from mse.gmacs.settings_text import SettingsText
from mse.gmacs.units import Units
from operating_models.arrays import Floats
from operating_models.stocks.contents import FORMAT_VERSION
from operating_models.stocks.structure import ShellConditions, groups_of

STOCK_FILE = "stock.toml"
_TINY = 1e-9
"""Stands for a 0 where the stock file wants more."""


@dataclass(frozen=True)
class Translation:
    """A run, with all that was inferred and chosen for it."""

    run: Run
    inferred: Inferred
    units: Units
    indices: Indices
    future: ReferenceYear
    legal_size: float

    @property
    def years(self) -> range:
        """Those of the stock's history."""
        return self.run.years[self.inferred.first_row :]

    @property
    def title(self) -> str:
        return self.run.printout.label("Stock being assessed").replace("_", " ") or "A GMACS stock"


def stock_files(source: Translation, notes: list[str]) -> dict[str, bytes]:
    return _Writer(source).write(notes)


class _Writer:
    def __init__(self, source: Translation) -> None:
        self.source, self.run, self.future = source, source.run, source.future
        self.text = SettingsText(source.years, self.run.midpoints.tolist())
        self.sexes = list(enumerate(self.run.sexes))
        self.states = ["immature_", "mature_"] if self.run.layout.maturities == 2 else [""]
        terminal = source.inferred.biology.terminal_molt
        self.shells: ShellConditions = "all" if self.run.layout.shells == 2 else "mature" if terminal else "none"

    def write(self, notes: list[str]) -> dict[str, bytes]:
        text, source = self.text, self.source
        text.comment(f"{source.title}, imported from a run of GMACS. It is not official advice.")
        text.comment("Sizes are in mm, a crab's weight in grams, biomass in tonnes and numbers in millions.")
        text.comment("A value for `future`, here or in a table, is that of the assessment's reference year.")
        for note in notes:
            text.comment(f"- {note}")
        text.gap()
        text.put("format_version", FORMAT_VERSION)
        text.put("title", source.title)
        text.put("source", f"A run of GMACS {self.run.printout.version} that ends in {source.years[-1]}")
        text.put("history", [source.years[0], source.years[-1]])
        text.put("sizes.edges", self.run.layout.edges)
        text.put("shell_conditions", self.shells)
        self._management()
        self._seasons()
        self._mortality()
        self._growth()
        self._recruitment()
        for fishery in self.future.fisheries:
            self._fleet(fishery)
        self._indices()
        self._start()
        return text.files(STOCK_FILE)

    def _yearly(self, file: str, labels: dict[str, str], values: Floats, future: Any = None, **more: bool) -> Any:
        """`values` has a row for each of the run's years."""
        return self.text.by_year(file, labels, values[self.source.inferred.first_row :], future, **more)

    def _management(self) -> None:
        text, run, years, first = self.text, self.run, self.future.years, self.source.years[0]
        tier, directed = run.projection, [each for each in self.future.fisheries if each.is_directed]
        text.table("management")
        text.put("directed_fleet", [each.name for each in directed] if len(directed) > 1 else directed[0].name)
        text.put("bycatch_years", [max(year, first) for year in years.bycatch_years])
        text.put("average_years", years.recruitment_years, "for rules' long-term averages")
        text.put("exploitable_size", self.source.legal_size, "the legal size, for rules; retention decides the catch")
        if self.source.inferred.mmb_by_share and run.layout.maturities == 2:
            share, first_bin = run.share_mature[0], int(np.argmax(run.share_mature[0] > 0))
            if (share[first_bin:] == 1).all():
                text.put("mmb_size", run.layout.edges[first_bin], "MMB leaves out smaller mature males")
            else:
                text.put("mmb_share", share, "of mature males in each bin, that MMB counts")
        text.table(f"tier{tier.tier}")
        if tier.tier == 3:
            text.put("recruitment_years", years.recruitment_years)
            text.put("target_share", tier.target_share)
            if closed := [each.name for each in self.future.fisheries if each.recent_rate and not each.in_equilibrium]:
                text.put("fleets_left_out", closed, f"of F_MSY, as they were closed in {years.growth_year[0]}")
        else:
            once = sum({each.fleet: each.recent_rate for each in directed if each.recent_rate}.values())
            seasons = sum(each.recent_rate for each in directed) / once
            f_msy = tier.gamma * run.printout.parameter("M_base_male_mature") * seasons
            text.put("biomass_years", years.recruitment_years)
            text.put("gamma", f_msy / self.future.mortality[0, -1].max(), f"gives the run's F_MSY, {f_msy:.4g}")
        for key, value in (("alpha", tier.alpha), ("beta", tier.beta), ("abc_buffer", 1 - tier.abc_share)):
            text.put(key, value)

    def _seasons(self) -> None:
        layout, indices = self.run.layout, self.source.indices
        counts: dict[tuple[int, float], list[str]] = defaultdict(list, {(layout.mmb_season, 0.0): ["mmb"]})
        for name, index in (*(("survey", index) for index in indices.survey[:1]), *indices.cpue.items()):
            counts[index.season, index.time].append(name)
        self.text.table("seasons", "In each season, counts come first, then deaths, and then the molt or recruitment.")
        for season, is_continuous in enumerate(layout.is_continuous):
            fleets = [each.name for each in self.future.fisheries if each.season == season]
            starts = sorted({0.0, *(time for own, time in counts if own == season)})  # a count partway splits it
            for part, (start, end) in enumerate(zip(starts, [*starts[1:], 1.0], strict=True)):
                name, length = f"season_{season + 1}" + f"_part_{part + 1}" * (len(starts) > 1), end - start
                keys: dict[str, Any] = {"count": counts.get((season, start))}
                if (shares := length * self.run.mortality_shares[:, season]).any():
                    future = length * self.future.mortality_shares[season]
                    keys["natural_mortality"] = self._yearly("seasons", {"season": name}, shares, future)
                if fleets and length:
                    keys["fleets"] = fleets if length == 1 else dict.fromkeys(fleets, length)
                    keys["fishing"] = "continuous" if is_continuous else "single_capture"
                steps = {"molt": layout.molt_season, "recruitment": layout.recruitment_season}
                keys["then"] = [step for step, own in steps.items() if own == season and start == starts[-1]]
                for key in filter(keys.get, keys):
                    self.text.put(f"{name}.{key}", keys[key])

    def _mortality(self) -> None:
        both = np.concatenate([self.run.mortality, self.future.mortality[None]])
        by_key = {f"{self.states[-1]}{sex}": both[:, s, -1] for s, sex in self.sexes}
        shared = len(self.states) == 2 and (both[:, 0, 0] == both[:, -1, 0]).all()
        if len(self.states) == 2:
            by_key |= {"immature": both[:, 0, 0]} if shared else {sex: both[:, s, 0] for s, sex in self.sexes}
        comment = "`male` and `female` are the rates of immature crab." * (len(self.states) == 2 and not shared)
        self.text.table("natural_mortality", comment)
        by_size = any(np.ptp(rates, axis=1).any() for rates in by_key.values())
        for key, rates in by_key.items():
            top, crab = np.maximum(rates.max(axis=1), _TINY), {"crab": key}
            self.text.put(key, self._yearly("natural_mortality", crab, top[:-1], top[-1]))
            if by_size:
                shape = rates / top[:, None]
                self.text.put(f"by_size.{key}", self._yearly("mortality_by_size", crab, shape[:-1], shape[-1]))

    def _growth(self) -> None:
        text, run, biology = self.text, self.run, self.source.inferred.biology

        def put(key: str, file: str, labels: dict[str, str], values: Floats) -> None:
            text.put(key, self._yearly(file, labels, values, values[self.future.growth_row]))

        text.table("weight")
        for s, sex in self.sexes:
            for m, state in enumerate(self.states):
                grams = np.maximum(run.weight[:, s, m] * self.source.units.grams, _TINY)
                put(state + sex, "weights", {"crab": state + sex}, grams)
        text.table("molt_probability")
        for s, sex in self.sexes:
            put(sex, "molting", {"sex": sex}, run.molting[:, s])
        text.table("growth", "Each row is a size before the molt, and each column a size after it.")
        for s, sex in self.sexes:
            put(f"{sex}.matrix", "growth", {"sex": sex}, growth_by_year(run, biology)[:, s])
        if len(self.states) == 1:
            text.table("share_mature")
            for s, sex in self.sexes:
                text.put(sex, text.by_size("maturity", {"sex": sex}, run.share_mature[s]))
            return
        text.table("terminal_molt" if biology.terminal_molt else "maturation", "By the size after the molt.")
        for s, sex in self.sexes:
            put(sex, "maturity", {"sex": sex}, run.maturing[:, s])

    def _recruitment(self) -> None:
        text, recruits = self.text, np.vstack([self.run.recruits, self.future.recruits])
        total = recruits.sum(axis=1)
        text.table("recruitment")
        millions = total[:-1] * self.source.units.millions
        text.put("millions", self._yearly("recruitment", {"series": "millions"}, millions, every_year=True))
        if len(self.sexes) == 2:
            males = np.clip((recruits[:, 0] + 1e-300) / (total + 2e-300), _TINY, 1 - _TINY)
            text.put("male_share", self._yearly("recruitment", {"series": "male_share"}, males[:-1], males[-1]))
        for key, shares in zip(("shares", "female_shares"), self.source.inferred.biology.recruit_shares, strict=False):
            text.put(key, np.trim_zeros(shares.round(8), "b"))

    def _fleet(self, fishery: Fishery) -> None:
        text, run, future, f, own = self.text, self.run, self.future, fishery.fleet, {"fleet": fishery.name}
        rates = run.capture_rate[:, fishery.season, :, f]
        text.table(f"fleets.{fishery.name}")
        rate = self._yearly("capture_rates", own, rates[:, 0], every_year=True)
        span = future.years.bycatch_years
        is_mean = span[0] in self.source.years and np.isclose(
            rates[run.rows(span), 0].mean(), fishery.recent_rate, 1e-9
        )
        if not (fishery.is_directed or is_mean):
            rate = _with_periods(rate, {"future": fishery.recent_rate})
        text.put("capture_rate", rate)
        if fishery.is_directed and sum(each.is_directed for each in future.fisheries) > 1:
            text.put("effort_share", fishery.recent_rate)
        if len(self.sexes) == 2:
            usual = future.female_ratio[f]
            ratio = np.divide(rates[:, 1], rates[:, 0], out=np.full(len(rates), usual), where=rates[:, 0] > 0)
            text.put("female_capture_ratio", self._yearly("female_ratios", own, ratio, usual))
        last, mean = last_handling_mortality(run, f), future.handling_mortality[f]
        past = np.where(run.is_open[:, :, f].any(axis=1) | rates.any(axis=1), run.handling_mortality[:, f], last)
        handling = self._yearly("handling_mortality", own, past, mean)
        if not np.isclose(last, mean):
            text.comment("The reference points use `future`, a mean in which closed years count as 0.")
            text.comment("The projected crab die at the last recorded rate.")
            handling = _with_periods(handling, {"future": mean, f"from_{run.years[-1] + 1}": last})
        text.put("handling_mortality", handling, "discards seem to be entered as deaths" * (last == 1))
        for s, sex in self.sexes:
            curve = self._yearly("selectivity", own | {"sex": sex}, run.selectivity[:, s, f], future.selectivity[s, f])
            text.put(f"selectivity.{sex}", curve)
        for s, sex in self.sexes:
            if run.retention[:, s, f].any() or (fishery.is_directed and sex == "male"):
                kept = np.minimum(run.retention[:, s, f], 1)
                text.put(
                    f"retention.{sex}", self._yearly("retention", own | {"sex": sex}, kept, future.retention[s, f])
                )

    def _indices(self) -> None:
        text, run, indices = self.text, self.run, self.source.indices
        if indices.survey:
            text.table("survey", f"From {' and '.join(dict.fromkeys(run.fleets[i.fleet] for i in indices.survey))}.")
            text.put("first_year", max(index.first_year for index in indices.survey))
        for (s, sex), index in zip(self.sexes, indices.survey, strict=False):
            seen = run.selectivity[:, s, index.fleet] * (run.retention[:, s, index.fleet] if index.is_retained else 1)
            text.put(f"catchability.{sex}", index.catchability)
            text.put(f"selectivity.{sex}", self._yearly("selectivity", {"fleet": "survey", "sex": sex}, seen, seen[-1]))
        for name, index in indices.cpue.items():
            text.table(f"cpue.{name}")
            text.put("fleet", next(each.name for each in self.future.fisheries if each.fleet == index.fleet))
            text.put("first_year", index.first_year)
            text.put("catchability", index.catchability / self.source.units.millions)
            if (extra := _extra_sd(index)) >= 0.01:
                text.put("extra_sd", extra)

    def _start(self) -> None:
        opening = self.source.inferred.opening[0] * self.source.units.millions
        if opening.any():
            self.text.table("start.numbers", f"At the start of {self.source.years[0]}.")
        for group in groups_of(self.run.sexes, len(self.states) == 2, self.shells):
            by_shell = opening[self.run.sexes.index(group.sex), int(group.maturity == "mature")]
            if (numbers := by_shell[int(group.shell == "old") :][:1]).any():
                self.text.put(group.name, self.text.by_size("start", {"crab": group.name}, numbers[0]))


def _with_periods(value: Any, periods: dict[str, float]) -> dict[str, Any]:
    return (value if isinstance(value, dict) else {"other_years": value}) | periods


def _extra_sd(index: Index) -> float:
    return round(float(np.sqrt(max(np.log1p(index.cv**2) - np.log1p(index.base_cv**2), 0))), 4)
