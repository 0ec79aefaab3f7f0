"""`mse.indicators.seasonal`: limits that allow for the females that handling kills (Section 2.3.3, Appendix D).

They come from the equilibrium of a fishing season of half-month periods (Appendices A.3 to C).
"""

from dataclasses import asdict, dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mse.bayes.convergence import CONVERGED, from_converged_chains
from mse.data_limited.columns import (
    Columns,
    Source,
    amounts,
    gaps,
    no_effect,
    period_numbers,
    read_input,
    refuse_columns_without,
    refuse_repeats,
    refuse_rows,
)
from mse.data_limited.dungeness.beverton_holt import recruits_from
from mse.data_limited.dungeness.reference_points import check_limits
from mse.data_limited.result import Analysis, Figure, quantities
from mse.tables.reader import Table
from mse.tables.wording import spans
from operating_models.arrays import Floats
from operating_models.inputs.errors import InputError

PERIOD_YEARS = 15 / 365
SOFT_PERIODS = 4
LARGEST_UNCAUGHT_MM = 109.0
SETTLED = 0.01
"""The run stops at the first year whose change in female CPUE is a smaller share than this."""
_MOST_YEARS = 2000
_ROWS = 40
_SHARES = ("soft_handling_mortality", "hard_handling_mortality", "new_female_share")
_VARIED = ("females_per_legal_male", *_SHARES[:2], "natural_mortality", "female_catchability")
_FACTORS = (0.5, 1.0, 1.5)
_NEW_FEMALE_SHARE, _FEMALE_CATCHABILITY = 0.0525, 0.0001


class Periods(NamedTuple):
    exploitation_rate: Floats
    """Of legal males."""
    soft_female_share: Floats
    soft_legal_share: Floats
    female_share: Floats
    """Of the females and legal males caught."""


@dataclass(frozen=True)
class Biology:
    alpha: float
    beta: float
    natural_mortality: float
    """Per year."""
    females_per_legal_male: float
    soft_handling_mortality: float
    hard_handling_mortality: float
    new_female_share: float
    """Of the soft females in a period, those that have just grown large enough to be caught."""
    female_catchability: float

    @property
    def survival(self) -> float:
        return float(np.exp(-self.natural_mortality * PERIOD_YEARS))


class Equilibrium(NamedTuple):
    female_cpue: float
    years: int
    limit: float
    """Where female CPUE would end if the run never stopped."""


def postmolt_width(premolt_mm: float) -> float:
    """Of a female (Hankin et al. 1989). Section A.4 prints this regression with its two variables swapped."""
    return premolt_mm + 32.93 - 0.1374 * premolt_mm


def new_female_share_from(widths_mm: Floats) -> float:
    """From the widths of soft females in the catch (Section A.4)."""
    new = (widths_mm > LARGEST_UNCAUGHT_MM) & (widths_mm <= round(postmolt_width(LARGEST_UNCAUGHT_MM)))
    return float(new.mean()) / SOFT_PERIODS


def new_soft_shares(periods: Periods, survival: float) -> Floats:
    """The share of legal males that molted to legal size in each period (Eqs A.10 to A.18)."""
    legal, soft = 1.0, np.full(SOFT_PERIODS, periods.soft_legal_share[0] / SOFT_PERIODS)
    shares = [soft[0]]
    for rate, now, following in zip(
        periods.exploitation_rate, periods.soft_legal_share, periods.soft_legal_share[1:], strict=False
    ):
        catch = legal * rate
        # A.14 as printed takes the whole soft catch from each stage, so a stage can fall below 0.
        older = np.maximum(survival * (soft - catch * now) * soft / (soft.sum() or 1), 0)[:-1]
        left = (legal - catch) * survival
        share = max(following - older.sum() / left, 0)
        soft = np.array([left * share / (1 - share), *older])
        legal = left + soft[0]
        shares.append(share)
    return np.array(shares)


def females_left(periods: Periods, biology: Biology) -> float:
    """The females at the end of a fished season, for each legal male at its start (Eqs B.7 to B.14)."""
    legal, females = 1.0, biology.females_per_legal_male
    for rate, soft, _, female_share, new in zip(*periods, new_soft_shares(periods, biology.survival), strict=True):
        legal /= 1 - new
        catch = legal * rate
        mortality = soft * biology.soft_handling_mortality + (1 - soft) * biology.hard_handling_mortality
        deaths = catch * female_share / (1 - female_share) * mortality
        legal = (legal - catch) * biology.survival
        females = max(females * (1 + biology.new_female_share * soft) - deaths, 0) * biology.survival
    return float(females)


