"""A second opinion on a plan: move each unit over the pieces of the track, step by step.

`replay` fails when two units are on one piece, pass through each other, jump, or are on closed track. It
judges only track that is stated: a station that lists no tracks has those of the line, and no loop.
"""

from collections import defaultdict
from itertools import combinations, pairwise
from typing import NamedTuple

from tests.oracle.track import Impossible, Row, Track

AWAY = ()


class Stay(NamedTuple):
    """A unit is on all of `places`. It comes in by the end that points to `came`, and goes out by `goes`."""

    places: tuple
    start: int
    end: int
    came: object = None
    goes: object = None


class Move(NamedTuple):
    unit: str
    left: Stay
    reached: Stay


def replay(instance, plan):
    track = Track(instance)
    closed = defaultdict(list)
    for request, planned in zip(instance.possessions, plan.possessions, strict=True):
        for place in track.closed_by(request):
            closed[place] += [(part.start, part.end, request.id) for part in planned.parts]
    steps = defaultdict(lambda: defaultdict(list))
    for unit, stays in _units(instance, plan, track, closed).items():
        for stay in stays:
            _require_open(unit, stay, closed)
        nowhere = Stay(AWAY, stays[-1].end, stays[-1].end)
        for left, reached in pairwise([nowhere._replace(end=stays[0].start), *stays, nowhere]):
            if left.end != reached.start or reached.end < reached.start:
                raise Impossible(f"{unit} jumps in time, from {left} to {reached}")
            steps[reached.start][unit].append(Move(unit, left, reached))
    rows = {}
    for time in sorted(steps):
        _require_separate_points(track, [move for moves in steps[time].values() for move in moves], time)
        for group in _interacting(steps[time].values()):
            done = _in_some_order(track, rows, tuple(map(tuple, group)))
            if done is None:
                units = " and ".join(moves[0].unit for moves in group)
                raise Impossible(f"at {time} s, {units} would share a piece or pass through another unit")
            rows = done


def _require_open(unit, stay, closed):
    for start, end, works in (each for place in stay.places for each in closed.get(place, ())):
        if stay.start < end and start < stay.end:
            raise Impossible(f"{unit} is on closed track at {stay.places}, during {works}")


def _parts(track, train):
    """The stays of each unbroken part of a train."""
    runs, stays = {run.index: run for run in train.runs}, []
    for call in train.calls:
        came, goes, station = runs.get(call.index - 1), runs.get(call.index), track.stations[call.at]

        def route(position, start, end, at=call.at, station=station):
            if position is None:
                return []
            return [
                Stay(
                    (("route", at), *(("cell", c) for c in station.cells(station.routes[position]))),
                    start,
                    end,
                )
            ]

        behind = came.from_ if came else "its start"
        stays += route(call.route_in, came.leave, call.arrive) if came else []
        place = ("station", call.at, call.track or (came or goes).track)
        stays.append(Stay((place,), call.arrive, call.depart, behind, goes and goes.to))
        if goes:
            stays += route(call.route_out, call.depart, goes.enter)
            line = ("line", frozenset((goes.from_, goes.to)), goes.track)
            stays.append(Stay((line,), goes.enter, goes.leave, goes.from_, goes.to))
        else:
            yield stays
            stays = []


def _units(instance, plan, track, closed):
    """The stays of each unit, from its first train to its last. It is named after its first."""
    parts = {train.id: list(_parts(track, train)) for train in plan.trains}
    following = {}

    def link(olds, news, at):
        for old, new in ((old, new) for old in olds for new in news):
            meet = old[-1].places[0][1] == new[0].places[0][1] == at
            if meet and id(old) not in following and all(new is not each for each in following.values()):
                following[id(old)] = new
                return

    # Where both trains are cut short, their turnaround is void, and the plan's turns say which forms which.
    ends = {train.id: train.calls[-1].at for train in instance.trains}
    for turnaround in instance.turnarounds:
        link(parts[turnaround.from_][-1:], parts[turnaround.to][:1], ends[turnaround.from_])
    for turn in plan.turns:
        link(parts[turn.from_], parts[turn.to], turn.at)
    every = [(name, part) for name, own in parts.items() for part in own]
    used = defaultdict(list)
    for _, part in every:
        for stay in part:
            used[stay.places[0]].append(stay)
    formed = {id(part) for part in following.values()}
    units = {}
    for number, (name, part) in enumerate(every):
        stays = [] if id(part) in formed else list(part)
        while stays and (part := following.get(id(part))):
            stays[-1:] = _layover(track, name, stays[-2:], part[:2], used, closed) + part[1:]
        units |= {f"{name} ({number})": stays} if stays else {}
    return units


