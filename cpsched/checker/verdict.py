"""What the checker reports."""

from collections.abc import Iterable

from attrs import frozen

from cpsched.text.wording import hour
from cpsched.units import Clock


@frozen
class Conflict:
    """One broken rule, named as in docs/rules.md. The message stands alone, with place and time."""

    rule: str
    """The rule's name."""
    trains: tuple[str, ...]
    """The ids of the trains involved."""
    possessions: tuple[str, ...]
    """The ids of the possessions involved."""
    place: str
    """Where it happens, in words."""
    time: Clock | None
    """When it happens."""
    message: str
    """One sentence that says it all."""

    def __str__(self) -> str:
        return f"{self.rule}: {self.message}"


@frozen
class Verdict:
    """The conflicts of a plan in order of time, and its cost as the checker counts it."""

    conflicts: tuple[Conflict, ...]
    """Every broken rule."""
    objective: float | None
    """None if the plan does not fit the instance well enough to have a cost."""
    assumptions: tuple[str, ...] = ()
    """When no plan was given: the start assumed for each possession."""

    @property
    def ok(self) -> bool:
        return not self.conflicts


def conflict(
    rule: str,
    text: str,
    place: str = "",
    time: int | None = None,
    *,
    trains: Iterable[str] = (),
    possessions: Iterable[str] = (),
) -> Conflict:
    where = " at ".join(part for part in (place, "" if time is None else hour(time)) if part)
    message = f"{where}: {text}." if where else f"{text}."
    return Conflict(rule, tuple(trains), tuple(possessions), place, time, message)
