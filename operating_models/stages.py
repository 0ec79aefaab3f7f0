"""The groups that crab are counted in: each is one sex at one stage."""

from typing import Literal, NamedTuple

from operating_models.stocks.schema import SEXES, Sex


class Group(NamedTuple):
    sex: Sex
    maturity: Literal["immature", "mature"]
    shell: Literal["new", "old"]

    @property
    def mature(self) -> bool:
        return self.maturity == "mature"


GROUPS = tuple(
    group
    for sex in SEXES
    for group in (Group(sex, "immature", "new"), Group(sex, "mature", "new"), Group(sex, "mature", "old"))
)
"""The stages of a crab with a terminal molt. Males come first."""
