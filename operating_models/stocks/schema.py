"""The `Stock`: a stock file whose tables agree with one another."""

from collections.abc import Collection, Iterator

import numpy as np

from operating_models.inputs.documents import join_key
from operating_models.inputs.errors import Key, KeyProblem, suggest
from operating_models.inputs.validation import Problems, Settings, check
from operating_models.kernels.plan import MAX_EXPLOITATION_RATE
from operating_models.stocks.contents import Contents, season_problems
from operating_models.stocks.curves import Curve
from operating_models.stocks.fisheries import POST_SEASON, SURVEY
from operating_models.stocks.life_history import rates_by_group
from operating_models.stocks.schedules import FUTURE, OTHER_YEARS, period_ends, schedules_in, tables_in
from operating_models.stocks.structure import Sex

MAX_HISTORY_YEARS = 500
MAX_FLEETS = 50
_MATURITY_TABLES = ("terminal_molt", "size_at_maturity", "maturation", "share_mature")
_FEW_PERIODS = 6
"""A table with more periods than this is a yearly series, whose last value is expected to go on."""


class Stock(Contents):
    """A validated stock file."""

    def require_in_history(self, span: tuple[int, int], key: Key) -> None:
        for problem in self._outside_history(span, key):
            raise problem

    def _outside_history(self, span: tuple[int, int] | None, key: Key) -> Problems:
        first, last = self.history
        if span and (span[0] < first or span[1] > last):
            yield KeyProblem(key, f"must lie within the stock's history, [{first}, {last}], not {list(span)}.")

    @property
    def dating_doubts(self) -> list[str]:
        """Periods whose value in the projection is not the one that their names suggest."""
        found, last = [], self.history[1]
        for key, schedule in schedules_in(self):
            past, periods = schedule.by_year(self.years), list(schedule.values)
            period = periods[schedule.periods_of(self.years)[-1]]
            if FUTURE in periods or period == OTHER_YEARS or past.ndim > 1:
                continue
            name, end = join_key((*key, period)), period_ends(period)[1]
            if self.is_set_by_scenario(key):
                if last < end < np.inf:
                    found.append(f"{name} applies only up to {last}. The scenario sets it in the projection.")
            elif key[-1] == "landings":
                if end > last:
                    found.append(f"{name} applies only up to {last}. The projection takes its recent capture rate.")
            elif key[-1] == "capture_rate":
                recent = past[self.rows(self.management.bycatch_years)].mean()
                if end == np.inf and not np.isclose(recent, past[-1]):
                    found.append(
                        f"{name} applies only up to {last}. The projection takes the mean of bycatch_years, "
                        f"{recent:.3g}. To keep {past[-1]:g}, give it for {FUTURE} too."
                    )
            elif last < end < np.inf and OTHER_YEARS not in periods:
                if not any(each.first == end + 1 for each in schedule.dated(self.years)):
                    found.append(
                        f"{name} goes on after {end:.0f}, as no other value is given. To end it, add {FUTURE}."
                    )
            elif end == last and len(periods) <= _FEW_PERIODS:
                usual = schedule.values.get(OTHER_YEARS, past[-1])
                if usual != past[-1]:
                    found.append(
                        f"{name} holds in the history's last year, so it goes on through the whole projection. "
                        f"To end it in {last}, add {FUTURE} = {usual:g}."
                    )
        return found

    @check
    def _schedules_cover_the_history(self) -> Problems:
        if self.history[1] - self.history[0] >= MAX_HISTORY_YEARS:
            yield KeyProblem("history", f"longer than the limit of {MAX_HISTORY_YEARS} years. Shorten it.")
            return
        for key, schedule in schedules_in(self):
            if key == ("natural_mortality", "all") and "all" not in self._mortality_keys:
                continue
            try:
                schedule.periods_of(self.years)
                schedule.dated(self.years)
            except KeyProblem as problem:
                yield problem.within(*key)

    @check
    def _the_scenario_sets_its_own(self) -> Problems:
        for key, schedule in schedules_in(self):
            is_closed = key[-1] == "landings" or self.is_set_by_scenario(key)
            for period in (
                schedule.values if is_closed and (FUTURE in schedule.values or schedule.dated(self.years)) else ()
            ):
                if period == FUTURE or (period != OTHER_YEARS and period_ends(period)[0] > self.history[1]):
                    message = "the scenario sets this in the projection. Remove it."
                    if not self.is_set_by_scenario(key):
                        message = "landings are for the history. To date this fleet's fishing, give its capture_rate."
                    yield KeyProblem((*key, period), message)

    @check
    def _spans_lie_in_the_history(self) -> Problems:
        for table, name in (
            ("management", "bycatch_years"),
            ("management", "average_years"),
            ("tier3", "recruitment_years"),
            ("tier4", "biomass_years"),
        ):
            yield from self._outside_history(getattr(getattr(self, table, None), name, None), (table, name))

    @check
    def _years_lie_in_the_history(self) -> Problems:
        tables: dict[Key, object] = {(name,): getattr(self, name, None) for name in ("survey", "tagging")}
        tables |= {(name, key): each for name in ("fleets", "cpue") for key, each in getattr(self, name, {}).items()}
        for key, table in tables.items():
            for name in ("first_year", "last_year", "first_data_year", "year"):
                if (year := getattr(table, name, None)) is not None:
                    yield from self._outside_history((year, year), (*key, name))

    @check
    def _has_one_tier(self) -> Problems:
        if self.tier3 and self.tier4:
            yield KeyProblem("tier4", "a stock is managed under one tier. Remove tier3 or tier4.", ())

    @check
    def _tier_names_fleets(self) -> Problems:
        for name in (self.tier3.fleets_left_out or ()) if self.tier3 else ():
            if name not in self.fleets:
                yield KeyProblem(("tier3", "fleets_left_out"), f"there is no '{name}'. {suggest(name, self.fleets)}")

    @check
    def _events_are_in_order(self) -> Problems:
        if self.timing and self.seasons:
            yield KeyProblem("seasons", "give the year either as timing or as seasons. Remove one of the two.", ())
        elif self.seasons:
            yield from season_problems(self)
        elif self.timing is None:
            yield KeyProblem("timing", "missing. Add this table, or seasons.")
        else:
            calendar = self.calendar()
            fishery, mating = calendar.values(self.timing.fishery), calendar.values(self.timing.mating)
            if (late := fishery > mating).any():
                message = f"comes after mating in {calendar.years[late][0]}. Lower it, or give the year as seasons."
                yield KeyProblem(("timing", "fishery"), message)
            if mating.max() > self.timing.year_end:
                yield KeyProblem(("timing", "mating"), "comes after year_end. Lower it.")
            if self.fishing == "continuous":
                yield KeyProblem(
                    "fishing", "continuous fishing needs a season of some length. Give the year as seasons."
                )

    @check
    def _stages_agree(self) -> Problems:
        given = [table for table in _MATURITY_TABLES if getattr(self, table)]
        if len(given) > 1:
            yield KeyProblem(given[1], f"{given[0]} says already when crab mature. Remove one of the two.")
        if not given:
            yield KeyProblem(
                "size_at_maturity", "missing. Add this table, or share_mature, maturation or terminal_molt."
            )
        if self.shell_conditions == "mature" and not self.maturing:
            yield KeyProblem("shell_conditions", 'needs terminal_molt or maturation. Write "all" or "none".')

    @check
    def _each_group_has_a_weight(self) -> Problems:
        yield from _just(_given(self.weight), [group.weight_key for group in self.groups], ("weight",))

    @property
    def _mortality_keys(self) -> list[str]:
        return list(dict.fromkeys(self.natural_mortality.key_for(group) for group in self.groups))

    @check
    def _each_group_has_a_mortality(self) -> Problems:
        wanted, given = self._mortality_keys, _given(self.natural_mortality) - {"by_size"}
        if self.natural_mortality.all and "all" not in wanted:
            given.remove("all")
            yield KeyProblem("natural_mortality", rates_by_group(wanted, [*self.natural_mortality.all.values][-1]), ())
        yield from _just(given, wanted, ("natural_mortality",))
        by_size = self.natural_mortality.by_size
        for name in by_size.keys() - {self.natural_mortality.size_key_for(group) for group in self.groups}:
            yield KeyProblem(("natural_mortality", "by_size", name), "no crab of this stock would use it. Remove it.")
        if by_size and self.molt_mortality:
            yield KeyProblem("molt_mortality", "needs one rate at all sizes. Remove it, or natural_mortality.by_size.")

    @check
    def _biology_covers_each_sex(self) -> Problems:
        for table in _MATURITY_TABLES:
            yield from _just(getattr(self, table) or self.sexes, self.sexes, (table,))
        yield from _just({*self.molt_probability, *self.sexes}, self.sexes, ("molt_probability",))
        names = [*self.sexes, *(group.name for group in self.groups)]
        yield from _just({*self.start.numbers, *names}, names, ("start", "numbers"))
        groups = [self.start_group(name) for name in self.start.numbers if name in names]
        if len(set(groups)) < len(groups):
            yield KeyProblem(("start", "numbers"), "a sex stands for its first group, which is given too. Remove one.")

    @check
    def _gears_cover_each_sex(self) -> Problems:
        by_sex: dict[Key, Collection[Sex]] = {}
        for name, fleet in self.fleets.items():
            by_sex["fleets", name, "selectivity"] = fleet.selectivity
            by_sex["fleets", name, "retention"] = {*fleet.retention, *self.sexes}
        if self.survey:
            by_sex["survey", "selectivity"] = self.survey.selectivity
            by_sex["survey", "catchability"] = self.survey.catchability or self.sexes
        for key, given in by_sex.items():
            yield from _just(given, self.sexes, key)

    @check
    def _recruits_have_a_sex(self) -> Problems:
        if self.growth.female and self.recruitment.male_share is None:
            yield KeyProblem(("recruitment", "male_share"), "missing. Add this key.")
        for name in () if self.growth.female else ("male_share", "female_shares"):
            if getattr(self.recruitment, name) is not None:
                yield KeyProblem(("recruitment", name), "the stock has no growth.female, so only males. Remove it.")

    @check
    def _crab_grow(self) -> Problems:
        sizes = self.sizes.midpoints
        for sex in (sex for sex in self.sexes if not self.growth.of(sex).matrix):
            shrinking = sizes[self.growth.of(sex).increments(sizes) <= 0]
            if shrinking.size and self.growth.distribution == "gamma":
                remedy = "Raise 'after'." if self.growth.of(sex).small else "Raise the increments."
                yield KeyProblem(("growth", sex), f"crab of {shrinking[0]:g} mm would not grow. {remedy}")

    @check
    def _logits_fit_the_bins(self) -> Problems:
        sizes = self.sizes.midpoints
        for sex, molt in self.maturing.items():
            wanted = int(np.sum(sizes < (molt.certain_from or np.inf)))
            if molt.logits is not None and len(molt.logits) != wanted:
                yield KeyProblem(
                    ("terminal_molt" if self.terminal_molt else "maturation", sex, "logits"),
                    f"has {len(molt.logits)} values. Give {wanted}: one for each bin below certain_from.",
                )

    @check
    def _tables_fit_the_bins(self) -> Problems:
        bins = self.sizes.bins
        for key, table in _tables_by_size(self):
            if len(table) != bins:
                what = "rows" if isinstance(table[0], list) else "values"
                yield KeyProblem(key, f"has {len(table)} {what}. Give {bins}: one for each size bin.")
            elif isinstance(table[0], list):
                for position, row in enumerate(table):
                    if len(row) != bins:
                        message = f"row {position + 1} has {len(row)} values. Give {bins}: one for each size bin."
                        yield KeyProblem((*key, position), message)
            elif ("retention" in key[2:3] or key[0] in ("molt_probability", "share_mature")) and max(table) > 1:
                yield KeyProblem(
                    (*key, int(np.argmax(table))), f"is a share, so it must be 1 or less, not {max(table):g}."
                )

    @check
    def _curves_slope_the_right_way(self) -> Problems:
        for key, curve in tables_in(self, Curve):
            if curve.size_at_half and curve.size_at_95:
                falls = key[0] == "molt_probability"
                calendar = self.calendar()
                rise = calendar.values(curve.size_at_95) - calendar.values(curve.size_at_half)
                if ((-rise if falls else rise) <= 0).any():
                    side = "below size_at_half, since molting falls with size" if falls else "above size_at_half"
                    yield KeyProblem((*key, "size_at_95"), f"must be {side}.", key)

    @check
    def _molting_is_plain(self) -> Problems:
        for sex, curve in self.molt_probability.items():
            if curve.size_limit or curve.dome_width or curve.full_size:
                yield KeyProblem(("molt_probability", sex), "takes no size_limit, dome or full_size. Remove it.")
        for sex, curve in self.share_mature.items():
            if curve.full_size:
                yield KeyProblem(("share_mature", sex), "takes no full_size. Remove it.")
        if self.tagging and self.terminal_molt:
            yield KeyProblem("tagging", "is for crab with no terminal molt. Remove it.")

    @check
    def _sizes_lie_in_the_bins(self) -> Problems:
        sizes = self.sizes.midpoints
        largest: dict[Key, float] = {("size_at_maturity", sex): size for sex, size in self.size_at_maturity.items()}
        largest["management", "exploitable_size"] = max(self.management.exploitable_size.values.values())
        largest["management", "mmb_size"] = self.management.mmb_size or 0.0
        for key, size in largest.items():
            if size > sizes[-1]:
                yield KeyProblem(key, f"must be {sizes[-1]:g} mm or less.")

    @check
    def _mating_capacity_fits(self) -> Problems:
        key, given = ("management", "mating_capacity"), self.management.mating_capacity
        if given is not None and "female" not in self.sexes:
            yield KeyProblem(key, "needs females, and this stock has only males. Remove it.")
        elif given is not None and len(given) != self.sizes.bins:
            yield KeyProblem(key, f"has {len(given)} values. Give one for each of the {self.sizes.bins} bins.")

    @check
    def _lists_fit_the_bins(self) -> Problems:
        sizes = self.sizes.midpoints
        counts: dict[Key, int] = {("start", "numbers", sex): len(each) for sex, each in self.start.numbers.items()}
        counts["recruitment", "shares"] = len(self.recruitment.shares or ())
        counts["recruitment", "female_shares"] = len(self.recruitment.female_shares or ())
        counts["recruitment", "bins"] = self.recruitment.bins or 0
        for key, count in counts.items():
            if count > len(sizes):
                yield KeyProblem(key, f"covers {count} bins, and the stock has {len(sizes)}. Shorten it.")

    @check
    def _gears_are_named_apart(self) -> Problems:
        if len(self.fleets) > MAX_FLEETS:
            yield KeyProblem("fleets", f"more than the limit of {MAX_FLEETS}. Pool some.")
        if not self.fleets.keys() >= set(self.directed_fleets):
            yield KeyProblem(("management", "directed_fleet"), f"must be one of: {', '.join(self.fleets)}.")
        for name in (SURVEY, POST_SEASON, *self.cpue):
            if name in self.fleets:
                yield KeyProblem(("fleets", name), "this name is kept for the survey or an index. Choose another.")
        for name in (SURVEY, POST_SEASON):
            if name in self.cpue:
                yield KeyProblem(("cpue", name), "this name is kept for the survey. Choose another.")

    @check
    def _fleets_fit_their_roles(self) -> Problems:
        directed = self.directed_fleets
        for name, fleet in self.fleets.items() if self.fleets.keys() >= set(directed) else ():
            if name in directed and not fleet.retention:
                yield KeyProblem(("fleets", name, "retention"), "missing. A directed fleet must keep crab.")
            elif fleet.landings and not fleet.retention:
                message = "needs a retention, since only crab that are kept are landed. Add one, or give capture_rate."
                yield KeyProblem(("fleets", name, "landings"), message)
            if fleet.effort_share and (name not in directed or len(directed) == 1):
                yield KeyProblem(("fleets", name, "effort_share"), "is for fleets that share a TAC. Remove it.", ())
            elif name in directed and not fleet.effort_share and any(self.fleets[n].effort_share for n in directed):
                yield KeyProblem(("fleets", name, "effort_share"), "missing. Give every directed fleet one, or none.")
            highest = max(fleet.capture_rate.values.values()) if fleet.capture_rate else 0.0
            if self.is_exploitation_rate(name) and highest > MAX_EXPLOITATION_RATE:
                message = f"is an exploitation rate in this stock, so it must be {MAX_EXPLOITATION_RATE} or less."
                yield KeyProblem(("fleets", name, "capture_rate"), message)
        landed = [name for name, fleet in self.fleets.items() if fleet.landings and fleet.retention]
        if self.timing and len(landed) > 1:
            message = f"{landed[0]} has landings too. Give capture_rate, or give each fleet a season of its own."
            yield KeyProblem(("fleets", landed[1], "landings"), message)

    @check
    def _effort_goes_somewhere(self) -> Problems:
        shares = [fleet.effort_share for fleet in self.fleets.values() if fleet.effort_share]
        if len(shares) == len(self.directed_fleets) > 1:
            calendar = self.calendar()
            total = np.sum([calendar.values(share) for share in shares], axis=0)[len(self.years) :]
            if not total.all():
                message = f"is 0 for every directed fleet in {calendar.future[total == 0][0]}. Raise one above 0."
                yield KeyProblem(("fleets", self.directed_fleets[0], "effort_share"), message)

    @check
    def _indices_follow_fleets_that_keep_crab(self) -> Problems:
        keeping = [name for name, fleet in self.fleets.items() if fleet.retention]
        for name, index in self.cpue.items():
            if index.fleet is not None and index.fleet not in keeping:
                message = f"must be a fleet that keeps crab. {suggest(index.fleet, keeping)}"
                yield KeyProblem(("cpue", name, "fleet"), message)


def _tables_by_size(stock: Stock) -> Iterator[tuple[Key, list[float]]]:
    for key, schedule in schedules_in(stock):
        if isinstance(next(iter(schedule.values.values()), None), list):
            yield from schedule.items(key)


def _given(table: Settings) -> set[str]:
    return table.model_fields_set - {name for name, value in table if value is None}


def _just(given: Collection[str], wanted: Collection[str], table: Key) -> Problems:
    """The keys of a table that are given and not wanted, or wanted and not given."""
    keys = list(dict.fromkeys(wanted))
    for name in sorted(set(given) - set(keys)):
        reason = " It has no growth.female." if "female" in name and "female" not in " ".join(keys) else ""
        message = f"no crab of this stock would use it.{reason} Use: {', '.join(keys)}."
        yield KeyProblem((*table, name), message, (*table, keys[0]))
    for name in keys:
        if name not in given:
            yield KeyProblem((*table, name), "missing. Add this key.")