def _layover(track, unit, arrival, departure, used, closed):
    """The unit stays where it is if nothing else needs the place, and else goes to a siding and back."""
    (came, old), (new, goes) = arrival, departure
    place, at = old.places[0], old.places[0][1]
    if (
        not track.stations[at].crossovers
        and not track.stations[at].routes
        and came.places[0][2] != goes.places[0][2]
    ):
        raise Impossible(f"{unit} jumps from one track to another at {at}")
    others = [(stay.start, stay.end) for stay in used[place] if stay is not old and stay is not new]
    is_needed = any(start <= new.start and old.end <= end for start, end in others)
    is_needed |= any(start < new.start and old.end < end for start, end, _ in closed.get(place, ()))
    if new.places == old.places and not is_needed:
        return [old._replace(end=new.end, goes=new.goes)]
    return [old, Stay((("sidings", at),), old.end, new.start), new]


def _require_separate_points(track, moves, time):
    """Units that take the same points in one step must be following one another."""
    taking = []
    for move in moves:
        places = {stay.places[0][0]: stay.places[0] for stay in move[1:] if stay.places}
        if places.keys() == {"line", "station"}:
            (_, ends, line), (_, at, inner) = places["line"], places["station"]
            [neighbour] = ends - {at}
            if (points := track.points(at, neighbour, line, inner)) is None:
                raise Impossible(f"{move.unit} jumps between tracks {line} and {inner} at {at}")
            throat = neighbour if track.stations[at].tracks else None
            way = move.left.places, move.reached.places
            taking += [((at, throat, piece), way, line == inner, move.unit) for piece in points]
    for (piece, way, straight, unit), (other_piece, other_way, both, other) in combinations(taking, 2):
        crossing = piece[2][0] == "between" or straight != both
        if piece == other_piece and unit != other and way != other_way and crossing:
            raise Impossible(f"at {time} s, {unit} and {other} are both on the points {piece}")


def _interacting(journeys):
    """The units' moves of one step, grouped by the places that they share."""
    groups = []
    for moves in journeys:
        places, members = {place for move in moves for stay in move[1:] for place in stay.places}, [moves]
        for group in [group for group in groups if group[0] & places]:
            groups.remove(group)
            places, members = places | group[0], members + group[1]
        groups.append((places, members))
    return [members for _, members in groups]


def _in_some_order(track, rows, waiting):
    """The track after all the moves, made one at a time; None if every order gets stuck."""
    if not any(waiting):
        return rows
    for index, moves in enumerate(waiting):
        after = _moved(track, rows, moves[0]) if moves else None
        rest = (*waiting[:index], moves[1:], *waiting[index + 1 :])
        if after is not None and (done := _in_some_order(track, after, rest)) is not None:
            return done
    return None


def _moved(track, rows, move):
    rows = dict(rows)
    for place in (*move.left.places, *move.reached.places):
        rows[place] = rows[place].copy() if place in rows else Row(track.length(place))
    is_done = all(rows[place].leave(move.unit, move.left.goes) for place in move.left.places)
    is_done = is_done and all(_enter(rows[place], move) for place in move.reached.places)
    return rows if is_done else None


def _enter(row, move):
    """A train that starts on plain line is put at the end that it will leave by."""
    stay = move.reached
    return row.enter(move.unit, stay.goes if stay.came == "its start" else stay.came)
