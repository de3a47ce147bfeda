"""The starting plans, in the order in which they are tried, and the tidying of the last plan."""

from collections.abc import Iterator, Sequence

from cpsched.problem.model import Schedule
from cpsched.problem.sites import sites
from cpsched.problem.waiting import waiting_in_order, with_late_works
from cpsched.solvers.context import SolveContext
from cpsched.solvers.params import PACING, PORTFOLIO
from cpsched.solvers.search import compiled
from cpsched.solvers.search.data import SearchData
from cpsched.solvers.search.dispatcher import Dispatcher, suits_dispatching
from cpsched.solvers.search.drivers import Annealer
from cpsched.solvers.search.placing import may_split, with_path, with_works_of
from cpsched.solvers.search.redrafts import Redraft
from cpsched.solvers.search.site_plans import SitePlans


def find_first_plan(
    context: SolveContext,
    data: SearchData,
    start: Schedule | None,
    *,
    insist: bool,
    redraft: Redraft | None = None,
) -> Dispatcher | None:
    """Offer plans built from `start`, or from the timetable. It never waits for compilation.

    A start has its conflicts settled. Trains wait in order, turn at a blockade, and are dispatched, with the
    times and orders that suit each site. Unless that gives a plan, they are routed round those that fit. If
    there is still none, they wait however far the delay spreads, or go in the order of their starts. Last,
    it tries briefly to fit in the jobs left over; longer with `insist`.

    Returns the dispatcher, if one ran, since a schedule does not say who gave way to whom.
    """
    problem, given, is_fast = data.problem, start or data.problem.timetable, _is_fast(context, data)
    annealer = Annealer(context, data, context.options.seed, fast=is_fast)
    draft = annealer.place_works(given) if suits_dispatching(data) and (problem.rules or is_fast) else None
    dispatcher = Dispatcher(context, data, context.options.seed) if draft and is_fast else None
    settled = _dispatch(context, dispatcher, start, is_start=True)
    waits_last = dispatcher is not None and is_vast(data)
    if draft and start and dispatcher and not (context.best or waits_last):
        annealer.take_turns(draft, data.order, PACING.rebuild_seconds)
    is_restarted = bool(start and context.best)
    if draft and not (context.best or waits_last):
        _offer_waiting(context, draft)
    if draft and redraft and (turned := redraft(draft, PACING.reluctances[0])) and not context.offer(turned):
        annealer.begin(turned, as_given=True)
    plans = SitePlans(context) if dispatcher and not (context.proven or is_restarted) else None
    if draft and dispatcher and plans:
        dispatcher.board.site_plans = plans
        settled = _dispatch_planned(dispatcher, annealer, plans, draft)
    if not ((is_restarted or settled or plans) and context.best):
        settled = _dispatch(context, dispatcher, draft, is_start=False)
    if draft and waits_last and not context.best:
        _offer_waiting(context, draft)
    is_left_to_search = not (is_fast or insist or start) and wants_compiled(context, data)
    if not (context.proven or context.expired or is_left_to_search or (settled and context.best)):
        is_patient = bool(start if context.best else draft and is_vast(data))
        annealer.begin(settled or given, as_given=bool(settled or start), is_patient=is_patient)
    if draft and not context.best:
        context.offer(waiting_in_order(problem, draft) or draft)
    if draft and not context.best:
        annealer.take_turns(draft, data.order)
    if not context.best and not context.expired:
        seconds = min(PACING.repair_seconds, len(data.arrays.ops) * PACING.repair_seconds_per_operation)
        annealer.step(seconds * (PACING.insistence if insist else 1))
        annealer.flush()
    return dispatcher


def _dispatch(
    context: SolveContext,
    dispatcher: Dispatcher | None,
    paths: Schedule | None,
    *,
    is_start: bool,
    giving_way: Sequence[tuple[int, int]] = (),
) -> Schedule | None:
    """It is always limited, since it can go round in circles. Another try, with other draws, seldom does."""
    if dispatcher is None or paths is None or context.proven:
        return None
    usual = dispatcher.data.stages * PACING.dispatch_seconds_per_stage
    if context.options.earlier or is_vast(dispatcher.data):
        usual *= PACING.brief_share
    is_needed = not (context.best or is_start)
    for patience in PACING.dispatch_patience if is_needed else (1,):
        left = context.effort_left * (1 if is_needed else PACING.start_share)
        seconds = min(left, patience * usual)
        settled = dispatcher.settle(paths, as_given=is_start, seconds=seconds, giving_way=giving_way)
        if settled or context.expired:
            break
    return settled


def _dispatch_planned(
    dispatcher: Dispatcher, annealer: Annealer, plans: SitePlans, draft: Schedule
) -> Schedule | None:
    """With the start and the order of trains that suit each single line best."""
    context, wanted = dispatcher.context, plans.with_best_times(draft)
    draft = draft if wanted == draft else annealer.place_works(wanted)
    settled = _dispatch(context, dispatcher, draft, is_start=False, giving_way=plans.giving_way(draft))
    dispatcher.board.has_good_starts = bool(settled) and plans.is_complete and draft == wanted
    dispatcher.board.has_jammed = settled is None
    if not settled and context.best and not is_vast(dispatcher.data):
        _offer_in_turn(annealer, draft)
    return settled


