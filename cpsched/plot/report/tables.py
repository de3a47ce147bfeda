"""The report's headline figures and tables, as text."""

from typing import NamedTuple

from cpsched.checker import Verdict
from cpsched.planview.descriptions import describe_changes, describe_closure
from cpsched.plot.charts.data import ChartData
from cpsched.plot.report.findings import Findings
from cpsched.railway import Possession
from cpsched.text.wording import in_minutes, number, percent, plural, span

_OBJECTIVES = {
    "total_delay": "weighted delay",
    "max_delay": "greatest delay",
    "deviation": "deviation from the timetable",
    "travel_time": "travel and possession time",
    "running_cost": "running cost",
}
_MOST_CAUSES = 4


class Headline(NamedTuple):
    name: str
    value: str
    note: str


class Table(NamedTuple):
    """A line break in a cell is kept. A heading that starts with ">" aligns its column right."""

    id: str
    title: str
    headings: list[str]
    rows: list[list[str]]
    note: str = ""


def headlines(data: ChartData, verdict: Verdict) -> list[Headline]:
    plan = data.plan
    trains = [train for train in plan.trains if not data.is_machine(train.id)]
    late = [train for train in trains if train.delay]
    worst = max(late, key=lambda train: train.delay, default=None)
    cost = "–" if verdict.objective is None else f"{number(verdict.objective)} min"
    closed = sum(part.end - part.start for _, planned in data.granted for part in planned.parts)
    total = sum(train.delay for train in late)
    return [
        Headline("Cost", cost, f"{_OBJECTIVES[data.instance.objective]}; {_proof(data, verdict)}"),
        Headline(
            "Works granted", f"{len(data.granted)} of {len(plan.possessions)}", f"{span(closed)} in all"
        ),
        Headline("Trains late", f"{len(late)} of {len(trains)}", f"{span(total)} in all"),
        Headline("Worst delay", f"{span(worst.delay if worst else 0)}", f"train {worst.id}" if worst else ""),
        Headline(
            "Trains cancelled",
            str(sum(train.cancelled for train in trains)),
            f"and {plural(len(plan.gaps), 'gap')} for buses" if plan.gaps else "",
        ),
    ]


def _proof(data: ChartData, verdict: Verdict) -> str:
    if not verdict.ok:
        return "of a plan that cannot run"
    if data.plan.status == "optimal":
        return "proven least"
    return "not proven least" if data.plan.bound is None else f"no plan costs under {number(data.plan.bound)}"


def tables(data: ChartData, found: Findings) -> list[Table]:
    """Those that have something to say."""
    builders = (_possessions, _declined, _changed_trains, _gaps, _turns, _connections, _trains_at_risk)
    return [table for build in builders if (table := build(data, found)).rows]


def _possessions(data: ChartData, found: Findings) -> Table:
    simulation = found.simulation
    risks = {risk.id: risk for risk in simulation.possessions} if simulation else {}
    rows = []
    for request, planned in sorted(data.granted, key=lambda each: each[1].parts[0].start):
        when = [data.clock.between(part.start, part.end) for part in planned.parts]
        if len(planned.operations) > 1 and len(when) == 1:
            when += [f"{work.id} from {data.clock.moment(work.start)}" for work in planned.operations]
        uncertain = any(work.overrun for work in request.works)
        risk = percent(1 - risks[planned.id].on_time) if uncertain and planned.id in risks else "not known"
        crews = ", ".join(dict.fromkeys(crew for part in planned.parts for crew in part.crews))
        work = span(request.work_time(data.instance.resolution))
        row = [planned.id, _where(data, request), "\n".join(when), work, span(planned.buffer), risk]
        rows.append(row + [crews] * bool(data.instance.crews))
    headings = ["Possession", "Where", "When", ">Work", ">Buffer", ">Risk of late hand-back"]
    note = "The risk is not known for works that state no overrun."
    if simulation:
        note = (
            f"In {plural(simulation.runs, 'simulated run')}, overruns add"
            f" {number(simulation.mean_extra_delay)} min of delay on average,"
            f" and at most {number(simulation.p95_extra_delay)} min in 95% of runs."
        )
    return Table("possessions", "Possessions", headings + ["Crews"] * bool(data.instance.crews), rows, note)