def equilibria(initial_cpue: Floats, periods: Periods, biology: Biology) -> list[Equilibrium]:
    """The fished equilibrium from each unfished female CPUE. The lag changes how long that takes, not where it is."""
    unfished_change = np.prod(biology.survival * (1 + biology.new_female_share * periods.soft_female_share))
    left, found = females_left(periods, biology), []
    for initial in initial_cpue:
        legal = initial / biology.female_catchability / unfished_change / biology.females_per_legal_male  # B.1 to B.3
        productivity = legal / recruits_from(initial, biology.alpha, biology.beta)  # r, of B.4
        gain = biology.female_catchability * left * productivity
        cpue, before, years = initial, np.inf, 0
        while not abs(cpue / before - 1) < SETTLED and cpue > 1e-9 * initial and years < _MOST_YEARS:
            before, cpue, years = cpue, gain * recruits_from(cpue, biology.alpha, biology.beta), years + 1
        collapsed = not abs(cpue / before - 1) < SETTLED
        found.append(Equilibrium(0.0 if collapsed else cpue, years, max(gain * biology.alpha - biology.beta, 0.0)))
    return found


def seasonal(
    table: Source,
    *,
    alpha: float,
    beta: float,
    shares: Source | None = None,
    lrp: float | None = None,
    usr: float | None = None,
    step: float = 0.1,
    natural_mortality: float = 0.97,
    females_per_legal_male: float = 1.5,
    soft_handling_mortality: float = 0.25,
    hard_handling_mortality: float = 0.05,
    new_female_share: float = _NEW_FEMALE_SHARE,
    female_catchability: float = _FEMALE_CATCHABILITY,
    widths: Source | None = None,
    columns: Columns = None,
    shares_columns: Columns = None,
    widths_columns: Columns = None,
) -> Analysis:
    """How far today's fishing would lower female CPUE, from each of 40 unfished levels.

    Args:
        table: a row for each half month: `period`, `exploitation_rate`, `soft_female_share`, `soft_legal_share`
            and `female_share`.
        alpha, beta: of the Beverton-Holt curve, as `stock_recruit` gives.
        shares: another table with `period` and the three shares, as `shares` gives.
        lrp, usr: empirical reference points. The simulation's are the unfished CPUEs that fishing lowers to them.
        step: between the unfished levels, in females per trap.
        widths: a table with the `width` (mm) of each soft female sampled, which gives `new_female_share`.
        columns, shares_columns, widths_columns: your own headings in each table, by the names above.

    The other defaults are the paper's, for the Fraser River delta.

    Returns:
        The tables `equilibria`, `periods` and `sensitivities`, and `reference_points` if `lrp` and `usr` are given.
    """
    refuse_columns_without("shares", shares, shares_columns)
    refuse_columns_without("widths", widths, widths_columns)
    rates = others = read_input(table, ("period", *Periods._fields, CONVERGED), columns)
    inputs, warnings = [rates], []
    if shares is not None:
        others = read_input(shares, ("period", *Periods._fields[1:], CONVERGED), shares_columns, argument="shares")
        inputs.append(others)
        if replaced := [name for name in Periods._fields[1:] if name in rates.columns and name not in rates.named]:
            warnings.append(f"--shares replaces these columns of {rates.name}: {', '.join(replaced)}.")
    if widths is not None:
        if new_female_share != _NEW_FEMALE_SHARE:
            warnings.append(no_effect("--new-female-share", "--widths replaces it"))
        inputs.append(read_input(widths, ["width"], widths_columns, argument="widths"))
        new_female_share = new_female_share_from(amounts(inputs[-1], "width", positive=True))
    if female_catchability != _FEMALE_CATCHABILITY:
        warnings.append(no_effect("--female-catchability", "it cancels out of the equations for female CPUE"))
    biology = Biology(
        alpha,
        beta,
        natural_mortality,
        females_per_legal_male,
        soft_handling_mortality,
        hard_handling_mortality,
        new_female_share,
        female_catchability,
    )
    _check(asdict(biology) | {"step": step})
    periods, converged = _read_periods(rates, others)
    initial = np.array([float(f"{step * row:.12g}") for row in range(1, _ROWS + 1)])
    result = _equilibria(initial, periods, biology)
    by_period = pd.DataFrame({"period": np.arange(len(periods[0])) + 1} | periods._asdict())
    tables = {
        "equilibria": result,
        "periods": by_period.assign(new_soft_legal_share=new_soft_shares(periods, biology.survival)),
        "sensitivities": _sensitivities(initial, periods, biology),
    }
    warnings += ["The shares are from chains that did not converge. Do not use these figures."] * (not converged)
    if len(lost := initial[result.settled_female_cpue == 0]):
        warnings.append(
            f"From an unfished CPUE of {lost.max():g} or less there is no equilibrium: the females die out."
        )
    shown: dict[str, Any] = {"equilibria": [*result.columns[:3], "sublegal_percent_reduction"]}
    if lrp is not None or usr is not None:
        check_limits(lrp, usr)
        tables["reference_points"] = _reference_points({"lrp": lrp, "usr": usr}, result)
        shown["reference_points"] = None

    figures = {
        "equilibria": Figure("equilibrium", result),
        "sensitivities": Figure("sensitivity", tables["sensitivities"]),
    }

    title = f"Fished equilibria, from a season of {len(by_period)} half months"
    return Analysis(title, tables, figures, warnings=warnings, shown=shown, converged=converged, inputs=inputs)


