"""Small invented feeds, and plans made by shifting the timetable."""

from attrs import evolve

from cpsched.planview.timetable import timetabled_plan
from cpsched.units import format_clock

DATE = "2026-02-04"
STOPS = "stop_id,stop_name,stop_lat,stop_lon\n" + "".join(
    f"{name[0]},{name},50,{4 + index * 0.07:.2f}\n"
    for index, name in enumerate(["Ash", "Birch", "Cedar", "Dale", "Elm", "Fir", "Gorse", "Holly"])
)
"""In a row, 5 km apart."""
FILES = {
    "agency": "agency_name,agency_url,agency_timezone\nTest Rail,https://example.org,Europe/Brussels\n",
    "routes": "route_id,route_short_name,route_type\nR,Local,2\nX,Express,102\nB,Bus,3\nT,Tram,0\n",
    "calendar": "service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,start_date,end_date\n"
    "week,1,1,1,1,1,0,0,20260101,20261231\nall,1,1,1,1,1,1,1,20260101,20261231\n",
    "stops": STOPS,
}


def trip(id, calls, *, route="R", service="week", number="", block=""):
    """`calls` is like "A 08:00, B 08:05 08:06, C, D* 08:20", where a star marks a passing row."""
    rows = []
    for sequence, call in enumerate(calls.split(", "), 1):
        stop, *times = call.split()
        times = [time if time.count(":") == 2 else f"{time}:00" for time in times] or [""]
        closed = int(stop.endswith("*"))
        rows.append(f"{id},{times[0]},{times[-1]},{stop.rstrip('*')},{sequence},{closed},{closed}\n")
    return f"{route},{service},{id},{number},{block}\n", "".join(rows)


def write_feed(folder, *trips, **files):
    folder.mkdir(exist_ok=True)
    tables = {
        "trips": "route_id,service_id,trip_id,trip_short_name,block_id\n" + "".join(t[0] for t in trips),
        "stop_times": "trip_id,arrival_time,departure_time,stop_id,stop_sequence,pickup_type,drop_off_type\n"
        + "".join(t[1] for t in trips),
    }
    for name, text in (FILES | tables | files).items():
        if text is not None:
            (folder / f"{name}.txt").write_text(text, encoding="utf-8")
    return folder


def timetable(instance):
    """Each train's calls, written as `trip` takes them."""

    def written(call):
        times = dict.fromkeys(time for time in (call.arrive, call.depart) if time is not None)
        return " ".join([call.at + "*" * call.passing, *(format_clock(time, short=True) for time in times)])

    return {train.id: ", ".join(map(written, train.calls)) for train in instance.trains}


def changed_plan(instance, *, late=None, cancelled=(), gaps=None):
    """`late` maps trains to (call, seconds late from its departure), and `gaps` to the runs left out."""
    plan, trains = timetabled_plan(instance), []
    for train in plan.trains:
        start, delay = (late or {}).get(train.id, (0, 0))
        runs = [
            evolve(run, enter=run.enter + delay, leave=run.leave + delay) if run.index >= start else run
            for run in train.runs
            if run.index not in (gaps or {}).get(train.id, ()) and train.id not in cancelled
        ]
        calls = [
            evolve(
                c, arrive=c.arrive + delay * (c.index > start), depart=c.depart + delay * (c.index >= start)
            )
            for c in train.calls
            if any(c.index - run.index in (0, 1) for run in runs)
        ]
        trains.append(evolve(train, calls=tuple(calls), runs=tuple(runs), cancelled=not runs))
    return evolve(plan, status="feasible", trains=tuple(trains))


def runs_of(plan):
    return sorted((run.from_, run.enter, run.to, run.leave) for train in plan.trains for run in train.runs)