def _where(data: ChartData, request: Possession) -> str:
    lines = [describe_closure(data.instance, closure) for closure in request.closes]
    lines += ["stays open"] * request.minor
    return "\n".join(lines + [f"{number(limit.speed)} km/h {limit.when} the works" for limit in request.slow])


def _declined(data: ChartData, found: Findings) -> Table:
    costs = {}
    for grant in found.grants:
        if grant.cost is not None and grant.start is not None:
            at_most = "at most " * (grant.status != "optimal")
            costs[grant.id] = f"{at_most}{number(grant.cost)}, from {data.clock.moment(grant.start)}"
        else:
            costs[grant.id] = "impossible" if grant.status == "infeasible" else "no plan found in time"
    declined = [data.requests[planned.id] for planned in data.plan.possessions if planned.declined]
    rows = [[r.id, _where(data, r), number(r.value or 0), costs.get(r.id, "not known")] for r in declined]
    headings = ["Request", "Where", ">Value (min)", "Cost of granting it (min)"]
    return Table("declined", "Declined works", headings, rows)


def _changed_trains(data: ChartData, found: Findings) -> Table:
    trains = [data.planned[id] for id in data.changed]
    trains.sort(
        key=lambda train: (not train.cancelled, -train.delay, data.timetabled[train.id].calls[0].depart)
    )
    rows = []
    for train in trains:
        first, last = (data.timetabled[train.id].calls[index] for index in (0, -1))
        journey = f"{data.clock.moment(first.depart)} {data.label(first.at)} to {data.label(last.at)}"
        delay = "–" if train.cancelled else in_minutes(train.delay)
        said = describe_changes(data.view, data.view.workings[train.id])
        rows.append([train.id, journey, delay, "\n".join(said), _reasons(found, train.id)])
    headings = ["Train", "Timetabled", ">Delay (min)", "What changes", "Why"]
    return Table("trains", "Changed trains", headings, rows, "Delay is at the destination.")


def _reasons(found: Findings, id: str) -> str:
    """The chain of causes. A long one keeps its first links and its root."""
    texts = [cause.text for cause in found.lateness[id].causes] if id in found.lateness else []
    if not texts and id in found.hit:
        works = " and ".join(found.hit[id])
        return f"its timetabled path meets {works}" if works else "it meets no works itself"
    if len(texts) > _MOST_CAUSES:
        texts[_MOST_CAUSES - 2 : -1] = [f"… {len(texts) - _MOST_CAUSES + 1} more links …"]
    return "\n".join(texts)


def _gaps(data: ChartData, _: Findings) -> Table:
    gaps, between = sorted(data.plan.gaps, key=lambda gap: gap.depart), data.clock.between
    rows = [[g.train, data.label(g.from_), data.label(g.to), between(g.depart, g.arrive)] for g in gaps]
    return Table("gaps", "Gaps that need buses", ["Train", "From", "To", "Timetabled"], rows)


def _turns(data: ChartData, _: Findings) -> Table:
    rows = [[turn.from_, data.label(turn.at), turn.to] for turn in data.plan.turns]
    return Table("turns", "Short turns", ["Train", "Ends at", "Forms"], rows)


def _connections(data: ChartData, _: Findings) -> Table:
    rows = [[each.from_, each.to, data.label(each.at)] for each in data.plan.broken_connections]
    return Table("connections", "Broken connections", ["From train", "To train", "At"], rows)


def _trains_at_risk(_: ChartData, found: Findings) -> Table:
    trains = found.simulation.trains[:10] if found.simulation else ()
    rows = [[train.id, percent(train.late), number(train.mean_extra_delay)] for train in trains]
    headings = ["Train", ">Runs later than planned", ">Mean extra delay (min)"]
    return Table("risk", "Trains most at risk from overruns", headings, rows)
