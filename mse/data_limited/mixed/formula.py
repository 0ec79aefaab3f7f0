"""Formulas as lme4 writes them: `count ~ year + poly(soak, 2) + offset(log(traps)) + (1 + day | area:year)`."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from mse.tables.layout import normalise
from operating_models.inputs.errors import InputError, suggest

# Text in quotes is passed over, and so are the names of functions, modules, attributes and keywords.
_NAME = re.compile(r"""'[^']*'|"[^"]*"|`([^`]+)`|(?<![\w.])([^\W\d][\w.]*)(?![\w.]|\s*\(|\s*=(?!=))""")
_CONSTANTS = ("True", "False", "None", "np.pi", "contr.sum", "contr.treatment", "contr.helmert", "contr.poly")


@dataclass(frozen=True)
class RandomTerm:
    effects: str
    """The right side of a formula, such as "1 + day"."""
    groups: tuple[str, ...]
    correlated: bool


@dataclass(frozen=True)
class Formula:
    text: str
    response: str
    fixed: str
    offsets: tuple[str, ...]
    random: tuple[RandomTerm, ...]

    @property
    def columns(self) -> list[str]:
        return names_in(self.text)

    @property
    def factors(self) -> set[str]:
        """The columns that it names as groups or in C(), whose numbers are only labels."""
        declared = re.findall(r"\bC\(\s*`?([\w.]+)`?\s*[,)]", self.text)
        return {*declared, *(group for term in self.random for group in term.groups)}


def parse_formula(text: str) -> Formula:
    text = re.sub(r"\b(as\.)?factor\(", "C(", text)
    sides = _split(text, "~")
    if len(sides) != 2 or not all(sides) or text.count("(") != text.count(")"):
        raise formula_error(text, "needs a response, one ~, and brackets in pairs, like count ~ soak + (1 | area).")
    fixed, offsets, random = [], [], []
    for term in _split(re.sub(r"\)\s*-\s*1\s*(?=\+|$)(?![^(]*\))", ") + 0 ", sides[1]), "+"):
        if found := re.fullmatch(r"offset\((.+)\)", term):
            offsets.append(found[1])
        elif found := re.fullmatch(r"\(([^|]+)(\|\|?)([^|()]+)\)", term):
            nested = [[name.strip(" `") for name in level.split(":")] for level in found[3].split("/")]
            for depth in range(1, len(nested) + 1):
                groups = tuple(name for level in nested[:depth] for name in level)
                if not all(re.fullmatch(r"[^\s+*]+", name) for name in groups):
                    raise formula_error(text, f"the groups of {term} must be columns, joined by : or /.")
                random.append(RandomTerm(found[1].strip(), groups, correlated=found[2] == "|"))
        elif "|" in term or not term:
            raise formula_error(text, f"cannot read the term '{term}'. Write a random effect like + (1 | area).")
        else:
            fixed.append(term)
    return Formula(text, sides[0], " + ".join(fixed) or "1", tuple(offsets), tuple(dict.fromkeys(random)))


def names_in(text: str) -> list[str]:
    found = (match[1] or match[2] for match in _NAME.finditer(text))
    return list(dict.fromkeys(name for name in found if name and name not in _CONSTANTS))


def with_table_names(text: str, columns: Iterable[str], table: str, named: Mapping[str, str] | None = None) -> str:
    """The formula with each name spelled as `read_table` spells that heading, or as the role that it is `named` for."""
    known, roles = list(columns), {heading: role for role, heading in (named or {}).items()}

    def respell(match: re.Match[str]) -> str:
        typed = match[1] or match[2]
        if not typed or typed in _CONSTANTS:
            return match[0]
        name = normalise(typed)
        name = name if name in known else roles.get(name, name)
        if name not in known:
            raise InputError(f"{table}: there is no column '{typed}', which the formula names. {suggest(name, known)}")
        return name if name.isidentifier() else f"`{name}`"

    return _NAME.sub(respell, text)


def formula_error(text: str, message: str) -> InputError:
    return InputError(f"the formula '{text}': {message}")


def _split(text: str, mark: str) -> list[str]:
    """Split at the marks that lie outside all brackets."""
    parts, depth = [""], 0
    for character in text:
        depth += (character in "([{") - (character in ")]}")
        if character == mark and depth == 0:
            parts.append("")
        else:
            parts[-1] += character
    return [part.strip() for part in parts]
