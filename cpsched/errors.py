"""The errors that cpsched raises on purpose."""

from collections.abc import Iterable
from difflib import SequenceMatcher, get_close_matches

from attrs import evolve, frozen


@frozen
class Fault:
    """One thing wrong with the input: where it is, why, and what to do next."""

    place: str
    """The key, row or line."""
    cause: str
    """What is wrong."""
    remedy: str
    """What to do about it."""
    file: str | None = None
    """The file, if the input came from one."""

    def __str__(self) -> str:
        where = "".join(f"{part}: " for part in (self.file, self.place) if part)
        return f"{where}{self.cause}. {self.remedy}"


class InputError(ValueError):
    """Bad input. It carries every fault found, so that all can be mended in one go."""

    def __init__(self, *faults: Fault) -> None:
        super().__init__(*faults)
        self.faults = faults

    def __str__(self) -> str:
        return "\n".join(map(str, self.faults))

    def in_file(self, file: object) -> "InputError":
        """The same faults, with `file` named in those that name none."""
        return InputError(*(evolve(fault, file=fault.file or str(file)) for fault in self.faults))


class SolverError(RuntimeError):
    """A solver produced a plan that the checker rejects, or contradicted itself. It is a bug."""


def suggest(name: str, valid: Iterable[str]) -> str:
    """A remedy for an unknown name: the nearest valid one."""
    by_folded = {each.casefold(): each for each in valid}
    if not by_folded:
        return "None is defined, so define it or remove the reference."
    typed = name.strip().casefold()

    def likeness(candidate: str) -> float:
        """Shared letters count as well as shared runs, so that two swapped letters are a near miss."""
        matcher = SequenceMatcher(None, candidate, typed)
        return matcher.ratio() + matcher.quick_ratio()

    nearest = max(get_close_matches(typed, by_folded, n=5, cutoff=0), key=likeness)
    choices = f" The choices are {', '.join(by_folded.values())}." if 1 < len(by_folded) <= 8 else ""
    return f"Did you mean {by_folded[nearest]!r}?{choices}"
