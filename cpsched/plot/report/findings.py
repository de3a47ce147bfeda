"""What the what-if runs can tell about a valid plan."""

from attrs import Factory, evolve, frozen

from cpsched import whatif
from cpsched.checker import Verdict, check
from cpsched.plot.charts.scene import Scene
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


def findings(scene: Scene, verdict: Verdict, time_limit: float) -> Findings:
    """Nothing is found for a plan with conflicts, as reasons and risks would mislead."""
    if not verdict.ok:
        return Findings()
    instance, plan = scene.instance, scene.plan
    found = Findings(lateness=whatif.why_all_late(instance, plan), hit=_hit(scene))
    if any(work.overrun for request in instance.possessions for work in request.works):
        found = evolve(found, simulation=whatif.simulate(instance, plan, runs=RUNS, seed=0))
    if any(planned.declined for planned in plan.possessions):
        found = evolve(found, grants=tuple(whatif.granting_costs(instance, plan, time_limit=time_limit)))
    if any(not conflict.possessions for conflict in check(instance).conflicts):
        cost = whatif.works_cost(instance, plan, time_limit=time_limit)
        found = evolve(found, notes=tuple(works_cost_lines(cost)))
    return found


def _hit(scene: Scene) -> dict[str, list[str]]:
    unmoved = Plan(trains=tuple(scene.timetabled.values()), possessions=scene.plan.possessions)
    hit: dict[str, list[str]] = {id: [] for id in scene.timetabled}
    for conflict in check(scene.instance, unmoved).conflicts:
        for train in conflict.trains:
            hit[train] += [id for id in conflict.possessions if id not in hit[train]]
    return hit
