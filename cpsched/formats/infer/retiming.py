"""The search that moves estimated times clear of other trains.

It is plain loops over flat sequences, so that it runs as it stands on lists, and Numba can compile it
for a national timetable.
"""

from typing import Any, NamedTuple

CANDIDATES = 24
"""About so many times are tried at each station."""
WIDTH = CANDIDATES + 3
"""The most that there can be, with the present arrival and departure."""
_ROUNDS = 4
_LEAST_HEADWAY = 60
# Prices, against a run that is one minute off its proportional time, which costs about a half.
_CLASH = 100.0
_NO_LOOP = 60.0
"""For crossing or overtaking where a map shows no loop. It is still less unlikely than on open line."""
_PER_MINUTE_TOO_CLOSE = 2.0
_WAIT = 3.0
_NEVER = 1e18
_DUST = 1e-6
"""Added to a price that prunes the search, so that rounding never prunes a way that is as cheap."""


class Runs(NamedTuple):
    """A row for each timed run, with those of one section together."""

    enter: Any
    leave: Any
    came: Any
    """When the train reached the station that it starts from."""
    goes: Any
    """When it leaves the station that it reaches."""
    forward: Any
    train: Any
    first: Any
    last: Any
    """The rows of its section, as a range."""
    single: Any
    """Whether the section has one track."""


class Legs(NamedTuple):
    """The runs whose times may move, hop by hop."""

    starts: Any
    """Where each hop's legs begin, and where the last hop's end."""
    row: Any
    ideal: Any
    """Its share of the hop's time."""
    least: Any
    plain: Any
    """Whether the station that it reaches is known to have no loop."""


class Scratch(NamedTuple):
    """Room to work in. The first three have `WIDTH` places for each station of the longest hop."""

    times: Any
    came_from: Any
    arrived: Any
    near: Any
    """A place for each run of the busiest section."""
    cost: Any
    reached: Any
    """`WIDTH` places each."""
    changed: Any
    """For each run. A section's first row has the last turn in which a run there moved, or -1."""


