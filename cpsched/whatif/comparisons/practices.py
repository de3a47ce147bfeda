"""Planning works and trains together, against the ways in which it is usually done."""

import random
import time
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property

from attrs import evolve

from cpsched.checker import check
from cpsched.errors import Fault, InputError, SolverError, suggest
from cpsched.planview.timetable import timetabled_plan
from cpsched.planview.totals import completed
from cpsched.railway import Instance, Plan, PlannedTrain, Possession, Window
from cpsched.railway.itinerary import either
from cpsched.railway.validation import validate
from cpsched.text.wording import listed
from cpsched.units import round_up
from cpsched.whatif.budget import SolveBudget
from cpsched.whatif.results import PRACTICES, Practice, PracticeName
from cpsched.whatif.sweeps.rows import figures
from cpsched.whatif.variants import (
    changed,
    machine_job,
    with_assumed_track,
    with_works_fixed,
    without,
    without_works,
)


def compare_practices(
    instance: Instance,
    *,
    practices: Iterable[PracticeName] = tuple(PRACTICES),
    tries: int = 5,
    time_limit: float = 60.0,
    workers: int | None = None,
    seed: int = 0,
    work_limit: float | None = None,
    progress: Callable[[str], None] | None = None,
) -> list[Practice]:
    """Plan the instance in each of these ways, to show what planning works and trains together saves.

    - "cancel_hit": put the works at their preferred starts, and cancel every train that meets them.
    - "works_first": put the works there, then retime the trains around them.
    - "best_start": do that for `tries` random sets of starts, and keep the best.
    - "together": choose both at once, starting from the best plan of the others.

    Args:
        instance: The network, its trains and the possessions.
        practices: The names of the ways to try. By default all four.
        tries: How many sets of starts "best_start" tries.
        time_limit: The seconds for one solve. A practice may take several.
        workers: How many cores to use. By default all.
        seed: The seed of the search and of the random starts.
        work_limit: Stop each solve after this much work, about a second a unit. With one worker the result
            then repeats exactly.
        progress: Called with the label of each practice as it starts.

    Returns:
        One result for each of `practices`, in their order.

    Raises:
        InputError: If the instance is faulty, a practice is unknown, or `tries` is below 1.
    """
    validate(instance)
    wanted = list(dict.fromkeys(practices))
    faults = [
        Fault("practices", f"there is no practice {name!r}", suggest(name, PRACTICES))
        for name in wanted
        if name not in PRACTICES
    ]
    if tries < 1:
        faults.append(Fault("tries", f"{tries} is too small", "Give a whole number above zero."))
    if faults:
        raise InputError(*faults)
    planner = _Planner(instance, SolveBudget(time_limit, workers, seed, work_limit), time_limit, tries, seed)
    results: dict[PracticeName, Practice] = {}
    for name in (name for name in PRACTICES if name in wanted):
        if progress:
            progress(PRACTICES[name])
        started = time.monotonic()
        results[name] = evolve(getattr(planner, name)(), seconds=round(time.monotonic() - started, 3))
    return [results[name] for name in wanted]


