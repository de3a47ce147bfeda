"""Every time of a plan lies on the instance's grid."""

from collections.abc import Iterator

from cpsched.checker.verdict import Conflict, conflict
from cpsched.planview.form import times_of
from cpsched.planview.view import PlanView
from cpsched.text.wording import hour, span


def grid(view: PlanView) -> Iterator[Conflict]:
    step = view.step

    def stray(id: str, times: list[int]) -> Iterator[tuple[str, str, int]]:
        for time in [time for time in times if time % step][:1]:
            yield f"{id} has the time {hour(time)}, which is no multiple of {span(step)}", "", time

    for id, working in view.workings.items():
        for fault in stray(id, times_of(working.planned)):
            yield conflict("grid", *fault, trains=[id])
    for id, grant in view.grants.items():
        for fault in stray(id, [time for part in grant.planned.parts for time in (part.start, part.end)]):
            yield conflict("grid", *fault, possessions=[id])
