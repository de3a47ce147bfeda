"""An explicit import of a timetable that is already an instance, such as one loaded from a table."""

from attrs import evolve

from cpsched.formats.infer.geography import link
from cpsched.formats.infer.line import LineOptions, complete_line, geography_of, infer_line, infer_sections
from cpsched.formats.infer.mapping import TrackMap, mapped
from cpsched.formats.infer.paths import Estimated, train_key
from cpsched.formats.infer.stations import Knowledge
from cpsched.formats.infer.tracks import Separations
from cpsched.formats.infer.turnarounds import USUAL_TURNAROUND, with_turnarounds
from cpsched.formats.infer.ways import Ways
from cpsched.formats.infer.working import as_worked, turnaround_notes
from cpsched.railway import Instance, Train
from cpsched.text.files import PathLike


def with_map(
    instance: Instance, path: PathLike, tracks_property: str | None = None
) -> tuple[Instance, list[str]]:
    """Take the track from a map, for an instance that has trains but no works yet.

    Sections and stations that the user has described stay as they are.

    Args:
        instance: The timetable, with or without an inferred line.
        path: The map's file.
        tracks_property: For a map of lines, the property that holds the number of tracks.

    Returns:
        The instance, and notes on what was found and what was inferred.

    Raises:
        InputError: The map cannot be read, or does not show this railway.
    """
    return imported(instance, TrackMap(path, tracks_property), turnaround=None)


def imported(
    instance: Instance, map: TrackMap | None, turnaround: int | None = USUAL_TURNAROUND
) -> tuple[Instance, list[str]]:
    """Give the stations what the map and the timetable show. Without `turnaround`, none are inferred."""
    instance, notes = (instance, []) if instance.sections else infer_line(instance)
    # A table does not tell the passing times that it states from those that loading it has estimated.
    knowledge = Knowledge({train_key(t): {c.at for c in t.calls if c.passing} for t in instance.trains})
    if map:
        instance, knowledge, notes = _remapped(instance, map, knowledge.estimated)
    guessed: set[str] = set()
    if turnaround is not None:
        instance, guessed = with_turnarounds(instance, turnaround, {})
    instance, more = as_worked(instance, knowledge._replace(guessed_turns=guessed))
    return instance, [*notes, *turnaround_notes(instance, guessed), *more]


def _remapped(
    instance: Instance, map: TrackMap, estimated: Estimated
) -> tuple[Instance, Knowledge, list[str]]:
    """Infer the tracks afresh on the sections that were inferred, now with the map's facts."""
    given = [section for section in instance.sections if section.tracks_from in (None, "user")]
    kept = {link(section.from_, section.to) for section in given}
    ways = Ways(instance.trains, geography_of(instance), instance.sections)
    found = mapped(map, ways, instance.stations, ways.graph.links(), whole=kept)

    def unassigned(train: Train) -> Train:
        calls = [
            here if link(here.at, there.at) in kept else evolve(here, line=None)
            for here, there in zip(train.calls, train.calls[1:], strict=False)
        ]
        return evolve(train, calls=[*calls, *train.calls[-1:]])

    bare = evolve(instance, sections=given, trains=[unassigned(train) for train in instance.trains])
    rules = instance.rules
    options = LineOptions(most=Separations(rules.headway, rules.meet))
    if len(given) == len(instance.sections):
        options = LineOptions(headway=rules.headway, meet=rules.meet)
    line = infer_sections(bare, ways, options, estimated, found)
    instance, notes = complete_line(line, options)
    return instance, Knowledge(line.estimated, found.stations), [*found.notes, *notes]
