"""The paper's candidate models (Table E.1 and Section E.5), with whichever of their columns a table has."""

from typing import NamedTuple

from mse.tables.reader import Table


class Predictor(NamedTuple):
    headings: tuple[str, ...]
    term: str
    kind: str


PREDICTORS = (
    Predictor(("soak", "soak_hours", "soak_time"), "poly({0}, 2)", "survey"),
    Predictor(("depth",), "{0}", "survey"),
    Predictor(("month",), "C({0})", "survey"),
    Predictor(("latitude",), "C(np.round({0}, 1))", "survey"),
    Predictor(("bait",), "C({0})", "trap"),
    Predictor(("end_trap",), "C({0})", "trap"),
    Predictor(("has_legal_male",), "C({0})", "trap"),
    Predictor(("pressure",), "{0}", "environment"),
    Predictor(("tide",), "{0}", "environment"),
    Predictor(("wind_speed",), "{0}", "environment"),
    Predictor(("wind_direction",), "sin(radians({0})) + cos(radians({0}))", "environment"),
)
LOCATIONS = ("location", "subarea", "area")
ROLES = ("year", "count", LOCATIONS[0], *(predictor.headings[0] for predictor in PREDICTORS))
_KINDS = {
    "full": {"survey", "trap", "environment"},
    "no environment": {"survey", "trap"},
    "no trap effects": {"survey", "environment"},
    "null": set(),
}


def candidates(table: Table, count: str) -> dict[str, str]:
    """Formulas by name, the full model first. A column that never varies is passed over, and so is a repeated model."""

    def values(heading: str) -> int:
        return len(set(table.texts(heading)) - {""}) if heading in table.columns else 0

    terms = []
    for headings, term, kind in PREDICTORS:
        if heading := next((heading for heading in headings if values(heading) > 1), None):
            too_few_for_a_curve = term.startswith("poly") and values(heading) == 2
            terms.append((heading if too_few_for_a_curve else term.format(heading), kind))
    location = next((heading for heading in LOCATIONS if values(heading) > 1), None)
    random = [f"(1 | {location})", f"(1 | {location}:year)"] if location else []
    names: dict[str, str] = {}
    for name, kinds in _KINDS.items():
        right = " + ".join(["0", "C(year)", *(term for term, kind in terms if kind in kinds), *random])
        names.setdefault(f"{count} ~ {right}", name)
    return {name: formula for formula, name in names.items()}