def _offer_in_turn(annealer: Annealer, draft: Schedule, *, is_settled: bool = False) -> None:
    """Trains go in the order of their starts. Only if all else fails do they wait, which is slow to try."""
    annealer.take_turns(draft, annealer.data.order)
    if not (annealer.complete or is_settled):
        _offer_waiting(annealer.context, draft)


def _offer_waiting(context: SolveContext, draft: Schedule) -> None:
    """With the draft's works, and with the latest, which leave the fewest trains to pass a delay on to."""
    for each in dict.fromkeys((draft, with_late_works(context.problem, draft))):
        waited = waiting_in_order(context.problem, each, PACING.most_waiting_holds, is_punctual=True)
        if waited is None:
            return
        context.offer(waited)


class OtherStarts:
    """With the best schedule's works: trains are dispatched, pass in turn, or wait. And each single line gets
    its best start and order. It tries one in each step.

    It is not for a vast timetable, which has had the likeliest, and which the others would only jam.
    """

    def __init__(self, context: SolveContext, dispatcher: Dispatcher) -> None:
        self.context, self._dispatcher, self._is_due = context, dispatcher, True
        self._steps = self._tries()

    def share(self) -> float:
        """Small in a round of widening, which has had the likeliest too, and has little time."""
        if not self._is_due or self.context.best is None:
            return 0.0
        return PORTFOLIO.small_share if self.context.options.earlier else PORTFOLIO.starts_share

    def step(self) -> None:
        self._is_due = next(self._steps, False)

    def _tries(self) -> Iterator[bool]:
        context, dispatcher, data = self.context, self._dispatcher, self._dispatcher.data
        assert context.best is not None
        draft, annealer = with_works_of(data.problem, context.best), Annealer(context, data, 0, fast=True)
        board, settled = dispatcher.board, None
        plans = None
        if not (board.has_good_starts or board.has_jammed) and (plans := SitePlans(context)):
            _dispatch_planned(dispatcher, annealer, plans, draft)
            yield True
            draft = with_works_of(data.problem, context.best)
        if not board.has_jammed:
            settled = dispatcher.settle(draft, as_given=False, seconds=PACING.rebuild_seconds)
            yield True
        _offer_in_turn(annealer, draft, is_settled=bool(settled))
        if not board.has_jammed and any(map(may_split, sites(data.problem))):
            yield True
            yield from self._other_splits(annealer, plans or SitePlans(context))

    def _other_splits(self, annealer: Annealer, plans: SitePlans) -> Iterator[bool]:
        context, tried = self.context, set()
        for job, path in plans.other_splits():
            assert context.best is not None
            works = with_works_of(context.problem, context.best)
            if path != works[job] and (job, path) not in tried:
                tried.add((job, path))
                draft = annealer.place_works(with_path(works, job, path))
                self._dispatcher.settle(
                    draft, as_given=False, seconds=PACING.rebuild_seconds, giving_way=plans.giving_way(draft)
                )
                yield True


def tidy(context: SolveContext, data: SearchData) -> bool:
    """Undo the needless changes in the best schedule, which a search that was cut short leaves behind.

    Returns whether that must do instead of retiming.
    """
    assert context.best is not None
    fast = _is_fast(context, data)
    is_enough = fast and is_vast(data) and not context.proven
    schedule = Dispatcher(context, data, 0).recovered(context.best) if is_enough else context.best
    tidying = 2 * len(schedule) if fast else PACING.most_tidied
    Annealer(context, data, 0, fast=fast).begin(schedule, as_given=True, tidying=tidying)
    return is_enough


def is_vast(data: SearchData) -> bool:
    """Whether it is a timetable on which only compiled code makes headway."""
    return suits_dispatching(data) and data.stages > PACING.large_stages


def wants_compiled(context: SolveContext, data: SearchData) -> bool:
    """Whether the compiled kernels are at hand, and the plan so far above the bound that no proof is near."""
    score, jobs = context.score, len(context.problem.jobs)
    crowded = jobs * PORTFOLIO.hard_minutes * data.minute_cost
    is_hard = jobs >= PORTFOLIO.hard_jobs and score is not None and score.cost - context.bound > crowded
    return is_hard and context.options.work_limit is None and compiled.is_cached()


def _is_large(data: SearchData) -> bool:
    return len(data.arrays.ops) > PACING.most_interpreted


def _is_fast(context: SolveContext, data: SearchData) -> bool:
    """Whether to use the compiled kernels for one pass. It never means a wait, unless to be repeatable.

    Loading them pays on a large problem, and on any but the smallest part of one.
    """
    is_part = context.options.earlier is not None and len(data.arrays.ops) > PACING.most_interpreted_part
    pays = _is_large(data) or is_part
    if context.options.work_limit is not None:
        return pays and not compiled.is_disabled()
    return compiled.is_loaded() or (pays and compiled.is_cached())