class _Planner:
    """It has a method for each practice."""

    def __init__(
        self, instance: Instance, budget: SolveBudget, time_limit: float, tries: int, seed: int
    ) -> None:
        self._instance, self._tries, self._time_limit, self._seed = instance, tries, time_limit, seed
        self._budget = budget
        self._plans: list[Plan] = []

    def cancel_hit(self) -> Practice:
        instance, works = self._instance, self._preferred_works
        if not works.found:
            return _no_works("cancel_hit", works)
        fixed, timetable = with_works_fixed(instance, works), self._timetable()
        hit = _stranded(instance, _hit(fixed, timetable, works))
        rules = instance.rules
        if needed := [
            t.id for t in instance.trains if t.id in hit and either(t.cancel_cost, rules.cancel_cost) is None
        ]:
            note = f"{listed(needed, most=4)} would be cancelled, but no `cancel_cost` allows it"
            return Practice(name="cancel_hit", status="infeasible", cancelled=len(hit), note=note)
        rest = self._solve(without(fixed, trains=hit), timetable)
        if not rest.found:
            return Practice(name="cancel_hit", status=rest.status, cancelled=len(hit))
        running = {train.id: train for train in rest.trains}
        trains = (
            running.get(train.id) or PlannedTrain(train.id, cancelled=True) for train in instance.trains
        )
        plan = completed(instance, evolve(rest, trains=tuple(trains)))
        if conflicts := check(instance, plan).conflicts:
            raise SolverError(f"cancelling the trains that are hit gave an invalid plan: {conflicts[0]}")
        assert plan.objective is not None and rest.objective is not None
        bound = round((rest.bound or 0) + plan.objective - rest.objective, 6)
        return self._practice("cancel_hit", evolve(plan, bound=bound))

    def works_first(self) -> Practice:
        works = self._preferred_works
        if not works.found:
            return _no_works("works_first", works)
        return self._practice("works_first", self._solve(with_works_fixed(self._instance, works)))

    def best_start(self) -> Practice:
        plans: dict[Instance, Plan] = {}
        for wishes in _spread_starts(self._instance, self._tries, self._seed):
            works = self._place_works(wishes)
            if not works.found:
                return _no_works("best_start", works)
            if (fixed := with_works_fixed(self._instance, works)) not in plans:
                plans[fixed] = self._solve(fixed)
        open_ = [plan for plan in plans.values() if plan.status != "infeasible"]
        best = _best(open_) or next(iter(open_ or plans.values()))
        if best.found:
            bound = min(plan.bound or 0 for plan in open_)
            best = evolve(best, bound=bound, status="optimal" if bound == best.objective else "feasible")
        return evolve(self._practice("best_start", best), note=f"{len(plans)} tried")

    def together(self) -> Practice:
        return self._practice("together", self._solve(self._instance, _best(self._plans)))

    def _solve(self, instance: Instance, start_from: Plan | None = None) -> Plan:
        return self._budget.solve(instance, self._time_limit, start_from)

    def _practice(self, name: PracticeName, plan: Plan) -> Practice:
        """The plan itself claims nothing of the whole instance unless it was solved for that."""
        self._plans.append(plan)
        practice = Practice(name=name, **figures(plan))
        if name == "together" or not plan.found:
            return practice
        return evolve(practice, plan=evolve(plan, status="feasible", bound=None))

    @cached_property
    def _preferred_works(self) -> Plan:
        return self._place_works({})

    def _place_works(self, wishes: dict[str, int]) -> Plan:
        """Plan the works with no train but their machines, as near as their own rules allow to the wishes."""

        def wishing(possession: Possession) -> Possession:
            stated = [window.preferred for window in possession.start if window.preferred is not None]
            wish = wishes.get(
                possession.id, stated[0] if stated else min(w.earliest for w in possession.start)
            )
            home = next(window for window in possession.start if window.earliest <= wish <= window.latest)
            # A wish has to lie in its window, so each other window wishes for its nearest end.
            windows = [evolve(w, preferred=min(max(wish, w.earliest), w.latest)) for w in possession.start]
            homes[possession.id] = evolve(home, preferred=wish)
            return evolve(possession, start=windows)

        homes: dict[str, Window] = {}
        instance = self._instance
        alone = without(instance, trains={train.id for train in instance.trains if not machine_job(train)})
        alone = changed(alone, "possessions", {each.id for each in alone.possessions}, wishing)
        at_home = changed(alone, "possessions", homes, lambda each: evolve(each, start=homes[each.id]))
        plan = self._solve(at_home)
        if at_home == alone or (plan.found and not any(each.declined for each in plan.possessions)):
            return plan
        return self._solve(alone, plan if plan.found else None)

    def _timetable(self) -> Plan:
        """The trains as timetabled or, if they conflict, as they would run without works."""
        bare = without_works(with_assumed_track(self._instance))
        plan = timetabled_plan(bare)
        if not check(bare, plan).ok and (mended := self._solve(bare)).found:
            return mended
        return plan


def _no_works(name: PracticeName, works: Plan) -> Practice:
    return Practice(name=name, status=works.status, note="the works alone have no plan")


def _best(plans: list[Plan]) -> Plan | None:
    return min((plan for plan in plans if plan.found), key=lambda plan: plan.objective or 0, default=None)


def _hit(instance: Instance, timetable: Plan, works: Plan) -> set[str]:
    """The trains that run into a closure. One that merely meets a speed limit still runs."""
    plan = Plan(trains=timetable.trains + works.trains, possessions=works.possessions, turns=timetable.turns)
    conflicts = check(instance, plan).conflicts
    ids = {id for each in conflicts if each.rule in ("closure", "entry only") for id in each.trains}
    return ids - {train.id for train in works.trains}


def _stranded(instance: Instance, cancelled: set[str]) -> set[str]:
    """The cancelled trains, and all that then have no unit."""
    while more := {each.to for each in instance.turnarounds if each.from_ in cancelled} - cancelled:
        cancelled = cancelled | more
    return cancelled


def _spread_starts(instance: Instance, tries: int, seed: int) -> Iterator[dict[str, int]]:
    """A Latin hypercube: each possession gets one random start from each equal share of its windows."""
    generator, step = random.Random(seed), instance.resolution
    columns = {}
    for possession in instance.possessions:
        ranges = [range(round_up(w.earliest, step), w.latest + 1, step) for w in possession.start]
        size = sum(map(len, ranges))
        positions = [int((share + generator.random()) * size / tries) for share in range(tries)]
        generator.shuffle(positions)
        columns[possession.id] = [_nth(ranges, position) for position in positions]
    return ({id: starts[index] for id, starts in columns.items()} for index in range(tries))


def _nth(ranges: list[range], position: int) -> int:
    first, *rest = ranges
    return first[position] if position < len(first) else _nth(rest, position - len(first))
