"""What came of a sweep, and of each of its values."""

from __future__ import annotations

from typing import Any, NamedTuple

from tkdsu.engine.events import Ending, Failure, Picture, Printed, Result


class Outcome(NamedTuple):
    """What came of one value."""

    value: str
    status: Ending = "ok"
    failures: tuple[Failure, ...] = ()
    pictures: tuple[Picture, ...] = ()
    printed: tuple[Printed, ...] = ()

    @property
    def message(self) -> str:
        return "\n".join(map(str, self.failures))


class Swept(NamedTuple):
    name: str  # of the variable or parameter
    outcomes: tuple[Outcome, ...]  # in the order of the values
    result: Result  # of the whole, with all that the shared nodes and every value have to show

    def as_json(self) -> dict[str, Any]:
        values = [
            {"value": each.value, "status": each.status, "message": each.message}
            for each in self.outcomes
        ]
        return self.result.as_json() | {"sweep": {"name": self.name, "values": values}}
