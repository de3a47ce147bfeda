"""The report's tables, as text."""

from collections.abc import Iterator
from typing import NamedTuple

from cpsched.planview.buses import bus_notes
from cpsched.planview.descriptions import describe_changes, describe_closure
from cpsched.plot.charts.data import ChartData
from cpsched.plot.charts.units import whereabouts
from cpsched.plot.report.findings import Findings
from cpsched.railway import Possession
from cpsched.text.wording import in_minutes, number, percent, plural, span
from cpsched.whatif.results import Cause, Lateness

_MOST_CAUSES, _MOST_SHARES = 4, 3
"""In a chain, and for a train. More would make one row fill a page."""


class Table(NamedTuple):
    """A line break in a cell is kept. A heading that starts with ">" aligns its column right."""

    id: str
    title: str
    headings: list[str]
    rows: list[list[str]]
    note: str = ""


def tables(data: ChartData, found: Findings) -> list[Table]:
    """Those that have something to say."""
    builders = (
        _possessions,
        _declined,
        _changed_trains,
        _locked,
        _buses,
        _turns,
        _connections,
        _trains_at_risk,
    )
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
        delay = "–" if train.cancelled else in_minutes(train.delay)
        said = describe_changes(data.view, data.view.workings[train.id])
        rows.append(
            [
                data.train_label(train.id),
                _journey(data, train.id),
                delay,
                "\n".join(said),
                _reasons(found, train.id),
            ]
        )
    headings = ["Train", "Timetabled", ">Delay (min)", "What changes", "Why"]
    return Table(
        "trains",
        "Changed trains",
        headings,
        rows,
        "Delay is at the destination, and the shares under “Why” add up to it.",
    )


def _journey(data: ChartData, id: str) -> str:
    first, last = (data.timetabled[id].calls[index] for index in (0, -1))
    return f"{data.clock.moment(first.depart)} {data.label(first.at)} to {data.label(last.at)}"


def _reasons(found: Findings, id: str) -> str:
    lateness = found.lateness.get(id)
    if lateness and lateness.causes:
        return "\n".join(_shares(lateness))
    if id not in found.hit:
        return ""
    works = " and ".join(found.hit[id])
    return f"its timetabled path meets {works}" if works else "it meets no works itself"


def _shares(lateness: Lateness) -> Iterator[str]:
    """The largest shares of the delay, each with its chain of causes, and then the sum of the others."""
    chains: list[list[Cause]] = []
    for cause in lateness.causes:
        if cause.share or not chains:
            chains.append([])
        chains[-1].append(cause)
    chains.sort(key=lambda chain: -chain[0].share)
    shown = len(chains) if len(chains) <= _MOST_SHARES else _MOST_SHARES - 1
    for first, *rest in chains[:shown]:
        yield f"{span(first.share)}: {first.text}" if first.share else first.text
        links = [cause.text for cause in rest]
        if len(links) >= _MOST_CAUSES:
            links[_MOST_CAUSES - 3 : -1] = [f"… {len(links) - _MOST_CAUSES + 2} more links …"]
        yield from (f"↳ {link}" if first.share else link for link in links)
    if others := [chain[0].share for chain in chains[shown:]]:
        yield f"{span(sum(others))}: {len(others)} smaller shares"


def _locked(data: ChartData, _: Findings) -> Table:
    rows = [[train.id, _journey(data, train.id)] for train in data.instance.trains if train.locked]
    note = "They must run exactly as timetabled, so the works and the other trains fit around them."
    return Table("locked", "Locked trains", ["Train", "Timetabled"], rows, note)


def _buses(data: ChartData, _: Findings) -> Table:
    rows = []
    for bus in sorted(data.buses, key=lambda bus: bus.calls[0].depart):
        ends = bus.calls[0], bus.calls[-1]
        onward = bus.feeds or ("no train" if bus.strands else "–")
        when = data.clock.between(ends[0].depart, ends[1].arrive)
        rows.append(
            [bus.id, bus.replaces, *(data.label(end.at) for end in ends), when, bus.meets or "–", onward]
        )
    headings = ["Bus", "In place of", "From", "To", "When", "Meets", "Onward by"]
    return Table("buses", "Replacement buses", headings, rows, " ".join(bus_notes(data.buses)))


def _turns(data: ChartData, _: Findings) -> Table:
    turns = sorted((each for each in data.layovers if each.formation < 0), key=lambda each: each.start)
    rows = []
    for turn in turns:
        stands = data.clock.between(turn.start, turn.end) + whereabouts(data, turn)
        rows.append([turn.trains[0], turn.station.label, turn.trains[-1], stands])
    return Table("turns", "Short turns", ["Train", "Ends at", "Forms", "The unit stands"], rows)


def _connections(data: ChartData, _: Findings) -> Table:
    rows = [[each.from_, each.to, data.label(each.at)] for each in data.plan.broken_connections]
    return Table("connections", "Broken connections", ["From train", "To train", "At"], rows)


def _trains_at_risk(_: ChartData, found: Findings) -> Table:
    trains = found.simulation.trains[:10] if found.simulation else ()
    rows = [[train.id, percent(train.late), number(train.mean_extra_delay)] for train in trains]
    headings = ["Train", ">Runs later than planned", ">Mean extra delay (min)"]
    return Table("risk", "Trains most at risk from overruns", headings, rows)
