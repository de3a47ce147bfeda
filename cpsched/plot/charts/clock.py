"""Times as the charts and the report write them."""

from attrs import frozen

from cpsched.text.wall_clock import WallClock


@frozen
class ChartClock(WallClock):
    """Such as "Tue 01:11"."""

    dated: bool = False
    """Whether a weekday may recur, so that a time needs its date too."""

    def moment(self, time: int) -> str:
        return self.stamp(time, dated=self.dated)

    def between(self, start: int, end: int) -> str:
        if start == end:
            return self.moment(start)
        if self.day(start) == self.day(end):
            return f"{self.moment(start)}–{self.time_of_day(end)}"
        return f"{self.moment(start)} – {self.moment(end)}"
