"""The `Status` that the loop shows to a rule. It fetches a quantity only once the rule is seen to read it."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

from hcrs import Status
from operating_models.arrays import Floats

_new, _own = object.__new__, vars(Status)["__dict__"]


class Statuses:
    """One season's quantities for a block. `read` names those to fetch at once, and gains any that a rule reads."""

    def __init__(self, shared: dict[str, int], quantities: Mapping[str, Floats], read: set[str]) -> None:
        self.shared, self.quantities, self._read = shared, quantities, read

    def together(self) -> Status:
        """With an array for each quantity."""
        status = _new(_Fetching)
        _own.__set__(status, {**self.shared, "_block": self, "_position": None})
        return status

    def one_by_one(self, replicates: int) -> Iterator[Status]:
        # Filling copies of one dictionary, a quantity at a time, is the quickest way that was found.
        columns: dict[str, Any] = {name: self.quantities[name].tolist() for name in self._read}
        columns["_position"] = range(replicates)
        blank: dict[str, Any] = {**self.shared, "_block": self} | dict.fromkeys(columns)
        rows = [blank.copy() for _ in range(replicates)]
        for name, values in columns.items():
            for row, value in zip(rows, values, strict=True):
                row[name] = value
        fill = _own.__set__
        for row in rows:
            status = _new(_Fetching)
            fill(status, row)
            yield status

    def fetch(self, name: str, position: int | None) -> Any:
        self._read.add(name)
        return self.value(name, position)

    def value(self, name: str, position: int | None) -> Any:
        """A block gets a copy, so that its rule cannot change the estimates."""
        return self.quantities[name].copy() if position is None else float(self.quantities[name][position])

    def whole(self, position: int | None) -> dict[str, Any]:
        return self.shared | {name: self.value(name, position) for name in self.quantities}


class _Fetching(Status):
    """Some quantities are dear to work out, so they are fetched on demand. `vars(status)` must still give them all."""

    if not TYPE_CHECKING:

        @property
        def __dict__(self) -> dict[str, Any]:
            return self._block.whole(self._position)

        def __getattr__(self, name: str) -> Any:
            if name not in self._block.quantities:
                return super().__getattr__(name)
            value = _own.__get__(self)[name] = self._block.fetch(name, self._position)
            return value

        def __reduce__(self) -> tuple[Any, ...]:
            return _rebuilt, (vars(self),)


def _rebuilt(quantities: dict[str, Any]) -> Status:
    return Status(**quantities)
