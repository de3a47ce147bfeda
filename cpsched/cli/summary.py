"""A plan in a planner's words, for the terminal."""

from collections.abc import Iterator, Sequence

from cpsched.planview.descriptions import describe_changes, describe_closure
from cpsched.planview.view import PlanView, TrainView
from cpsched.railway import Instance, Plan, PlannedPossession
from cpsched.text.table import table
from cpsched.text.wall_clock import WallClock
from cpsched.text.wording import number, one_line, percent, plural, span

_MOST_CHANGES = 4
"""For one train. The plan file has them all."""
_MOST_TRAINS = 60


def paragraphs(instance: Instance, plan: Plan) -> Iterator[str]:
    yield "\n".join(filter(None, [one_line(instance.name), _headline(instance, plan)]))
    if plan.found:
        summary = _Summary(PlanView(instance, plan))
        parts = (summary.possessions, summary.trains, summary.gaps, summary.turns, summary.connections)
        yield from filter(None, (part() for part in parts))


def _headline(instance: Instance, plan: Plan) -> str:
    seconds = f"{plan.seconds:.{2 if plan.seconds < 10 else 0}f} s"
    if plan.status == "infeasible":
        return f"Status: infeasible. No plan can keep every rule (proven in {seconds})."
    if plan.objective is None:
        return f"Status: unknown. No plan was found in {seconds}, though one may exist. Raise --time-limit."
    cost = f"Cost {number(plan.objective, 4)} ({instance.objective.replace('_', ' ')}, in minutes)"
    if plan.status == "optimal" or not plan.objective:
        return f"Status: {plan.status}. {cost}, in {seconds}."
    gap = (plan.objective - (plan.bound or 0)) / plan.objective
    bound = f"No plan costs less than {number(plan.bound, 4)} (gap {percent(gap)})"
    return f"Status: feasible. {cost}, in {seconds}. {bound}."


class _Summary:
    def __init__(self, view: PlanView) -> None:
        self.view, self.instance, self.plan = view, view.instance, view.plan
        self.label, self.time = view.label, WallClock(view.instance.date, view.instance.timezone).glossed

    def possessions(self) -> str:
        rows = [row for each in self.plan.possessions for row in self._possession_rows(each)]
        return table(("Possession", "Start", "End", "Buffer", "Crews", "Where"), rows, sparse=True)

    def _possession_rows(self, planned: PlannedPossession) -> Iterator[list[str]]:
        request = self.view.grants[planned.id].request
        where = "; ".join(describe_closure(self.instance, closure) for closure in request.closes)
        where += " (stays open)" * request.minor
        if planned.declined:
            yield [planned.id, "declined", "", "", "", where]
        for count, part in enumerate(planned.parts, 1):
            name = planned.id if len(planned.parts) == 1 else f"{planned.id}, part {count}"
            buffer = span(planned.buffer) if planned.buffer else ""
            yield [name, self.time(part.start), self.time(part.end), buffer, ", ".join(part.crews), where]
        for work in planned.operations:
            buffer = span(work.buffer) if work.buffer else ""
            yield [f"- {work.id}", self.time(work.start), self.time(work.end), buffer, "", ""]

    def trains(self) -> str:
        workings = self.view.workings.values()
        changed = [(working, changes) for working in workings if (changes := list(self._changes(working)))]
        if not changed:
            return "Every train runs as timetabled." if workings else ""
        changed.sort(key=lambda each: (not each[0].planned.cancelled, -each[0].planned.delay))
        rows = [
            (
                working.id,
                self._journey(working),
                "" if working.planned.cancelled or working.machine else span(working.planned.delay),
                _few(changes),
            )
            for working, changes in changed[:_MOST_TRAINS]
        ]
        lines = [self._totals(len(changed)), table(("Train", "Timetabled", "Delay", "What changes"), rows)]
        if len(changed) > _MOST_TRAINS:
            lines.append(f"... and {len(changed) - _MOST_TRAINS} more. --json and `cpsched report` show all.")
        return "\n".join(lines)

    def _journey(self, working: TrainView) -> str:
        return f"{self.time(working.way.stops[0].depart)} {working.label(0)} - {working.label(working.last)}"

    def _totals(self, changed: int) -> str:
        trains = [working.planned for working in self.view.workings.values() if not working.machine]
        delays = [train.delay for train in trains if train.delay]
        late = f"late ({span(sum(delays))} in all, at worst {span(max(delays, default=0))})"
        counts = {
            late: len(delays),
            "cancelled": sum(train.cancelled for train in trains),
            "turned short": len({gap.train for gap in self.plan.gaps}),
        }
        detail = ", ".join(f"{count} {what}" for what, count in counts.items() if count)
        verb = "changes" if changed == 1 else "change"
        return (
            f"{changed} of {plural(len(self.plan.trains), 'train')} {verb}: {detail or 'none arrives late'}."
        )

    def _changes(self, working: TrainView) -> Iterator[str]:
        if working.machine:
            start = working.start()
            yield "not needed" if start is None else f"machine, leaves at {self.time(start)}"
        else:
            yield from describe_changes(self.view, working)

    def gaps(self) -> str:
        gaps, label, time = sorted(self.plan.gaps, key=lambda gap: gap.depart), self.label, self.time
        rows = [(g.train, label(g.from_), time(g.depart), label(g.to), time(g.arrive)) for g in gaps]
        return _titled("Gaps that need buses:", ("Train", "From", "Departs", "To", "Arrives"), rows)

    def turns(self) -> str:
        rows = [(turn.from_, self.label(turn.at), turn.to) for turn in self.plan.turns]
        return _titled("Turned short:", ("Train", "Turns at", "To form"), rows)

    def connections(self) -> str:
        rows = [(each.from_, each.to, self.label(each.at)) for each in self.plan.broken_connections]
        return _titled("Broken connections:", ("From", "To", "At"), rows)


def _few(changes: list[str]) -> str:
    more = len(changes) - _MOST_CHANGES
    return "; ".join(changes[:_MOST_CHANGES]) + (f"; {more} more" if more > 0 else "")


def _titled(title: str, header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    return f"{title}\n{table(header, rows)}" if rows else ""
