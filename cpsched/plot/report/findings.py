"""What the what-if runs can tell about a valid plan."""

from attrs import Factory, evolve, frozen

from cpsched import whatif
from cpsched.checker import Verdict, check
from cpsched.plot.charts.data import ChartData
from cpsched.railway import Plan
from cpsched.whatif.explanations.sentences import works_cost_lines
from cpsched.whatif.results import Grant, Lateness, Simulation

RUNS = 10_000


@frozen(kw_only=True)
class Findings:
    lateness: dict[str, Lateness] = Factory(dict)
    hit: dict[str, list[str]] = Factory(dict)
    """For each train, the possessions that its timetabled path would meet."""
    simulation: Simulation | None = None
    grants: tuple[Grant, ...] = ()
    notes: tuple[str, ...] = ()


def findings(data: ChartData, verdict: Verdict, time_limit: float) -> Findings:
    """Nothing is found for a plan with conflicts, as reasons and risks would mislead."""
    if not verdict.ok:
        return Findings()
    instance, plan = data.instance, data.plan
    found = Findings(lateness=whatif.why_all_late(instance, plan), hit=_hit(data))
    if any(work.overrun for request in instance.possessions for work in request.works):
        found = evolve(found, simulation=whatif.simulate(instance, plan, runs=RUNS, seed=0))
    if any(planned.declined for planned in plan.possessions):
        found = evolve(found, grants=tuple(whatif.granting_costs(instance, plan, time_limit=time_limit)))
    if any(not conflict.possessions for conflict in check(instance).conflicts):
        cost = whatif.works_cost(instance, plan, time_limit=time_limit)
        found = evolve(found, notes=tuple(works_cost_lines(cost)))
    return found


def _hit(data: ChartData) -> dict[str, list[str]]:
    unmoved = Plan(trains=tuple(data.timetabled.values()), possessions=data.plan.possessions)
    hit: dict[str, list[str]] = {id: [] for id in data.timetabled}
    for conflict in check(data.instance, unmoved).conflicts:
        for train in conflict.trains:
            hit[train] += [id for id in conflict.possessions if id not in hit[train]]
    return hit
