"""The rounds in which a search anneals. They double in length, so that any time limit suits them."""

from cpsched.solvers.context import SolveContext
from cpsched.solvers.params import PACING


class Rounds:
    def __init__(self, context: SolveContext, minute_cost: float, first_seconds: float) -> None:
        self._context, self._least = context, PACING.least_temperature * minute_cost
        self._first_seconds = max(PACING.first_round_seconds, first_seconds)
        self.count = 0
        """How many have begun."""
        self._seconds = self._spent = self._began = self._first_temperature = 0.0

    @property
    def is_over(self) -> bool:
        return self._spent >= self._seconds

    def begin(self, temperature: float) -> None:
        self._seconds, self.count = 2 * self._seconds or self._first_seconds, self.count + 1
        self._spent, self._began = 0.0, self._context.progress_made
        self._first_temperature = max(self._least, temperature)

    @property
    def temperature(self) -> float:
        """The last round cools in whatever time is left."""
        hurried = (self._context.progress_made - self._began) / max(1e-9, PACING.cooled_by - self._began)
        return self._first_temperature / PACING.cooling ** min(1.0, max(self._spent / self._seconds, hurried))

    def spend(self, seconds: float) -> None:
        self._spent += seconds
        self._context.spend(seconds)
