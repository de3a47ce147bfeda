"""How the rounds of widening share a solve's limits."""

import time

from attrs import evolve, frozen

from cpsched.solvers.context import Options, SolveContext


@frozen
class RoundParams:
    first_seconds: float = 3.0
    """Of search in the first round, which is enough to prove an easy part."""
    growth: float = 3.0
    """The factor on that after each round that ran out. Each has to set up afresh, so they are few."""
    usual_share: float = 0.35
    """Of the time to spare: the most that a round may search before any plan holds, as more will follow."""
    brief_share: float = 0.05
    """Of the time left: the least, as a repair with no search spreads further. It is also all that the first
    round gets if its plan is far from its bound, since that delay is sure to spread."""
    least_share: float = 0.01
    """Of the time limit, for a round that begins at its very end."""
    setup_factor: float = 1.5
    """Times the time to a round's first plan: what the round takes if it does not search."""
    check_factor: float = 1.5
    """Times what it took to lay the timetable out: what it takes to check a plan for it."""
    repairs: int = 2
    """Until a plan holds, time is kept back for so many rounds. Each may take as long as a whole check."""


ROUNDS = RoundParams()


class Pacing:
    """Under a work limit, rounds are measured in work, so that they repeat."""

    def __init__(self, options: Options, started: float) -> None:
        self.options, self.started = options, started
        self.check_seconds = ROUNDS.check_factor * self.seconds
        """How long it takes to check the whole. It is an estimate until that has been done."""
        self.has_plan = False
        """Whether one holds for the whole."""
        self._effort, self._work, self._setup_seconds, self._rounds = ROUNDS.first_seconds, 0.0, 0.0, 0

    @property
    def seconds(self) -> float:
        return time.monotonic() - self.started

    @property
    def _left(self) -> float:
        return self.options.time_limit - self.seconds

    @property
    def can_check(self) -> bool:
        """A first plan is checked however late it comes, since that is better than none."""
        return not self.has_plan or self._left > self.check_seconds

    @property
    def is_over(self) -> bool:
        if not self.has_plan:
            return self._left <= 0
        return self._left <= self._setup_seconds or self._work >= (self.options.work_limit or float("inf"))

    def note_round(self, context: SolveContext) -> None:
        self._work, self._rounds = self._work + context.work, self._rounds + 1
        self._setup_seconds = context.first_plan_seconds or self._setup_seconds

    def search_longer(self) -> None:
        self._effort *= ROUNDS.growth

    def next_round(self, *, is_whole: bool) -> tuple[Options, bool]:
        """Its limits, and whether it is the last unless its plan needs repair."""
        effort, most_work = self._effort, self.options.work_limit
        left = max(self._left, self.options.time_limit * ROUNDS.least_share)
        options, overhead = evolve(self.options, time_limit=left), ROUNDS.setup_factor * self._setup_seconds
        if is_whole:
            return evolve(options, work_limit=most_work and max(most_work - self._work, most_work / 2)), True
        if most_work is not None:
            work = max(most_work - self._work, most_work / ROUNDS.growth**2)
            work /= 1 if self.has_plan else ROUNDS.growth
            return evolve(options, work_limit=min(work, effort)), self.has_plan and work <= effort
        spare = max(0.0, left - self.check_seconds)
        if self.has_plan and spare - overhead < effort * ROUNDS.growth:
            return evolve(options, gain_reserve=self.check_seconds + min(overhead, spare / 2)), True
        if self.has_plan:
            return evolve(options, search_limit=min(effort, spare / ROUNDS.growth)), False
        spare -= ROUNDS.repairs * max(overhead, self.check_seconds)
        brief = min(effort, left * ROUNDS.brief_share)
        usual = max(brief, min(effort, spare * ROUNDS.usual_share))
        return evolve(options, search_limit=usual, hard_search_limit=usual if self._rounds else brief), False
