"""What a rule is told."""

from difflib import get_close_matches
from typing import TYPE_CHECKING, Any, NoReturn


class UnavailableQuantity(AttributeError):
    """A rule read a quantity that its `Status` does not hold."""

    def __init__(self, quantity: str, message: str) -> None:
        super().__init__(message)
        self.quantity = quantity


class ReadOnlyStatus(AttributeError):
    """A rule tried to change its `Status`."""


class Status:
    """One replicate's estimates before a season. It is read-only, and weights are in tonnes.

    Give only the quantities that you have: `Status(mmb=40_000, mmb_average=50_000)`. Reading any other
    raises an error that names it.
    """

    year: int
    """The model year of the season."""
    years_in_force: int
    """How many seasons the rule has set before this one."""
    mmb: float
    """Mature male biomass at the last mating."""
    mfb: float
    """Mature female biomass at the last mating."""
    mfb_cv: float
    """The CV that the estimate of MFB is reported with."""
    mmb_average: float
    """The long-term average of MMB."""
    mfb_average: float
    """The long-term average of MFB."""
    elm: float
    """Exploitable legal male biomass at the start of the year."""
    legal_biomass: float
    """What the directed fleet would land if it took every crab that it can keep, just before the fishery."""
    mature_males: float
    """Millions of mature males at the start of the year."""
    mature_males_average: float
    """Their long-term average."""
    legal_males: float
    """Millions of males of exploitable size at the start of the year."""
    mature_females: float
    """Millions of mature females at the start of the year."""
    effective_spawning_biomass: float
    """The biomass of those of them that the mature males can mate."""
    retained_weight_kg: float
    """The mean weight of a retained crab."""
    mature_new_shell: float
    """The biomass of new-shell mature males at the start of the year."""
    mature_old_shell: float
    """That of old-shell mature males."""
    legal_new_shell: float
    """The part of `mature_new_shell` that is of exploitable size."""
    legal_old_shell: float
    """The part of `mature_old_shell` that is of exploitable size."""
    b35: float
    """The proxy for B_MSY, as MMB at mating."""
    b_msy: float
    """The same, under a name that suits any tier."""
    ofl: float
    """The overfishing level: all fishing deaths, of both sexes and in all fleets."""
    abc: float
    """The acceptable biological catch."""
    abc_large_males: float
    """The part of the ABC that is males of exploitable size."""
    catch_at_f35: float
    """The retained catch that fishing at F35 would give."""
    cpue: float
    """The catch per trap that is predicted for the season."""
    discard_share: float
    """The share of the crab caught that is predicted to be discarded."""
    clutch_fullness: float
    """The share of mature females with full clutches, over the last two years."""
    female_index: float
    """A trap survey's index of mature females, with a long-term average of 1."""
    index_median: float
    """The running median of the quantity that the rule's `index` names."""
    index_average: float
    """That quantity's long-term average."""
    last_tac: float
    """Last season's TAC; 0 if it was closed."""
    previous_mfb: float
    """What `mfb` was when last season's TAC was set."""
    previous_mfb_cv: float
    """What `mfb_cv` was then."""

    def __init__(self, **quantities: float) -> None:
        if not quantities.keys() <= _KNOWN:
            raise TypeError(_unknown(next(name for name in quantities if name not in _KNOWN)))
        self.__dict__.update(quantities)

    if not TYPE_CHECKING:  # so that type checkers still catch a misspelt quantity

        def __getattr__(self, name: str) -> NoReturn:
            if name not in _KNOWN:
                raise UnavailableQuantity(name, _unknown(name))
            raise UnavailableQuantity(name, f"'{name}' is not available here, only: {', '.join(vars(self))}.")

    def __setattr__(self, name: str, value: Any) -> NoReturn:
        raise ReadOnlyStatus(f"a Status is read-only: keep your own '{name}' in a local variable.")

    def __delattr__(self, name: str) -> NoReturn:
        raise ReadOnlyStatus("a Status is read-only.")

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Status) and vars(self) == vars(other)

    def __hash__(self) -> int:
        return hash(frozenset(vars(self).items()))

    def __repr__(self) -> str:
        return f"Status({', '.join(f'{name}={value!r}' for name, value in vars(self).items())})"


QUANTITIES = tuple(Status.__annotations__)
_KNOWN = frozenset(QUANTITIES)
COUNTS = ("year", "years_in_force")
ABUNDANCES = ("mature_males", "mature_males_average", "legal_males", "mature_females")
SHARES = ("discard_share", "clutch_fullness")
INDICES = ("cpue", "female_index", "index_median", "index_average")
"""Each is on a scale of its own."""
WEIGHTS = tuple(
    name
    for name in QUANTITIES
    if name not in COUNTS + ABUNDANCES + SHARES + INDICES and not name.endswith(("_cv", "_kg"))
)
"""In tonnes."""
REFERENCE_LEVELS = ("mmb_average", "mfb_average", "mature_males_average", "index_average", "b35", "b_msy")
"""The quantities that rules divide by. They are never 0."""


def _unknown(name: str) -> str:
    near = get_close_matches(name.lower(), QUANTITIES, n=1)
    return f"a Status has no '{name}'. " + (
        f"Did you mean '{near[0]}'?" if near else f"It has: {', '.join(QUANTITIES)}."
    )
