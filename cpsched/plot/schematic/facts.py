"""What an instance says of a station or a section, in a few words, and what each statement rests on."""

from collections.abc import Iterator
from typing import NamedTuple

from cpsched.plot.charts.data import ChartData
from cpsched.plot.schematic.shapes import BASIS_MARKS
from cpsched.railway import Section, Station
from cpsched.railway.instance import stated_network
from cpsched.railway.network import Basis
from cpsched.text.wording import plural


class Fact(NamedTuple):
    text: str
    basis: Basis

    @property
    def is_guess(self) -> bool:
        return self.basis == "guess"

    def __str__(self) -> str:
        return f"{self.text} {BASIS_MARKS[self.basis]}"


class StationFacts(NamedTuple):
    tracks: Fact
    crossovers: Fact | None
    """None on single track, where there is nothing to cross over to."""
    sidings: Fact | None
    """None where no unit stands and the instance says nothing."""

    def stated(self) -> Iterator[Fact]:
        return filter(None, self)


def section_fact(section: Section) -> Fact:
    return Fact(plural(len(section.tracks), "track"), section.tracks_from or "user")


def station_facts(data: ChartData, worked: Station) -> StationFacts:
    """What is written without a basis is the user's. What is left to a default is a guess."""
    written = stated_network(data.instance).stations[worked.id]
    unstated: Basis = "user" if written.tracks or not written.crossovers else "guess"
    if worked.tracks:
        tracks = plural(len(worked.tracks), "track")
    else:
        tracks = "unlimited room" if worked.crossovers else "no loop"
    crossovers = sidings = None
    if worked.crossovers != written.crossovers:
        crossovers = Fact("crossovers assumed", "guess")
    elif len(data.network_index.lines(worked.id)) > 1:
        text = "crossovers" if worked.crossovers else "no crossovers"
        crossovers = Fact(text, written.crossovers_from or unstated)
    has_units = worked.turning is not None or any(each.station.id == worked.id for each in data.layovers)
    if worked.sidings or (worked.sidings == 0 and has_units):
        text = plural(worked.sidings, "siding") if worked.sidings else "no sidings"
        sidings = Fact(text, written.sidings_from or "user")
    elif has_units:
        sidings = Fact("unlimited sidings", "guess")
    return StationFacts(Fact(tracks, written.tracks_from or unstated), crossovers, sidings)
