"""Which track each train takes in one station, and how many tracks and sidings that needs."""

from bisect import bisect_left, insort
from collections.abc import Sequence
from itertools import count

from cpsched.formats.infer.stays import Stay, Unit
from cpsched.planview.platforming import is_free
from cpsched.railway import StationTrack

_LONG_LAYOVER = 3600
"""A unit that stands longer than this is no reason for another platform. It can go to a siding."""


class Platforming:
    """Trains keep to their own track where they can, and a track is added only when none is free."""

    def __init__(self, tracks: Sequence[StationTrack], lines: Sequence[str], headway: int) -> None:
        self.tracks = list(tracks)
        self.taken: dict[Stay, str] = {}
        self.stabled: list[Unit] = []
        """The units that go to a siding."""
        self._lines, self._headway = lines, headway
        self._main = {track.id for track in tracks if not track.stop}
        self._spans: dict[str, list[tuple[int, int]]] = {track.id: [] for track in tracks}

    def place(self, units: Sequence[Unit]) -> "Platforming":
        long = [unit for unit in units if len(unit) > 1 and unit[-1].arrive - unit[0].depart > _LONG_LAYOVER]
        apart = set(map(id, long))
        wanted = [unit for unit in units if id(unit) not in apart] + [[s] for unit in long for s in unit]
        # The train that passes takes the main line, and the one that waits for it the loop.
        through, others = list[Unit](), list[Unit]()
        for unit in wanted:
            (through if unit[0].runs_through else others).append(unit)
        through.sort(key=lambda unit: unit[0].depart - unit[0].arrive)
        left = [unit for unit in through if not self._take(unit, [unit[0].own_track])] + others
        for unit in sorted(left, key=lambda unit: unit[0].arrive):
            if not self._take(unit, self._choices(unit)):
                name = next(str(number) for number in count(1) if str(number) not in self._spans)
                self.tracks.append(StationTrack(name))
                self._spans[name] = []
                self._take(unit, [name])
        for unit in long:
            self._keep_or_stable(unit)
        return self

    def _choices(self, unit: Unit) -> list[str]:
        """A train that runs through does not cross to the other direction's track."""
        ids = [track.id for track in self.tracks]
        own = [side.line for stay in unit for side in (stay.came, stay.goes) if side]
        loops = [id for id in ids if id not in self._lines]
        return own + loops if unit[0].runs_through else own + ids

    def _span(self, unit: Unit) -> tuple[int, int]:
        depart = unit[0].depart if len(unit) == 1 else max(stay.depart for stay in unit)
        return unit[0].arrive, depart + self._headway

    def _take(self, unit: Unit, choices: Sequence[str]) -> bool:
        span, stands = self._span(unit), len(unit) > 1 or unit[0].arrive < unit[0].depart
        for track in choices:
            spans = self._spans.get(track)
            if spans is not None and not (stands and track in self._main) and is_free(spans, *span):
                insort(spans, span)
                for stay in unit:
                    self.taken[stay] = track
                return True
        return False

    def _keep_or_stable(self, unit: Unit) -> None:
        for stay in unit:
            spans = self._spans[self.taken[stay]]
            del spans[bisect_left(spans, self._span([stay]))]
        if not self._take(unit, self._choices(unit)):
            self.stabled.append(unit)
            for stay in unit:
                insort(self._spans[self.taken[stay]], self._span([stay]))

    def sidings(self) -> int:
        """The most units in sidings at one time. Each train that a unit forms counts as one."""
        events = sorted(
            event
            for unit in self.stabled
            for stay in unit
            if stay.goes
            for event in ((unit[0].depart, 1), (stay.arrive, -1))
        )
        standing = most = 0
        for _, change in events:
            standing += change
            most = max(most, standing)
        return most
