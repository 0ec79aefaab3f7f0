"""The groups that crab are counted in: each is one sex at one stage."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

Sex = Literal["male", "female"]
SEXES: tuple[Sex, ...] = ("male", "female")


class Group(NamedTuple):
    """Without a terminal molt a sex has one stage, with no maturity or shell: size says whether a crab is mature."""

    sex: Sex
    maturity: Literal["immature", "mature"] | None = None
    shell: Literal["new", "old"] | None = None

    @property
    def weight_key(self) -> str:
        """Its key in a stock file's `[weight]`."""
        return f"{self.maturity}_{self.sex}" if self.maturity else self.sex

    @property
    def mortality_key(self) -> str:
        """Its key in a stock file's `[natural_mortality]`."""
        return "immature" if self.maturity == "immature" else self.weight_key


Groups = tuple[Group, ...]


def groups_of(sexes: Sequence[Sex], terminal_molt: bool) -> Groups:
    """Males come first."""
    if not terminal_molt:
        return tuple(Group(sex) for sex in sexes)
    return tuple(
        group
        for sex in sexes
        for group in (Group(sex, "immature", "new"), Group(sex, "mature", "new"), Group(sex, "mature", "old"))
    )