def _check(settings: dict[str, float]) -> None:
    for name, value in settings.items():
        most = 1 if name in _SHARES else 10 if name == "natural_mortality" else None
        if not (0 <= value <= most if most else 0 < value < np.inf):
            allowed = f"from 0 to {most}" if most else "more than 0"
            raise InputError(f"--{name.replace('_', '-')}: must be {allowed}, not {value:g}.")


def _read_periods(rates: Table, others: Table) -> tuple[Periods, bool]:
    if len(others) != len(rates):
        raise InputError(
            f"{others.name}: has {len(others)} periods, and {rates.name} {len(rates)}. Give both the same."
        )
    others.require("period", *Periods._fields[1:])
    columns = [_by_period(rates if name == "exploitation_rate" else others, name) for name in Periods._fields]
    return Periods(*columns), from_converged_chains(others)


def _by_period(table: Table, column: str) -> Floats:
    periods, values = period_numbers(table), amounts(table, column)
    refuse_repeats(table, period=periods)
    if missing := gaps([0, *periods]):
        raise InputError(f"{table.name}: the season has gaps: there is no period {spans(missing)}. Add each one.")
    refuse_rows(table, column, values >= 1, "must be less than 1. Write 25% as 0.25.")
    return values[np.argsort(periods)]


def _equilibria(initial: Floats, periods: Periods, biology: Biology) -> pd.DataFrame:
    final, years, limit = np.array(equilibria(initial, periods, biology)).T
    before, after = (recruits_from(females, biology.alpha, biology.beta) for females in (initial, final))
    return pd.DataFrame(
        {
            "initial_female_cpue": initial,
            "final_female_cpue": final,
            "female_percent_reduction": 100 * (1 - final / initial),
            "initial_sublegal_cpue": before,
            "final_sublegal_cpue": after,
            "sublegal_percent_reduction": 100 * (1 - after / before),
            "generations": years.astype(int),
            "settled_female_cpue": limit,
        }
    )


def _sensitivities(initial: Floats, periods: Periods, biology: Biology) -> pd.DataFrame:
    parts = []
    for name in _VARIED:
        for factor in _FACTORS:
            value = min(factor * getattr(biology, name), 1 if name in _SHARES else np.inf)
            varied = _equilibria(initial, periods, replace(biology, **{name: value})).iloc[:, :3]
            parts.append(pd.DataFrame({"parameter": name, "factor": factor, "value": value}, varied.index).join(varied))
    return pd.concat(parts, ignore_index=True)


def _reference_points(limits: dict[str, Any], result: pd.DataFrame) -> pd.DataFrame:
    initial, final = (np.append(0, result[f"{when}_female_cpue"]) for when in ("initial", "final"))
    if not (final[1] <= limits["lrp"] and limits["usr"] <= final[-1]):
        raise InputError(
            f"--step: the fished CPUEs run from {final[1]:.3g} to {final[-1]:.3g}, which must hold the LRP and the "
            f"USR. Try --step {limits['usr'] / 15:.1g}, and check that the fishery does not kill all the females."
        )
    above = {name: int((final >= limit).argmax()) for name, limit in limits.items()}
    between = [
        (
            f"{name}_sim",
            float(np.interp(limits[name], final[row - 1 : row + 1], initial[row - 1 : row + 1])),
            "as index",
        )
        for name, row in above.items()
    ]
    return quantities(between + [(f"{name}_sim_rounded_up", initial[row], "as index") for name, row in above.items()])
