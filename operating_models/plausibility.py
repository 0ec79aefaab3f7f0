"""Signs that a valid stock file is in the wrong units."""

from operating_models.history import History
from operating_models.kernels.plan import WEIGHT
from operating_models.stocks.schema import Stock

_MOST_MORTALITY = 5.0
_GRAMS = (20.0, 25_000.0)
"""The lightest and heaviest that the largest crab of any fished species could be."""
_MOST_TONNES = 2e7


def signs_of_wrong_units(stock: Stock, history: History) -> list[str]:
    found, heaviest, smallest = [], history.plan.table(WEIGHT).max(), stock.sizes.first_edge / 2
    rates = [getattr(stock.natural_mortality, stock.natural_mortality.key_for(group)) for group in stock.groups]
    if (mortality := max(max(each.values.values()) for each in rates)) > _MOST_MORTALITY:
        found.append(f"natural_mortality reaches {mortality:g} a year. It is a rate such as 0.2, not a percentage.")
    if not _GRAMS[0] <= heaviest <= _GRAMS[1]:
        found.append(f"The largest crab weighs {heaviest:.3g} g. Check that [weight] gives grams from mm.")
    elif history.mating_biomass.max() > _MOST_TONNES:
        found.append(f"Mature biomass reaches {history.mating_biomass.max():,.0f} t. Give numbers of crab in millions.")
    sizes = {f"size_at_maturity.{sex}": size for sex, size in stock.size_at_maturity.items()}
    sizes["management.exploitable_size"] = min(stock.management.exploitable_size.values.values())
    for sex, curve in (each for name in stock.directed_fleets for each in stock.fleets[name].retention.items()):
        if size := curve.size_limit or curve.size_at_half:
            sizes[f"The size from which {sex}s are kept"] = min(size.values.values())
    small = {name: size for name, size in sizes.items() if 0 < size < smallest}
    return found + [f"{name} is {size:g}, far below the first bin. Give sizes in mm." for name, size in small.items()]