def retime(runs: Runs, legs: Legs, scratch: Scratch, step: int, headway: int, meet: int) -> None:
    """Move each hindered hop, in turn, to its cheapest times: a shortest path over each station's times."""
    enter, leave, came, goes, forward, train, first, last, single = runs
    starts, rows, ideal, least, plain = legs
    times, came_from, arrived, near, cost, reached, changed = scratch
    reach, needed = max(headway, meet), min(headway, _LEAST_HEADWAY)

    def gather(row: int, start: int, end: int) -> int:
        """Put in `near` the runs that may hinder this one between two times, and count them."""
        count, low, high = 0, start - reach, end + reach
        for other in range(first[row], last[row]):
            is_near = came[other] <= high and goes[other] >= low and train[other] != train[row]
            if is_near and (single[row] or forward[other] == forward[row]):
                near[count] = other
                count += 1
        return count

    def hindrance(leg: int, count: int, start: int, end: int) -> float:
        price = 0.0
        for index in range(count):
            other = near[index]
            if came[other] > end + reach or goes[other] < start - reach:
                continue
            if forward[other] == forward[rows[leg]]:
                at_entry, at_exit = start - enter[other], end - leave[other]
                gap, must, wanted = max(min(at_entry, at_exit), -max(at_entry, at_exit)), needed, headway
                meets = leave[other] <= end <= goes[other]
            else:
                gap, must, wanted = max(start - leave[other], enter[other] - end), 0, meet
                meets = came[other] <= end <= enter[other]
            if gap < wanted:
                price += _CLASH * (gap < must) + _PER_MINUTE_TOO_CLOSE * min(wanted - gap, wanted) / 60
            if meets and plain[leg]:
                price += _NO_LOOP
        return price

    def deviation(leg: int, run: int) -> float:
        price: float = (run - ideal[leg]) ** 2 / (60 * (ideal[leg] + 60))
        return price

    def present_prices(begin: int, end: int) -> tuple[float, float]:
        """What a hop pays for other trains as it stands, and what it pays for its own times."""
        others = own = 0.0
        for leg in range(begin, end):
            row = rows[leg]
            others += hindrance(leg, gather(row, enter[row], leave[row]), enter[row], leave[row])
            own += deviation(leg, leave[row] - enter[row])
            if leg < end - 1 and leave[row] < enter[rows[leg + 1]]:
                own += _WAIT + _NO_LOOP * plain[leg]
        return others, own

    def candidates(place: int, earliest: int, latest: int, arrive: int, depart: int) -> int:
        """Put the times to try in order from `place`, with the present ones among them, and count them."""
        stride = step * (1 + (latest - earliest) // step // CANDIDATES)
        count, time, regular = 0, min(earliest, arrive), earliest
        while True:
            times[place + count] = time
            count += 1
            regular += stride * (regular == time)
            following = regular if regular <= latest else time
            for present in (depart, arrive):
                if time < present and (following == time or present < following):
                    following = present
            if following == time:
                break
            time = following
        return count

    def search(begin: int, end: int, limit: float) -> None:
        """Leave in `came_from` and `arrived` the cheapest way to each time at each station.

        Ways that cost `limit`, or more than to arrive earlier and wait, are not followed.
        """
        earliest, latest = enter[rows[begin]], leave[rows[end - 1]]
        for leg in range(begin, end):
            latest -= least[leg]
        times[0], cost[0], before, lowest = earliest, 0.0, 1, 0.0
        for leg in range(begin, end):
            row, here, there = rows[leg], (leg - begin) * WIDTH, (leg - begin + 1) * WIDTH
            earliest, latest = earliest + least[leg], latest + least[leg]
            if leg == end - 1:
                times[there], size = leave[row], 1
            else:
                size = candidates(there, earliest, latest, leave[row], enter[rows[leg + 1]])
            count = gather(row, times[here], times[there + size - 1])
            cheapest, waiting, in_time = 0, _WAIT + _NO_LOOP * plain[leg], 0
            for onward in range(size):
                time, reached[onward] = times[there + onward], _NEVER
                while in_time < before and time - times[here + in_time] >= least[leg]:
                    in_time += 1
                best = min(limit, reached[cheapest] + waiting + _DUST)
                for start in range(in_time - 1, -1, -1):
                    run = time - times[here + start]
                    off = deviation(leg, run)
                    if run > ideal[leg] and lowest + off >= best:
                        break  # An earlier start makes the run slower still.
                    price = cost[start] + off
                    if price < best:
                        price += hindrance(leg, count, times[here + start], time)
                        if price < best:
                            best, reached[onward], came_from[there + onward] = price, price, start
                waits = reached[cheapest] + waiting < reached[onward]
                arrived[there + onward] = cheapest if waits else onward
                cheapest = onward if reached[onward] < reached[cheapest] else cheapest
            for onward in range(size):
                arrival = arrived[there + onward]
                cost[onward] = reached[arrival] + waiting * (arrival != onward)
            before, lowest = size, reached[cheapest]

    hops = len(starts) - 1
    for round_ in range(_ROUNDS):
        for hop in range(hops):
            begin, end, turn, news = starts[hop], starts[hop + 1], round_ * hops + hop, -1
            for leg in range(begin, end):
                news = max(news, changed[first[rows[leg]]])
            if round_ and news < turn - hops:
                continue  # Its sections are as they were before its last turn, which moved nothing.
            hindered, own = present_prices(begin, end)
            if not hindered:
                continue
            search(begin, end, hindered + own + _DUST)
            departure = came_from[(end - begin) * WIDTH]
            for leg in range(end - 1, begin, -1):
                here, into, out = (leg - begin) * WIDTH, rows[leg - 1], rows[leg]
                arrival = arrived[here + departure]
                arrive, depart = times[here + arrival], times[here + departure]
                if arrive != leave[into] or depart != enter[out]:
                    changed[first[into]] = changed[first[out]] = turn
                leave[into], goes[into], came[out], enter[out] = arrive, depart, arrive, depart
                departure = came_from[here + arrival]
