"""The smallest changes that make an infeasible instance solvable. Each is verified on the whole instance."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from attrs import evolve

from cpsched.checker import check
from cpsched.railway import Instance, Train
from cpsched.railway.itinerary import either
from cpsched.units import round_up
from cpsched.whatif.budget import SolveBudget
from cpsched.whatif.explanations.iis import find_iis
from cpsched.whatif.explanations.members import TRAIN_KINDS, jobs, restrict, restrict_jobs
from cpsched.whatif.explanations.relaxations import Relaxation, cancelling, declining, more_delay, relaxations
from cpsched.whatif.results import Fix, Member
from cpsched.whatif.variants import machine_job

_MOST_NAMED = 8


class SizedFix(NamedTuple):
    fix: Fix
    seconds: int | None
    """The size of the change, or of the greatest of several, if it has one."""


class FixSearch:
    def __init__(self, instance: Instance, budget: SolveBudget) -> None:
        self._instance, self._budget, self._step = instance, budget, instance.resolution

    def fixes(self, members: list[Member]) -> Iterator[SizedFix]:
        """Single changes to the members of an IIS. Where those fall short, changes to several things."""
        core, kinds = restrict(self._instance, members), {member.kind for member in members}
        trains = {member.ids[0] for member in members if member.kind == "train"}
        futile = trains
        if self._may_suffice(trains):
            futile = {id for id in sorted(trains) if not self._may_suffice({id})}
        options = self._options(self._instance, [each for each in members if not _is_about(each, futile)])
        mended: set[tuple[str, bool]] = set()

        def singles(wanted: Callable[[Member], bool]) -> Iterator[SizedFix]:
            for member, relaxation in options:
                if wanted(member) and (found := self._single(relaxation, core)):
                    mended.add((member.kind, found.seconds is not None))
                    yield found

        yield from singles(lambda member: member.kind == "max_delay")
        general = None
        if "max_delay" in kinds and not mended:
            everyone = more_delay("every train", {train.id for train in self._instance.trains})
            if general := self._single(everyone, core):
                yield general
        yield from singles(lambda member: member.kind != "max_delay")
        if "train" in kinds and ("train", False) not in mended:
            yield from self._fewest_cancelled()
        if "possession" in kinds and ("possession", False) not in mended:
            yield from self._fewest_declined()
        if general:
            yield from self._named_trains(general)
        elif not any(sized for _, sized in mended):
            yield from self._combined(members)

    def _may_suffice(self, trains: set[str]) -> bool:
        """If there is no plan even without these trains, no change to one of them can be a fix."""
        rest = [each for each in jobs(self._instance) if not _is_about(each, trains)]
        return not self._budget.refutes(restrict_jobs(self._instance, rest))

    @staticmethod
    def _options(instance: Instance, members: list[Member]) -> list[tuple[Member, Relaxation]]:
        """Limits go before trains and possessions, and amounts before the all-or-nothing."""
        ordered = sorted(members, key=lambda member: {"possession": 1, "train": 2}.get(member.kind, 0))
        owners = {each: member for member in ordered for each in relaxations(instance, member)}
        return sorted(
            ((member, each) for each, member in owners.items()), key=lambda pair: pair[1].most is None
        )

    def _single(self, relaxation: Relaxation, core: Instance) -> SizedFix | None:
        """The IIS alone is quick to solve, and the whole instance needs at least what it needs."""
        asked = self._budget.open_questions
        seconds = self._least(relaxation, core, self._step)
        if seconds is not None:
            seconds = self._least(relaxation, self._instance, seconds)
        if seconds is None:
            return None
        fix = self._verified({relaxation: seconds}, self._budget.open_questions == asked)
        return SizedFix(fix, None if relaxation.most is None else seconds) if fix else None

    def _least(self, relaxation: Relaxation, instance: Instance, least: int) -> int | None:
        """The least amount, from `least` up, with which the instance has a plan."""
        step = self._step
        most = least if relaxation.most is None else round_up(relaxation.most - step + 1, step)

        def works(seconds: int) -> bool:
            return self._budget.probe(relaxation.apply(instance, seconds)).found

        if least > most:
            return None
        if works(least):
            return least
        if not works(most):
            return None
        low, stride = least, round_up(240, step)
        while not works(high := min(most, low + stride)):
            if high == most:
                return None
            low, stride = high, stride * 4
        while high - low > step:
            middle = low + (high - low) // step // 2 * step
            low, high = (low, middle) if works(middle) else (middle, high)
        return high

    def _apply(self, amounts: dict[Relaxation, int]) -> Instance:
        instance = self._instance
        for relaxation, seconds in amounts.items():
            instance = relaxation.apply(instance, seconds)
        return instance

    def _verified(self, amounts: dict[Relaxation, int], smallest: bool) -> Fix | None:
        instance = self._apply(amounts)
        plan = self._budget.probe(instance)
        text = ", and ".join(relaxation.text(seconds) for relaxation, seconds in amounts.items())
        return Fix(text, smallest, instance, plan) if plan.found else None

    def _combined(self, members: list[Member]) -> Iterator[SizedFix]:
        """Mend one IIS after another in its smallest way."""
        amounts: dict[Relaxation, int] = {}
        while self._budget.refutes(current := self._apply(amounts)):
            members = find_iis(current, self._budget).members if amounts else members
            core = restrict(current, members)
            options = [each for _, each in self._options(current, members)]
            sizes = {each: size for each in options if (size := self._least(each, core, self._step))}
            if not sizes:
                return
            best = min(sizes, key=lambda each: (each.most is None, sizes[each]))
            amounts[best] = amounts.get(best, 0) + sizes[best]
        yield from self._pared(amounts)

    def _named_trains(self, general: SizedFix) -> Iterator[SizedFix]:
        """Narrow "allow every train more delay" to the few that need it."""
        conflicts = check(self._instance, general.fix.plan).conflicts
        ids = dict.fromkeys(id for each in conflicts if each.rule == "delay limit" for id in each.trains)
        if len(ids) <= _MOST_NAMED:
            yield from self._pared({more_delay(id, {id}): general.seconds or 0 for id in ids})

    def _pared(self, amounts: dict[Relaxation, int]) -> Iterator[SizedFix]:
        """Make each of several changes as small as the others allow."""
        asked = self._budget.open_questions
        for relaxation in list(amounts):
            others = {each: seconds for each, seconds in amounts.items() if each != relaxation}
            if self._budget.probe(self._apply(others)).found:
                amounts = others
            elif least := self._least(relaxation, self._apply(others), self._step):
                amounts[relaxation] = least
        fix = self._verified(amounts, self._budget.open_questions == asked)
        sized = all(relaxation.most is not None for relaxation in amounts)
        if fix:
            yield SizedFix(fix, max(amounts.values()) if sized else None)

    def _fewest_cancelled(self) -> Iterator[SizedFix]:
        free = _costless(self._instance)
        needed = {t.id for t in free.trains if t.cancel_cost is None and not machine_job(t)}
        trains = [evolve(train, cancel_cost=1) if train.id in needed else train for train in free.trains]
        plan = self._budget.solve(evolve(free, trains=trains), self._budget.time_left / 3)
        ids = [train.id for train in plan.trains if train.cancelled and train.id in needed]
        if ids:
            yield from self._leaving_out(cancelling(ids), plan.status == "optimal")

    def _fewest_declined(self) -> Iterator[SizedFix]:
        free = _costless(self._instance)
        needed = {possession.id for possession in free.possessions if possession.value is None}
        possessions = [evolve(each, value=1) if each.id in needed else each for each in free.possessions]
        plan = self._budget.solve(evolve(free, possessions=possessions), self._budget.time_left / 3)
        ids = [each.id for each in plan.possessions if each.declined and each.id in needed]
        if ids:
            yield from self._leaving_out(declining(self._instance, ids), plan.status == "optimal")

    def _leaving_out(self, relaxation: Relaxation, smallest: bool) -> Iterator[SizedFix]:
        if fix := self._verified({relaxation: 0}, smallest):
            yield SizedFix(fix, None)


def _is_about(member: Member, trains: set[str]) -> bool:
    return member.kind in TRAIN_KINDS and member.ids[0] in trains


def _costless(instance: Instance) -> Instance:
    """The same choices, all free of charge."""

    def free(cost: float | None) -> float | None:
        return None if cost is None else 0

    def free_train(train: Train) -> Train:
        if machine_job(train):
            return evolve(train, weight=0, cancel_cost=None, gap_cost=None)
        cancel = either(train.cancel_cost, instance.rules.cancel_cost)
        gap = either(train.gap_cost, instance.rules.gap_cost)
        return evolve(train, weight=0, cancel_cost=free(cancel), gap_cost=free(gap))

    return evolve(
        instance,
        objective="total_delay",
        stations=[evolve(s, routes=[evolve(route, cost=0) for route in s.routes]) for s in instance.stations],
        trains=map(free_train, instance.trains),
        possessions=[evolve(each, value=free(each.value), overtime_cost=0) for each in instance.possessions],
        connections=[evolve(each, cost=free(each.cost)) for each in instance.connections],
    )
