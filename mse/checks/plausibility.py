"""Signs that a table of estimates is not in the units that it was read in."""

from collections.abc import Iterator, Sequence

from hcrs.status import ABUNDANCES, WEIGHTS
from mse.checks.status_tables import StatusTable
from mse.probes.answers import Answer
from mse.probes.inputs import AVERAGE_OF

_TIMES_THE_AVERAGE = 20
_MILLIONS_OF_CRAB = 100_000


def doubts(statuses: StatusTable, answers: Sequence[Answer]) -> Iterator[str]:
    """About what the rule read. Each is given once, at the first row that raises it."""
    table, headings = statuses.table, statuses.headings
    weights = [name for name in WEIGHTS if name in headings and any(name in answer.reads for answer in answers)]
    with_unit = [headings[name] for name in weights if headings[name] != name]
    bare = [name for name in weights if headings[name] == name and any(c[-1:].isdigit() for c in table.texts(name))]
    if with_unit and bare:
        yield (
            f"{table.name}: '{with_unit[0]}' names its unit, but there is none on {', '.join(map(repr, bare))}, "
            f"read as tonnes. Put the unit in each heading, as in '{bare[0]} (t)'."
        )
    said = set()
    for row, answer in enumerate(answers):
        for name, doubt in _doubtful_values(answer):
            if name not in said:
                said.add(name)
                yield f"{table.name}: {table.place(row)}: {doubt}"


def _doubtful_values(answer: Answer) -> Iterator[tuple[str, str]]:
    read = {name: value for name, value in answer.point.items() if name in answer.reads}
    for name in ABUNDANCES:
        if read.get(name, 0) > _MILLIONS_OF_CRAB:
            remedy = f"If it counts single crab, head the column '{name} (crab)'."
            yield name, f"{name} is read as {read[name]:,.0f} million crab. {remedy}"
    for name, average in AVERAGE_OF.items():
        if name in read and average in read:
            ratio = read[name] / read[average]
            if ratio > _TIMES_THE_AVERAGE:
                yield name, f"{name} is {ratio:,.0f} times {average}. Check the unit of each."
