"""The groups that crab are counted in: each is one sex at one stage."""

from functools import cache
from typing import Literal, NamedTuple

Sex = Literal["male", "female"]
Maturity = Literal["immature", "mature"]
Shell = Literal["new", "old"]
ShellConditions = Literal["none", "mature", "all"]
"""Which crab are sorted into new and old shell."""
SEXES: tuple[Sex, ...] = ("male", "female")


class Group(NamedTuple):
    """A stock that does not track maturity or shell condition has `None` for it. Size then says who is mature."""

    sex: Sex
    maturity: Maturity | None = None
    shell: Shell | None = None

    @property
    def weight_key(self) -> str:
        """Its key in a stock file's `[weight]`."""
        return f"{self.maturity}_{self.sex}" if self.maturity else self.sex

    @property
    def mortality_key(self) -> str:
        """Its key in a stock file's `[natural_mortality]`."""
        return "immature" if self.maturity == "immature" else self.weight_key

    @property
    def name(self) -> str:
        """Its key in a stock file's `start.numbers`."""
        return "_".join(word for word in (self.maturity, self.shell and f"{self.shell}_shell", self.sex) if word)


Groups = tuple[Group, ...]


@cache
def groups_of(sexes: tuple[Sex, ...], by_maturity: bool, by_shell: ShellConditions) -> Groups:
    """Males come first, and within a sex each group comes before those that its crab can join."""
    maturities: tuple[Maturity | None, ...] = ("immature", "mature") if by_maturity else (None,)

    def shells(maturity: Maturity | None) -> tuple[Shell | None, ...]:
        if by_shell == "none":
            return (None,)
        return ("new",) if (by_shell, maturity) == ("mature", "immature") else ("new", "old")

    return tuple(Group(sex, maturity, shell) for sex in sexes for maturity in maturities for shell in shells(maturity))
