"""Which of the instance's connections a plan keeps."""

from cpsched.planview.view import PlanView
from cpsched.railway import Connection


def change(view: PlanView, connection: Connection) -> tuple[int, int] | None:
    """The arrival and the departure of a connection, if both runs take place."""
    old, new = view.workings.get(connection.from_), view.workings.get(connection.to)
    if old is None or new is None:
        return None
    into = next((i for i, call in enumerate(old.train.calls[1:]) if call.at == connection.at), None)
    out = next((i for i, call in enumerate(new.train.calls[:-1]) if call.at == connection.at), None)
    if into not in old.runs or out not in new.runs:
        return None
    return old.calls[into + 1].arrive, new.calls[out].depart


def broken_connections(view: PlanView) -> list[Connection]:
    """Every connection that is not kept, for whatever reason."""
    changes = ((connection, change(view, connection)) for connection in view.instance.connections)
    return [connection for connection, times in changes if not times or times[1] - times[0] < connection.time]
