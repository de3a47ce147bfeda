"""A plan in a planner's words, for the terminal."""

from collections.abc import Iterator, Sequence
from typing import Any

from cpsched.cli import blockade, revision
from cpsched.formats.native.unstructure import to_plain
from cpsched.planview.buses import Bus, bus_notes, replacement_buses
from cpsched.planview.cost import costs
from cpsched.planview.descriptions import describe_changes, describe_closure
from cpsched.planview.guesses import Guess, relies_on
from cpsched.planview.view import PlanView, TrainView
from cpsched.railway import Instance, Plan, PlannedPossession
from cpsched.text.table import table
from cpsched.text.wording import hour, number, one_line, percent, plural, span

_MOST_CHANGES = 4
"""For one train. The plan file has them all."""
_MOST_TRAINS = 60
_MOST_ROWS = 20
"""In each of the lesser tables, so that a blockade's summary still fits a few screens."""


class Summary:
    """What `solve` says of a plan without solving again. `arguments` are those of the command."""

    def __init__(
        self,
        instance: Instance,
        plan: Plan,
        arguments: Sequence[str],
        interrupted: bool,
        keep: Plan | None = None,
        change_cost: float = 0.0,
    ) -> None:
        self._instance, self._plan, self._interrupted = instance, plan, interrupted
        self._costs = costs(instance, plan) if plan.found else {}
        self._guesses = relies_on(instance, plan)
        self._buses = replacement_buses(instance, plan)
        self._changes = None if keep is None else revision.changes(keep, plan)
        self._price = revision.statement(self._changes or [], change_cost) if keep and plan.found else ""
        self._advice = [] if interrupted and not plan.found else blockade.advice(instance, plan, arguments)

    def as_json(self) -> dict[str, Any]:
        result = {
            "costs": {kind: int(cost) if cost.is_integer() else cost for kind, cost in self._costs.items()},
            "relies_on": list(map(to_plain, self._guesses)),
            "buses": list(map(to_plain, self._buses)),
            "notes": [note.strip() for note in (self._price, *bus_notes(self._buses), *self._advice) if note],
        }
        return result if self._changes is None else result | {"changes": list(map(to_plain, self._changes))}

    def paragraphs(self) -> Iterator[str]:
        yield "\n".join(filter(None, [one_line(self._instance.name), self._headline(), self._cost_line()]))
        if self._plan.found:
            tables = _Tables(PlanView(self._instance, self._plan))
            parts = [tables.possessions(), tables.trains(), tables.buses(self._buses), tables.turns()]
            parts += [tables.connections(), self._revision(), "\n".join(guess_lines(self._guesses))]
            yield from filter(None, parts)

    def advice(self) -> list[str]:
        return ["\n".join(self._advice)] if self._advice else []

    def _headline(self) -> str:
        plan, seconds = self._plan, f"{self._plan.seconds:.{2 if self._plan.seconds < 10 else 0}f} s"
        if plan.status == "infeasible":
            return f"Status: infeasible. No plan can keep every rule (proven in {seconds})."
        if plan.objective is None:
            remedy = "" if self._interrupted else " Raise --time-limit."
            return f"Status: unknown. No plan was found in {seconds}, though one may exist.{remedy}"
        kind = f"{self._instance.objective.replace('_', ' ')}, " * (len(self._costs) == 1)
        cost = f"Cost {number(plan.objective, 4)} ({kind}in minutes)"
        if plan.status == "optimal" or not plan.objective:
            return f"Status: {plan.status}. {cost}, in {seconds}."
        if plan.bound is None:
            return f"Status: feasible. {cost}. The agreed plan still holds, so no cheaper one was sought."
        gap = percent((plan.objective - plan.bound) / plan.objective)
        if self._price:
            return f"Status: feasible. {cost}, in {seconds}. The gap, with the price of changes, is {gap}."
        bound = f"No plan costs less than {number(plan.bound, 4)} (gap {gap})"
        return f"Status: feasible. {cost}, in {seconds}. {bound}."

    def _cost_line(self) -> str:
        parts = (f"{kind.replace('_', ' ')} {number(cost, 4)}" for kind, cost in self._costs.items())
        return f"Costs: {', '.join(parts)}." if self._plan.objective else ""

    def _revision(self) -> str:
        rows = [(f"{each.kind} {each.id}", _few(each.changes)) for each in self._changes or ()]
        return _titled(self._price, ("Changed", "How"), rows, _MOST_TRAINS) or self._price


def guess_lines(guesses: Sequence[Guess]) -> list[str]:
    if not guesses:
        return []
    lines = [f"  - {one_line(guess.message)}" for guess in guesses[:_MOST_ROWS]]
    return ["The plan relies on these guesses. Check them against the real line:", *lines, *_more(guesses)]


class _Tables:
    def __init__(self, view: PlanView) -> None:
        self.view, self.instance, self.plan, self.label = view, view.instance, view.plan, view.label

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
            yield [name, hour(part.start), hour(part.end), buffer, ", ".join(part.crews), where]
        for work in planned.operations:
            buffer = span(work.buffer) if work.buffer else ""
            yield [f"- {work.id}", hour(work.start), hour(work.end), buffer, "", ""]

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
        return f"{hour(working.way.stops[0].depart)} {working.label(0)} - {working.label(working.last)}"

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
            yield "not needed" if start is None else f"machine, leaves at {hour(start)}"
        else:
            yield from describe_changes(self.view, working)

    def buses(self, buses: Sequence[Bus]) -> str:
        rows = [
            (
                bus.id,
                self.label(first.at),
                hour(first.depart),
                self.label(last.at),
                hour(last.arrive),
                bus.feeds,
            )
            for bus in sorted(buses, key=lambda bus: bus.calls[0].depart)
            for first, last in [(bus.calls[0], bus.calls[-1])]
        ]
        header = ("Bus", "From", "Departs", "To", "Arrives", "Onward train")
        return "\n".join([_titled("Gaps that need buses:", header, rows), *bus_notes(buses)])

    def turns(self) -> str:
        rows = [(turn.from_, self.label(turn.at), turn.to) for turn in self.plan.turns]
        return _titled("Turned short:", ("Train", "Turns at", "To form"), rows)

    def connections(self) -> str:
        rows = [(each.from_, each.to, self.label(each.at)) for each in self.plan.broken_connections]
        return _titled("Broken connections:", ("From", "To", "At"), rows)


def _few(changes: Sequence[str]) -> str:
    more = len(changes) - _MOST_CHANGES
    return "; ".join(changes[:_MOST_CHANGES]) + (f"; {more} more" if more > 0 else "")


def _titled(
    title: str, header: Sequence[str], rows: Sequence[Sequence[object]], most: int = _MOST_ROWS
) -> str:
    return "\n".join([title, table(header, rows[:most]), *_more(rows, most)]) if rows else ""


def _more(rows: Sequence[object], most: int = _MOST_ROWS) -> list[str]:
    return [f"... and {len(rows) - most:,} more, which --json lists."] * (len(rows) > most)
